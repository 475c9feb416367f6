"""Interference as a function of place."""

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.world.world import World

CHUNK = 60_000  # transmitters times points in one pass; small enough to stay in cache


class Interference:
    """Mean interference in watts at a point p: ``sum_m gain[m, p] (flat[m] + sum_l abs(v[m, p]^H w_l)**2)``.

    eirp_w: flat, [M], the gain times power that each transmitter sends in every direction.
    beams: w, [L, K] in square-root watts; None in Step 1, which has none.
    """

    def __init__(self, world: World, eirp_w: Array, beams: Array | None = None) -> None:
        self.world, self.flat, self.beams = world, eirp_w, beams
        if beams is not None:
            self.groups = [own[own.any(axis=1)] for own in np.split(beams, world.links.cumsum()[:-1])]
            self.samples = 2 ** int(np.ceil(np.log2(max(256 * world.array.antennas, 1024))))
            self.table = np.array([world.array.pattern_table(own, self.samples) for own in self.groups])

    def estimate(self, points: Array) -> Array:
        """[P] interference, with each transmitter's pattern read from a fine table."""
        step = max(CHUNK // len(self.flat), 64)
        return np.concatenate([self._estimate(points[i : i + step]) for i in range(0, len(points), step)])

    def _estimate(self, points: Array) -> Array:
        if self.beams is None:
            return self.flat @ self.world.path_gain(points)
        gain, sine = self.world.paths(points)
        place = sine * (self.world.array.spacing * self.samples)
        below = np.floor(place)
        index, row = below.astype(int), np.arange(len(gain))[:, None] * self.samples
        low, high = (self.table.take(row + ((index + i) & (self.samples - 1))) for i in (0, 1))
        return (gain * (low + (place - below) * (high - low) + self.flat[:, None])).sum(axis=0)

    def exact(self, points: Array) -> Array:
        """[P] interference, straight from the beams."""
        if self.beams is None:
            return self.estimate(points)
        gain, sine = self.world.paths(points)
        patterns = (
            power(self.world.array.steering(s) @ own.conj().T)
            for s, own in zip(sine, self.groups, strict=True)
        )
        return self.flat @ gain + sum(
            g * pattern.sum(axis=1) for g, pattern in zip(gain, patterns, strict=True)
        )
