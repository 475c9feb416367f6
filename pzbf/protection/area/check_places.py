"""The places at which `pzbf verify` judges a whole area: a dense edge, hilltops, and a random sample.

They are chosen from the area and its ground alone. The search that makes a design starts from the masts, and
uses none of them, so the two do not miss the same peaks.
"""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.protection.area.region import Region
from pzbf.world.terrain.study_terrain import Terrain

FINEST_KM = 0.05  # between places on the edge, and between the nodes at which hilltops are sought
MOST_NODES = 4_000_000
WINDOWS = (3, 5, 9, 17, 33, 65, 129)  # nodes a side; a hilltop is the highest node of some of these
GOLDEN = (5**0.5 - 1) / 2


def edge_km(region: Region) -> Array:
    """[N, 2] places all round the area, in an order in which any first few are evenly spread."""
    shapely = require("shapely", "sites")
    places = shapely.get_coordinates(shapely.segmentize(region.shape.boundary, FINEST_KM))
    return places[np.argsort(np.arange(len(places)) * GOLDEN % 1)]


def hilltops_km(region: Region, terrain: Terrain) -> Array:
    """[N, 2] those in the area, from the one that is highest for farthest around. None at sea level."""
    from scipy.ndimage import maximum_filter, minimum_filter

    if not terrain.relief:
        return np.zeros((0, 2))
    low, high = np.reshape(region.shape.bounds, (2, 2))
    step_km = max(terrain.pixel_m / 1e3, FINEST_KM, np.sqrt((high - low).prod() / MOST_NODES))
    nodes = np.stack(np.meshgrid(*map(np.arange, low, high, [step_km] * 2)), axis=-1)
    metres = np.full(nodes.shape[:2], np.nan)
    for row, own in enumerate(nodes):
        inside = region.holds(own)
        metres[row, inside] = terrain.ground().known_m(region.local.to_degrees(own[inside]))
    above, below = np.nan_to_num(metres, nan=-np.inf), np.nan_to_num(metres, nan=np.inf)
    windows = sum(metres == maximum_filter(above, size) for size in WINDOWS)
    tops = (windows > 0) & (metres > minimum_filter(below, WINDOWS[0]))
    return nodes[tops][np.lexsort((-metres[tops], -np.asarray(windows)[tops]))]


def random_km(region: Region, count: int, rng: np.random.Generator) -> Array:
    """[count, 2] independent places, uniform over the area."""
    shapely = require("shapely", "sites")
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(region.shape))
    area = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(len(triangles), -1, 2)[:, :3]
    chosen = corners[rng.choice(len(triangles), count, p=area / area.sum())]
    return np.einsum("nc,ncx->nx", rng.dirichlet(np.ones(3), count), chosen)
