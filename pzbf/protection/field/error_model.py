"""The statistical model of the errors between a site's beam and a distant place.

In one Monte Carlo trial, the channel from a site's antenna elements toward the azimuth phi is

    a = sqrt(path gain) (v(phi + d_phi, d_theta) + sqrt(rho) s) * (1 + sigma e),

where * multiplies element by element.

- v is the steering vector for an azimuth and an elevation, and includes the gain of an element.
- d_phi and d_theta are Gaussian pointing errors.
- s is scatter, whose power is rho times that of the direct path. If it leaves all round, it is CN(0, I). If
  it leaves in a fan of azimuths about phi, it is Gaussian with the covariance of v over that fan.
- e is CN(0, I), and stands for the errors in the elements' gains and phases.

In a city there is no s. Reflections from walls add their powers instead. The sites are independent.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.field.reflections import DIFFUSE_DB, WALL_DB, WALLS
from pzbf.settings.common import Settings
from pzbf.world.antenna import AntennaArray

# Regulators limit the 95th percentile of the interference, so checks use it if a design names no quantile.
USUAL_QUANTILE = 0.95


@dataclass(frozen=True)
class FieldErrors:
    """The sizes of the errors in the field. Angles are in radians, and powers are over the direct path's."""

    element: float = 0.0  # The variance of the relative error in each antenna element's complex gain.
    azimuth: float = 0.0  # The standard deviation of an array's pointing error in azimuth.
    tilt: float = 0.0  # The standard deviation of an array's pointing error in elevation.
    all_round: float = 0.0  # The power of scatter that leaves in all directions, over the direct path's.
    fan: float = 0.0  # The power of scatter that leaves in a fan around the direct path, over that path's.
    fan_spread: float = 0.0  # The standard deviation of the azimuths in the fan of scattered rays.
    wall: float = 0.0  # In a city, each reflection from a wall has this fraction of the direct path's power.
    diffuse: float = 0.0  # In a city, all weaker paths together have this fraction of the direct power.

    @classmethod
    def of(cls, settings: Settings) -> "FieldErrors":
        levels_db, spread = (settings.array_error_db, settings.scatter_db), settings.scatter_spread_deg
        element, scatter = (0.0 if db is None else db_to_ratio(db) for db in levels_db)
        errors = cls(element, math.radians(settings.azimuth_error_deg), math.radians(settings.tilt_error_deg))
        if settings.surroundings == "city":
            return errors.in_city()
        if spread is None:
            return replace(errors, all_round=scatter)
        return replace(errors, fan=scatter, fan_spread=math.radians(spread))

    def in_city(self) -> "FieldErrors":
        """The same errors of the array, with a city's reflections in place of any scatter."""
        wall, diffuse = db_to_ratio(WALL_DB), db_to_ratio(DIFFUSE_DB)
        return FieldErrors(self.element, self.azimuth, self.tilt, wall=wall, diffuse=diffuse)

    def raised(self, kind: str, factor: float) -> "FieldErrors":
        """These errors, with the power or variance of one `kind` multiplied by `factor`.

        `kind` is a value of the setting `stress`. The kind "city" first moves the network into a city.
        """
        if kind == "city":
            return self.in_city().raised("scatter", factor)
        factors = {"element": factor} if kind in ("elements", "all") else {}
        if kind in ("pointing", "all"):
            factors |= dict.fromkeys(("azimuth", "tilt"), math.sqrt(factor))
        if kind in ("scatter", "all"):
            factors |= dict.fromkeys(("all_round", "fan", "wall", "diffuse"), factor)
        return replace(self, **{name: getattr(self, name) * each for name, each in factors.items()})

    @property
    def blur(self) -> bool:
        """Whether the errors spread a path over several directions, so that one null cannot remove it."""
        return bool(self.azimuth or self.tilt or self.fan or self.wall)

    @property
    def random(self) -> bool:
        """Whether there are any errors in the field, so that the interference is a random variable."""
        return bool(self.blur or self.element or self.all_round)

    def floor_gain(self, array: AntennaArray) -> float:
        """The floor gain: the part of the mean antenna gain that is the same for every beam and direction.

        With sigma^2 the variance of the element errors, it has up to three parts. Scatter of power rho from
        all round gives ``rho (1 + sigma^2)``. A city gives its diffuse paths. The element errors give sigma^2
        times the power of all other paths, unless the elements are directive, as that part then depends on
        the direction. The result is exact at half a wavelength's spacing, and an upper bound at wider ones.
        """
        paths = 0 if array.directive else 1 + self.fan + WALLS * self.wall
        return (self.element * (paths + self.all_round) + self.all_round + self.diffuse) * array.element_gain

    def bounding_gain(self, array: AntennaArray, gain: float, quantile: float | None) -> float:
        """The antenna gain to assume under these errors, for a beam that has `gain` G in every direction.

        Pointing errors do not matter to such a beam. Its amplitude is ``sqrt(G) + n``, where n is CN(0, d)
        and d collects the scatter and the element errors. Its mean gain is therefore G + d.

        If the quantile q is limited, each term of ``G + 2 sqrt(G) Re n + |n|^2`` is replaced by its mean over
        its highest 1 - q of outcomes. Such tail means add up to a bound on the quantile of any sum of sites.
        For the power Y that a city's walls reflect, the tail mean is at most ``sqrt(E Y^2 / (1 - q))``.
        """
        errors = self.element * (1 + self.fan) * array.element_peak * array.element_gain * array.directive
        diffuse = self.floor_gain(array) + errors + self.fan * gain
        if quantile is None:
            return gain + diffuse + WALLS * self.wall * (gain + errors)
        cross_term = math.sqrt(2 * gain * diffuse) * normal_tail_mean(quantile)
        direct = gain + cross_term + diffuse * (1 - math.log(1 - quantile))
        square = WALLS * (1 + WALLS) * (gain**2 + 4 * gain * diffuse + 2 * diffuse**2)
        return direct + self.wall * math.sqrt(square / (1 - quantile))


def normal_tail_mean(quantile: float) -> float:
    """The mean of a standard normal variable above its quantile z of probability q: ``pdf(z) / (1 - q)``."""
    return NormalDist().pdf(NormalDist().inv_cdf(quantile)) / (1 - quantile)


def phase_rate(elements: float, spacing: float) -> float:
    """The most that the phase between the two ends of a linear array changes, per radian of direction.

    The `spacing` of the elements is in wavelengths.
    """
    return 2 * math.pi * spacing * (elements - 1)


def gaussian_nodes(deviation: float, rate: float, reach: float) -> tuple[Array, Array]:
    """Evenly spaced angles and their weights, which average a function over a zero-mean Gaussian angle.

    The function's phase changes by at most `rate` per radian. The angles extend to `reach` standard
    deviations, and are spaced so that aliasing is as small as the error from that truncation. Both errors are
    about ``exp(-reach^2 / 2)``.
    """
    if not deviation:
        return np.zeros(1), np.ones(1)
    step = 2 * math.pi / (deviation * (rate + 3 * rate ** (1 / 3)) + reach)
    half = math.ceil(reach / step)
    nodes = np.arange(-half, half + 1) * step
    weights = np.exp(-(nodes**2) / 2)
    return nodes * deviation, weights / weights.sum()
