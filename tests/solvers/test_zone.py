"""Step 1 and the two-step scheme."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pzbf
from pzbf.protection.protection import Protection
from pzbf.solvers.zone import exact
from pzbf.solvers.zone.relaxed import relaxed_zone
from pzbf.solvers.zone.zone_design import design_zone
from pzbf.solvers.zone.zone_program import ZoneProblem, fill
from pzbf.world.channels import Draw
from pzbf.world.world import World
from tests.helpers import SMALL, run

seeds = st.integers(0, 100_000)


def random_problem(seed):
    generator = np.random.default_rng(seed)
    m, points = int(generator.integers(1, 6)), int(generator.integers(1, 3))
    links, least = generator.integers(0, 5, m), generator.uniform(0.5, 1.5, m)
    quota = int(generator.integers(0, 6))
    load = generator.random((m, 12, points)) ** 2
    load /= np.median(np.tensordot(links * least, load, 1).max(axis=1)) * generator.uniform(0.3, 1) + 1e-9
    return ZoneProblem(load, links, least, 3.0, generator.uniform(3, 12, m), quota)


def brute_force(problem):
    best = (0, 0)
    for kept in map(np.array, itertools.product(*(range(n + 1) for n in problem.links))):
        if (problem.links - kept).sum() <= problem.max_excluded and (
            kept * problem.least_w <= problem.budget_w
        ).all():
            cells = (
                (np.einsum("m,mcp->cp", kept * problem.least_w, problem.load_per_w) <= 1).all(axis=1).sum()
            )
            best = max(best, (cells, kept.sum() if cells else 0))
    return best


@settings(max_examples=60)
@given(seeds)
def test_exact_zone_equals_brute_force(seed):
    problem = random_problem(seed)
    zone = design_zone(problem, exact.exact_zone, 3000)
    assert (zone.mask.sum(), zone.kept.sum()) == brute_force(problem)
    assert zone.cells_bound == zone.mask.sum()
    assert (zone.load[zone.mask] <= 1).all()
    assume(zone.mask.any())  # an outage is checked too, but does not count as one of the examples


@pytest.mark.parametrize("seed", range(25))
def test_the_integer_program_alone_equals_brute_force(seed, monkeypatch):
    monkeypatch.setattr(
        exact, "good_counts", lambda core: fill(np.zeros(len(core.most)), core.most, core.quota)
    )
    problem = random_problem(seed)
    zone = design_zone(problem, exact.exact_zone, 3000)
    assert (zone.mask.sum(), zone.kept.sum()) == brute_force(problem)


def test_paper_never_exceeds_the_exact_zone_and_comes_near_it():
    pairs = [
        (design_zone(p, relaxed_zone, 1).mask.sum(), brute_force(p)[0])
        for p in map(random_problem, range(15))
    ]
    assert all(paper <= best for paper, best in pairs)
    assert sum(paper for paper, _ in pairs) >= 0.9 * sum(best for _, best in pairs) > 0


@given(seeds)
def test_grants_match_a_conic_solver(seed):
    problem = random_problem(seed)
    zone = design_zone(problem, exact.exact_zone, 3000)
    on = zone.kept > 0
    assert (zone.kept * zone.grant_w <= problem.budget_w * (1 + 1e-12)).all()
    assume(on.any())
    grant = cp.Variable(on.sum())
    total = cp.multiply(zone.kept[on], grant)
    gains = problem.load_per_w[on][:, zone.mask].reshape(on.sum(), -1)
    limits = [total @ gains <= 1, total <= problem.budget_w[on], grant >= problem.least_w[on], grant <= 3]
    cp.Problem(cp.Maximize(zone.kept[on] @ cp.log(grant)), limits).solve(solver=cp.CLARABEL)
    np.testing.assert_allclose(zone.grant_w[on], grant.value, rtol=3e-3)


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


def test_paper_moves_off_its_start_and_fast_repeats():
    point = {"problem": "zone", "max_excluded": 10, "threshold_dbm": -108, "max_nodes": 30}
    assert 0.8 * 49 <= run(**point, scheme="paper")["zone_cells"][0] <= 49
    assert np.array_equal(*(run(**point)["link_power_w"][0] for _ in range(2)))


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
    point = SMALL | {"scheme": scheme, "threshold_dbm": threshold - 0.5, "draws": 3, "cell_size_km": 4}
    frame, granted = run(**point, problem="two-step", keep_beams=True), run(**point, problem="zone")
    world, mask = World(pzbf.Scenario(**point)), granted["zone_mask"][0]
    assert 0 < mask.sum() < 9
    leakage = Protection(world).constraints(world.cell_km[mask], 1).leakage[world.serving]
    for (_, row), grants in zip(frame.iterrows(), granted["link_power_w"], strict=True):
        beams = np.array(row["beams"]).view(complex).reshape(9, 6)
        worst = (
            10 * np.log10((abs(np.einsum("lck,lk->lc", leakage.conj(), beams)) ** 2).sum(axis=0).max()) + 30
        )
        assert row["peak_interference_dbm"] == pytest.approx(worst) and worst <= point["threshold_dbm"]
        assert np.array_equal(row["zone_mask"], mask)
        assert (row["link_power_w"] <= grants).all() and row["sum_rate"] > 0
