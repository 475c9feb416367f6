"""`pzbf verify` on move lists and splits, and its own sample of an area."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

from pzbf.protection.area.inspection import random_places_km
from tests.helpers import made_up
from tests.helpers.made_up import CENTRE, GEOD, levels_at, worst_dbm

DEVICES = made_up.random_devices(40, seed=3, km=(9, 30))
LIMIT = made_up.RULES["protectionCritDbmPer10MHz"]


@pytest.fixture
def stored(tmp_path, cli):
    def run(**settings):
        files = {
            "sites": str(made_up.write_devices(tmp_path / "devices.csv", DEVICES)),
            "area": str(made_up.write_area(tmp_path / "area.kml", [made_up.square(3)])),
        }
        scenario = files | {"terrain": "sea-level", "problem": "move-list", "scheme": "fast"} | settings
        (tmp_path / "s.yaml").write_text(json.dumps({"scenario": scenario}))
        assert cli("run", "s.yaml").status == 0
        return pd.read_parquet(tmp_path / "results/s.parquet").iloc[0]

    return run


def verified(cli, *words):
    ran = cli("verify", "results/s.parquet", "--json", *words)
    return ran.status, json.loads(ran.out)


def load_dbm(place, moved):
    return worst_dbm([level for number, level in levels_at(place, DEVICES).items() if number not in moved])


def test_a_median_list_gets_its_exact_level_and_a_lower_limit_breaks_it_over_the_right_share(stored, cli):
    moved = set(stored(protect="cells")["moved"])
    status, found = verified(cli)
    assert status == 0 and found["verdict"] == "holds" and found["share_over_limit"] == 0
    there = load_dbm((found["longitude"], found["latitude"]), moved)
    assert found["percentile_dbm"] == pytest.approx(there, abs=0.05) and LIMIT - 2 < there <= LIMIT

    steps_km = np.arange(-2.5, 3)
    grid = [
        GEOD.fwd(*made_up.away(90, east, CENTRE), 0, 1e3 * north)[:2]
        for east in steps_km
        for north in steps_km
    ]
    middle = float(np.median([load_dbm(place, moved) for place in grid]))
    status, found = verified(cli, "--set", f"threshold_dbm={middle}")
    assert status == 1 and found["share_over_limit"] == pytest.approx(0.5, abs=0.15)


def test_a_percentile_list_is_judged_by_trials(stored, cli):
    row = stored(rule="percentile")
    status, found = verified(cli, "--trials", 4000)
    low, high = found["interval_dbm"]
    assert status == 0 and found["quantile"] == 0.95 and low < high
    assert found["percentile_dbm"] == pytest.approx(row["peak_interference_dbm"], abs=0.3)
    assert found["share_over_limit"] is None and found["mean_dbm"] < found["percentile_dbm"]


def test_each_part_of_a_split_is_judged_with_its_own_list(stored, cli):
    row = stored(problem="split", parts=2, split_cells=4, split="blocks")
    status, found = verified(cli)
    lists = np.split(row["part_moved"], np.cumsum(row["part_devices_moved"])[:-1])
    there = load_dbm((found["longitude"], found["latitude"]), set(lists[found["part"] - 1]))
    assert status == 0 and found["percentile_dbm"] == pytest.approx(there, abs=0.05)
    assert set(lists[0]) != set(lists[1]) and found["random_places"] == 1000
    assert verified(cli, "--set", "extra_loss_db=-3")[0] == 1
    assert "protects each part whole" in cli("verify", "results/s.parquet", "--set", "protect=centres").err


@pytest.mark.parametrize(
    ("setting", "words"), [("scatter_db=-3", "has none"), ("protection_quantile=0.9", "nothing is random")]
)
def test_what_a_list_lacks_is_refused(stored, cli, setting, words):
    stored()
    ran = cli("verify", "results/s.parquet", "--set", setting)
    assert ran.status == 2 and words in ran.err


def test_random_places_are_uniform_over_an_area_with_a_hole_and_an_island():
    ring, island = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 3, 3), shapely.box(9, 0, 11, 2)
    places = random_places_km(SimpleNamespace(shape=ring | island), 8000, np.random.default_rng(0))
    assert shapely.intersects_xy(ring | island, *places.T).all()
    assert shapely.contains_xy(island, *places.T).mean() == pytest.approx(4 / 16, rel=0.06)
    assert (places[:, 0] < 1).mean() == pytest.approx(4 / 16, rel=0.06)
