"""The search for the peaks of the interference inside cells."""

from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.interference import InterferenceMap

FINEST = 96  # steps along a cell's side
STENCIL = np.array([(east, north) for east in (0, -1, 1) for north in (0, -1, 1)])


class Peaks(NamedTuple):
    """Local maxima of the interference: where, in which cell, and how high in watts."""

    points: Array
    cells: Array
    watts: Array

    def take(self, mask: Array) -> "Peaks":
        return Peaks(*(each[mask] for each in self))


NO_PEAKS = Peaks(np.zeros((0, 2)), np.zeros(0, int), np.zeros(0))


def find_peaks(surface: InterferenceMap, cells: Array, limit_w: Array | None = None) -> Peaks:
    """Local ``argmax watts`` in `cells`, if near the highest one or their own cell's `limit_w` [C].

    Every cell gets a grid that resolves the fastest ripple that the arrays can make there, and each
    local maximum of a grid is climbed. No point that a solver used enters the search.
    """
    from scipy.ndimage import maximum_filter  # here, so that reading a scenario does not wait for SciPy

    world, detail = surface.world, surface.detail
    size, centres = world.settings.cell_size_km, world.cell_km[cells]
    nearest = np.maximum(world.offsets(centres)[2].min(axis=0) - size / np.sqrt(2), size / FINEST)
    needed = np.maximum(
        detail.samples_per_ripple * max(detail.ripples, 1) * size / nearest, detail.least_steps
    )
    steps = np.minimum(2 * np.ceil(needed / 2), FINEST).astype(int)
    if rough := world.model.cell_steps:  # the grid must hold every node of the terrain's lattice
        steps = -(-steps // rough) * rough

    found = []
    for count in np.unique(steps):
        members = np.flatnonzero(steps == count)
        axis = np.linspace(-size / 2, size / 2, count + 1)
        for batch in np.array_split(members, 1 + len(members) * count**2 // 200_000):
            grid = centres[batch, None, None] + np.stack(np.meshgrid(axis, axis), axis=-1)
            values = surface.estimate(grid.reshape(-1, 2)).reshape(grid.shape[:3])
            top = (values == maximum_filter(values, size=(1, 3, 3), mode="nearest")) & (values > 0)
            found.append(
                (grid[top], batch[np.nonzero(top)[0]], values[top], np.full(top.sum(), size / count))
            )
    points, owner, values, stride = (np.concatenate(part) for part in zip(*found, strict=True))
    if not len(points):
        return Peaks(centres[:1], cells[:1], np.zeros(1))

    # What a climb can still gain falls fourfold with each halving of the stride, so the bar rises.
    for turn in range(detail.refinements):
        bar = values.max() if limit_w is None else np.minimum(values.max(), 0.98 * limit_w[cells[owner]])
        keep = values >= bar * (1 - 0.3 / 3**turn)
        points, owner, stride = points[keep], owner[keep], stride[keep] / 2
        centre = centres[owner, None]
        tried = np.clip(
            points[:, None] + stride[:, None, None] * STENCIL, centre - size / 2, centre + size / 2
        )
        heights = surface.estimate(tried.reshape(-1, 2)).reshape(len(tried), -1)
        if not detail.ripples and turn and not heights.argmax(axis=1).any():
            break  # a surface without ripple has its peak on a corner, as a rule
        points, values = tried[np.arange(len(tried)), heights.argmax(axis=1)], heights.max(axis=1)
    return Peaks(points, cells[owner], surface.exact(points))
