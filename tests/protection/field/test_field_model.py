"""The errors of the field: the covariance, the quick trials and the plain simulation, against each other."""

import numpy as np
import pytest
from scipy import stats

import pzbf
from pzbf.core.statistics import quantile_ranks
from pzbf.protection.field.field_simulation import simulate
from pzbf.protection.field.trials import AzimuthNodes, Trials
from pzbf.protection.protection import Protection
from pzbf.world.world import World
from tests.helpers import complex_normal

NETWORK = {"transmitters": 3, "receivers": 6, "antennas": 6, "candidate_cells": 9, "cell_size_km": 5}
FIELDS = [
    {"azimuth_error_deg": 4},
    {"antenna_rows": 3, "tilt_error_deg": 6, "array_error_db": -25},
    {"antenna_rows": 2, "scatter_db": -10, "array_error_db": -8, "antenna_efficiency": 0.5},
    {
        "antenna_rows": 2,
        "scatter_db": -6,
        "scatter_spread_deg": 12,
        "azimuth_error_deg": 2,
        "tilt_error_deg": 3,
    },
    {"scatter_db": 0, "scatter_spread_deg": 70, "array_error_db": -10, "array_facing": "random"},
    {"antenna_spacing": 0.8, "azimuth_error_deg": 3, "scatter_db": -13, "scatter_spread_deg": 5},
    {"element": "sector", "antenna_rows": 2, "downtilt_deg": 10, "array_error_db": -15},
    {"element": "sector", "array_facing": "endfire", "azimuth_error_deg": 3, "array_error_db": -20},
    {"element": "sector", "antenna_rows": 3, "downtilt_deg": 20, "scatter_db": -5, "scatter_spread_deg": 40},
    {"antenna_rows": 2, "downtilt_deg": 30, "scatter_db": -12, "tilt_error_deg": 3},
    {"surroundings": "city", "element": "sector", "antenna_rows": 2, "downtilt_deg": 8, "array_error_db": -9},
]
PLACES = np.array([[0, 0], [7.5, 7.5], [-3, 6], [1.3, -7.1]])


def nulling(field):
    """A protection, and random beams with a null on the centre, so that the errors are all that arrives."""
    protection = Protection(World(pzbf.Scenario(**NETWORK | field)))
    world = protection.world
    toward = world.array.toward(world.azimuths(PLACES[:1])[:, 0])[world.serving]
    beams = complex_normal(np.random.default_rng(0), 6, 6)
    along = (toward.conj() * beams).sum(axis=1) / (abs(toward) ** 2).sum(axis=1)
    return protection, beams - toward * along[:, None]


@pytest.mark.parametrize("field", FIELDS)
def test_the_constraints_and_the_mean_surface_match_the_plain_simulation(field):
    protection, beams = nulling(field)
    world = protection.world
    simulated = simulate(world, beams, PLACES, 20_000, np.random.default_rng(1)).mean(axis=0)
    surface = protection.interference(beams)
    np.testing.assert_allclose(surface.exact(PLACES), simulated, rtol=0.03)
    np.testing.assert_allclose(surface.estimate(PLACES), surface.exact(PLACES), rtol=2e-3)

    constraints = protection.constraints(PLACES, np.full(4, simulated.min()) * 10)
    rays = np.concatenate([constraints.leakage[:, :, None], constraints.leakage_rays], axis=2)[world.serving]
    held = (abs(np.einsum("lprk,lk->lpr", rays.conj(), beams)) ** 2).sum(axis=(0, 2))
    held += (abs(beams) ** 2).sum(axis=1) @ constraints.leakage_floor[world.serving]
    share = held / surface.exact(PLACES)
    assert share.min() > 1 - 1e-9 and share.max() < 1.005  # what the rays leave out is charged, not dropped


@pytest.mark.parametrize("field", FIELDS)
def test_the_quick_trials_match_the_plain_simulation(field):
    protection, beams = nulling(field)
    world, rng = protection.world, np.random.default_rng(2)
    quick = Trials(AzimuthNodes(world, np.arange(9)), protection.errors, beams, 0.9, 20_000, rng)
    level, upper = quick.levels(PLACES)
    np.testing.assert_allclose(
        level, np.quantile(simulate(world, beams, PLACES, 20_000, rng), 0.9, axis=0), rtol=0.04
    )
    assert (level < upper).all() and (upper < 1.08 * level).all()


@pytest.mark.parametrize("antennas", [1, 4, 64])
def test_without_errors_the_interpolated_trials_are_the_exact_pattern(antennas):
    protection = Protection(World(pzbf.Scenario(**NETWORK | {"antennas": antennas, "ez_radius_km": 10.7})))
    beams, rng = complex_normal(np.random.default_rng(0), 6, antennas), np.random.default_rng(0)
    places = rng.uniform(-7.5, 7.5, (300, 2))
    trials = Trials(AzimuthNodes(protection.world, np.arange(9)), protection.errors, beams, 0.5, 2, rng)
    np.testing.assert_allclose(
        trials.levels(places)[0], protection.interference(beams).exact(places), rtol=1e-3
    )


def test_one_element_in_scatter_has_the_quantile_of_a_rician_power_and_step_one_charges_no_less():
    lone = {"transmitters": 1, "receivers": 1, "antennas": 1, "gain_ratio": 1}
    protection = Protection(World(pzbf.Scenario(**lone, scatter_db=-6, protection_quantile=0.95)))
    rho, gain = 10**-0.6, protection.world.path_gain(PLACES[:1])[0, 0]
    exact = stats.ncx2.ppf(0.95, 2, 2 / rho) * rho / 2
    watts = simulate(protection.world, np.ones((1, 1)), PLACES[:1], 50_000, np.random.default_rng(0))
    assert np.quantile(watts, 0.95) / gain == pytest.approx(exact, rel=0.02)
    assert exact < protection.charged_gain(baseline=False) < 1.35 * exact


@pytest.mark.parametrize(
    ("trials", "quantile", "risk"), [(2000, 0.95, 1e-3), (300, 0.5, 0.025), (90, 0.1, 0.05)]
)
def test_the_limits_of_a_quantile_are_the_nearest_that_keep_the_risk(trials, quantile, risk):
    low, middle, high = quantile_ranks(trials, quantile, risk)

    def above(place):  # the chance that this order statistic of uniform trials passes the quantile
        return stats.beta.sf(quantile, place + 1, trials - place)

    assert low < middle < high
    assert above(low) <= risk < above(low + 1) and 1 - above(high) <= risk < 1 - above(high - 1)
