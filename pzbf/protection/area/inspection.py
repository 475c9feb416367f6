"""How `pzbf verify` samples a whole area, and finds the sample's places with the highest mean interference.

The sample is a dense edge, the hilltops and random places. It is chosen from the area and its terrain alone.
The search that makes a design starts from the masts instead, so the two do not miss the same peaks.

Paths from every device to every place would take too long. So the first places of the sample are evaluated
with all devices, and four times as many further places with the strongest quarter of them, and so on. A
random local search then starts from the places with most interference.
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

# The sample of places is evaluated in PASSES passes. After each pass, only the strongest 1 / KEPT_SHARE of
# the devices are kept for the next.
PASSES, KEPT_SHARE = 3, 4
# One pass over the sample computes about this many radio paths. Paths at sea level are quicker.
PATHS_A_PASS, PATHS_A_PASS_AT_SEA_LEVEL = 1_200_000, 3_000_000
LEAST_PLACES, MOST_PLACES = 200, 40_000  # The number of places in one pass stays between these bounds.
# This many random places are evaluated with every device, to estimate the share of the area over the limit.
RANDOM_PLACES = 500
# A random local search starts from each of the STARTS places with most interference. It counts only that
# place's LOCAL_DEVICES strongest devices, and tries LOCAL_TRIES places in each step.
STARTS, LOCAL_DEVICES, LOCAL_TRIES = 24, 48, 24
STEPS_KM = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03)  # Each step of the local search has this standard deviation.
APART_KM = 1.0  # At most one local search starts in each map square with sides of this length.
# Places on the area's edge are at most this far apart, and the grid that finds hilltops is no finer.
FINEST_KM = 0.05
MOST_NODES = 4_000_000  # For a large area, the grid that finds hilltops is coarsened to this many nodes.
# A grid node is a hilltop if it is the highest in a square window around it. These are the sides of the
# windows, in nodes; a hilltop that is highest in more of them is evaluated earlier.
WINDOWS = (3, 5, 9, 17, 33, 65, 129)
# The multiples of the golden ratio, modulo 1, spread evenly over the unit interval.
GOLDEN = (5**0.5 - 1) / 2


def edge_places_km(region: Region) -> Array:
    """Closely spaced places round the area's edge, shuffled by the golden ratio.

    However the list is cut short, the places that remain are spread evenly round the edge.
    """
    shapely = require("shapely", "sites")
    places = shapely.get_coordinates(shapely.segmentize(region.shape.boundary, FINEST_KM))
    return places[np.argsort(np.arange(len(places)) * GOLDEN % 1)]


def hilltop_places_km(region: Region, terrain: Terrain) -> Array:
    """The area's hilltops, starting with those that are highest for farthest around. Sea level has none."""
    from scipy.ndimage import maximum_filter, minimum_filter

    if not terrain.relief:
        return np.zeros((0, 2))
    low, high = np.reshape(region.shape.bounds, (2, 2))
    step_km = max(terrain.pixel_m / 1e3, FINEST_KM, np.sqrt((high - low).prod() / MOST_NODES))
    nodes = np.stack(np.meshgrid(*map(np.arange, low, high, [step_km] * 2)), axis=-1)
    metres = np.full(nodes.shape[:2], np.nan)
    for number, line in enumerate(nodes):
        inside = region.holds(line)
        metres[number, inside] = terrain.ground().known_m(region.local.to_degrees(line[inside]))
    above, below = np.nan_to_num(metres, nan=-np.inf), np.nan_to_num(metres, nan=np.inf)
    windows = sum(metres == maximum_filter(above, size) for size in WINDOWS)
    tops = (windows > 0) & (metres > minimum_filter(below, WINDOWS[0]))
    return nodes[tops][np.lexsort((-metres[tops], -np.asarray(windows)[tops]))]


def random_places_km(region: Region, count: int, rng: np.random.Generator) -> Array:
    """Draw `count` independent places, uniformly over the area, by way of a triangulation of it."""
    shapely = require("shapely", "sites")
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(region.shape))
    area = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(len(triangles), -1, 2)[:, :3]
    chosen = corners[rng.choice(len(triangles), count, p=area / area.sum())]
    return np.einsum("nc,ncx->nx", rng.dirichlet(np.ones(3), count), chosen)


class Inspected(NamedTuple):
    """What a sample of a whole area showed. Each array of places is [places, 2], in km on the map."""

    highest_km: Array  # These places had the highest mean interference, and deserve a full evaluation.
    random_km: Array  # These places were drawn uniformly over the area.
    mapped_km: Array  # These places were evaluated with every device, so the figure can show them.
    mapped_ratios: Array  # The mean interference-to-limit ratio at each place in the figure.
    places: int  # This many places were evaluated in all.


