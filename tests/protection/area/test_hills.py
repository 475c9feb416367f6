"""Every kind of design holds at a hilltop and behind a gap in a ridge, where a grid finds nothing.

The levels that judge them come from `made_up.levels_at`, which shares only ITM with pzbf.
"""

import json

import numpy as np
import pytest

from tests.helpers import made_up, run
from tests.helpers.hills import LIMIT, STRIP_KM, TOP_KM, Hills, with_a_gap, with_a_hilltop
from tests.helpers.made_up import away


@pytest.fixture(scope="module", params=["hilltop", "gap"])
def hills(request, tmp_path_factory):
    shape = (with_a_hilltop, TOP_KM) if request.param == "hilltop" else (with_a_gap, STRIP_KM)
    return Hills(tmp_path_factory.mktemp(request.param), *shape)


def test_the_hidden_place_is_over_the_limit_and_the_places_beside_it_are_not(hills):
    assert hills.level_dbm(hills.hidden) > LIMIT + 10
    assert all(hills.level_dbm(away(bearing, 0.6, hills.hidden)) < LIMIT - 3 for bearing in (0, 180))


@pytest.mark.parametrize("scheme", ["fast", "standard"])
def test_a_list_moves_the_device_that_sees_the_hidden_place_and_no_other(hills, scheme):
    row = run(**hills.settings, problem="move-list", scheme=scheme).iloc[0]
    assert row["status"] == "ok" and list(row["moved"]) == [0] and row["devices_kept_bound"] == 1


def test_a_percentile_list_moves_that_device_too(hills):
    row = run(**hills.settings | {"rule": "percentile"}, problem="move-list").iloc[0]
    assert row["status"] == "ok" and 0 in row["moved"]


def test_the_part_that_contains_the_hidden_place_moves_the_device(hills):
    row = run(**hills.settings, problem="split", parts=2, split="blocks", split_cells=4).iloc[0]
    assert row["status"] == "ok" and row["worst_part_moved"] == 1 and set(row["part_moved"]) == {0}


def test_a_grant_sent_in_full_keeps_the_limit_at_the_hidden_place_with_little_to_spare(hills):
    row = run(**hills.settings, coordination="grants", scheme="blind", antennas=4).iloc[0]
    loud = hills.devices[0]
    toward = made_up.GEOD.inv(loud["longitude"], loud["latitude"], *hills.hidden)[0]
    (cap_dbm,) = [
        cap
        for site, (first, last), cap in zip(
            row["grant_site"],
            np.reshape(row["grant_azimuths_deg"], (-1, 2)),
            row["grant_eirp_dbm"],
            strict=True,
        )
        if site == 0 and first <= toward <= last
    ]
    assert LIMIT - 8 < hills.level_dbm(hills.hidden) - loud["eirp"] + cap_dbm <= LIMIT


def test_central_beams_keep_the_limit_at_the_hidden_place(hills):
    row = run(
        **hills.settings, scheme="fast", antennas=1, receivers_per_site=1, link_min_dbm=-40, min_rate=0
    ).iloc[0]
    sent_dbm = 30 + 10 * np.log10(row["link_power_w"][0])
    assert row["status"] == "ok"
    assert LIMIT - 8 < hills.level_dbm(hills.hidden) - hills.devices[0]["eirp"] + sent_dbm <= LIMIT


def test_verify_rejects_a_list_for_sample_points_and_passes_one_for_the_whole_area(hills, cli, tmp_path):
    scenario = hills.settings | {"problem": "move-list", "scheme": "fast"}
    cases = [{"protect": "centres"}, {"protect": "cells"}]
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": scenario, "cases": cases}))
    assert cli("run", "s.yaml").status == 0 and cli("verify", "results/s.parquet").status == 0

    ran = cli("verify", "results/s.parquet", "--set", "protect=cells", "--json")
    found = json.loads(ran.out)
    assert ran.status == 1 and found["verdict"] == "broken" and found["limit_dbm"] == LIMIT
    assert found["percentile_dbm"] >= hills.level_dbm(hills.hidden) - 0.1
    there = hills.level_dbm((found["longitude"], found["latitude"]))
    assert found["percentile_dbm"] == pytest.approx(there, abs=0.3) and found["share_over_limit"] < 0.03
    assert (tmp_path / "figures/s-verify.png").exists()

    ran = cli("verify", "results/s.parquet", "--row", 1)
    assert ran.status == 0 and "0.0% of the area" in ran.out
