"""`problem: zone`, which is the paper's Step 1, and `problem: two-step`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pzbf
from pzbf.protection.protection import Protection
from pzbf.world.channels import Draw
from pzbf.world.world import World
from tests.helpers import SMALL, run


@pytest.mark.parametrize(
    ("scheme", "receivers", "excluded", "cells"),
    [
        ("mrc", 120, 30, {-105: 0, -104: 61, -103: 121}),
        ("fast", 120, 0, {-108: 0, -107: 69, -106: 121}),
        ("fast", 120, 30, {-110: 0, -109: 9, -108: 117, -107: 121}),
        ("fast", 120, 45, {-111: 0, -110: 15, -109: 92, -108: 121}),
        ("fast", 108, 10, {-109: 0, -108: 49, -107: 121}),
    ],
)
def test_known_cell_counts(scheme, receivers, excluded, cells):
    frame = run(
        {"threshold_dbm": cells},
        problem="zone",
        scheme=scheme,
        receivers=receivers,
        max_excluded=excluded,
        max_nodes=30,
    )
    assert frame["zone_cells"].tolist() == list(cells.values())
    assert (frame["zone_cells_bound"] >= frame["zone_cells"]).all()
    (outage,) = frame[frame["zone_cells"] == 0].to_dict("records")
    assert outage["status"] == "infeasible" and outage["links_served"] == 0


def test_the_papers_step_one_nears_the_exact_zone_and_fast_is_deterministic():
    setup = {"problem": "zone", "max_excluded": 10, "threshold_dbm": -108, "max_nodes": 30}
    assert 0.8 * 49 <= run(**setup, scheme="paper")["zone_cells"][0] <= 49
    assert np.array_equal(*(run(**setup)["link_power_w"][0] for _ in range(2)))


@settings(max_examples=4)
@given(st.integers(3, 5), st.floats(-115.5, -114.5))
@pytest.mark.parametrize(
    "sweep",
    [
        {"threshold_dbm": [-117, -116, -115.5, -115, -114]},
        {"max_excluded": [0, 1, 3, 5, 9]},
        {"gain_ratio": [0.8, 0.6, 0.5, 0.4, 0.3]},
    ],
)
def test_the_zone_never_shrinks_as_the_problem_eases(sweep, transmitters, threshold):
    network = {"transmitters": transmitters, "receivers": 20, "candidate_cells": 25, "cell_size_km": 3}
    cells = run(sweep, problem="zone", threshold_dbm=threshold, max_excluded=3, **network)["zone_cells"]
    assert cells.is_monotonic_increasing and cells.iloc[-1] > cells.iloc[0]


def test_the_farthest_receivers_are_excluded_first():
    scenario = pzbf.Scenario(problem="zone", max_excluded=30, threshold_dbm=-107.5, max_nodes=30)
    grants = pzbf.run(scenario)["link_power_w"][0].reshape(12, 9)
    distance = abs(Draw(World(scenario), 0).offsets_m()).reshape(12, 9)
    assert (grants == 0).any() and grants[grants > 0].min() >= 10**-0.4 * (1 - 1e-12)
    assert (
        np.where(grants > 0, distance, 0).max(axis=1) < np.where(grants > 0, np.inf, distance).min(axis=1)
    ).all()


@pytest.mark.parametrize(
    ("scheme", "threshold"), [("fast", -122), ("paper", -122), ("mrc", -119), ("zf", -119)]
)
def test_two_step_keeps_its_zone_its_grants_and_the_limit_in_every_draw(scheme, threshold):
    setup = SMALL | {"scheme": scheme, "threshold_dbm": threshold - 0.5, "draws": 3, "cell_size_km": 4}
    frame, granted = run(**setup, problem="two-step", keep_beams=True), run(**setup, problem="zone")
    world, mask = World(pzbf.Scenario(**setup)), granted["zone_mask"][0]
    assert 0 < mask.sum() < 9
    leakage = Protection(world).constraints(world.cell_km[mask], 1).leakage[world.serving]
    for (_, row), grants in zip(frame.iterrows(), granted["link_power_w"], strict=True):
        beams = np.array(row["beams"]).view(complex).reshape(9, 6)
        worst = (
            10 * np.log10((abs(np.einsum("lck,lk->lc", leakage.conj(), beams)) ** 2).sum(axis=0).max()) + 30
        )
        assert row["peak_interference_dbm"] == pytest.approx(worst) and worst <= setup["threshold_dbm"]
        assert np.array_equal(row["zone_mask"], mask)
        assert (row["link_power_w"] <= grants).all() and row["sum_rate"] > 0
