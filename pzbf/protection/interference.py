"""The mean interference of a network as a function of place, for the search over a zone of square cells.

In the shapes, P counts the places. A place is [east, north] in km.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.protection.field.covariance import envelope, pattern_series, series_at
from pzbf.protection.field.error_model import FieldErrors
from pzbf.world.world import World

# Paths from sites to places are handled this many at a time, to stay in the CPU's cache.
BATCH_PATHS = 60_000


class Detail(NamedTuple):
    """How finely a map of the interference must be sampled, so that a search finds all its peaks."""

    # A site's antenna pattern has up to this many ripples, or lobes, per radian of azimuth. The number is 0
    # if the interference varies from place to place only because the path loss does.
    ripples: float
    least_steps: int  # The search grid has at least this many steps along each side of a cell.
    samples_per_ripple: int = 8
    refinements: int = 7  # The local search around each peak of the grid halves its step this many times.


class InterferenceMap(ABC):
    """The interference as a function of place, in the form that the search for peaks needs."""

    world: World
    detail: Detail

    @abstractmethod
    def estimate(self, points: Array) -> Array:
        """The interference [P] at places [P, 2] in km, by a fast method that may be approximate."""

    def exact(self, points: Array) -> Array:
        """The interference [P] at places [P, 2] in km. A map whose estimate is approximate overrides this."""
        return self.estimate(points)


def ripples(world: World) -> float:
    """The most lobes that any site's antenna pattern can have per radian of azimuth, plus two for safety."""
    steepest = world.array_of(int(np.abs(world.downtilt_deg).argmax())) if len(world.links) else world.array
    return steepest.width * steepest.spacing + 2


class Interference(InterferenceMap):
    """The interference of sites that radiate equally in all directions: ``sum_m path gain[m, p] flat[m]``.

    `flat` is each site's EIRP in watts.
    """

    beams: Array | None = None
    detail = Detail(ripples=0, least_steps=2)

    def __init__(self, world: World, flat: Array) -> None:
        self.world, self.flat = world, flat

    def eirp_w(self, site: int, azimuth: Array) -> Array:
        """One site's mean EIRP in watts, toward azimuths in radians from its broadside."""
        return np.full(azimuth.shape, self.flat[site])

    def estimate(self, points: Array) -> Array:
        step = max(BATCH_PATHS // len(self.flat), 64)
        return np.concatenate([self._estimate(points[i : i + step]) for i in range(0, len(points), step)])

    def _estimate(self, points: Array) -> Array:
        return self.flat @ self.world.path_gain(points)


class BeamInterference(Interference):
    """The interference of `beams` [links, antennas], in square-root watts, over one path to each place.

    A site's EIRP is ``flat + sum_l |a^H w_l|^2``, for its beams w_l and its steering vector a. `flat` is the
    part that cannot be steered. The fast estimate interpolates in a table of each site's pattern.
    """

    def __init__(self, world: World, flat: Array, beams: Array, errors: FieldErrors) -> None:
        super().__init__(world, flat)
        self.beams, self.errors, self.detail = beams, errors, Detail(ripples(world), least_steps=8)
        self.site_beams = world.split(beams)
        self.table = self._tabulate()

    def _tabulate(self) -> Array:
        """A table [sites, samples] of each site's steered EIRP in watts, over one period of its pattern.

        The pattern has period 1 in ``element spacing * sin(azimuth)``, with the spacing in wavelengths. The
        number of samples is a power of two, so that a bit mask can wrap an index.
        """
        samples = 2 ** int(np.ceil(np.log2(max(256 * self.world.array.columns, 1024))))
        return np.array([self.world.array.pattern_table(each, samples) for each in self.site_beams])

    def _paths(self, points: Array) -> tuple[Array, Array, Array | float]:
        """The path gains, the directions, and a factor on the tabulated antenna pattern, for [sites, places].

        A direction is given as a position in the table of the pattern, where 1 is the table's whole length.
        The factor is an antenna element's gain if the table leaves that out, and otherwise 1.
        """
        gain, sine = self.world.paths(points)
        return gain, sine * self.world.array.spacing, 1.0

    def eirp_w(self, site: int, azimuth: Array) -> Array:
        steering = self.world.array.steering(np.sin(azimuth))
        return self.flat[site] + power(steering @ self.site_beams[site].conj().T).sum(axis=1)

    def _estimate(self, points: Array) -> Array:
        (gain, periods, factor), samples = self._paths(points), self.table.shape[1]
        position = periods * samples
        below = np.floor(position)
        index, start = below.astype(int), np.arange(len(gain))[:, None] * samples
        low, high = (self.table.take(start + ((index + i) & (samples - 1))) for i in (0, 1))
        pattern = (low + (position - below) * (high - low)) * factor
        return (gain * (pattern + self.flat[:, None])).sum(axis=0)

    def exact(self, points: Array) -> Array:
        gain, azimuth = self.world.path_gain(points), self.world.azimuths(points)
        return sum((gain[m] * self.eirp_w(m, azimuth[m]) for m in range(len(gain))), np.zeros(len(points)))


class SeriesInterference(BeamInterference):
    """The mean interference of beams for any array and any errors, from a Fourier series in the azimuth.

    A site's mean EIRP is ``flat + sum_l w_l^H R(phi) w_l``, for its beams w_l and the covariance R(phi) of
    its steering vector toward the azimuth phi.
    """

    def __init__(self, world: World, flat: Array, beams: Array, errors: FieldErrors) -> None:
        self.series = pattern_series(world, errors, beams)
        super().__init__(world, flat, beams, errors)

    def _tabulate(self) -> Array:
        harmonics = self.series.shape[1]
        least = max(64 * min(harmonics, 16 * ripples(self.world)), 4 * harmonics)
        samples = 2 ** int(np.ceil(np.log2(least if self.world.array.sector else 64 * harmonics)))
        # An antenna pattern is real, so its negative harmonics follow from the positive ones.
        return np.fft.irfft(self.series[:, : harmonics // 2], samples, norm="forward")

    def _paths(self, points: Array) -> tuple[Array, Array, Array | float]:
        periods = self.world.azimuths(points) / (2 * np.pi)
        factor = envelope(self.world, self.errors, np.arange(len(periods))[:, None], 2 * np.pi * periods)
        return self.world.path_gain(points), periods, factor

    def eirp_w(self, site: int, azimuth: Array) -> Array:
        pattern = series_at(self.series[site], azimuth)
        return self.flat[site] + pattern * envelope(self.world, self.errors, site, azimuth)
