"""The points that stand for a cell, and the gains with which Step 1 bounds a whole one."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.geography import CORNERS
from pzbf.world.world import World


def half_cell_lattice(world: World, cells: Array, limit_w: Array) -> tuple[Array, Array]:
    """Each cell's centre, corners and edge midpoints, [P, 2], and their limits, [P].

    limit_w: [C], of every cell. A point that cells share takes the lowest.
    """
    half = world.settings.cell_size_km / 2
    steps = np.array([(east, north) for north in (-1, 0, 1) for east in (-1, 0, 1)])
    points = (world.cell_km[cells, None] + half * steps).reshape(-1, 2)
    limits = np.repeat(limit_w[cells], len(steps))
    order = np.argsort(limits, kind="stable")
    _, first = np.unique(np.rint(points[order] / half).astype(int), axis=0, return_index=True)
    return points[order[first]], limits[order[first]]


def corner_gains(world: World) -> Array:
    """[M, C, 4] gains such that, at any powers, no place in a cell is worse than its worst corner.

    Each is ``corner + 1.5 max(gain - bilinear(corners))``, in watts per watt. The maximum is over a lattice
    on the cell, and the cell's point nearest to the transmitter.
    """
    size, sites = world.settings.cell_size_km, len(world.site_km)
    axis = np.linspace(
        -0.5, 0.5, world.model.cell_steps + 1 if world.model.cell_steps else 9 if sites < 1000 else 5
    )
    lattice = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)

    def blend(places: Array) -> Array:
        return (0.5 + 2 * places[..., None, :] * CORNERS).prod(axis=-1)

    gains = np.empty((sites, len(world.cell_km), 4))
    for cell, centre in enumerate(world.cell_km):
        nearest = np.clip((world.site_km - centre) / size, -0.5, 0.5)
        corner = world.path_gain(centre + size * CORNERS)
        above = (world.path_gain(centre + size * lattice) - corner @ blend(lattice).T).max(axis=1)
        near = world.path_gain(centre + size * nearest[:, None])[:, 0] - (corner * blend(nearest)).sum(axis=1)
        gains[:, cell] = corner + 1.5 * np.maximum(np.maximum(above, near), 0)[:, None]  # half again for gaps
    return gains
