"""The urban macro channel (UMa) of 3GPP TR 38.901 V16.1.0, for receivers outdoors at 1.5 m.

It is taken at one subcarrier, to one isotropic antenna, with vertical polarisation. So the delays act only
through the clusters' powers, and the angles of arrival not at all. Links are independent of each other.
Angles are in degrees within this module, as in the tables.
"""

import math
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.world.antenna import AntennaArray, progression
from pzbf.world.propagation import LIGHT_SPEED, NEAREST_M

RECEIVER_HEIGHT_M = 1.5
LOWEST_SITE_M = 2.0  # a lower site, or one under the ground, is taken to stand this high
# Table 7.5-3: the rays of a cluster, in units of its spread.
_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)
RAY_OFFSETS = np.outer(_OFFSETS, [1, -1]).ravel()
K_DB = 9.0, 3.5  # the mean and standard deviation of the Rician K-factor
CLUSTER_SHADOWING_DB = 3.0
SPREADS_TOGETHER = 0.5  # the correlation of the two angular spreads
CLUSTERS = 20  # the largest number of clusters of any link


class State(NamedTuple):
    """One column of Tables 7.5-6 and 7.5-7. Spreads are log-normal, and given as log10 of degrees."""

    shadowing_db: float
    clusters: int
    delay_scaling: float
    # The mean at 1 GHz, its slope per decade of frequency, and its deviation.
    azimuth_spread: tuple[float, float, float]
    with_shadowing: float  # the correlation of the azimuth spread with the shadowing
    zenith_spread: tuple[float, float]  # the mean at zero distance, and its deviation
    cluster_spread_deg: float  # the spread of the rays within a cluster, in azimuth
    scaling: tuple[float, float]  # the scaling factors of azimuths and zeniths, from Tables 7.5-2 and 7.5-4


IN_SIGHT = State(4.0, 12, 2.5, (1.06, 0.1114, 0.28), -0.5, (0.75, 0.40), 5.0, (1.146, 1.104))
HIDDEN = State(6.0, 20, 2.3, (1.5, -0.1144, 0.28), -0.6, (0.9, 0.49), 2.0, (1.289, 1.178))


class Rays(NamedTuple):
    """R rays of each of N links, as they leave a mast; each is [N, R]."""

    amplitude: Array  # complex, with the path loss and the shadowing
    azimuth: Array  # in radians anticlockwise from east
    elevation: Array  # in radians

    def channels(self, array: AntennaArray, broadside: float) -> tuple[Array, Array]:
        """``h = sum_r amplitude_r sqrt(element gain) v_r``, complex [N, K]; and each one's mean gain [N]."""
        across, up, gain = array.directions(self.azimuth - np.float32(broadside), self.elevation)
        heard = self.amplitude * np.sqrt(gain, dtype=np.float32)
        rows = progression(up, array.rows) * heard
        gains = rows.swapaxes(0, 1) @ progression(across, array.columns).transpose(1, 2, 0)
        mean = (np.abs(heard).astype(float) ** 2).sum(axis=1)
        return gains.reshape(len(heard), -1) @ array.whitener, mean


def sight_chance(distance_m: Array) -> Array:
    """Table 7.4.2-1: ``18 / d + exp(-d / 63) (1 - 18 / d)``, for a distance along the ground in metres."""
    near = 18 / np.maximum(distance_m, 18)
    return near + np.exp(-distance_m / 63) * (1 - near)


def losses_db(distance_m: Array, height_m: Array | float, frequency_mhz: float) -> tuple[Array, Array]:
    """Table 7.4.1-1: the path loss in dB with and without a line of sight, with no shadowing."""
    height_m = np.maximum(height_m, LOWEST_SITE_M)
    distance_m, drop_m = np.maximum(distance_m, NEAREST_M), height_m - RECEIVER_HEIGHT_M
    break_m = 4 * (height_m - 1) * (RECEIVER_HEIGHT_M - 1) * 1e6 * frequency_mhz / LIGHT_SPEED
    decades, carrier_db = np.log10(np.hypot(distance_m, drop_m)), 20 * math.log10(frequency_mhz / 1e3)
    far_db = 40 * decades - 18 * np.log10(np.hypot(break_m, drop_m))
    in_sight = 28 + carrier_db + np.where(distance_m <= break_m, 22 * decades, far_db)
    return in_sight, np.maximum(in_sight, 13.54 + 39.08 * decades + carrier_db)


def mean_gain(distance_m: Array, height_m: Array, frequency_mhz: float) -> Array:
    """The path gain of an isotropic element, averaged over the line-of-sight state and the shadowing."""
    losses = zip((IN_SIGHT, HIDDEN), losses_db(distance_m, height_m, frequency_mhz), strict=True)
    in_sight, hidden = (db_to_ratio(state.shadowing_db**2 * math.log(10) / 20 - db) for state, db in losses)
    return hidden + sight_chance(distance_m) * (in_sight - hidden)


