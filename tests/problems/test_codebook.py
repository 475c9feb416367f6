"""`scheme: codebook` on the ring. Its bitmaps are judged from their export alone."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.problems.grants import codebook_plan
from pzbf.protection.grants.bitmaps import Bitmaps, breaches
from pzbf.store.results import stored_beams
from pzbf.world.channels import Draw
from pzbf.world.codebook import Codebook
from pzbf.world.world import World
from tests.helpers import allowed_beams, complex_normal, panel, run

RING = {"scheme": "codebook", "transmitters": 3, "receivers": 9, "candidate_cells": 25, "protect": "cells"}
RING |= {"antennas": 8, "antenna_rows": 2, "element": "sector", "downtilt_deg": 8, "rician_k_db": 10}
RING |= {"threshold_dbm": -135, "array_error_db": -20, "azimuth_error_deg": 2, "tilt_error_deg": 1}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"antennas": 64, "antenna_rows": 8}, "nearest is 4 × 4.*antennas: 16 and antenna_rows: 4"),
        ({"antennas": 10}, "nearest is 1 × 12"),
        ({"antennas": 16, "antenna_rows": 2, "coordination": "central"}, "leave coordination out"),
        ({"antenna_spacing": 0.7}, "antenna_spacing 0.5"),
        ({"problem": "two-step"}, "codebook is for the problem rate"),
        ({"objective": "fair"}, "codebook cannot design for the objective fair"),
    ],
)
def test_what_a_codebook_cannot_do_is_refused(settings, cause):
    with pytest.raises(pzbf.InputError, match=cause):
        run(scheme="codebook", **settings)


def exported(cli, settings):
    Path("s.yaml").write_text(json.dumps({"scenario": settings}))
    assert cli("run", "s.yaml").status == 0
    assert cli("export", "results/s.parquet", "--codebook", "--out", "c.csv").status == 0
    return pd.read_csv("c.csv"), pd.read_parquet("results/s.parquet").iloc[0]


@pytest.mark.parametrize("more", [{}, {"array_facing": "random"}, {"restrict_beams": False}])
def test_the_worst_exported_beams_just_meet_the_limit_over_the_whole_zone(cli, more):
    table, row = exported(cli, RING | more)
    assert list(table)[:6] == ["position", "name", "n1", "n2", "bitmap", "power_dbm"]
    world, (nodes, weights) = World(pzbf.Scenario(**RING | more)), np.polynomial.hermite_e.hermegauss(7)
    places, total_w = np.mgrid[-2.5:2.5:21j, -2.5:2.5:21j].reshape(2, -1).T, 0
    for line in table.itertuples():
        beams, way = allowed_beams(line), (places - world.site_km[line.position]) @ [1, 1j]
        assert (len(beams) < 128) == more.get("restrict_beams", True)
        azimuth = np.angle(way) - np.radians(90 - line.azimuth_deg)
        turned = azimuth[:, None, None] + np.radians(2) * nodes[:, None]
        vectors = panel(line.n2, line.n1, line.downtilt_deg, turned, np.radians(1) * nodes)
        gains = abs(vectors.conj() @ beams.T) ** 2 + 0.01 * abs(vectors[..., :1]) ** 2
        worst = np.einsum("pijb,i,j->pb", gains, weights, weights).max(axis=1) / weights.sum() ** 2
        total_w += 10 ** (line.power_dbm / 10 - 3) * worst * world.path_gain(places)[line.position]
    peak_dbm = 10 * np.log10(total_w.max()) + 30
    assert -136.5 < peak_dbm <= -135 and row["peak_allowed_dbm"] == pytest.approx(peak_dbm, abs=0.3)
    assert row["peak_interference_dbm"] <= peak_dbm + 0.01 and -0.1 < row["grant_excess_db"] <= 0


def test_a_quantile_holds_for_every_exported_beam(cli):
    lone = RING | {"transmitters": 1, "receivers": 3, "candidate_cells": 1, "protect": "centres"}
    table, _ = exported(cli, lone | {"protection_quantile": 0.95, "scatter_db": -10})
    rng, line = np.random.default_rng(0), next(table.itertuples())
    vectors = panel(2, 4, 8, *np.radians([[2], [1]]) * rng.standard_normal((2, 20_000)))
    vectors = (vectors + 0.1**0.5 * complex_normal(rng, 20_000, 8)) * (
        1 + 0.1 * complex_normal(rng, 20_000, 8)
    )
    gain = np.quantile(abs(vectors.conj() @ allowed_beams(line).T) ** 2, 0.95, axis=0).max()
    path_gain = World(pzbf.Scenario(**lone)).path_gain(np.zeros((1, 2)))[0, 0]
    assert -141 < line.power_dbm + 10 * np.log10(gain * path_gain) <= -135


def test_verify_simulates_the_worst_allowed_beams_and_not_those_of_the_draw(cli):
    _, row = exported(
        cli, RING | {"protection_quantile": 0.95, "restrict_beams": False, "candidate_cells": 1}
    )
    found = json.loads(cli("verify", "results/s.parquet", "--json", "--trials", 2000).out)
    assert found["verdict"] == "holds"
    assert found["percentile_dbm"] == pytest.approx(row["peak_allowed_dbm"], abs=0.2)
    assert found["percentile_dbm"] > row["peak_interference_dbm"] + 1


def test_each_draw_serves_receivers_on_their_best_allowed_beams_of_one_bitmap():
    frame, world = run(**RING, draws=2, keep_beams=True), World(pzbf.Scenario(**RING))
    first, second = (pzbf.read(frame)[draw].codebook() for draw in range(2))
    pd.testing.assert_frame_equal(first, second)
    beams, channels = stored_beams(frame.iloc[1]), Draw(world, 1).channels()
    for line in second.itertuples():
        served = np.flatnonzero((world.serving == line.position) & beams.any(axis=1))
        options = allowed_beams(line)
        best = options[abs(channels[line.position, served].conj() @ options.T).argmax(axis=1)]
        np.testing.assert_allclose(
            beams[served], best * np.sqrt(10 ** (line.power_dbm / 10 - 3) / len(served))
        )


def test_the_evaluator_refuses_a_bitmap_that_allows_too_much_even_if_no_draw_uses_it(monkeypatch):
    choose = codebook_plan.choose_bitmaps

    def with_every_beam(*arguments):
        bitmaps = choose(*arguments)
        return replace(bitmaps, bitmap=["0x" + "f" * 32, *bitmaps.bitmap[1:]])

    monkeypatch.setattr(codebook_plan, "choose_bitmaps", with_every_beam)
    with pytest.warns(UserWarning, match="a bitmap allows a beam that is .* over its site's grant"):
        assert run(**RING, seed=5).iloc[0]["status"] == "failed"


def test_the_evaluator_finds_a_forbidden_beam_and_too_much_power():
    world, beams = World(pzbf.Scenario(**RING)), np.zeros((9, 8), complex)
    only_beam_one = Bitmaps([0], ["0x" + "2".zfill(32)], [30.0])
    for beam, watts, broken in ((1, 1, ()), (2, 1, ("a bitmap",)), (1, 1.01, ("the power of a bitmap",))):
        beams[0] = np.sqrt(watts) * Codebook(4, 2).beams[beam]
        assert breaches(world, only_beam_one, beams) == broken


def test_max_excluded_is_met_or_the_setup_is_infeasible():
    assert run(**RING).iloc[0]["links_served"] < 9
    assert run(**RING, max_excluded=0, min_rate=0).iloc[0]["links_served"] == 9
    assert run(**RING, max_excluded=0, min_rate=8).iloc[0]["status"] == "infeasible"


def test_in_a_city_a_bitmap_is_worth_more_than_6_db():
    city = RING | {"antennas": 16, "antenna_rows": 4, "downtilt_deg": 10, "rician_k_db": None, "draws": 4}
    city |= {"downlink": "uma", "surroundings": "city", "coverage_radius_m": 500, "receivers": 27}
    whole = run(**city | {"threshold_dbm": -129}, restrict_beams=False)
    assert run(**city)["sum_rate"].mean() > whole["sum_rate"].mean() > 0


def test_the_picture_shows_the_site_that_is_asked_for(cli):
    Path("s.yaml").write_text(json.dumps({"scenario": RING, "plot": {"kind": "codebook", "site": 2}}))
    assert cli("run", "s.yaml").status == cli("plot", "--format", "svg").status == 0
    count = pzbf.read("results/s.parquet")[0].codebook()["beams_allowed"][2]
    drawn = Path("figures/s.svg").read_text(encoding="utf-8")
    assert "transmitter 2" in drawn and f"{count} of 128 beams" in drawn


def test_a_downlink_of_ones_own_gives_the_sample_receivers():
    def in_sight(layout, rng):
        return layout.steering * 1e-3 / layout.distance_m[..., None]

    settings = RING | {"rician_k_db": None, "subarray_elements": 2}
    frame = run(**settings, downlink=in_sight)
    assert frame["sum_rate"][0] > run(**settings, downlink=in_sight, restrict_beams=False)["sum_rate"][0] > 0
