"""`itu_maps`: each path's own climate and refractivity, against made-up maps that have a closed form."""

import shutil

import numpy as np
import pytest

import pzbf
from pzbf.formats.itu import read_itu_maps
from pzbf.scenarios.geographies import Geographies
from pzbf.world.projection import LocalMap
from pzbf.world.propagation import ItmPath, free_space_gain, itm_excess_db
from pzbf.world.terrain.air import AirMaps
from pzbf.world.terrain.geodesics import between
from pzbf.world.world import World
from tests.helpers import SMALL, made_up, run
from tests.helpers.made_up import RULES, away

RING = SMALL | {"centre": [36.6, -84.4], "ez_radius_km": 120, "cell_size_km": 20, "insertion_loss_db": 0}


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    return made_up.write_maps(tmp_path_factory.mktemp("itu"))


def test_a_path_takes_its_midpoints_air_and_at_sea_its_lower_ends_climate(maps):
    rng = np.random.default_rng(0)
    starts, ends = ([away(rng.uniform(0, 360), rng.uniform(0, 200)) for _ in range(300)] for _ in range(2))
    air = AirMaps.whole(*read_itu_maps(maps)).along(between(np.array(starts), np.array(ends)))
    expected = [made_up.air_between(*path) for path in zip(starts, ends, strict=True)]
    assert air.climate.tolist() == [each["climate"] for each in expected]
    assert air.refractivity == pytest.approx([each["refractivity"] for each in expected], rel=1e-9)
    assert set(air.climate) == {2, 3, 5, 6, 7}


@pytest.mark.parametrize("centre", [(179.9, 52), (-180, -17), (0.2, 51), (359, 10), (30, 88), (-70, -85.9)])
@pytest.mark.parametrize("radius_km", [40, 2500, 12_000])
def test_a_studys_part_of_the_maps_gives_what_the_whole_gives(centre, radius_km):
    rng = np.random.default_rng(1)
    refractivity = rng.uniform(260, 390, (121, 240))
    whole = AirMaps.whole(rng.integers(8, size=(360, 720)), np.c_[refractivity, refractivity[:, 0]])
    part = AirMaps.from_json(whole.around(np.array(centre, float), radius_km).as_json())
    ends = [away(rng.uniform(0, 360), radius_km * rng.random() ** 0.2, centre) for _ in range(400)]
    paths = between(*np.reshape(ends, (2, 200, 2)))
    assert (part.along(paths).climate == whole.along(paths).climate).all()
    assert part.along(paths).refractivity == pytest.approx(whole.along(paths).refractivity, rel=1e-9)
    assert radius_km > 40 or part.climate.values.size < 0.05 * whole.climate.values.size


def test_a_move_list_meets_the_limit_in_each_paths_own_air(maps, tmp_path):
    rules = RULES | {"catBNeighborhoodDistanceKm": 200, "protectionCritDbmPer10MHz": -165}
    devices = made_up.random_devices(40, km=(60, 190))
    point = away(45, 0.5)  # CENTRE lies on the edge between two climates
    study = made_up.write_study(tmp_path, devices, [point])
    made_up.write_area(study["area"], [made_up.square(1)], rules)
    row = run(problem="move-list", **study | {"itu_maps": maps}).iloc[0]

    def peak(**air):
        levels = made_up.levels_at(point, devices, rules, **air)
        return made_up.worst_dbm([level for n, level in levels.items() if n not in row["moved"]])

    assert row["peak_interference_dbm"] == pytest.approx(peak(maps=True), abs=1e-3)
    assert abs(peak() - peak(maps=True)) > 0.5 and len(row["moved"])
    assert np.isnan(row["itm_climate"]) and np.isnan(row["refractivity"])


