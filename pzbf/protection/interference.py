"""The mean interference as a function of place."""

from typing import NamedTuple, Protocol

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.protection.field.covariance import covariance, envelope, pattern_series, series_at
from pzbf.protection.field.error_model import FieldErrors
from pzbf.world.world import World

CHUNK = 60_000  # transmitters times points in one pass; small enough to stay in cache


class Detail(NamedTuple):
    """How finely a surface must be searched for its peaks."""

    ripples: float  # in a radian, as seen from a transmitter; 0 if the path loss alone shapes it
    least_steps: int  # along a cell's side
    samples_per_ripple: int = 8
    refinements: int = 7


class InterferenceMap(Protocol):
    """Watts at places [P, 2]."""

    world: World
    detail: Detail

    def estimate(self, points: Array) -> Array:
        """[P], quickly and nearly."""

    def exact(self, points: Array) -> Array: ...


def ripples(world: World) -> float:
    """The most ripples that an array's pattern makes in a radian, with two to spare."""
    steepest = world.array_of(int(np.abs(world.downtilt_deg).argmax())) if len(world.links) else world.array
    return steepest.width * steepest.spacing + 2


class Interference:
    """``sum_m gain[m, p] flat[m]``, where `flat` [M] is the gain times power sent in every direction."""

    beams: Array | None = None
    detail = Detail(ripples=0, least_steps=2)

    def __init__(self, world: World, flat: Array) -> None:
        self.world, self.flat = world, flat

    def eirp_w(self, site: int, azimuth: Array) -> Array:
        """A transmitter's mean gain times power toward azimuths in radians from its broadside."""
        return np.full(azimuth.shape, self.flat[site])

    def estimate(self, points: Array) -> Array:
        step = max(CHUNK // len(self.flat), 64)
        return np.concatenate([self._estimate(points[i : i + step]) for i in range(0, len(points), step)])

    def _estimate(self, points: Array) -> Array:
        return self.flat @ self.world.path_gain(points)

    def exact(self, points: Array) -> Array:
        return self.estimate(points)


class BeamInterference(Interference):
    """Adds each transmitter's pattern, ``sum_l abs(v[m, p]^H w_l)**2``, for beams [L, K] in root watts."""

    def __init__(self, world: World, flat: Array, beams: Array) -> None:
        super().__init__(world, flat)
        self.beams, self.detail = beams, Detail(ripples(world), least_steps=8)
        self.groups = world.split(beams)
        self.table = self._tabulate()  # [M, a power of two] one period of each pattern

    def _tabulate(self) -> Array:
        array = self.world.array
        samples = 2 ** int(np.ceil(np.log2(max(256 * array.columns, 1024))))
        return np.array([array.pattern_table(own, samples) for own in self.groups])

    def _paths(self, points: Array) -> tuple[Array, Array]:
        """[M, P] path gain, and [M, P] direction in periods of the table."""
        gain, sine = self.world.paths(points)
        return gain, sine * self.world.array.spacing

    def eirp_w(self, site: int, azimuth: Array) -> Array:
        steering = self.world.array.steering(np.sin(azimuth))
        return self.flat[site] + power(steering @ self.groups[site].conj().T).sum(axis=1)

    def _estimate(self, points: Array) -> Array:
        (gain, periods), samples = self._paths(points), self.table.shape[1]
        place = periods * samples
        below = np.floor(place)
        index, row = below.astype(int), np.arange(len(gain))[:, None] * samples
        low, high = (self.table.take(row + ((index + i) & (samples - 1))) for i in (0, 1))
        pattern = (low + (place - below) * (high - low)) * self._envelope(periods)
        return (gain * (pattern + self.flat[:, None])).sum(axis=0)

    def _envelope(self, periods: Array) -> Array | float:
        return 1.0

    def exact(self, points: Array) -> Array:
        gain, azimuth = self.world.path_gain(points), self.world.azimuths(points)
        return sum((gain[m] * self.eirp_w(m, azimuth[m]) for m in range(len(gain))), np.zeros(len(points)))


class BlurredInterference(BeamInterference):
    """The pattern is ``sum_l w_l^H R(phi) w_l``: its mean over the errors, for any array."""

    def __init__(self, world: World, flat: Array, beams: Array, errors: FieldErrors) -> None:
        self.errors, self.order = errors, covariance(world.array, errors).order
        self.series = pattern_series(world, errors, beams)  # [M, N]
        super().__init__(world, flat, beams)

    def _tabulate(self) -> Array:
        least = max(64 * min(len(self.order), 16 * ripples(self.world)), 4 * len(self.order))
        samples = 2 ** int(np.ceil(np.log2(least if self.world.array.sector else 64 * len(self.order))))
        half = self.series[:, : len(self.order) // 2]  # the pattern is real, so the other half is implied
        return np.fft.irfft(half, samples, norm="forward")

    def _paths(self, points: Array) -> tuple[Array, Array]:
        return self.world.path_gain(points), self.world.azimuths(points) / (2 * np.pi)

    def eirp_w(self, site: int, azimuth: Array) -> Array:
        pattern = series_at(self.series[site], azimuth)
        return self.flat[site] + pattern * envelope(self.world, self.errors, site, azimuth)

    def _envelope(self, periods: Array) -> Array | float:
        return envelope(self.world, self.errors, np.arange(len(periods))[:, None], 2 * np.pi * periods)
