"""The errors between a beam and a place.

In one trial, a transmitter leaks toward azimuth phi through

    a = sqrt(path gain) (v(phi + d_phi, d_theta) + sqrt(rho) s) * (1 + sigma e),

element by element. The pointing errors d are Gaussian, and e is CN(0, I). The scatter s is CN(0, I) from all
round; in a fan it is Gaussian, with the covariance of v over the fan. v includes the element's gain. In a
city there is no s; the powers of other paths add, as `reflections` describes. Transmitters are independent.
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

USUAL_QUANTILE = 0.95  # by which regulators judge; checks use it where a design names none


@dataclass(frozen=True)
class FieldErrors:
    """Angles are standard deviations in radians; the others are ratios of power."""

    element: float = 0.0  # sigma squared
    azimuth: float = 0.0
    tilt: float = 0.0
    all_round: float = 0.0  # rho, if the scatter comes from all round
    fan: float = 0.0  # rho, if it comes in a fan
    fan_spread: float = 0.0
    wall: float = 0.0  # in a city: each wall's reflection
    diffuse: float = 0.0  # and all that is weaker

    @classmethod
    def of(cls, settings: Settings) -> "FieldErrors":
        element, scatter = (
            0.0 if db is None else db_to_ratio(db) for db in (settings.array_error_db, settings.scatter_db)
        )
        spread = settings.scatter_spread_deg
        errors = cls(
            element=element,
            azimuth=math.radians(settings.azimuth_error_deg),
            tilt=math.radians(settings.tilt_error_deg),
            all_round=scatter if spread is None else 0.0,
            fan=0.0 if spread is None else scatter,
            fan_spread=math.radians(spread or 0),
        )
        return errors.in_city() if settings.surroundings == "city" else errors

    def in_city(self) -> "FieldErrors":
        wall, diffuse = db_to_ratio(WALL_DB), db_to_ratio(DIFFUSE_DB)
        return replace(self, all_round=0.0, fan=0.0, fan_spread=0.0, wall=wall, diffuse=diffuse)

    def raised(self, kind: str, factor: float) -> "FieldErrors":
        """The errors of one `kind`, a value of the setting `stress`, with `factor` times their power."""
        if kind == "city":
            return self.in_city().raised("scatter", factor)
        element, pointing, scatter = (
            factor if kind in (name, "all") else 1.0 for name in ("elements", "pointing", "scatter")
        )
        return replace(
            self,
            element=self.element * element,
            azimuth=self.azimuth * math.sqrt(pointing),
            tilt=self.tilt * math.sqrt(pointing),
            all_round=self.all_round * scatter,
            fan=self.fan * scatter,
            wall=self.wall * scatter,
            diffuse=self.diffuse * scatter,
        )

    @property
    def blur(self) -> bool:
        """Whether the steerable part of the leakage is spread over more than one direction."""
        return bool(self.azimuth or self.tilt or self.fan or self.wall)

    @property
    def random(self) -> bool:
        return bool(self.blur or self.element or self.all_round)

    def floor_gain(self, array: AntennaArray) -> float:
        """The mean gain that no beam can steer, as far as it is the same in every direction.

        That is ``rho (1 + sigma**2)`` if the scatter is from all round; a city's diffuse part; and, unless
        the ports are directive, ``sigma**2`` times the power of all other paths. It is exact at half a
        wavelength, and an upper bound at wider spacings.
        """
        paths = 0 if array.directive else 1 + self.fan + WALLS * self.wall
        return (self.element * (paths + self.all_round) + self.all_round + self.diffuse) * array.element_gain

    def charge(self, array: AntennaArray, gain: float, quantile: float | None) -> float:
        """What a watt is charged if its beam has `gain` G in every direction, so that pointing is moot.

        Its amplitude is ``sqrt(G) + n``, where n is CN(0, d) with ``d = floor gain + rho_fan G``. The mean
        power is G + d. For a quantile q, each term of ``G + 2 sqrt(G) Re n + abs(n)**2`` is charged its mean
        over its worst 1 - q of trials. Such means add up to a bound on the quantile of any sum. For the power
        Y of a city's walls, that mean is at most ``sqrt(E Y**2 / (1 - q))``.
        """
        errors = self.element * (1 + self.fan) * array.element_peak * array.element_gain * array.directive
        diffuse = self.floor_gain(array) + errors + self.fan * gain
        if quantile is None:
            return gain + diffuse + WALLS * self.wall * (gain + errors)
        tail = normal_tail_mean(quantile)
        direct = gain + math.sqrt(2 * gain * diffuse) * tail + diffuse * (1 - math.log(1 - quantile))
        square = WALLS * (1 + WALLS) * (gain**2 + 4 * gain * diffuse + 2 * diffuse**2)
        return direct + self.wall * math.sqrt(square / (1 - quantile))


def normal_tail_mean(quantile: float) -> float:
    """The mean of a standard normal variable over its values above the given quantile."""
    return NormalDist().pdf(NormalDist().inv_cdf(quantile)) / (1 - quantile)


def phase_rate(elements: float, spacing: float) -> float:
    """The most radians by which a line of elements changes phase, end to end, for a radian of angle."""
    return 2 * math.pi * spacing * (elements - 1)


def gaussian_nodes(deviation: float, rate: float, reach: float) -> tuple[Array, Array]:
    """Even angles and their weights, which average a function over a Gaussian angle.

    The function's phase turns by at most `rate` a radian. The nodes go out to `reach` deviations, and the
    step puts the first alias as far away, so both errors are about ``exp(-reach**2 / 2)``.
    """
    if not deviation:
        return np.zeros(1), np.ones(1)
    step = 2 * math.pi / (deviation * (rate + 3 * rate ** (1 / 3)) + reach)
    half = math.ceil(reach / step)
    nodes = np.arange(-half, half + 1) * step
    weights = np.exp(-(nodes**2) / 2)
    return nodes * deviation, weights / weights.sum()
