"""The search of `fast`: it is never under a baseline, and its work is bounded by counts."""

from contextlib import suppress
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

import pzbf
from benchmarks.instances import quiet_instance, ring_instance
from pzbf.solvers.fast import effort, pricing
from tests.helpers import PUBLIC_DATA, complex_normal, needs_public_data, random_instance


def assert_not_under_a_baseline(instance):
    """`fast` must find a design, and so must two of the three baselines, or nothing would be compared."""
    baseline_rates = []
    for scheme in ("mrc", "zf", "blind"):
        with suppress(pzbf.InfeasibleError):
            baseline_rates.append(pzbf.solve(instance, scheme).sum_rate)
    assert len(baseline_rates) >= 2 and min(baseline_rates) > 0
    assert pzbf.solve(instance, "fast").sum_rate >= max(baseline_rates) * (1 - 1e-12)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("louder", [1, 1e4])
def test_fast_is_never_under_a_baseline(seed, louder):
    instance = random_instance(seed)
    assert_not_under_a_baseline(
        replace(instance, noise_w=instance.noise_w * louder, min_rate=instance.min_rate / louder)
    )


@pytest.mark.parametrize(
    "settings", [{"threshold_dbm": -90}, {"antennas": 2}, {"noise_dbm": -30, "min_rate": 0}]
)
def test_fast_is_not_under_a_baseline_on_a_ring_where_steering_gains_little(settings):
    assert_not_under_a_baseline(ring_instance(**settings, candidate_cells=9))


@needs_public_data
def test_two_instances_on_which_the_search_once_fell_short():
    assert_not_under_a_baseline(pzbf.load_instance(PUBLIC_DATA / "files" / "under-baseline.npz"))
    design = pzbf.solve(pzbf.load_instance(PUBLIC_DATA / "files" / "slow.npz"))
    assert (
        design.sum_rate > 0.999 * 0.00107515 and len(design.history) < 500
    )  # release 1.0.0 took 15,660 steps


@pytest.mark.parametrize("seed", range(2))
def test_far_under_the_noise_few_steps_reach_the_optimum_of_a_semidefinite_program(seed):
    """The rate is then linear in the beams' covariances, and no budget binds. This solves the dual."""
    instance = replace(quiet_instance(seed), link_max_w=None, limit_w=1e-6)
    price = cp.Variable(60, nonneg=True)
    outer = np.einsum("mci,mcj->mijc", instance.leakage, instance.leakage.conj()).reshape(5, 64, 60)
    no_profit = [
        cp.reshape(outer[m] @ price, (8, 8), order="C") >> np.outer(h, h.conj())
        for m, h in zip(instance.serving, instance.channels[instance.serving, range(20)], strict=True)
    ]
    best = cp.Problem(cp.Minimize(cp.sum(price)), no_profit).solve(solver=cp.SCS) * 1e-6 / 0.05 / np.log(2)
    design = pzbf.solve(instance)
    assert design.sum_rate == pytest.approx(best, rel=2e-3) and len(design.history) < 1000


@pytest.mark.parametrize("seed", range(4))
def test_far_under_the_noise_fixed_beams_solve_a_linear_program(seed):
    generator = np.random.default_rng(seed)
    channels, leakage = complex_normal(generator, 1, 12, 4), complex_normal(generator, 1, 9, 4)
    gain = np.linalg.norm(channels[0], axis=1)
    loads = abs(leakage[0].conj() @ (channels[0] / gain[:, None]).T) ** 2
    best = -linprog(-(gain**2), loads, np.ones(9)).fun * 1e-5 / np.log(2)
    design = pzbf.solve(pzbf.Instance(channels, [0] * 12, 1, 1, leakage, 1e-5), "mrc")
    assert design.sum_rate == pytest.approx(best, rel=2e-3)


def test_the_search_stops_at_its_count_of_steps(monkeypatch):
    instance = pzbf.Instance(complex_normal(np.random.default_rng(0), 10, 10, 1), range(10), 0.01, 1)
    whole = len(pzbf.solve(instance).history)
    monkeypatch.setattr(effort, "MOST_STEPS", 100)
    assert len(pzbf.solve(instance).history) <= 100 + pricing.MAX_STEPS < whole
