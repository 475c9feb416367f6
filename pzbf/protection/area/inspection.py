"""How `pzbf verify` narrows its sample of a whole area down to the places with the highest mean loads.

Every device is heard at the first places of the sample. The loudest quarter of them is heard at the next,
which are four times as many for the same work, and so on. Then it zooms in on the highest places.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.core.progress import inner_progress
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.region import Region, highest_apart
from pzbf.solvers.movelist.exposure import Exposure
from pzbf.world.terrain.study_terrain import Terrain

PASSES, KEPT_SHARE = 3, 4  # each pass keeps one device in this many
PATHS_A_PASS, PATHS_A_PASS_AT_SEA_LEVEL = 1_200_000, 3_000_000
LEAST_PLACES, MOST_PLACES = 200, 40_000  # of a pass
RANDOM_PLACES = 500  # at which every device is heard, for the share of the area that is over the limit
ZOOMED, ZOOM_DEVICES, ZOOM_PLACES = 24, 48, 24  # places, each with so many devices and tries in each step
ZOOM_KM = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03)
APART_KM = 1.0
FINEST_KM = 0.05  # between places on the edge, and between the nodes at which hilltops are sought
MOST_NODES = 4_000_000
WINDOWS = (3, 5, 9, 17, 33, 65, 129)  # nodes a side; a hilltop is the highest node of some of these
GOLDEN = (5**0.5 - 1) / 2


def edge_places_km(region: Region) -> Array:
    """[N, 2] places all round the area, in an order in which any first few are evenly spread."""
    shapely = require("shapely", "sites")
    places = shapely.get_coordinates(shapely.segmentize(region.shape.boundary, FINEST_KM))
    return places[np.argsort(np.arange(len(places)) * GOLDEN % 1)]


def hilltop_places_km(region: Region, terrain: Terrain) -> Array:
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


def random_places_km(region: Region, count: int, rng: np.random.Generator) -> Array:
    """[count, 2] independent places, uniform over the area."""
    shapely = require("shapely", "sites")
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(region.shape))
    area = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(len(triangles), -1, 2)[:, :3]
    chosen = corners[rng.choice(len(triangles), count, p=area / area.sum())]
    return np.einsum("nc,ncx->nx", rng.dirichlet(np.ones(3), count), chosen)


class Inspected(NamedTuple):
    """Places are in km. Loads are means, as shares of the limit, at the radar's worst azimuth."""

    highest_km: Array  # [Q, 2] the places that deserve a closer judgement
    random_km: Array  # [RANDOM_PLACES, 2]
    mapped_km: Array  # [N, 2] the places of the first pass, at which every device was heard
    mapped_loads: Array  # [N]
    places: int  # tried in all


class Inspection:
    """`mean` gives the mean levels of some pairs, of the devices `on_air` [M]."""

    def __init__(
        self, near: Neighbourhood, mean: Callable[[Pairs], Exposure], on_air: Array, rng: np.random.Generator
    ) -> None:
        self.near, self.region, self.mean, self.rng = near, near.region, mean, rng
        self.on_air = np.flatnonzero(on_air & near.taking_part)
        self.loudest = np.zeros(len(on_air))  # [M] each device's own highest level so far

    def run(self) -> Inspected:
        region, masts, devices = self.region, self.near.masts, self.on_air
        edge_km, hilltops_km = edge_places_km(region), hilltop_places_km(region, masts.terrain)
        random_km = random_places_km(region, RANDOM_PLACES, self.rng)
        passes: list[tuple[Array, Array]] = []
        while len(passes) < PASSES and len(edge_km) + len(hilltops_km):
            count = self._affordable(devices, np.vstack([edge_km[:100], hilltops_km[:100]]))
            on_hills = min(len(hilltops_km), max(count // 2, count - len(edge_km)))
            on_edge = count - on_hills
            places_km = np.vstack(
                [edge_km[:on_edge], hilltops_km[:on_hills], *([] if passes else [random_km])]
            )
            edge_km, hilltops_km = edge_km[on_edge:], hilltops_km[on_hills:]
            passes.append((places_km, self._loads(places_km, [devices] * len(places_km))))
            loudest = np.argsort(-self.loudest[devices], kind="stable")[: -(-len(devices) // KEPT_SHARE)]
            devices = np.sort(devices[loudest])
        places_km, loads = (np.concatenate(each) for each in zip(*passes, strict=True))
        highest_km = places_km[highest_apart(places_km, loads, APART_KM)[:ZOOMED]]
        tried = len(loads) + len(highest_km) * ZOOM_PLACES * len(ZOOM_KM)
        return Inspected(np.vstack([highest_km, self._zoomed(highest_km)]), random_km, *passes[0], tried)

    def _affordable(self, devices: Array, typical_km: Array) -> int:
        """How many places one pass can have."""
        masts = self.near.masts
        near = masts.in_reach(self.region.local.to_degrees(typical_km), devices)
        paths = PATHS_A_PASS if masts.has_relief else PATHS_A_PASS_AT_SEA_LEVEL
        return int(np.clip(paths * len(near) / max(sum(map(len, near)), 1), LEAST_PLACES, MOST_PLACES))

    def _zoomed(self, places_km: Array) -> Array:
        """Random steps, ever shorter, from each place to a higher one. Only its loudest devices are heard."""
        seen, devices = self._exposure(places_km, [self.on_air] * len(places_km)), []
        azimuth_deg = seen.radar.azimuths_deg[seen.sums(seen.level).argmax(axis=1)]
        heard = seen.level * seen.radar.gain(seen.bearing_deg, azimuth_deg[seen.point])
        for pairs in map(seen.pairs_of, range(len(places_km))):
            loudest = pairs[np.argsort(-heard[pairs], kind="stable")[:ZOOM_DEVICES]]
            devices += [np.sort(seen.device[loudest])] * ZOOM_PLACES
        for step_km in ZOOM_KM:
            steps_km = step_km * self.rng.standard_normal((len(places_km), ZOOM_PLACES, 2))
            steps_km[:, 0] = 0
            tried_km = self.region.nearest((places_km[:, None] + steps_km).reshape(-1, 2))
            best = self._loads(tried_km, devices).reshape(-1, ZOOM_PLACES).argmax(axis=1)
            places_km = tried_km.reshape(-1, ZOOM_PLACES, 2)[np.arange(len(best)), best]
        return places_km

    def _loads(self, places_km: Array, devices: list[Array]) -> Array:
        """[P] at places [P, 2], each from its own devices."""
        loads = []
        with inner_progress(len(places_km), "place", "sample") as bar:
            # Every path is computed anew, which is slow, so small batches keep the progress bar moving.
            for batch in self.near.batches(len(places_km), len(devices[0]), share=0.2):
                seen = self._exposure(places_km[batch], devices[batch])
                np.maximum.at(self.loudest, seen.device, seen.level)
                loads.append(seen.sums(seen.level).max(axis=1))
                bar.update(seen.points)
        return np.concatenate(loads)

    def _exposure(self, places_km: Array, devices: list[Array]) -> Exposure:
        return self.mean(self.near.masts.fresh_pairs(self.region.local.to_degrees(places_km), devices))