class Inspection:
    """Samples a whole area for the places where the devices in the mask `on_air` interfere most on average.

    `mean` gives the mean interference of any pairs of a place and a device.
    """

    def __init__(
        self, near: Neighbourhood, mean: Callable[[Pairs], Exposure], on_air: Array, rng: np.random.Generator
    ) -> None:
        self.near, self.region, self.mean, self.rng = near, near.region, mean, rng
        self.on_air = np.flatnonzero(on_air & near.taking_part)
        self.peaks = np.zeros(len(on_air))  # Each device's highest interference at any place so far.

    def run(self) -> Inspected:
        region, masts, devices = self.region, self.near.masts, self.on_air
        edge_km, hilltops_km = edge_places_km(region), hilltop_places_km(region, masts.terrain)
        random_km = random_places_km(region, RANDOM_PLACES, self.rng)
        passes: list[tuple[Array, Array]] = []
        while len(passes) < PASSES and len(edge_km) + len(hilltops_km):
            count = self._affordable(devices, np.vstack([edge_km[:100], hilltops_km[:100]]))
            on_hills = min(len(hilltops_km), max(count // 2, count - len(edge_km)))
            on_edge, at_random = count - on_hills, [] if passes else [random_km]
            places_km = np.vstack([edge_km[:on_edge], hilltops_km[:on_hills], *at_random])
            edge_km, hilltops_km = edge_km[on_edge:], hilltops_km[on_hills:]
            passes.append((places_km, self._ratios(places_km, [devices] * len(places_km))))
            strongest = np.argsort(-self.peaks[devices], kind="stable")[: -(-len(devices) // KEPT_SHARE)]
            devices = np.sort(devices[strongest])
        places_km, ratios = (np.concatenate(each) for each in zip(*passes, strict=True))
        starts_km = places_km[highest_apart(places_km, ratios, APART_KM)[:STARTS]]
        tried = len(ratios) + len(starts_km) * LOCAL_TRIES * len(STEPS_KM)
        return Inspected(np.vstack([starts_km, self._local_search(starts_km)]), random_km, *passes[0], tried)

    def _affordable(self, devices: Array, typical_km: Array) -> int:
        """How many places fit one pass's budget of paths, judging by the devices near some typical places."""
        masts = self.near.masts
        near = masts.in_reach(self.region.local.to_degrees(typical_km), devices)
        paths = PATHS_A_PASS if masts.has_relief else PATHS_A_PASS_AT_SEA_LEVEL
        return int(np.clip(paths * len(near) / max(sum(map(len, near)), 1), LEAST_PLACES, MOST_PLACES))

    def _local_search(self, places_km: Array) -> Array:
        """Move each place toward more interference in ever shorter random steps, and return where it ends.

        To save paths, each search counts only the devices that are strongest at its starting place.
        """
        start, devices = self._exposure(places_km, [self.on_air] * len(places_km)), []
        azimuth_deg = start.radar.azimuths_deg[start.sums(start.level).argmax(axis=1)]
        received = start.level * start.radar.gain(start.bearing_deg, azimuth_deg[start.point])
        for pairs in map(start.pairs_of, range(len(places_km))):
            strongest = pairs[np.argsort(-received[pairs], kind="stable")[:LOCAL_DEVICES]]
            devices += [np.sort(start.device[strongest])] * LOCAL_TRIES
        for step_km in STEPS_KM:
            steps_km = step_km * self.rng.standard_normal((len(places_km), LOCAL_TRIES, 2))
            steps_km[:, 0] = 0  # One try stays where it is, so that no step can lower the interference.
            tried_km = self.region.nearest((places_km[:, None] + steps_km).reshape(-1, 2))
            best = self._ratios(tried_km, devices).reshape(-1, LOCAL_TRIES).argmax(axis=1)
            places_km = tried_km.reshape(-1, LOCAL_TRIES, 2)[np.arange(len(best)), best]
        return places_km

    def _ratios(self, places_km: Array, devices: list[Array]) -> Array:
        """The mean interference-to-limit ratio of `devices[i]` at `places_km[i]`, at the worst radar azimuth.

        It also updates the record of each device's highest interference so far.
        """
        ratios = []
        with inner_progress(len(places_km), "place", "sample") as bar:
            # Every path is computed anew, which is slow, so small batches keep the progress bar moving.
            for batch in self.near.batches(len(places_km), len(devices[0]), share=0.2):
                exposure = self._exposure(places_km[batch], devices[batch])
                np.maximum.at(self.peaks, exposure.device, exposure.level)
                ratios.append(exposure.sums(exposure.level).max(axis=1))
                bar.update(exposure.points)
        return np.concatenate(ratios)

    def _exposure(self, places_km: Array, devices: list[Array]) -> Exposure:
        return self.mean(self.near.masts.fresh_pairs(self.region.local.to_degrees(places_km), devices))
