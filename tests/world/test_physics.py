"""The physics, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import pzbf
from pzbf.protection.protection import Protection
from pzbf.solvers.near_channels import NearChannels
from pzbf.world.antenna import AntennaArray
from pzbf.world.channels import Draw
from pzbf.world.world import World
from tests.helpers import SMALL, complex_normal, run

arrays = st.builds(AntennaArray, st.integers(1, 40), st.floats(0.5, 3), st.floats(0.1, 1))


def world(**settings):
    return World(pzbf.Scenario(**settings))


@pytest.mark.parametrize("antennas", [1, 16, 64])
def test_radiation_matrix_is_the_identity_at_half_a_wavelength(antennas):
    np.testing.assert_allclose(AntennaArray(antennas, 0.5, 1).radiation, np.eye(antennas), atol=1e-11)


@given(arrays)
def test_radiation_matrix_matches_its_integral(array):
    nodes, weights = np.polynomial.legendre.leggauss(int(4 * array.spacing * array.antennas) + 32)
    phases = array.phases(nodes)
    np.testing.assert_allclose(array.radiation, (phases.T * weights / 2) @ phases.conj(), atol=1e-10)


@given(arrays, st.integers(0, 999))
def test_lemma_5_holds_for_random_and_matched_beams(array, seed):
    steering = array.steering(np.linspace(-1, 1, 301))
    beams = np.vstack([complex_normal(np.random.default_rng(seed), 20, array.antennas), steering[::30]])
    gains = abs(steering.conj() @ beams.T) ** 2 / np.linalg.norm(beams, axis=1) ** 2
    assert array.efficiency * array.antennas * 0.5 < gains.max() <= array.peak_gain * (1 + 1e-9)


@pytest.mark.parametrize("spacing", [0.5, 0.7, 1.3])
def test_gain_averages_to_the_efficiency_over_the_sphere(spacing):
    array, beam = AntennaArray(5, spacing, 0.8), complex_normal(np.random.default_rng(0), 5)
    total, _ = quad(
        lambda t: abs(np.vdot(array.steering(np.cos(t)), beam)) ** 2 * np.sin(t) / 2, 0, np.pi, limit=200
    )
    assert total == pytest.approx(0.8 * np.linalg.norm(beam) ** 2, rel=1e-7)


def test_gain_depends_on_direction_and_can_show_a_null():
    steering = AntennaArray(8, 0.5, 1).steering(np.array([0, 0.25]))
    assert abs(steering.conj() @ np.ones(8)) ** 2 / 8 == pytest.approx([8, 0], abs=1e-12)


def test_leakage_is_free_space_loss_plus_the_fixed_losses():
    rows = Protection(world(array_error_db=-20, antenna_efficiency=0.5)).constraints(np.zeros((1, 2)), 1)
    gain = 0.5 * 10 ** (-(32.4478 + 20 * np.log10(3625 * 20) + 4 + 29.4) / 10)
    np.testing.assert_allclose(rows.leakage, np.sqrt(gain), rtol=1e-4)  # broadside: all elements in phase
    np.testing.assert_allclose(rows.leakage_floor, gain / 100, rtol=1e-4)


def test_facing_endfire_puts_the_centre_on_the_array_axis():
    np.testing.assert_allclose(abs(world(array_facing="endfire").paths(np.zeros((1, 2)))[1]), 1)


def test_ring_spreads_the_remainder_of_receivers():
    ring = world(receivers=78)
    assert ring.links.tolist() == [6, 7] * 6
    np.testing.assert_allclose(ring.site_km[[0, 3]], [[20, 0], [0, 20]], atol=1e-12)


def test_receivers_are_uniform_in_area_and_channels_follow_the_loss():
    draw = Draw(world(transmitters=1, receivers=20_000), 0)
    distance = abs(draw.offsets_m())
    assert distance.min() >= 10 and distance.max() <= 150
    assert (distance**2).mean() == pytest.approx((10**2 + 150**2) / 2, rel=0.02)
    loss = 22.7 + 36 * np.log10(distance) + 26 * np.log10(3.625)
    assert (
        abs(NearChannels.of(draw.channels()).gains[0]) ** 2 * 10 ** (loss[:, None] / 10)
    ).mean() == pytest.approx(1, rel=0.01)


def test_channels_depend_only_on_seed_draw_and_network():
    def channels(number=0, **settings):
        return Draw(world(**SMALL | settings), number).channels()

    assert np.array_equal(channels(), channels(scheme="mrc", threshold_dbm=-90, candidate_cells=4, draws=7))
    assert not np.allclose(channels(), channels(1), atol=0)
    assert not np.allclose(channels(), channels(seed=1), atol=0)


def test_several_radars_share_the_lowest_limit_and_privacy_is_entropy():
    row = run(**SMALL, pu_thresholds_dbm=[-110, -131, -120], cell_size_km=2).iloc[0]
    assert row["threshold_dbm"] == -131
    assert row["peak_interference_dbm"] <= -131
    assert (row["privacy_bits"], row["zone_area_km2"]) == (pytest.approx(np.log2(9)), 36)


def test_a_planar_array_counts_rows_upward_and_one_null_covers_the_horizon():
    array = AntennaArray(6, 0.5, 1, rows=2)
    column, row = np.array([0, 1, 2, 0, 1, 2]), np.array([0, 0, 0, 1, 1, 1])
    expected = np.exp(1j * np.pi * (column * np.sin(0.4) * np.cos(-0.3) + row * np.sin(-0.3)))
    np.testing.assert_allclose(array.phases_toward(np.array(0.4), np.array(-0.3)), expected)
    assert array.peak_gain == pytest.approx(6)
    assert abs(array.steering(np.linspace(-1, 1, 50)) @ (-1) ** row).max() < 1e-12


def test_a_rician_channel_points_at_its_receiver_and_keeps_its_mean_gain():
    setup = {"transmitters": 2, "receivers": 4000, "antenna_rows": 4, "site_height_m": 31.5}
    rayleigh, rician = (Draw(world(**setup, rician_k_db=k), 0) for k in (None, 6))
    offset, own = rician.offsets_m()[:2000], rician.channels()[0, :2000]  # this array faces west
    slant = np.hypot(abs(offset), 30)[:, None]
    row, column = np.divmod(np.arange(16), 4)
    direct = np.exp(1j * np.pi * (-offset.imag[:, None] * column - 30 * row) / slant)
    unit = own * 10 ** ((22.7 + 36 * np.log10(abs(offset[:, None])) + 26 * np.log10(3.625)) / 20)
    assert (unit * direct.conj()).mean() == pytest.approx((1 + 10**-0.6) ** -0.5, rel=0.01)
    assert (abs(unit) ** 2).mean() == pytest.approx(1, rel=0.02)
    assert np.array_equal(rician.channels()[1, :2000], rayleigh.channels()[1, :2000])


def test_an_estimate_errs_as_stated_and_leaves_the_true_channel_alone():
    exact, noisy = (Draw(world(transmitters=2, receivers=1000, csi_error_db=e), 0) for e in (None, -5))
    true = noisy.channels()
    seen, variance = noisy.estimate(true)
    error = (true - seen) / np.sqrt(variance)[:, :, None]
    assert np.array_equal(true, exact.channels()) and exact.estimate(true)[1] is None
    assert (abs(error) ** 2).mean() == pytest.approx(1, rel=0.02)
    assert abs((error * seen.conj() / np.sqrt(variance)[:, :, None]).mean()) < 0.03
