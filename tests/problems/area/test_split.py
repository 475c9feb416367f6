"""`problem: split`: the parts, their shares of the prior, and the move list of each."""

import json

import pandas as pd
import pytest
import shapely

import pzbf
from pzbf.problems.parts.area_cells import from_numbers
from tests.helpers import made_up, run
from tests.helpers.made_up import away

DEVICES = [device for device in made_up.random_devices(120, 1, km=(12, 40)) if device["longitude"] > -84.45]
ISOTROPIC = {"radar_beamwidth_deg": 360}  # its lists take far less searching


@pytest.fixture
def study(tmp_path):
    return {
        "sites": str(made_up.write_devices(tmp_path / "devices.csv", DEVICES)),
        "area": str(made_up.write_area(tmp_path / "area.kml", [made_up.square(10)])),
        "terrain": "sea-level",
        "problem": "split",
        "scheme": "standard",
        "split_cells": 64,
        "parts": 2,
    }


def test_each_doubling_gives_away_a_bit_and_best_beats_blocks(study):
    study |= ISOTROPIC
    whole, blocks, best = (
        run(**study | more).iloc[0] for more in ({"parts": 1}, {"parts": 4, "split": "blocks"}, {"parts": 4})
    )
    assert (
        best["devices_moved_bound"]
        <= best["devices_moved"]
        <= blocks["devices_moved"]
        < whole["devices_moved"]
    )
    assert best["devices_moved"] == pytest.approx(best["part_share"] @ best["part_devices_moved"])
    assert best["worst_part_moved"] == max(best["part_devices_moved"]) and best["peak_in_cells_dbm"] <= -120
    assert whole["attacker_bits"] - best["attacker_bits"] == pytest.approx(2, abs=0.02)
    # From the middle of a square, the mean distance is 0.3826 sides.
    assert [whole["attacker_error_km"], blocks["attacker_error_km"]] == pytest.approx(
        [7.652, 3.826], rel=0.02
    )
    shapes = from_numbers(best["part_outlines"])
    assert shapely.area(shapes) == pytest.approx(400 * best["part_share"], rel=1e-3)
    assert (
        shapely.union_all(shapes).area == pytest.approx(400, rel=1e-3) and min(best["part_share"]) >= 0.2375
    )


@pytest.mark.parametrize("changes", [{"threshold_dbm": -123}, {"scheme": "fast"}])
def test_exported_parts_are_areas_that_give_the_same_lists(study, tmp_path, cli, changes):
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": study | changes}))
    assert cli("run", "s.yaml").status == 0
    for name in ("parts.geojson", "parts.csv"):
        assert cli("export", "results/s.parquet", "--out", name).status == 0
    row, lists = pd.read_parquet("results/s.parquet").iloc[0], pd.read_csv("parts.csv")
    again = {
        "sites": study["sites"],
        "area": "parts.geojson",
        "terrain": "sea-level",
        "scheme": row["scheme"],
    }
    frame = run({"area_name": ["part 1", "part 2"]}, **again, problem="move-list", protect="cells")
    assert row["part_share"] @ frame["moved"].map(len) == pytest.approx(row["devices_moved"], rel=0.05)
    assert frame["threshold_dbm"][0] == row["threshold_dbm"] and frame["radar_beamwidth_deg"][0] == 10
    for feature in json.loads((tmp_path / "parts.geojson").read_text())["features"]:
        moved = set(lists["position"][lists["part"] == feature["properties"]["part"]])
        corners = shapely.get_coordinates(shapely.geometry.shape(feature["geometry"]).buffer(-1e-5))
        for corner in corners[:: -(-len(corners) // 3)]:
            kept = [each for n, each in made_up.levels_at(corner, DEVICES).items() if n not in moved]
            assert made_up.worst_dbm(kept) <= row["threshold_dbm"] + 0.02
    assert (
        cli("plot", "--format", "svg").status == 0 and "at worst" in (tmp_path / "figures/s.svg").read_text()
    )


def test_a_prior_as_a_table_or_as_an_area_sets_the_shares(study, tmp_path):
    (tmp_path / "east.csv").write_text("0.0,1\n0,1\n")
    made_up.write_area(tmp_path / "east.kml", [made_up.square(20, away(90, 20))], {})
    for name in ("east.csv", "east.kml"):
        row = run(**study, **ISOTROPIC, split="blocks", prior=str(tmp_path / name)).iloc[0]
        shapes = from_numbers(row["part_outlines"])
        assert shapely.area(shapely.intersection(shapes, shapely.box(0, -20, 20, 20))) == pytest.approx(
            100, rel=0.05
        )
        assert shapely.area(shapes).sum() == pytest.approx(400, rel=1e-3)
        assert row["search_area_km2"] == pytest.approx(50, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scheme": "zf"}, "fast and standard"),
        ({"protect": "centres"}, "each part whole"),
        ({"area_scale": 0}, "is a point"),
        ({"split_cells": 1}, "fewer than parts"),
        ({"attacker": "colluding"}, "no beams"),
    ],
)
def test_what_cannot_be_split_is_refused(study, changes, words):
    with pytest.raises(pzbf.InputError, match=words):
        run(**study | changes)
