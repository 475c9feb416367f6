"""The search for the local maxima of the interference inside a zone's square cells."""

from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.interference import InterferenceMap

MAX_STEPS = 96  # The search grid has at most this many steps along each side of a cell.
# The local search tries these steps, in units of its step length east and north. The zero step comes first,
# so that a candidate stays where it is if there is a tie.
STENCIL = np.array([(east, north) for east in (0, -1, 1) for north in (0, -1, 1)])


class Peaks(NamedTuple):
    """N local maxima of the interference: their places [N, 2] in km, their cells' indices, and the levels."""

    points: Array
    cells: Array
    watts: Array

    def take(self, mask: Array) -> "Peaks":
        return Peaks(*(each[mask] for each in self))


NO_PEAKS = Peaks(np.zeros((0, 2)), np.zeros(0, int), np.zeros(0))


def find_peaks(surface: InterferenceMap, cells: Array, limit_w: Array | None = None) -> Peaks:
    """The local maxima of the interference in `cells` that are nearly the highest, or near or over the limit.

    `limit_w` has a limit for every cell of the grid. Each cell is sampled on a grid that resolves the fastest
    ripple of the antenna patterns there, and a local search then refines each local maximum of that grid.
    The search does not start from the protection points, so it is not misled by the nulls placed on them.
    """
    from scipy.ndimage import maximum_filter  # SciPy is slow to load, so it is imported only when needed.

    world, detail = surface.world, surface.detail
    size, centres = world.settings.cell_size_km, world.cell_km[cells]
    nearest = np.maximum(world.offsets(centres)[2].min(axis=0) - size / np.sqrt(2), size / MAX_STEPS)
    needed = detail.samples_per_ripple * max(detail.ripples, 1) * size / nearest
    steps = np.minimum(2 * np.ceil(np.maximum(needed, detail.least_steps) / 2), MAX_STEPS).astype(int)
    # Over terrain, the path gain is interpolated on a lattice and can peak at any of its nodes. The number of
    # steps is rounded up so that the search grid contains them all.
    if lattice := world.model.cell_steps:
        steps = -(-steps // lattice) * lattice

    found = []
    for count in np.unique(steps):
        members, axis = np.flatnonzero(steps == count), np.linspace(-size / 2, size / 2, count + 1)
        for batch in np.array_split(members, 1 + len(members) * count**2 // 200_000):
            grid = centres[batch, None, None] + np.stack(np.meshgrid(axis, axis), axis=-1)
            values = surface.estimate(grid.reshape(-1, 2)).reshape(grid.shape[:3])
            top = (values == maximum_filter(values, size=(1, 3, 3), mode="nearest")) & (values > 0)
            found.append((grid[top], batch[np.nonzero(top)[0]], values[top]))
    points, cell, values = (np.concatenate(part) for part in zip(*found, strict=True))
    if not len(points):
        return Peaks(centres[:1], cells[:1], np.zeros(1))

    for turn in range(detail.refinements):
        # Drop the candidate peaks that are too low to matter. Refining a candidate can still raise it, so it
        # is kept if it is within 30% of mattering. That possible rise falls about fourfold each time the step
        # is halved, so the 30% can safely be divided by three each time.
        bar = values.max() if limit_w is None else np.minimum(values.max(), 0.98 * limit_w[cells[cell]])
        keep = values >= bar * (1 - 0.3 / 3**turn)
        points, cell = points[keep], cell[keep]
        step, centre = size / steps[cell, None, None] / 2 ** (turn + 1), centres[cell, None]
        tried = np.clip(points[:, None] + step * STENCIL, centre - size / 2, centre + size / 2)
        heights = surface.estimate(tried.reshape(-1, 2)).reshape(len(tried), -1)
        # If only the path loss shapes the interference, its peaks usually lie on the corners of the cells,
        # which the grid contains. The search then ends as soon as no candidate moves.
        if not detail.ripples and turn and not heights.argmax(axis=1).any():
            break
        points, values = tried[np.arange(len(tried)), heights.argmax(axis=1)], heights.max(axis=1)
    return Peaks(points, cells[cell], surface.exact(points))
