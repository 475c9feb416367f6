"""Networks that hold only their near channels, against the same networks with every channel."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pzbf
from benchmarks.instances import ring_instance
from pzbf.core import limits
from pzbf.solvers.evaluate import evaluate
from pzbf.solvers.near_channels import NearChannels
from pzbf.world import channels, near
from pzbf.world.near import near_receivers
from pzbf.world.world import World
from tests.helpers import assert_keeps_every_limit, complex_normal

RING = {"transmitters": 24, "receivers": 70, "antennas": 4, "candidate_cells": 4, "ez_radius_km": 2}


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(channels, "holds_every_channel", lambda *sizes: False)
    monkeypatch.setattr(near, "HELD_CHANNELS", 10)


def mean_gains(draw):
    """[M, L], from the model's own formula."""
    sites = 1e3 * draw.world.site_km @ [1, 1j]
    metres = np.maximum(abs(sites[draw.world.serving] + draw.offsets_m() - sites[:, None]), 10)
    return 10 ** (-(22.7 + 36 * np.log10(metres) + 26 * np.log10(3.625)) / 10)


def completed(instance, others):
    """The instance with every channel: the held ones, and `others` [M, L, K] for the rest."""
    held, whole = instance.channels, others.copy()
    site, column = np.nonzero(held.gains.any(axis=2))
    whole[site, held.hearer[site, column]] = held.gains[site, column]
    return replace(instance, channels=whole)


def test_each_channel_is_held_or_bounded_and_never_both(as_if_large):
    draw = channels.Draw(World(pzbf.Scenario(**RING)), 0)
    held, gain = draw.channels(), mean_gains(draw)
    site, column = np.nonzero(held.gains.any(axis=2))
    times = np.zeros(gain.shape)
    np.add.at(times, (site, held.hearer[site, column]), 1)
    bound = held.distant_gain[:, draw.world.serving]
    assert held.gains.shape[1] <= 10 and (times == (bound == 0)).all()
    assert (bound >= gain)[times == 0].all()
    assert (held.hearer[draw.world.serving, held.own_column] == np.arange(70)).all()
    fading = abs(held.gains[site, column]) ** 2 / gain[site, held.hearer[site, column], None]
    assert fading.mean() == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("scheme", ["fast", "zf", "mrc", "blind"])
def test_the_true_rate_lies_within_the_stated_bound(as_if_large, scheme):
    instance = ring_instance(**RING, threshold_dbm=-85, cell_size_km=0.2)
    assert isinstance(instance.channels, NearChannels)
    design = pzbf.solve(instance, scheme)
    amplitude = np.sqrt(mean_gains(channels.Draw(World(pzbf.Scenario(**RING)), 0)))[:, :, None]
    generator = np.random.default_rng(0)
    wholes = [completed(instance, amplitude * complex_normal(generator, 24, 70, 4)) for _ in range(10)]
    true = [evaluate(whole, design.beams).sum_rate for whole in wholes]
    most = design.sum_rate + evaluate(instance, design.beams).left_out_rate
    assert design.sum_rate < np.mean(true) < max(true) < most < design.rate_bound
    assert_keeps_every_limit(completed(instance, np.zeros((24, 70, 4), complex)), design.beams)
    assert design.sum_rate > 0.95 * pzbf.solve(wholes[0], scheme).sum_rate


def test_least_rates_hold_with_the_distant_noise_counted(as_if_large):
    instance = ring_instance(**RING | {"antennas": 6}, cell_size_km=0.2, threshold_dbm=-85, min_rate=3)
    design = pzbf.solve(replace(instance, max_excluded=0))
    assert design.link_rate.min() == pytest.approx(3, abs=0.02) and design.link_rate.min() > 3 - 1e-6


def test_direct_parts_and_estimates_work_on_near_channels(as_if_large):
    draw = channels.Draw(World(pzbf.Scenario(**RING, rician_k_db=60, csi_error_db=-10)), 0)
    true = draw.channels()
    known, error = draw.estimate(true)
    own, real = true.gains[draw.world.serving, true.own_column], true.gains.any(axis=2)
    np.testing.assert_allclose(
        abs(own[:, 0]) ** 2, mean_gains(draw)[draw.world.serving, range(70)], rtol=0.01
    )
    missed = (abs(known.gains - true.gains) ** 2).mean(axis=2)
    assert (missed[real] / error[real]).mean() == pytest.approx(1, rel=0.15)
    assert not error[~real].any() and not known.gains[~real].any()


@pytest.mark.parametrize("scheme", ["paper", lambda instance: instance.channels[0]])
def test_schemes_that_need_every_channel_say_so(as_if_large, scheme):
    with pytest.raises(pzbf.InputError, match="needs every channel"):
        pzbf.solve(ring_instance(**RING, cell_size_km=0.2), scheme)


def test_a_run_says_what_is_left_out_and_refuses_paper_before_it_starts(cli):
    row = pzbf.run(pzbf.Scenario(transmitters=700, receivers=6300, ez_radius_km=140, candidate_cells=1)).iloc[
        0
    ]
    assert row["status"] == "ok" and -np.inf < row["peak_interference_dbm"] <= row["threshold_dbm"]
    assert 0 < float(re.search(r"at most ([\d.]+)%", row["message"])[1]) < 0.2
    Path("large.yaml").write_text("scenario: {transmitters: 2000, receivers: 18000, scheme: paper}")
    refused = cli("run", "large.yaml")
    assert refused.status == 2 and "needs every channel" in refused.err


def test_every_size_that_release_1_accepted_keeps_every_channel():
    generator, accepted = np.random.default_rng(0), 0
    for m, n, k, c in (2 ** generator.uniform(0, [10, 9, 8, 12], (4000, 4))).astype(int).tolist():
        then = 4 * m * m * n * (k + n / 2) + 3 * m * c * (k + n) + 2 * m * k * (n * min(c, 200) + 3 * k)
        if 16 * (then + (m * n) ** 2) <= 2**32:
            accepted += 1
            assert limits.holds_every_channel(m, m * n, k, n)
            limits.check_beam_memory(m, m * n, k, c, n)
    assert 1000 < accepted < 4000
    for sites in range(500, 4501, 10):
        limits.check_beam_memory(sites, 9 * sites, 16, 484, 9)


def test_the_operator_of_distant_gains_bounds_the_matrix_closely():
    world = World(pzbf.Scenario(transmitters=300, receivers=900, ez_radius_km=8, coverage_radius_m=20))
    distant, power_w = near_receivers(world)[2], np.random.default_rng(0).random(300)
    ratio = (power_w @ distant) / (power_w @ distant.whole())
    assert ratio.min() >= 1 - 1e-12 and ratio.max() < 1.1
