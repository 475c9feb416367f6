"""Designs for the field, judged by the plain simulation."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pzbf
from pzbf.protection import cell_guards
from pzbf.protection.field.field_simulation import simulate
from pzbf.solvers.schemes import SCHEMES
from pzbf.store.results import stored_beams
from pzbf.world.channels import Draw
from pzbf.world.world import World
from tests.helpers import PUBLIC_DATA, needs_public_data, rates, run
from tests.helpers.field import ERRORS, NETWORK, SETUP


def excess_db(setup, row):
    """The worst of a lattice over the zone's cells, relative to the limit."""
    world = World(pzbf.Scenario(**setup))
    steps = (np.mgrid[:4, :4].reshape(2, -1).T / 3 - 0.5) * world.settings.cell_size_km
    places = np.unique((world.cell_km[row["zone_mask"], None] + steps).reshape(-1, 2).round(9), axis=0)
    watts = simulate(world, stored_beams(row), places, 8000, np.random.default_rng(7))
    quantile = setup.get("protection_quantile")
    level = watts.mean(axis=0) if quantile is None else np.quantile(watts, quantile, axis=0)
    return 10 * np.log10(level.max()) + 30 - setup["threshold_dbm"]


@pytest.mark.parametrize(
    "change",
    [
        *(
            {"scheme": scheme, "antenna_rows": 2, "scatter_spread_deg": 10}
            for scheme in SCHEMES
            if scheme != "mrc-peak"  # it pays for more than it sends, so it always has much to spare
        ),
        {"protection_quantile": None, "scatter_spread_deg": 5},
        {"protection_quantile": 0.5, "antenna_spacing": 0.7},
        {"protection_quantile": 0.8, "array_error_db": None, "scatter_db": None, "azimuth_error_deg": 5},
        {"antenna_rows": 3, "rician_k_db": 9, "csi_error_db": -15},
        {"problem": "joint", "design_draws": 2, "max_excluded": 4},
    ],
    ids=str,
)
def test_the_limit_holds_over_whole_cells_with_little_to_spare(change):
    row = run(**SETUP | change, keep_beams=True).iloc[0]
    assert row["status"] == "ok" and -130.5 < row["peak_interference_dbm"] <= -130
    assert -0.5 < excess_db(SETUP | change, row) < 0.1


def test_places_with_long_tails_get_the_trials_that_they_need():
    setup = NETWORK | {"antennas": 8, "receivers": 12, "azimuth_error_deg": 2, "threshold_dbm": -135}
    row = run(**setup | {"cell_size_km": 5}, protect="cells", protection_quantile=0.95).iloc[0]
    assert -135.4 < row["peak_interference_dbm"] <= -135


def test_two_step_charges_for_the_errors_and_keeps_the_quantile():
    setup = SETUP | {"problem": "two-step", "threshold_dbm": -115, "scatter_spread_deg": 10}
    row, ideal = (
        run(**setup, keep_beams=True).iloc[0],
        run(**NETWORK, problem="zone", threshold_dbm=-115).iloc[0],
    )
    assert row["status"] == "ok" and -20 < excess_db(setup, row) < 0
    assert row["link_power_w"].sum() < 0.7 * ideal["link_power_w"].sum()


@needs_public_data
def test_an_independent_simulation_agrees(monkeypatch):
    monkeypatch.syspath_prepend(PUBLIC_DATA)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    from check_field import Field, percentile_dbm

    field = ERRORS | {"antenna_rows": 2, "scatter_spread_deg": 10, "transmitters": 3}
    row = run(**SETUP | field | {"cell_size_km": 5.5}, keep_beams=True).iloc[0]
    found = percentile_dbm(stored_beams(row), np.repeat(range(3), 2), Field(**field), 0.95, 5, 5000)
    assert -130.5 < found < -129.85


def test_steering_beats_the_blind_baseline():
    fast, blind = run({"scheme": ["fast", "blind"]}, **SETUP, antenna_rows=3, scatter_spread_deg=10)[
        "sum_rate"
    ]
    assert fast > 1.3 * blind > 0


def test_a_design_that_fails_its_monte_carlo_check_in_every_round_is_not_returned(monkeypatch):
    monkeypatch.setattr(cell_guards, "BACK_OFF_GAPS", -8)
    monkeypatch.setattr(
        cell_guards.QuantileGuard, "tuning", replace(cell_guards.CELL_QUANTILES, max_rounds=3)
    )
    with pytest.warns(UserWarning, match="failed"):
        row = run(**SETUP | {"seed": 5, "protection_quantile": 0.98}).iloc[0]
    assert row["breaks_limit"] and "protection_quantile" in row["message"]


OLD_SCHEMES = """
import pzbf

def plain(instance):
    return pzbf.solve(pzbf.Instance(
        instance.channels, instance.serving, instance.noise_w, instance.budget_w, instance.leakage,
        instance.limit_w, instance.leakage_floor, instance.link_max_w, instance.min_rate,
    )).beams
"""


def test_a_scheme_that_knows_nothing_of_rays_runs_and_is_judged_on_them(cli):
    Path("old.py").write_text(OLD_SCHEMES)
    setup = SETUP | {"scatter_spread_deg": 20, "scatter_db": -5, "scheme": "old:plain", "keep_beams": True}
    with pytest.warns(UserWarning, match="interference limit"):
        row = run(**setup).iloc[0]
    assert row["breaks_limit"] and row["sum_rate"] > 0
    assert row["peak_interference_dbm"] + 130 == pytest.approx(excess_db(setup, row), abs=0.4)


def test_beams_that_allow_for_channel_error_beat_those_that_ignore_it_on_the_true_channel(cli):
    Path("old.py").write_text(OLD_SCHEMES)
    setup = NETWORK | {"receivers": 18, "threshold_dbm": -125, "csi_error_db": -12, "min_rate": 2}
    frame = run({"scheme": ["fast", "old:plain"]}, **setup, draws=4, keep_beams=True)
    mean = frame.groupby("scheme")["sum_rate"].mean()
    assert (frame["status"] == "ok").all() and mean["fast"] > 1.05 * mean["old:plain"]
    world = World(pzbf.Scenario(**setup))
    for _, row in frame.iterrows():
        true = pzbf.Instance(Draw(world, row["draw"]).channels(), world.serving, 10**-12.4, 100)
        rate = rates(true, stored_beams(row))
        np.testing.assert_allclose(row["link_rate"], rate, rtol=1e-7)
        assert row["links_under_min_rate"] == ((rate < 2) & (rate > 0)).sum()
    assert frame["links_under_min_rate"].any()


def test_stress_is_what_stronger_errors_would_do():
    row = run(**SETUP, stress="pointing", stress_db=12, keep_beams=True).iloc[0]
    stronger = SETUP | {"azimuth_error_deg": 2 * 10**0.6, "tilt_error_deg": 10**0.6}
    assert 0.5 < row["stress_excess_db"] == pytest.approx(excess_db(stronger, row), abs=0.4)
