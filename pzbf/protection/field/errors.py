"""The errors between a beam and a place.

In one trial, a transmitter leaks toward azimuth phi through

    a = sqrt(path gain) (v(phi + d_phi, d_theta) + sqrt(rho) s) * (1 + sigma e),

element by element. The pointing errors d are Gaussian, and e is CN(0, I). The scatter s is CN(0, I) from all
round; in a fan it is Gaussian, with the covariance of v over the fan. Transmitters are independent.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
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

    @classmethod
    def of(cls, settings: Settings) -> "FieldErrors":
        element, scatter = (
            0.0 if db is None else db_to_ratio(db) for db in (settings.array_error_db, settings.scatter_db)
        )
        spread = settings.scatter_spread_deg
        return cls(
            element=element,
            azimuth=math.radians(settings.azimuth_error_deg),
            tilt=math.radians(settings.tilt_error_deg),
            all_round=scatter if spread is None else 0.0,
            fan=0.0 if spread is None else scatter,
            fan_spread=math.radians(spread or 0),
        )

    def raised(self, kind: str, factor: float) -> "FieldErrors":
        """The errors of one `kind`, a value of the setting `stress`, with `factor` times their power."""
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
        )

    @property
    def blur(self) -> bool:
        """Whether the steerable part of the leakage is spread over more than one direction."""
        return bool(self.azimuth or self.tilt or self.fan)

    @property
    def random(self) -> bool:
        return bool(self.blur or self.element or self.all_round)

    def floor_gain(self, array: AntennaArray) -> float:
        """The mean gain that no beam can steer: ``sigma**2 (1 + rho)``, and rho if it is from all round.

        It is exact at half a wavelength, and an upper bound at wider spacings.
        """
        return (self.element * (1 + self.all_round + self.fan) + self.all_round) * array.element_gain

    def charge(self, array: AntennaArray, gain: float, quantile: float | None) -> float:
        """What a watt is charged if its beam has `gain` G in every direction, so that pointing is moot.

        Its amplitude is ``sqrt(G) + n``, where n is CN(0, d) with ``d = floor gain + rho_fan G``. The mean
        power is G + d. For a quantile q, each term of ``G + 2 sqrt(G) Re n + abs(n)**2`` is charged its mean
        over its worst 1 - q of trials. Such means add up to a bound on the quantile of any sum.
        """
        diffuse = self.floor_gain(array) + self.fan * gain
        if quantile is None:
            return gain + diffuse
        normal = NormalDist()
        tail = normal.pdf(normal.inv_cdf(quantile)) / (1 - quantile)
        return gain + math.sqrt(2 * gain * diffuse) * tail + diffuse * (1 - math.log(1 - quantile))


def phase_rate(elements: int, spacing: float) -> float:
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
