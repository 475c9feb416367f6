"""The priced schemes, against other solvers and brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import pzbf
from benchmarks.instances import ring_instance
from benchmarks.references import plain_conic, wmmse
from tests.helpers import SMALL, assert_keeps_every_limit, complex_normal, random_fields, rates


@pytest.mark.parametrize("draw", range(3))
def test_fast_and_paper_reach_an_independent_conic_optimum(draw):
    instance = ring_instance(draw, **SMALL | {"antennas": 8}, threshold_dbm=-125, min_rate=0)
    reference = rates(instance, plain_conic(instance, 8)).sum()
    assert pzbf.solve(instance, "fast").sum_rate >= 0.9995 * reference
    assert pzbf.solve(instance, "paper").sum_rate == pytest.approx(reference, rel=3e-3)
    assert rates(instance, wmmse(instance, 10)).sum() <= reference <= pzbf.solve(instance).rate_bound


@pytest.mark.parametrize(
    "settings",
    [
        {"receivers": 18, "antennas": 3},
        {"link_max_dbm": 30, "threshold_dbm": -135},
        {"antennas": 3, "min_rate": 1.5, "max_excluded": 0, "threshold_dbm": -122},
        {"array_error_db": -20, "threshold_dbm": -135},
        {"ez_radius_km": 0.1, "cell_size_km": 0.01, "threshold_dbm": -70, "receivers": 6},
    ],
)
def test_fast_is_no_worse_than_paper(settings):
    instance = ring_instance(**SMALL | settings)
    assert pzbf.solve(instance, "fast").sum_rate >= 0.99 * pzbf.solve(instance, "paper").sum_rate > 0


@pytest.mark.parametrize("seed", range(6))
def test_single_antenna_networks_reach_the_optimum_of_a_grid(seed):
    channels = complex_normal(np.random.default_rng(seed), 5, 5, 1)
    gain = abs(channels[:, :, 0]) ** 2
    powers = np.array(list(itertools.product([0, 0.03, 0.1, 0.3, 0.6, 1], repeat=5)))
    signal = powers * gain.diagonal()
    best = np.log2(1 + signal / (powers @ gain - signal + 0.01)).sum(axis=1).max()
    assert pzbf.solve(pzbf.Instance(channels, range(5), 0.01, 1)).sum_rate >= 0.999 * best


@pytest.mark.parametrize("scheme", ["mrc", "zf"])
@pytest.mark.parametrize("draw", range(3))
def test_baselines_keep_their_directions_and_optimise_powers_and_links(scheme, draw):
    instance = ring_instance(
        draw, transmitters=1, receivers=3, antennas=4, candidate_cells=4, threshold_dbm=-135, min_rate=0
    )

    def directions(on):
        h = instance.channels[0] * on[:, None]
        u = h if scheme == "mrc" else np.linalg.pinv(h.conj()).T * on[:, None]
        return u / np.where(on, np.linalg.norm(u, axis=1), 1)[:, None]

    def rate(log_power, u):
        beams = u * np.exp(log_power)[:, None]
        load = (abs(instance.leakage[0].conj() @ beams.T) ** 2).sum(axis=1) / instance.limit_w
        return rates(instance, beams / np.sqrt(max(load.max(), np.linalg.norm(beams) ** 2 / 100))).sum()

    sets = [np.array(on) for on in itertools.product([False, True], repeat=3)][1:]
    best = max(
        -minimize(lambda x, u: -rate(x, u), np.zeros(3), (directions(on),), "Nelder-Mead").fun for on in sets
    )
    design = pzbf.solve(instance, scheme)
    assert design.sum_rate == pytest.approx(best, rel=0.01)
    aligned = abs((directions(design.link_power_w > 0).conj() * design.beams).sum(axis=1)) ** 2
    np.testing.assert_allclose(aligned, design.link_power_w, rtol=1e-6)


def test_the_order_of_links_does_not_matter():
    instance = ring_instance(**SMALL, threshold_dbm=-130)
    order = np.random.default_rng(0).permutation(9)
    shuffled = pzbf.Instance(
        **vars(instance) | {"channels": instance.channels[:, order], "serving": instance.serving[order]}
    )
    np.testing.assert_allclose(
        pzbf.solve(shuffled).link_rate, pzbf.solve(instance).link_rate[order], rtol=1e-2
    )


@pytest.mark.parametrize("scheme", ["fast", "mrc", "zf"])
def test_from_minus_60_to_minus_180_dbm_at_full_size(scheme):
    found = []
    for threshold in (-60, -114, -150, -180):
        instance = ring_instance(threshold_dbm=threshold)
        design = pzbf.solve(instance, scheme)
        assert_keeps_every_limit(instance, design.beams)
        found.append(design.sum_rate)
    assert found == sorted(found, reverse=True) and found[0] > found[2] and found[1] > 0


@pytest.mark.parametrize("name", ["budget_w", "noise_w"])
@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_extreme_signal_to_noise_ratios_stay_feasible(name, factor):
    fields = random_fields(8, coupling=1e-4) | {"min_rate": 0, "max_excluded": None}
    instance = pzbf.Instance(**fields | {name: fields[name] * factor})
    design = pzbf.solve(instance)
    assert_keeps_every_limit(instance, design.beams)
    assert 0 < design.sum_rate <= design.rate_bound


@pytest.mark.parametrize(
    "size",
    [
        {"antennas": 64},
        {"candidate_cells": 1089, "cell_size_km": 0.3},
        {"transmitters": 120, "receivers": 1080},
    ],
)
def test_large_problems_come_near_their_bound(size):
    design = pzbf.solve(ring_instance(**{"candidate_cells": 49} | size))
    assert (design.interference_w <= design.instance.limit_w).all()
    assert 0.75 * design.rate_bound < design.sum_rate < design.rate_bound


@pytest.mark.parametrize(
    "settings",
    [
        {"transmitters": 6, "receivers": 84, "threshold_dbm": -130, "min_rate": 0},
        {"transmitters": 4, "receivers": 24, "threshold_dbm": -140},
    ],
)
def test_with_many_antennas_and_points_the_solve_ends_on_its_budgets(settings):
    """A solve that stops before it has priced every binding constraint must scale all its beams down."""
    instance = ring_instance(**settings, antennas=64, candidate_cells=441, cell_size_km=0.5)
    power = np.bincount(instance.serving, pzbf.solve(instance).link_power_w)
    np.testing.assert_allclose(power, instance.budget_w, rtol=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_fast_chooses_well_which_links_get_exactly_min_rate(seed):
    generator = np.random.default_rng(seed)
    instance = pzbf.Instance(complex_normal(generator, 1, 4, 4), [0] * 4, 0.02, 1, min_rate=1, max_excluded=0)

    def link_rates(x):
        beams = (x / np.linalg.norm(x, axis=-1, keepdims=True)).view(complex).reshape(*x.shape[:-1], 4, 4)
        heard = abs(beams @ instance.channels[0].conj().T) ** 2
        total = heard.sum(axis=-2) + 0.02
        return np.log2(total / (total - np.einsum("...ii->...i", heard)))

    def slopes(x):
        return (link_rates(x + 1e-7 * np.eye(32)) - link_rates(x)).T / 1e-7

    floors = {"type": "ineq", "fun": lambda x: link_rates(x) - 1, "jac": slopes}
    search = {"method": "SLSQP", "jac": lambda x: -slopes(x).sum(axis=0), "constraints": floors}
    found = [
        minimize(lambda x: -link_rates(x).sum(), start, **search)
        for start in generator.standard_normal((8, 32))
    ]
    best = max(-each.fun for each in found if each.success)
    design = pzbf.solve(instance)
    assert design.sum_rate >= 0.995 * best
    scaled = design.beams / np.linalg.norm(design.beams)
    np.testing.assert_allclose(link_rates(scaled.ravel().view(float)), rates(instance, scaled), rtol=1e-9)