def ring_paths(folder, **settings):
    """Each path from a site of the ring to a cell: its loss in dB, its length in m, and its air."""
    scenario = pzbf.Scenario(**RING, **settings)
    world, local = World(scenario, Geographies().geography(scenario, folder)), LocalMap(*RING["centre"])
    losses = -10 * np.log10(world.path_gain(world.cell_km))
    assert losses.shape == (3, 9)
    for site, own in zip(local.to_degrees(world.site_km), losses, strict=True):
        for cell, loss in zip(local.to_degrees(world.cell_km), own, strict=True):
            yield loss, made_up.GEOD.inv(*site, *cell)[2], made_up.air_between(site, cell)


def test_a_zone_over_terrain_takes_the_maps(maps):
    for loss, metres, air in ring_paths(maps, terrain="sea-level", itu_maps=maps):
        assert loss == pytest.approx(pzbf.itm_loss(np.zeros(1501), metres / 1500, 25, 50, **air), abs=1e-3)


def test_area_mode_takes_the_maps_and_errs_toward_more_interference(maps):
    for loss, metres, air in ring_paths(maps, propagation="itm", itu_maps=maps):
        free_space = -10 * np.log10(free_space_gain(metres / 1e3, 3625))
        exact = free_space + itm_excess_db(ItmPath(3625, 25, 50, 90, **air), metres / 1e3)
        assert exact - 0.03 < loss < exact


def test_a_result_is_drawn_and_verified_without_the_maps(maps, tmp_path, cli):
    shutil.copytree(maps, tmp_path / "itu")
    settings = RING | {"terrain": "sea-level", "itu_maps": "itu", "threshold_dbm": -170, "protect": "cells"}
    (tmp_path / "air.yaml").write_text(f"scenario: {settings | {'scheme': 'fast'}}\nplot: {{kind: design}}")
    assert cli("run", "air.yaml").status == 0
    shutil.rmtree(tmp_path / "itu")
    assert cli("plot").status == 0 and cli("verify", "results/air.parquet").status == 0


def test_the_maps_count_by_their_content_however_they_were_saved(maps, tmp_path):
    def key(folder):
        return run(**RING, problem="zone", terrain="sea-level", itu_maps=folder).iloc[0]["key"]

    climate, refractivity = ((maps / name).read_text() for name in ("TropoClim.txt", "n050.txt"))
    (tmp_path / "TROPOCLIM.TXT").write_text(climate.replace(" ", ","), "utf-16", newline="\r\n")
    (tmp_path / "N050.TXT").write_text(refractivity.replace(".", ",") + "\n\n", "utf-8-sig")
    assert key(tmp_path) == key(tmp_path / "N050.TXT") == key(maps)
    (tmp_path / "N050.TXT").write_text(refractivity.replace(".000", ".100"))
    assert key(tmp_path) != key(maps)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("n050.txt", None, "has no n050.txt"),
        ("n050.txt", lambda text: text[:100_000], "121 lines of 241"),
        ("n050.txt", lambda text: text.replace("260.000", "-99.000", 1), "not a refractivity"),
        ("TropoClim.txt", lambda text: "<html>Not found</html>", "Download it again"),
        ("TropoClim.txt", lambda text: text.replace("3", "9", 1), "row 1: 9.0 is not a climate"),
        ("TropoClim.txt", lambda text: text.replace("3", "x", 1), "only numbers"),
    ],
)
def test_a_bad_map_is_named(maps, tmp_path, name, change, words):
    path = shutil.copytree(maps, tmp_path / "itu") / name
    path.write_text(change(path.read_text())) if change else path.unlink()
    with pytest.raises(pzbf.InputError, match=words):
        run(**RING, propagation="itm", itu_maps=path.parent)


def test_settings_that_do_not_go_with_the_maps(maps):
    with pytest.raises(pzbf.InputError, match="its own itm_climate"):
        pzbf.Scenario(**RING, propagation="itm", itu_maps=maps, itm_climate=7)
    with pytest.raises(pzbf.InputError, match="needs centre"):
        pzbf.Scenario(propagation="itm", itu_maps=maps)
    with pytest.warns(UserWarning, match="not used with propagation: free-space"):
        run(**RING, problem="zone", itu_maps=maps)
