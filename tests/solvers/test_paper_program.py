"""The cone program of Algorithm 1: its coordinates, rays and channel errors; and where it starts."""

import numpy as np
import pytest

import pzbf
from benchmarks.instances import ring_instance
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.evaluate import evaluate
from pzbf.solvers.paper import conic
from pzbf.solvers.paper.basis import NEGLIGIBLE_LEAK, common_bound, coordinates, principal_rays
from pzbf.solvers.paper.initial_beams import equal_power_beams, openings
from tests.helpers import SMALL, complex_normal


def field_instance(seed, **changes):
    """Two transmitters with two links each, and four points that each take six rays."""
    generator = np.random.default_rng(seed)
    strength = np.where(np.arange(4) // 2 == np.arange(2)[:, None], 30, 1)
    fields = {
        "channels": strength[:, :, None] * complex_normal(generator, 2, 4, 5),
        "serving": [0, 0, 1, 1],
        "noise_w": 1,
        "budget_w": 1,
        "leakage": 3 * complex_normal(generator, 2, 4, 5),
        "limit_w": 1,
        "leakage_rays": complex_normal(generator, 2, 4, 6, 5),
    }
    return pzbf.Instance(**fields | changes)


def test_coordinates_keep_every_product_in_few_real_numbers():
    net, generator = Network(ring_instance(**SMALL | {"antennas": 64})), np.random.default_rng(0)
    channels = net.own_channels.swapaxes(1, 2)
    leakage = net.instance.leakage * np.sqrt(net.limit_weight)[:, :, None]
    turned = coordinates(leakage[:, :, None], channels)
    x = complex_normal(generator, 3, turned.basis.shape[2], 1)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    beams = turned.basis @ x
    assert x.shape[1] <= 9 + 3 and not turned.rays.imag.any()
    assert np.linalg.norm(beams, axis=1) == pytest.approx(1)
    assert turned.channels.conj() @ x == pytest.approx(channels.conj() @ beams)
    assert np.linalg.norm(turned.channels, axis=2) == pytest.approx(np.linalg.norm(channels, axis=2))
    leaked = abs(turned.rays[:, :, 0].conj() @ x)
    assert leaked == pytest.approx(abs(leakage.conj() @ beams), abs=2 * NEGLIGIBLE_LEAK)


@pytest.mark.parametrize("count", [2, 7])
def test_principal_rays_keep_the_covariance_and_the_common_bound_just_holds(count):
    def covariance(rays):
        return rays.swapaxes(-1, -2) @ rays.conj()

    rays = complex_normal(np.random.default_rng(count), 2, 3, count, 5)
    assert covariance(principal_rays(rays)) == pytest.approx(covariance(rays))
    rows, kappa = common_bound(rays)
    spare = np.linalg.eigvalsh(kappa[:, :, None, None] * covariance(rows)[:, None] - covariance(rays))
    assert spare[..., 0] == pytest.approx(0, abs=1e-9)


def test_one_link_under_rays_matches_its_closed_form():
    generator = np.random.default_rng(1)
    channel, rays = 10 * complex_normal(generator, 4), 5 * complex_normal(generator, 7, 4)
    instance = pzbf.Instance([[channel]], [0], 1, 1, rays[None, :1], 1, leakage_rays=rays[None, None, 1:])
    snr = (channel.conj() @ np.linalg.solve(rays.T @ rays.conj(), channel)).real
    net = Network(instance)
    beams = net.within_limits(net.direct)
    for _ in range(4):
        beams = conic.improve_beams(net, beams, np.arange(1), np.zeros(1))
    assert evaluate(instance, beams).sum_rate == pytest.approx(np.log2(1 + snr), rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_bounding_the_weak_rays_is_safe_and_ends_where_the_exact_program_does(seed, monkeypatch):
    instance = field_instance(seed)
    net = Network(instance)
    step = conic.improve_beams(net, equal_power_beams(net, net.usable), np.arange(4), np.zeros(4))
    assert 0.8 < evaluate(instance, step).interference_w.max() <= 1.005
    bounded = pzbf.solve(instance, "paper").sum_rate
    monkeypatch.setattr(conic, "EXACT_RAYS", 7)
    assert bounded == pytest.approx(pzbf.solve(instance, "paper").sum_rate, rel=2e-3)


def test_beams_allow_for_the_channel_error():
    error = np.random.default_rng(0).uniform(0, 300, (2, 4))
    aware = field_instance(0, channel_error=error, limit_w=30)
    ignoring = pzbf.solve(field_instance(0, limit_w=30), "paper").beams
    design = pzbf.solve(aware, "paper", tolerance=1e-4)
    assert design.sum_rate > 1.01 * evaluate(aware, ignoring).sum_rate
    assert design.sum_rate == pytest.approx(pzbf.solve(aware, "fast").sum_rate, rel=5e-3)
    assert design.history[-1] == pytest.approx(design.sum_rate, rel=1e-4)


def test_limits_that_share_a_point_equal_points_of_their_own():
    point, gain = np.array([0, 0, 2, 3, 3]), np.random.default_rng(0).uniform(0.2, 2, (2, 5))
    shared = field_instance(0, limit_point=point, limit_gain=gain)
    root = np.sqrt(gain)[:, :, None]
    apart = field_instance(
        0,
        leakage=shared.leakage[:, point] * root,
        leakage_rays=shared.leakage_rays[:, point] * root[..., None],
    )
    assert pzbf.solve(shared, "paper").sum_rate == pytest.approx(
        pzbf.solve(apart, "paper").sum_rate, rel=1e-4
    )


def test_a_rough_solve_that_fails_is_tried_again_with_care(monkeypatch):
    instance = ring_instance(**SMALL)
    expected, solve = pzbf.solve(instance, "paper").sum_rate, conic.solve_program

    def fail_if_rough(problem, **settings):
        if "equilibrate_enable" in settings:
            raise pzbf.SolverError("Clarabel failed")
        solve(problem, **settings)

    monkeypatch.setattr(conic, "solve_program", fail_if_rough)
    design = pzbf.solve(instance, "paper")
    assert not design.message and design.sum_rate == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("quota", "fewest"), [(0, 0), (4, 4), (None, 8)])
def test_the_start_keeps_the_limits_and_the_quota_and_beats_equal_powers(quota, fewest):
    net = Network(ring_instance(threshold_dbm=-140, max_excluded=quota))
    (beams,) = openings(net)
    start, plain = (
        evaluate(net.instance, net.in_watts(each)) for each in (beams, equal_power_beams(net, net.usable))
    )
    assert (start.interference_w <= net.instance.limit_w * (1 + 1e-9)).all()
    assert fewest <= 108 - start.links_served <= net.instance.max_excluded
    assert start.sum_rate > 1.2 * plain.sum_rate
