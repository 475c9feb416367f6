"""The objectives fair and max-min, weights, and the test of whether least rates can be met."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import pzbf
from benchmarks.instances import coupled_instance, ring_instance
from benchmarks.objectives import least_load
from pzbf.solvers.fast import powers
from tests.helpers import (
    OBJECTIVES,
    PUBLIC_DATA,
    SMALL,
    assert_keeps_every_limit,
    needs_public_data,
    random_instance,
    rates,
)

PRICED = ("fast", "blind", "mrc", "zf")


def log_sum(design, weights=1):
    return (weights * np.log(np.maximum(design.link_rate, 1e-300))).sum()


@pytest.mark.parametrize("seed", range(8))
def test_the_cone_program_cannot_pass_max_min_by_a_fifth_of_a_percent(seed):
    instance = coupled_instance(seed)
    design = pzbf.solve(instance, objective="max-min")
    assert_keeps_every_limit(instance, design.beams)
    least = rates(instance, design.beams).min()
    assert least_load(instance, 0.998 * least) < 1 < least_load(instance, 1.002 * least)
    assert design.history[-1] == pytest.approx(least) == design.least_rate


def test_max_min_of_matched_filters_is_the_optimum_of_their_linear_program():
    instance = coupled_instance(1)
    least = pzbf.solve(instance, "mrc", objective="max-min").least_rate
    own = instance.channels[instance.serving, np.arange(len(instance.serving))]
    unit = own / np.linalg.norm(own, axis=1, keepdims=True)
    heard = abs(np.einsum("jlk,jk->lj", instance.channels[instance.serving].conj(), unit)) ** 2
    leaked = abs(np.einsum("jck,jk->cj", instance.leakage[instance.serving].conj(), unit)) ** 2
    sends = instance.serving == np.arange(len(instance.budget_w))[:, None]

    def feasible(rate):
        short = (heard - np.diag(heard.diagonal()) / (1 - 2**-rate)) / instance.noise_w[:, None]
        constraints = np.vstack([short, leaked / instance.limit_w[:, None], sends])
        return linprog(
            np.ones(len(own)), constraints, np.r_[-np.ones(len(own)), np.ones(len(constraints) - len(own))]
        ).success

    assert feasible(0.999 * least) and not feasible(1.001 * least)


def test_sparse_and_dense_power_equations_agree(monkeypatch):
    instance = coupled_instance(2)
    dense = pzbf.solve(instance, objective="max-min").link_rate
    monkeypatch.setattr(powers, "DENSE", 0)
    np.testing.assert_allclose(pzbf.solve(instance, objective="max-min").link_rate, dense, rtol=1e-5)


def test_max_min_keeps_a_higher_least_rate_and_lets_a_distant_site_use_its_budget():
    apart = pzbf.Instance(np.array([[[1], [0]], [[0], [10]]]), [0, 1], 1, 3)
    np.testing.assert_allclose(pzbf.solve(apart, objective="max-min").link_rate, np.log2([4, 301]), rtol=1e-3)
    shared = pzbf.Instance(np.eye(3)[None], [0, 0, 0], 1, 9, min_rate=[3, 0, 0])
    np.testing.assert_allclose(pzbf.solve(shared, objective="max-min").link_rate, [3, 1, 1], rtol=1e-3)


@pytest.mark.parametrize("scheme", PRICED)
@pytest.mark.parametrize("objective", ["sum-rate", "fair"])
def test_weights_give_the_optimal_powers_on_parallel_channels(scheme, objective):
    gain, weights = np.array([400, 30, 5, 2]), np.array([1, 3, 0.5, 8])
    instance = pzbf.Instance(np.diag(np.sqrt(gain))[None], [0] * 4, 1, 1, weights=weights)
    utility = np.log if objective == "fair" else np.array
    best = minimize(
        lambda p: -weights @ utility(np.log2(1 + gain * p)),
        np.full(4, 0.25),
        bounds=[(1e-9, 1)] * 4,
        constraints={"type": "eq", "fun": lambda p: p.sum() - 1},
        tol=1e-12,
    )
    design = pzbf.solve(instance, scheme, objective=objective)
    assert weights @ utility(design.link_rate) == pytest.approx(-best.fun, rel=3e-4)
    assert design.history[-1] == pytest.approx(-best.fun, rel=3e-4)
    assert design.sum_rate == pytest.approx(design.link_rate.sum())


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_general_optimiser_cannot_improve_on_weighted_fair_beams(seed):
    weights = np.random.default_rng(seed).uniform(0.2, 5, len(coupled_instance(seed).serving))
    instance = replace(coupled_instance(seed), weights=weights)
    design = pzbf.solve(instance, objective="fair")
    channels, leakage = (each[instance.serving].conj() for each in (instance.channels, instance.leakage))
    size = np.linalg.norm(design.beams, axis=1, keepdims=True)

    def beams(x):
        return size * x.view(complex).reshape(design.beams.shape)

    def loss(x):
        heard = abs(np.einsum("jlk,jk->lj", channels, beams(x))) ** 2
        noise = heard.sum(axis=1) - heard.diagonal() + instance.noise_w
        return -weights @ np.log(np.log2(1 + heard.diagonal() / noise)) / weights.sum()

    def room(x):
        leaked = (abs(np.einsum("jck,jk->cj", leakage, beams(x))) ** 2).sum(axis=1) / instance.limit_w
        return 1 - np.r_[leaked, np.bincount(instance.serving, (abs(beams(x)) ** 2).sum(axis=1))]

    start = (design.beams / size).view(float).ravel()
    best = minimize(loss, start, constraints={"type": "ineq", "fun": room}, options={"maxiter": 25})
    assert room(best.x).min() > -1e-3 and loss(start) < best.fun + 1e-3


@pytest.mark.parametrize("scheme", PRICED)
def test_each_objective_wins_at_its_own_measure(scheme):
    instance = ring_instance(**SMALL, threshold_dbm=-135, min_rate=0, array_error_db=-20)
    plain, fair, even = (pzbf.solve(instance, scheme, objective=objective) for objective in OBJECTIVES)
    assert plain.sum_rate > max(fair.sum_rate, even.sum_rate)
    assert log_sum(fair) > max(log_sum(plain), log_sum(even))
    assert even.least_rate > max(plain.least_rate, fair.least_rate)


def test_blind_under_fair_is_no_less_fair_than_its_design_for_the_sum_rate():
    instance = ring_instance(threshold_dbm=-125, transmitters=6, receivers=24, min_rate=0)
    plain, fair = (pzbf.solve(instance, "blind", objective=objective) for objective in OBJECTIVES[:2])
    assert plain.links_served == 24 and log_sum(fair) >= log_sum(plain) - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_every_objective_keeps_every_limit_of_any_instance(seed):
    instance = random_instance(seed)
    served = pzbf.solve(instance, PRICED[seed % 4]).links_served
    for objective in OBJECTIVES[1:]:
        design = pzbf.solve(instance, PRICED[seed % 4], objective=objective)
        assert_keeps_every_limit(instance, design.beams)
        assert design.links_served >= served > 0


def test_links_that_cannot_have_min_rate_are_left_out_with_a_remark():
    instance = pzbf.Instance(np.diag([3, 2, 1])[None], [0] * 3, 1, 1.2, min_rate=1)
    design = pzbf.solve(instance, objective="max-min")
    np.testing.assert_allclose(design.link_rate, [np.log2(1 + 1.2 / (1 / 9 + 1 / 4))] * 2 + [0], rtol=1e-3)
    assert design.least_rate == 0 and "max-min is over the rest" in design.message


@pytest.mark.parametrize(("seed", "scheme"), [(0, "fast"), (1, "fast"), (3, "fast"), (5, "paper")])
def test_with_every_link_required_infeasible_is_reported_only_where_no_design_exists(seed, scheme):
    free = coupled_instance(seed)
    wanted = pzbf.solve(free, objective="max-min").link_rate.min()
    tight = replace(free, min_rate=0.999 * wanted, max_excluded=0)
    assert_keeps_every_limit(tight, pzbf.solve(tight, scheme, max_iterations=3).beams)
    assert least_load(free, 1.003 * wanted) > 1
    with pytest.raises(pzbf.InfeasibleError, match="^no beams give min_rate.*cannot all have more than"):
        pzbf.solve(replace(tight, min_rate=1.003 * wanted), scheme, max_iterations=3)


@needs_public_data
@pytest.mark.parametrize("scheme", ["fast", "paper"])
def test_an_instance_that_the_searches_miss_is_solved(scheme):
    instance = pzbf.load_instance(PUBLIC_DATA / "files" / "feasible.npz")
    assert_keeps_every_limit(instance, pzbf.solve(instance, scheme, max_iterations=3).beams)


def test_solve_refuses_an_objective_that_it_would_ignore_and_an_instance_checks_its_weights():
    instance = pzbf.Instance(np.eye(2)[None], [0, 0], 1, 1, weights=[1, 2])
    with pytest.raises(pzbf.InputError, match="scheme paper cannot honour weights"):
        pzbf.solve(instance, "paper")
    with pytest.raises(pzbf.InputError, match="cannot design for the objective fair"):
        pzbf.solve(instance, lambda _: np.eye(2) / 2, objective="fair")
    for weights in ([1, 1, 1], [1, -1], [0, 0], [1, np.nan]):
        with pytest.raises(pzbf.InputError, match="weights"):
            replace(instance, weights=weights)
    one_link = {"channels": np.ones((1, 1, 2)), "serving": [0], "noise_w": 1, "link_max_w": 1, "min_rate": 0}
    assert replace(replace(instance, weights=None), **one_link).weights.tolist() == [1]
