"""Move lists on plain arrays, against loops, brute force and an integer program."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.stats import norm

from pzbf.solvers.movelist.exposure import Exposure, evaluate
from pzbf.solvers.movelist.optimised_list import most_devices, most_possible
from pzbf.solvers.movelist.radar import Radar
from pzbf.solvers.movelist.standard import standard_list

RADARS = [Radar(), Radar(30), Radar(20, 300, 47), Radar(7, 135, 225), Radar(250), Radar(3, 90, 90)]


def random_exposure(seed, devices, radar, points=3, strength=-0.7):
    rng = np.random.default_rng(seed)
    point, device = np.nonzero(rng.random((points, devices)) < 0.8)
    level = 10 ** (rng.normal(strength, 0.8, devices)[device] + rng.normal(0, 0.2, len(device)))
    bearing = (rng.uniform(0, 360, devices)[device] + rng.normal(0, 5, len(device))) % 360
    return Exposure(points, point, device, level, bearing, rng.random(devices) < 0.05, radar)


def gains(exposure):
    """[P * A, N] by the rule's own words."""
    radar, constraints = exposure.radar, []
    for point, azimuth in product(range(exposure.points), radar.azimuths_deg):
        off = np.degrees(np.arccos(np.cos(np.radians(exposure.bearing_deg - azimuth))))
        constraints.append(np.where(off < radar.beamwidth_deg / 2, 1, 10**-2.5) * (exposure.point == point))
    return np.array(constraints)


def matrix(exposure):
    """[P * A, D]"""
    return (gains(exposure) * exposure.level) @ np.eye(len(exposure.barred))[exposure.device]


def ours(exposure, seed=0):
    allowed = exposure.near & ~exposure.barred
    return most_devices(exposure, np.ones(exposure.points), allowed, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("radar", "azimuths"),
    [
        (Radar(), [0]),
        (Radar(180), [0, 90, 180, 270]),
        (Radar(200, 0, 360), [0, 100, 200, 300]),
        (Radar(20, 340, 15), [340, 350, 0, 10, 15]),
        (Radar(20, -20, 10), [340, 350, 0, 10]),
        (Radar(3, 77, 77), [77]),
        (Radar(180, -180, 180), [180, 270, 0, 90]),
    ],
)
def test_the_radars_azimuths_are_half_a_beamwidth_apart(radar, azimuths):
    assert radar.azimuths_deg.tolist() == azimuths


def test_a_bearing_exactly_half_a_beamwidth_off_is_outside_the_beam():
    assert Radar(10).beams(np.array([5.0, 359.0])).toarray().nonzero()[0].tolist() == [0, 1, 71]
    assert Radar().beams(np.array([180.0])).sum() == 1


@pytest.mark.parametrize("radar", RADARS)
def test_the_evaluator_and_the_standard_follow_the_rule(radar):
    exposure = random_exposure(1, 60, radar)
    weights, moved = gains(exposure) * exposure.level, set(np.flatnonzero(exposure.barred))
    for point in range(exposure.points):
        run = sorted(np.flatnonzero(exposure.point == point), key=lambda pair: exposure.level[pair])
        while weights[:, run].sum(axis=1).max() > 1:
            moved.add(exposure.device[run.pop()])
    kept = standard_list(exposure, None)
    assert set(np.flatnonzero(exposure.near & ~kept)) == moved
    assert evaluate(exposure, kept, None).ravel() == pytest.approx(matrix(exposure) @ kept, rel=1e-9)


@pytest.mark.parametrize(("seed", "radar"), list(product((0, 1), RADARS)))
def test_our_list_is_within_one_device_of_the_optimum_and_the_bound_holds(seed, radar):
    exposure = random_exposure(seed, 70, radar, strength=-0.7 + 1.5 * seed)
    constraints, allowed, kept = matrix(exposure), exposure.near & ~exposure.barred, ours(exposure)
    exact = milp(
        -np.ones(70),
        constraints=LinearConstraint(constraints, ub=1),
        integrality=1,
        bounds=Bounds(0, allowed),
    )
    assert (constraints @ kept).max() <= 1 and not (kept & ~allowed).any()
    assert round(-exact.fun) - 1 <= kept.sum() <= round(-exact.fun) <= most_possible(exposure)
    assert kept.sum() >= standard_list(exposure, None).sum()


@pytest.mark.parametrize("fading", [None, lambda pairs, z: np.exp(z) * np.ones((len(pairs), 1), np.float32)])
def test_nobody_near_everybody_too_loud_and_everybody_quiet(fading):
    some = replace(random_exposure(2, 20, Radar(30)), barred=np.zeros(20, bool), fading=fading)
    none = Exposure(2, *np.zeros((2, 0), int), *np.zeros((2, 0)), np.zeros(20, bool), Radar(30), fading)
    loud, quiet = (replace(some, level=some.level * factor) for factor in (1e30, 1e-30))
    for exposure, count in ((none, 0), (loud, 0), (quiet, some.near.sum())):
        assert ours(exposure).sum() == most_possible(exposure) == count
        assert standard_list(exposure, np.random.default_rng(0)).sum() == count


def lognormal(exposure, deviation=1.5):
    def fading(pairs, deviates):
        return np.exp(deviation * deviates) * np.ones((len(pairs), 1), np.float32)

    return replace(exposure, fading=fading)


def over_the_limit(exposure, kept, trials=20_000):
    """The worst constraint's share of independent trials that pass the limit."""
    z = norm.ppf(np.random.default_rng(99).uniform(0.001, 0.999, (len(exposure.level), trials)))
    return (
        ((gains(exposure) * exposure.level * kept[exposure.device]) @ np.exp(1.5 * z) > 1).mean(axis=1).max()
    )


def test_trials_of_one_device_give_its_own_quantile():
    one = lognormal(
        Exposure(1, *np.zeros((2, 1), int), np.array([0.1]), np.zeros(1), np.zeros(1, bool), Radar())
    )
    found = [evaluate(one, np.ones(1, bool), np.random.default_rng(seed))[0, 0] for seed in range(40)]
    assert np.mean(found) == pytest.approx(0.1 * np.exp(1.5 * norm.ppf(0.001 + 0.95 * 0.998)), rel=0.03)


@pytest.mark.parametrize("radar", RADARS[:3])
def test_our_percentile_list_keeps_the_limit_in_new_trials(radar):
    exposure = lognormal(random_exposure(3, 120, radar, points=2, strength=-1.5))
    kept, standard = ours(exposure), standard_list(exposure, np.random.default_rng(0))
    assert 0.015 < over_the_limit(exposure, kept) < 0.045
    assert 0.01 < over_the_limit(exposure, standard) < 0.065
    assert standard.sum() - 2 <= kept.sum() and max(kept.sum(), standard.sum()) <= most_possible(exposure)
