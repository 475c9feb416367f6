"""Rays, shared limits, channel errors and the scheme `blind`, against plain sums and other solvers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import pzbf
from pzbf.solvers.evaluate import evaluate, interference
from pzbf.solvers.schemes import SCHEMES, Options
from tests.helpers import complex_normal

PRICED = ["fast", "mrc", "zf", "blind"]


def field_instance(seed, m=2, links=4, k=3, points=3, rays=2, **changes):
    generator = np.random.default_rng(seed)
    serving = np.arange(links) % m
    strength = np.where(serving == np.arange(m)[:, None], 1, 0.03)
    fields = {
        "channels": 1e-5 * strength[:, :, None] * complex_normal(generator, m, links, k),
        "serving": serving,
        "noise_w": 1e-12,
        "budget_w": generator.uniform(2, 9, m),
        "leakage": 1e-8 * complex_normal(generator, m, points, k),
        "leakage_rays": 3e-9 * complex_normal(generator, m, points, rays, k),
        "leakage_floor": 1e-19 * generator.random((m, points)),
        "limit_w": 1e-16,
    }
    return pzbf.Instance(**fields | changes)


def shared(instance, seed, limits=7):
    generator = np.random.default_rng(seed)
    return replace(
        instance,
        limit_point=generator.integers(instance.leakage.shape[1], size=limits),
        limit_gain=generator.choice([0, 0.003, 1], (len(instance.budget_w), limits)),
        limit_w=1e-16 * generator.uniform(0.3, 1, limits),
    )


def plain_interference(instance, beams):
    """From each point's whole covariance."""
    vectors = np.concatenate([instance.leakage[:, :, None], instance.leakage_rays], axis=2)
    covariance = np.einsum("mcri,mcrj->mcij", vectors, vectors.conj())
    covariance += instance.leakage_floor[:, :, None, None] * np.eye(beams.shape[1])
    watts = np.einsum("li,lcij,lj->lc", beams.conj(), covariance[instance.serving], beams).real
    if instance.limit_point.size:
        watts = watts[:, instance.limit_point] * instance.limit_gain[instance.serving]
    return watts.sum(axis=0)


def plain_rates(instance, beams):
    heard = abs(np.einsum("jlk,jk->jl", instance.channels[instance.serving].conj(), beams)) ** 2
    errors = (abs(beams) ** 2).sum(axis=1) @ instance.channel_error[instance.serving]
    return np.log2(1 + heard.diagonal() / (heard.sum(axis=0) - heard.diagonal() + errors + instance.noise_w))


def with_errors(instance):
    return replace(instance, channel_error=0.05 * (abs(instance.channels) ** 2).mean(axis=2))


VARIANTS = {
    "rays": field_instance,
    "rays alone": lambda seed: field_instance(seed, leakage=None),
    "shared": lambda seed: shared(field_instance(seed), seed),
    "errors": lambda seed: with_errors(field_instance(seed)),
    "all": lambda seed: with_errors(shared(field_instance(seed, link_max_w=1, min_rate=1), seed)),
}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_scheme_keeps_the_limits_and_stays_under_the_bound(scheme, variant):
    instance = VARIANTS[variant](0)
    design = pzbf.solve(instance, scheme)
    watts = plain_interference(instance, design.beams)
    assert (watts <= instance.limit_w).all()
    np.testing.assert_allclose(design.interference_w, watts, rtol=1e-9)
    np.testing.assert_allclose(design.link_rate, plain_rates(instance, design.beams), rtol=1e-7, atol=1e-12)
    assert 0 < design.sum_rate <= design.rate_bound


@pytest.mark.parametrize("variant", ["rays", "shared", "errors"])
@pytest.mark.parametrize("seed", range(2))
def test_a_general_optimiser_cannot_improve_on_fast(variant, seed):
    instance = VARIANTS[variant](seed)
    design = pzbf.solve(instance)

    def beams(x):
        return x.view(complex).reshape(design.beams.shape)

    def room(x):
        sent = np.bincount(instance.serving, (abs(beams(x)) ** 2).sum(axis=1))
        return 1 - np.r_[plain_interference(instance, beams(x)) / instance.limit_w, sent / instance.budget_w]

    start = design.beams.ravel().view(float) + 0.01 * np.random.default_rng(seed).normal(size=24)
    found = minimize(
        lambda x: -plain_rates(instance, beams(x.copy())).sum(),
        start,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: room(x.copy())},
    )
    assert design.sum_rate == pytest.approx(-found.fun, rel=2e-3)


def test_one_ray_is_the_same_as_leakage_and_shared_limits_as_points_of_their_own():
    instance = shared(field_instance(3, leakage_rays=None), 3)
    root = np.sqrt(instance.limit_gain)[:, :, None]
    own = {
        "leakage_floor": instance.leakage_floor[:, instance.limit_point] * instance.limit_gain,
        "leakage_rays": (instance.leakage[:, instance.limit_point] * root)[:, :, None],
    }
    designs = [
        pzbf.solve(each)
        for each in (instance, replace(instance, leakage=None, limit_point=None, limit_gain=None, **own))
    ]
    assert designs[0].sum_rate == pytest.approx(designs[1].sum_rate, rel=1e-4)
    assert designs[0].rate_bound == pytest.approx(designs[1].rate_bound, rel=1e-6)


