"""In a large network, `pzbf verify` lets faint sites repeat their trials, and widens its interval."""

import numpy as np
import pytest
from scipy.stats import gamma

from pzbf.protection.field.field_simulation import Simulated
from pzbf.protection.field.trial_budget import FULL_SITES, resampled, trials_per_site


def test_a_small_network_and_a_loud_site_get_every_trial():
    assert (
        trials_per_site(np.r_[0, np.geomspace(1, 1e9, FULL_SITES)], 900).tolist() == [0] + [900] * FULL_SITES
    )
    counts = trials_per_site(np.r_[1e3, np.ones(5000)], 900)
    assert counts[0] == 900 and counts.sum() < 1.1 * FULL_SITES * 900


def test_the_interval_holds_the_true_quantile_of_many_exponential_sites():
    sites, trials, rng, hits = 1500, 60, np.random.default_rng(0), []
    true = gamma.ppf(0.8, sites)
    for _ in range(20):
        each = [
            resampled(rng.exponential(size=(count, 1)), trials, rng)
            for count in trials_per_site(np.ones(sites), trials)
        ]
        total, variance = (sum(parts) for parts in zip(*each, strict=True))
        found = Simulated.of(np.sort(total, axis=0), np.zeros((1, 2)), 0.8, 1, variance)
        hits.append(found.low_w <= true <= found.high_w)
        assert found.level_w == pytest.approx(true, rel=0.04)
    assert sum(hits) >= 19
