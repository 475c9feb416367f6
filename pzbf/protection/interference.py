"""Interference as a function of place, and the search for its peaks inside cells."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.world.world import Deployment

CHUNK = 60_000  # transmitters times points in one pass; small enough to stay in cache
SAMPLES_PER_RIPPLE = 8
FINEST = 96  # steps along a cell's side
REFINEMENTS = 7
STENCIL = np.array([(east, north) for east in (0, -1, 1) for north in (0, -1, 1)])


class Field:
    """Mean interference in watts, from beams [L, K], or from a gain-times-power [M] in all directions."""

    def __init__(
        self, deployment: Deployment, beams: Array | None = None, eirp_w: Array | None = None
    ) -> None:
        self.deployment, self.beams = deployment, beams
        sites = len(deployment.links)
        self.flat = np.zeros(sites) if eirp_w is None else eirp_w
        if beams is not None:
            self.flat = deployment.error_gain * np.bincount(
                deployment.serving, power(beams).sum(axis=1), sites
            )
            self.groups = [own[own.any(axis=1)] for own in np.split(beams, deployment.links.cumsum()[:-1])]
            self.samples = 2 ** int(np.ceil(np.log2(max(256 * deployment.array.antennas, 1024))))
            self.table = np.array([deployment.array.pattern_table(own, self.samples) for own in self.groups])

    def estimate(self, points: Array) -> Array:
        """[P] interference, with each transmitter's pattern read from a fine table."""
        step = max(CHUNK // len(self.flat), 64)
        return np.concatenate([self._estimate(points[i : i + step]) for i in range(0, len(points), step)])

    def _estimate(self, points: Array) -> Array:
        if self.beams is None:
            return self.flat @ self.deployment.path_gain(points)
        gain, sine = self.deployment.paths(points)
        place = sine * (self.deployment.array.spacing * self.samples)
        below = np.floor(place)
        index, row = below.astype(int), np.arange(len(gain))[:, None] * self.samples
        low, high = (self.table.take(row + ((index + i) & (self.samples - 1))) for i in (0, 1))
        return (gain * (low + (place - below) * (high - low) + self.flat[:, None])).sum(axis=0)

    def exact(self, points: Array) -> Array:
        """[P] interference, straight from the beams."""
        if self.beams is None:
            return self.estimate(points)
        gain, sine = self.deployment.paths(points)
        patterns = (
            power(self.deployment.array.steering(s) @ own.conj().T)
            for s, own in zip(sine, self.groups, strict=True)
        )
        return self.flat @ gain + sum(
            g * pattern.sum(axis=1) for g, pattern in zip(gain, patterns, strict=True)
        )


@dataclass(frozen=True)
class Peaks:
    """Local maxima of the interference: where, in which cell, and how high in watts."""

    points: Array
    cells: Array
    watts: Array


def find_peaks(field: Field, cells: Array, limit_w: Array | None = None) -> Peaks:
    """The peaks in `cells` that come near the highest one, or near their own cell's `limit_w` [C].

    Every cell gets a grid that resolves the fastest ripple that the arrays can make there, and each
    local maximum of a grid is climbed. No point that a solver used enters the search.
    """
    deployment = field.deployment
    size, centres = deployment.scenario.cell_size_km, deployment.cell_km[cells]
    nearest = np.maximum(deployment.offsets(centres)[2].min(axis=0) - size / np.sqrt(2), size / FINEST)
    aperture = 1.0 if field.beams is None else deployment.array.antennas * deployment.array.spacing + 2
    needed = np.maximum(SAMPLES_PER_RIPPLE * aperture * size / nearest, 2 if field.beams is None else 8)
    steps = np.minimum(2 * np.ceil(needed / 2), FINEST).astype(int)

    found = []
    for count in np.unique(steps):
        members = np.flatnonzero(steps == count)
        axis = np.linspace(-size / 2, size / 2, count + 1)
        for batch in np.array_split(members, 1 + len(members) * count**2 // 200_000):
            grid = centres[batch, None, None] + np.stack(np.meshgrid(axis, axis), axis=-1)
            values = field.estimate(grid.reshape(-1, 2)).reshape(grid.shape[:3])
            around = np.full((len(batch), count + 3, count + 3), -np.inf)
            around[:, 1:-1, 1:-1] = values
            top = np.logical_and.reduce(
                [values >= around[:, 1 + i : count + 2 + i, 1 + j : count + 2 + j] for i, j in STENCIL[1:]]
            )
            top &= values > 0
            found.append(
                (grid[top], batch[np.nonzero(top)[0]], values[top], np.full(top.sum(), size / count))
            )
    points, owner, values, stride = (np.concatenate(part) for part in zip(*found, strict=True))
    if not len(points):
        return Peaks(centres[:1], cells[:1], np.zeros(1))

    # What a climb can still gain falls fourfold with each halving of the stride, so the bar rises.
    for turn in range(REFINEMENTS):
        bar = values.max() if limit_w is None else np.minimum(values.max(), 0.98 * limit_w[cells[owner]])
        keep = values >= bar * (1 - 0.3 / 3**turn)
        points, owner, stride = points[keep], owner[keep], stride[keep] / 2
        centre = centres[owner, None]
        tried = np.clip(
            points[:, None] + stride[:, None, None] * STENCIL, centre - size / 2, centre + size / 2
        )
        heights = field.estimate(tried.reshape(-1, 2)).reshape(len(tried), -1)
        if field.beams is None and turn and not heights.argmax(axis=1).any():
            break  # a field without ripple has its peak on a corner, as a rule
        points, values = tried[np.arange(len(tried)), heights.argmax(axis=1)], heights.max(axis=1)
    return Peaks(points, cells[owner], field.exact(points))