def test_a_plug_in_sees_a_point_for_each_limit():
    instance = shared(field_instance(2), 2)

    def scheme(seen):
        assert not seen.limit_point.size and seen.leakage.shape[1] == len(seen.limit_w) == 7
        beams = seen.channels[seen.serving, range(4)]
        return beams / np.sqrt(2 * (plain_interference(seen, beams) / seen.limit_w).max())

    assert (pzbf.solve(instance, scheme).interference_w / instance.limit_w).max() == pytest.approx(0.5)


def test_beams_that_allow_for_channel_errors_beat_those_that_do_not():
    exact = field_instance(1, links=6, k=3, limit_w=1e-14)
    instance = with_errors(exact)
    assert pzbf.solve(instance).sum_rate > 1.02 * evaluate(instance, pzbf.solve(exact).beams).sum_rate


@pytest.mark.parametrize("scheme", PRICED)
def test_a_solve_resumes_after_limits_were_changed_and_appended(scheme):
    later = field_instance(4, m=3, links=9, k=8, points=30, min_rate=0.5)
    names = ("leakage", "leakage_rays", "leakage_floor")
    earlier = replace(later, limit_w=1.1e-16, **{name: getattr(later, name)[:, :26] for name in names})
    run = SCHEMES[scheme].beams
    resumed, fresh = run(later, Options(resume=run(earlier, Options()))), run(later, Options())
    assert not evaluate(later, resumed.beams).broken
    assert evaluate(later, resumed.beams).sum_rate > 0.97 * evaluate(later, fresh.beams).sum_rate > 0


@pytest.mark.parametrize("seed", range(4))
def test_blind_just_meets_the_true_limit_and_beats_a_scaled_isotropic_design(seed):
    instance = field_instance(seed, m=3, links=9, k=6, budget_w=[0.02, 5, 5], limit_w=3e-16)
    trace = (abs(instance.leakage) ** 2).sum(axis=2) + (abs(instance.leakage_rays) ** 2).sum(axis=(2, 3))
    floor = instance.leakage_floor + trace / 6
    isotropic = pzbf.solve(
        replace(instance, leakage=0 * instance.leakage, leakage_rays=None, leakage_floor=floor)
    )
    sent = np.bincount(instance.serving, isotropic.link_power_w) / instance.budget_w
    load = max(sent.max(), (interference(instance, isotropic.beams) / instance.limit_w).max())
    design = pzbf.solve(instance, "blind")
    assert (design.interference_w / instance.limit_w).max() == pytest.approx(1, abs=0.011)
    assert design.sum_rate >= 0.9995 * plain_rates(instance, isotropic.beams / np.sqrt(load)).sum()
    assert design.sum_rate < pzbf.solve(instance).sum_rate


def test_blind_steers_nothing():
    instance = field_instance(0, m=1, links=1, k=4)
    beam, channel = pzbf.solve(instance, "blind").beams[0], instance.channels[0, 0]
    assert abs(np.vdot(beam, channel)) == pytest.approx(np.linalg.norm(beam) * np.linalg.norm(channel))


def test_an_instance_can_be_rebuilt_from_its_attributes_with_other_links_and_points():
    instance = field_instance(0, leakage_rays=None, leakage_floor=None)
    fewer = {"channels": instance.channels[:, :2], "serving": [0, 1], "leakage": instance.leakage[:, :1]}
    scalars = {"noise_w": 1e-12, "limit_w": 1, "leakage_floor": 0, "link_max_w": 1, "min_rate": 0}
    rebuilt = pzbf.Instance(**vars(instance) | fewer | scalars)
    assert (rebuilt.leakage_rays.shape, rebuilt.channel_error.shape) == ((2, 1, 0, 3), (2, 2))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"leakage_rays": np.ones((2, 3, 3))}, r"leakage_rays has shape \(2, 3, 3\)"),
        ({"leakage_rays": np.ones((2, 4, 1, 3))}, "4 points and leakage has 3"),
        ({"leakage_rays": np.full((2, 3, 1, 3), np.nan)}, "leakage_rays holds NaN"),
        ({"leakage_rays": np.full((2, 3, 1, 3), 1e40)}, "600 dB"),
        ({"leakage": None, "limit_w": None}, "leakage_rays needs limit_w"),
        ({"channel_error": -1}, "channel_error holds -1"),
        ({"channel_error": np.ones((4, 2))}, r"channel_error has shape \(4, 2\)"),
        ({"limit_gain": 1}, "needs limit_point"),
        ({"limit_point": [0, 3]}, "limit_point holds 3"),
        ({"limit_point": [0, 1], "limit_gain": np.ones((2, 3))}, "limit_gain has shape"),
    ],
)
def test_bad_fields_are_named(changes, words):
    with pytest.raises(pzbf.InputError, match=words):
        field_instance(0, **changes)
