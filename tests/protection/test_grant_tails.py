"""The bound on the tail of a site's EIRP, which sets a grant's reserve under a quantile."""

import numpy as np
import pytest
from scipy import stats

import pzbf
from pzbf.protection.field.error_model import FieldErrors
from pzbf.protection.field.transmitter import Transmitter
from pzbf.protection.grants.least_favourable import least_favourable, most_spread
from pzbf.world.world import World
from tests.helpers import SMALL, complex_normal


@pytest.mark.parametrize("field", [{"array_error_db": -20, "azimuth_error_deg": 3}, {"surroundings": "city"}])
def test_no_beam_has_a_longer_tail_than_the_least_favourable(field):
    world, rng = World(pzbf.Scenario(**SMALL, **field)), np.random.default_rng(1)
    worst = least_favourable(world.array, FieldErrors.of(world.settings), 0.0)
    for order in range(4):  # the order of a null toward the zone
        for _ in range(4):
            beam = np.polymul(complex_normal(rng, 6 - order), np.poly([1] * order))
            trials = np.sort(Transmitter(world, 0, beam[None], np.zeros(1), rng).trials(8000, None)[:, 0])
            assert trials[-400:].mean() / trials.mean() < 1.1 * worst[: len(worst) // 20].mean()


def test_the_most_spread_variable_bounds_each_tail_and_keeps_the_mean():
    exponential = stats.expon.ppf((np.arange(1000) + 0.5) / 1000)
    variables = [exponential / exponential.mean(), np.repeat([0.0, 2.5], [600, 400])]
    found = most_spread(variables)
    assert found.mean() == pytest.approx(1) and (np.diff(found) <= 1e-12).all()
    for values in variables:
        assert all(
            np.maximum(found - t, 0).mean() >= np.maximum(values - t, 0).mean() - 1e-12 for t in range(8)
        )
