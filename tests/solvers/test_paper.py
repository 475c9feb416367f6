"""Algorithm 1, and the corrections that it rests on."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pzbf
from benchmarks.instances import ring_instance
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.paper import algorithm as paper
from pzbf.solvers.paper.conic import improve_beams, tangent
from pzbf.solvers.paper.initial_beams import equal_power_beams
from pzbf.solvers.paper.selection import binary_penalty, select_links
from tests.helpers import SMALL, assert_keeps_every_limit, complex_normal, random_instance, run


@given(st.integers(0, 10_000), st.floats(-3, 3))
def test_rate_bound_is_tight_and_never_above_the_rate(seed, log_snr):
    generator = np.random.default_rng(seed)
    around = complex_normal(generator, 3) * 10 ** (log_snr / 2)  # what one receiver hears of three beams
    heard = around * (1 + np.r_[0, generator.random(400)][:, None] * complex_normal(generator, 401, 3))
    signal, noise = abs(heard[:, 0]) ** 2, 1 + (abs(heard[:, 1:]) ** 2).sum(axis=1)
    linear = 2 * (around[0].conj() * heard[:, 0]).real - signal[0]
    height, slope = tangent(signal[0], noise[0])
    bound, rate = height - slope * (noise / noise[0] / (linear / signal[0]) - 1), np.log1p(signal / noise)
    assert bound[0] == pytest.approx(rate[0], rel=1e-9, abs=1e-14)
    assert np.count_nonzero(linear > 0) > 100
    assert (bound <= rate * (1 + 1e-9) + 1e-14)[linear > 0].all()


@given(st.integers(0, 10_000))
def test_binary_penalty_is_a_tangent_from_above(seed):
    around, choice = np.random.default_rng(seed).random((2, 6))
    assert binary_penalty(cp.Constant(around), around).value == pytest.approx((around - around**2).sum())
    assert binary_penalty(cp.Constant(choice), around).value >= (choice - choice**2).sum()


@pytest.mark.parametrize("seed", range(6))
def test_objective_never_falls_while_the_links_are_fixed(seed):
    net = Network(random_instance(seed, coupling=0.3, min_rate=0, max_excluded=None))
    beams, objective = equal_power_beams(net, net.usable), []
    for _ in range(5):
        signal, noise = net.signal_and_noise(beams)
        objective.append(np.log1p(signal / noise).sum())
        beams = improve_beams(net, beams, np.arange(len(net.limit_point)), np.zeros(net.links))
    assert objective[0] > 0 and (np.diff(objective) >= -1e-4 * objective[0]).all()


def test_history_rises_and_the_cap_on_iterations_is_kept():
    row = run(
        **SMALL, scheme="paper", threshold_dbm=-135, max_excluded=0, max_iterations=3, tolerance=0
    ).iloc[0]
    assert row["iterations"] == 3 and "max_iterations" in row["message"]
    assert (np.diff(row["history"]) > 0).all()
    assert row["sum_rate"] == pytest.approx(row["history"][-1], rel=1e-3)


def test_beam_step_raises_power_and_steers_nulls():
    net = Network(ring_instance(**SMALL, threshold_dbm=-140))
    weak = net.within_limits(net.direct / np.linalg.norm(net.direct, axis=1, keepdims=True))
    better = improve_beams(net, weak, np.arange(9), np.zeros(9))
    assert np.linalg.norm(better) ** 2 > 3 * np.linalg.norm(weak) ** 2
    assert net.beam_loads(better).sum(axis=0).max() <= 1.01


@pytest.mark.parametrize(("quota", "expected"), [(4, [1, 0, 0, 1]), (1, [1, 1, 0, 1]), (0, [1, 1, 1, 1])])
def test_selection_drops_the_worst_failing_links_within_the_quota(quota, expected):
    net = Network(pzbf.Instance(10 * np.eye(4)[None], [0] * 4, 1, 1, min_rate=1, max_excluded=quota))
    kept = select_links(net, np.eye(4) / 2 + 0j, np.array([3, 0.5, 0.1, 2]), np.array([0, 0.3, 0.9, 0]))
    assert kept.tolist() == expected


def test_a_solver_error_keeps_the_last_feasible_beams_and_says_so(monkeypatch):
    def fail(*_):
        raise pzbf.SolverError("Clarabel failed")

    monkeypatch.setattr(paper, "improve_beams", fail)
    instance = ring_instance(**SMALL)
    design = pzbf.solve(instance, "paper")
    assert "Clarabel failed" in design.message and design.sum_rate > 0
    assert_keeps_every_limit(instance, design.beams)
