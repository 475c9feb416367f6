"""`terrain` in the problems that have cells."""

import json

import numpy as np
import pytest

import pzbf
from pzbf.core.array_cache import MEMORY
from pzbf.scenarios.geographies import Geographies
from pzbf.world.world import World
from tests.helpers import PUBLIC_DATA, SMALL, made_up, needs_public_data, run
from tests.helpers.made_up import CENTRE, GEOD

RING = SMALL | {"centre": list(CENTRE[::-1]), "ez_radius_km": 6, "cell_size_km": 1.5, "threshold_dbm": -110}


def true_world(folder, **settings):
    scenario = pzbf.Scenario(**settings | {"protect": "centres"})
    return World(scenario, Geographies().geography(scenario, folder))


@pytest.mark.parametrize("terrain", ["hills.tif", "sea-level"])
def test_the_path_gain_is_itm_over_the_profile(tmp_path, terrain):
    made_up.write_hills(tmp_path / "hills.tif")
    world = true_world(tmp_path, **RING, terrain=terrain, time_quantile=0.2, itm_climate=7, refractivity=330)
    site, place = made_up.away(90, 6), made_up.away(0, 1.234)
    metres = GEOD.inv(*site, *place)[2]
    course = np.array([site, *GEOD.npts(*site, *place, int(metres // 30)), place]).T
    ground = made_up.hills(*course) * (terrain != "sea-level")
    loss = pzbf.itm_loss(
        ground, metres / (len(ground) - 1), 25, 50, time_quantile=0.2, climate=7, refractivity=330
    )
    assert -10 * np.log10(world.path_gain(np.array([[0, 1.234]]))[0, 0]) == pytest.approx(loss + 4, abs=0.2)


@pytest.mark.parametrize("problem", ["rate", "two-step"])
def test_whole_cells_hold_over_hills(tmp_path, problem):
    settings = RING | {
        "terrain": made_up.write_hills(tmp_path / "hills.tif"),
        "protect": "cells",
        "pu_height_m": 5,
    }
    settings |= {"problem": problem, "keep_beams": True, "link_min_dbm": -60, "min_rate": 0}
    row, world = run(**settings).iloc[0], true_world(tmp_path, **settings)
    assert row["status"] == "ok" and row["zone_cells"] == 9
    places = np.random.default_rng(0).uniform(-2.25, 2.25, (3000, 2))
    (gain, sine), beams = world.paths(places), np.array(row["beams"]).view(complex).reshape(3, 3, 6)
    patterns = np.abs(np.exp(-1j * np.pi * sine[..., None] * np.arange(6)) @ beams.swapaxes(1, 2)) ** 2
    assert (
        10 * np.log10((gain * patterns.sum(axis=2)).sum(axis=0).max()) + 30
        <= row["peak_in_cells_dbm"]
        <= -110
    )


def test_verify_needs_the_rasters_and_a_picture_does_not(tmp_path, cli):
    source = made_up.write_hills(tmp_path / "hills.tif")
    scenario = RING | {"terrain": "hills.tif", "scheme": "fast"}
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": scenario, "plot": {"kind": "design"}}))
    assert cli("run", "s.yaml").status == 0
    ran = cli("verify", "results/s.parquet", "--json", "--trials", 100)
    assert ran.status == 0 and json.loads(ran.out)["percentile_dbm"] == pytest.approx(-110, abs=0.05)
    made_up.write_raster(source, made_up.hill_grid() + 1, -85, 37, 1 / 300)
    MEMORY.clear()  # as in a new process
    assert "is not the terrain" in cli("verify", "results/s.parquet").err
    source.unlink()
    assert cli("verify", "results/s.parquet").status == 2
    assert cli("plot", "--format", "svg").status == cli("export", "results/s.parquet").status == 0
    assert "coarse copy" in (tmp_path / "figures/s.svg").read_text(encoding="utf-8")


def test_a_raster_needs_a_place_and_a_lattice_has_a_limit(tmp_path):
    with pytest.raises(pzbf.InputError, match="needs centre"):
        run(terrain="hills.tif")
    with pytest.raises(pzbf.InputError, match="coarser raster"):
        many = {"transmitters": 1000, "receivers": 1000, "candidate_cells": 625, "ez_radius_km": 30}
        run(**RING | many, terrain=made_up.write_hills(tmp_path / "hills.tif"), protect="cells")


@needs_public_data
def test_no_place_of_a_cell_in_real_mountains_is_louder_than_its_lattice_allows(tmp_path):
    """ITM has peaks a few metres wide there, which a lattice of 30 m misses by up to 4 dB."""
    settings = RING | {
        "terrain": PUBLIC_DATA / "data/hills/tiles",
        "centre": [36.47, -118.586],
        "ez_radius_km": 12,
    }
    settings |= {"transmitters": 8, "receivers": 8, "cell_size_km": 1, "candidate_cells": 4}
    scenario = pzbf.Scenario(**settings, protect="cells")
    planned, true = (
        World(scenario, Geographies().geography(scenario, tmp_path)),
        true_world(tmp_path, **settings),
    )
    for centre in planned.cell_km:
        places = centre + np.random.default_rng(0).uniform(-0.5, 0.5, (3000, 2))
        excess = true.path_gain(places).max(axis=1) / planned.path_gain(places).max(axis=1)
        assert np.median(excess) > 0.3 and excess.max() <= 1