def draw_rays(offset_m: Array, height_m: float, frequency_mhz: float, rng: np.random.Generator) -> Rays:
    """Steps 2 to 10 of clause 7.5, for receivers at `offset_m` [N], east + j north of a mast."""
    distance_m, count = np.abs(offset_m), len(offset_m)
    in_sight = rng.random(count) < sight_chance(distance_m)
    loss_db = np.where(in_sight, *losses_db(distance_m, height_m, frequency_mhz))
    power, turned, lowered = np.zeros((3, count, 1 + CLUSTERS * len(RAY_OFFSETS)), np.float32)
    for state, links in ((IN_SIGHT, in_sight), (HIDDEN, ~in_sight)):
        drawn = _rays(state, distance_m[links], frequency_mhz, rng)
        for whole, part in zip((power, turned, lowered), drawn, strict=True):
            whole[links, : part.shape[1]] = part
    phase = 2 * np.pi * rng.random(power.shape, np.float32)
    size = np.sqrt(power) * np.sqrt(db_to_ratio(-loss_db)).astype(np.float32)[:, None]
    bearing = np.angle(offset_m).astype(np.float32)
    direct = np.arctan2(RECEIVER_HEIGHT_M - max(height_m, LOWEST_SITE_M), distance_m).astype(np.float32)
    amplitude = size * np.cos(phase) + 1j * (size * np.sin(phase))
    return Rays(amplitude, bearing[:, None] + np.radians(turned), direct[:, None] - np.radians(lowered))


def _rays(state: State, distance_m: Array, frequency_mhz: float, rng: np.random.Generator) -> list[Array]:
    """Three arrays [N, R]: each ray's power with the shadowing, and its azimuth and zenith in degrees.

    Ray 0 is the direct one, and the angles are measured from it.
    """
    count, decades = len(distance_m), math.log10(max(frequency_mhz / 1e3, 6))  # the tables start at 6 GHz
    to_shadowing, to_zenith = state.with_shadowing, SPREADS_TOGETHER  # correlations of the azimuth spread
    tied = [[1, to_shadowing, 0], [to_shadowing, 1, to_zenith], [0, to_zenith, 1]]
    shadow, wide, tall = np.linalg.cholesky(tied) @ rng.standard_normal((3, count))
    (mean, slope, deviation), (nearest, zenith_deviation) = state.azimuth_spread, state.zenith_spread
    azimuth_spread = np.minimum(10 ** (mean + slope * decades + deviation * wide), 104)[:, None]
    usual_zenith_spread = 10 ** np.maximum(nearest - 2.1e-3 * distance_m, -0.5)[:, None]
    zenith_spread = np.minimum(usual_zenith_spread * 10 ** (zenith_deviation * tall[:, None]), 52)

    # Equations 7.5-1 and 7.5-5, in which the delay spread cancels. The earliest cluster comes first.
    shape = count, state.clusters
    power = np.sort(1 - rng.random(shape), axis=1)[:, ::-1] ** (state.delay_scaling - 1)
    power *= db_to_ratio(CLUSTER_SHADOWING_DB * rng.standard_normal(shape))
    direct, scaling = np.zeros((count, 1)), np.array(state.scaling)[:, None, None]
    if state is IN_SIGHT:
        k_db = rng.normal(*K_DB, (count, 1))
        direct = 1 / (1 + db_to_ratio(-k_db))
        factors = [0.0001, -0.002, -0.028, 1.1035], [0.0002, -0.0077, 0.0339, 1.3086]  # 7.5-10 and 7.5-15
        scaling = scaling * [np.polyval(each, k_db) for each in factors]
    power *= (1 - direct) / power.sum(axis=1, keepdims=True)

    with_direct = power + direct * (np.arange(state.clusters) == 0)
    weaker = np.log(with_direct.max(axis=1, keepdims=True) / with_direct)
    signs, jitter = rng.choice([-1, 1], (2, *shape)), rng.standard_normal((2, *shape)) / 7
    azimuth = azimuth_spread * (signs[0] * 2 / 1.4 * np.sqrt(weaker) / scaling[0] + jitter[0])  # 7.5-9 to 11
    zenith = zenith_spread * (signs[1] * weaker / scaling[1] + jitter[1])  # 7.5-14 and 7.5-19
    if state is IN_SIGHT:
        azimuth, zenith = azimuth - azimuth[:, :1], zenith - zenith[:, :1]
    else:  # the offset of Table 7.5-7
        exponent = (0.208 * decades - 0.782) * np.log10(np.maximum(distance_m, 25)) - 0.13 * decades + 2.03
        zenith += (7.66 * decades - 5.96 - 10**exponent)[:, None]

    coupled = rng.permuted(np.broadcast_to(RAY_OFFSETS, (*shape, len(RAY_OFFSETS))), axis=2)
    rays = (
        np.repeat(power / len(RAY_OFFSETS), len(RAY_OFFSETS), axis=1),
        azimuth[:, :, None] + state.cluster_spread_deg * RAY_OFFSETS,
        zenith[:, :, None] + 3 / 8 * usual_zenith_spread[:, :, None] * coupled,
    )
    firsts, width = (direct, 0 * direct, 0 * direct), state.clusters * len(RAY_OFFSETS)
    found = [np.hstack([first, rest.reshape(count, width)]) for first, rest in zip(firsts, rays, strict=True)]
    found[0] *= db_to_ratio(state.shadowing_db * shadow)[:, None]
    return found
