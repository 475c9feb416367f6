"""How a path's loss varies with time, in each of ITM's seven radio climates."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.itm.attenuation import reference_db
from pzbf.world.itm.geometry import Geometry, with_horizons_in_sight

Curve = tuple[float, float, float, float, float]  # c_1 and c_2 in dB; x_1, x_2 and x_3 in km


class Climate(NamedTuple):
    median: Curve
    fading: Curve  # the deviation toward more loss
    rising: Curve  # the deviation toward less loss
    duct_ratio: float  # C_D: past the deviate z_D, ducting multiplies `rising` by this
    duct_deviate: float
    # Coefficients of the frequency's factor on `fading`; likewise below.
    fading_gain: tuple[float, float, float] = (1, 0, 0)
    rising_gain: tuple[float, float, float] = (1, 0, 0)


# fmt: off
CLIMATES = {
    1: Climate((-9.67, 12.7, 144.9, 190.3, 133.8), (2.13, 159.5, 762.2, 123.6, 94.5),  # equatorial
               (2.11, 102.3, 636.9, 134.8, 95.6), 1.224, 1.282),
    2: Climate((-0.62, 9.19, 228.9, 205.2, 143.6), (2.66, 7.67, 100.4, 172.5, 136.4),  # subtropical, inland
               (6.87, 15.53, 138.7, 143.7, 98.6), 0.801, 2.161, rising_gain=(0.93, 0.31, 2.0)),
    3: Climate((1.26, 15.5, 262.6, 185.2, 99.8), (6.11, 6.65, 138.2, 242.2, 178.6),  # subtropical, maritime
               (10.08, 9.6, 165.3, 225.7, 129.7), 1.38, 1.282),
    4: Climate((-9.21, 9.05, 84.1, 101.1, 98.6), (1.98, 13.11, 139.1, 132.7, 193.5),  # desert
               (3.68, 159.3, 464.4, 93.1, 94.2), 1.0, 20.0, rising_gain=(0.93, 0.19, 1.79)),
    5: Climate((-0.62, 9.19, 228.9, 205.2, 143.6), (2.68, 7.16, 93.7, 186.8, 133.5),  # temperate, inland
               (4.75, 8.12, 93.2, 135.9, 113.4), 1.224, 1.282, (0.92, 0.25, 1.77), (0.93, 0.31, 2.0)),
    6: Climate((-0.39, 2.86, 141.7, 315.9, 167.4), (6.86, 10.38, 187.8, 169.6, 108.9),  # temperate, coast
               (8.58, 13.97, 216.0, 152.0, 122.7), 1.518, 1.282),
    7: Climate((3.15, 857.9, 2222.0, 164.8, 116.3), (8.51, 169.8, 609.8, 119.9, 106.6),  # temperate, sea
               (8.43, 8.19, 136.2, 188.5, 122.9), 1.518, 1.282),
}
# fmt: on
# These two arrays are indexed by the climate's number, from 1.
_DUCT_RATIO = np.array([np.nan, *(climate.duct_ratio for climate in CLIMATES.values())])
_DUCT_DEVIATE = np.array([np.nan, *(climate.duct_deviate for climate in CLIMATES.values())])
TERMS = 5  # the number of values that `Losses.terms` holds for each path


@dataclass(frozen=True)
class Losses:
    """The loss of N paths, at any quantile of time."""

    # [5, N] the loss of free space, the median loss beyond that, and the deviations `fading` and `rising` of
    # `Climate`, all in dB; and the climate's number.
    terms: Array

    def take(self, paths: Array | slice) -> "Losses":
        return Losses(self.terms[:, paths])

    def at(self, time_quantile: float = 0.5) -> Array:
        """[N] the loss in dB that is not exceeded for this share of the time."""
        return self.terms[0] + self.excess_db(deviate(np.array([[time_quantile]])))[:, 0]

    def excess_db(self, deviates: Array) -> Array:
        """[N, T] loss beyond free space at `deviates` z, [N, T] or [1, T], and in their precision.

        A = median - sigma(z) z, and a negative A is softened to A (29 - A) / (29 - 10 A).
        """
        median, fading, rising = self.terms[1:4, :, None].astype(deviates.dtype)
        climate = self.terms[4].astype(int)
        if (climate == climate[:1]).all():  # usually all paths share one climate, which saves arithmetic
            climate = climate[:1]
        ducting = (_DUCT_RATIO[climate, None] - 1).astype(deviates.dtype)
        duct_deviate = _DUCT_DEVIATE[climate, None].astype(deviates.dtype)
        up = np.maximum(deviates, 0)
        down = deviates - up
        excess = median - rising * (up + ducting * np.maximum(deviates - duct_deviate, 0))
        excess -= fading * down
        gaining = np.flatnonzero(excess.min(axis=1, initial=0) < 0)
        gain = np.minimum(excess[gaining], 0)
        excess[gaining] += 9 * gain * gain / (29 - 10 * gain)
        return excess


def deviate(time_quantile: Array) -> Array:
    """The z that a standard normal variable exceeds with this probability, by ITM's approximation."""
    t = np.sqrt(-2 * np.log(np.maximum(np.minimum(time_quantile, 1 - time_quantile), 1e-6)))
    z = t - ((0.010328 * t + 0.802853) * t + 2.515516698) / (
        ((0.001308 * t + 0.189269) * t + 1.432788) * t + 1
    )
    return np.where(time_quantile > 0.5, -z, z)


def losses(path: Geometry, frequency_mhz: float, climate: Array | int) -> Losses:
    """ITM's loss on each of N paths, in one radio climate or in each path's own, [N]."""
    path, wave = with_horizons_in_sight(path), frequency_mhz / 47.7
    reach = np.sqrt(18e6 * path.effective_m).sum(axis=0) + (575.7e12 / wave) ** (1 / 3)
    effective_km = np.where(
        path.length_m < reach, 130 * path.length_m / reach, 130 + (path.length_m - reach) / 1e3
    )
    climates = np.broadcast_to(climate, effective_km.shape)
    variation = np.empty((3, len(climates)))
    for number in np.flatnonzero(np.bincount(climates)).tolist():
        own = climates == number
        variation[:, own] = _variation_db(CLIMATES[number], effective_km[own], wave)
    shift, fading, rising = variation
    free_space = 32.45 + 20 * np.log10(frequency_mhz * path.length_m / 1e3)
    return Losses(np.stack([free_space, reference_db(path, frequency_mhz) - shift, fading, rising, climates]))


def _variation_db(climate: Climate, effective_km: Array, wave: float) -> list[Array]:
    """The median's shift V_med, and the two deviations, each [N]. `wave` is the wave number, in 1/m.

    Each is (c_1 + c_2 / (1 + ((d_e - x_2) / x_3)^2)) / (1 + (x_1 / d_e)^2), at the effective distance d_e.
    """

    def curve(c1: float, c2: float, x1: float, x2: float, x3: float) -> Array:
        return (c1 + c2 / (1 + ((effective_km - x2) / x3) ** 2)) / (1 + (x1 / effective_km) ** 2)

    def gain(floor: float, peak: float, width: float) -> float:
        return floor + peak / (1 + (width * math.log(0.133 * wave)) ** 2)

    return [
        curve(*climate.median),
        curve(*climate.fading) * gain(*climate.fading_gain),
        curve(*climate.rising) * gain(*climate.rising_gain),
    ]
