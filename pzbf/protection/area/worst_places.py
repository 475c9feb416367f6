"""The search for the places of an area where a design interferes most. Lists, grants and beams all use it.

1. A survey of the terrain from each mast tells where each device interferes most by itself. Devices that are
   weak everywhere are left out until step 4.
2. The aggregate interference is computed at those places, on grids along the edge and inside the area, on the
   highest hilltops, and wherever a scan along lines expects several devices to share the radar's main beam.
3. A local search starts from each of the worst of these candidates.
4. The final candidates are evaluated again, with every device that is on the air.

Interference jumps wherever a device enters the radar's main beam, and the Longley-Rice loss jumps from one
terrain pixel to the next. So the search proves nothing, and a design keeps a reserve for what it misses.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.area.line_scan import expected_peaks
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.region import highest_apart
from pzbf.protection.area.single_device import (
    DeviceLevels,
    Exposed,
    peaks_in_whole_area,
    refined_levels,
    significant,
)
from pzbf.solvers.movelist.exposure import Exposure

# A function that sums single devices' interference into the interference-to-limit ratio that the rule judges,
# such as a mean or an estimated quantile. It returns an array [places, radar azimuths].
Judged = Callable[[Exposure], Array]
# The search returns places [Q, 2] and their interference-to-limit ratios [Q], sorted from the highest down.
Found = tuple[Array, Array]

FINALISTS = 24  # The last step of the search evaluates at least this many places with every device.
# A caller can ask for all places above some interference level. The search's estimates leave out the weakest
# devices, so a place is evaluated with every device if its estimate is above this share of that level.
DOUBTFUL = 0.8
# On real terrain, a place with little path loss from one device becomes a candidate only if that device alone
# causes more than this share of the interference that the search is looking for. That is the highest known so
# far, or the caller's threshold if it is lower.
FAINTEST_SEED = 0.03
SEEDS_AT_SEA_LEVEL = 64  # At sea level, at most this many places nearest to strong devices become candidates.
# The scan along the area's edge starts only near places with over this share of the highest interference.
SCANNED_SHARE = 0.2
# On real terrain, this many of the area's highest hilltops are candidates for the worst place.
HILLTOPS = 256
FINEST_KM = 0.04  # On real terrain, the local search halves its step until the step is about this short.
# The local search tries steps in the four compass directions, and on real terrain the four diagonals too.
AROUND = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
DIAGONAL = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * np.sqrt(0.5)


class SearchEffort(NamedTuple):
    """How much work the search for the place with most interference does in each of its steps."""

    looks: int  # The terrain in one direction from a mast is searched more finely up to this many times.
    seeds: int  # On real terrain, this many of the places where single devices peak become candidates.
    peaks: int  # A scan along lines predicts peaks of interference, and this many become candidates.
    starts: int  # A local search starts from this many of the candidates with most interference.
    halvings: int  # The local search halves its step this many times at sea level, and no fewer on terrain.


QUICK = SearchEffort(looks=2, seeds=1500, peaks=96, starts=12, halvings=4)
THOROUGH = SearchEffort(looks=3, seeds=5000, peaks=192, starts=64, halvings=5)


class TriedPlaces(NamedTuple):
    """P places that the search has evaluated, each with the radar at its worst azimuth for that place."""

    places: Array  # [P, 2] The longitude and latitude of each place.
    ratio: Array  # [P] The aggregate interference-to-limit ratio at each place.
    strongest: Array  # [P] The index of the device that causes most interference at each place.
    share: Array  # [P] The share of each place's interference that comes from its strongest device.

    def take(self, which: Array | slice) -> "TriedPlaces":
        return TriedPlaces(*(field[which] for field in self))


def _joined(*parts: TriedPlaces) -> TriedPlaces:
    return TriedPlaces(*map(np.concatenate, zip(*parts, strict=True)))


class WorstPlaceSearch:
    """Searches a protection area for the places where one design causes most interference.

    exposed: Gives the design's interference for any pairs of a place and a device.
    judged: Sums that interference into an interference-to-limit ratio for each place and radar azimuth.
    on_air: A mask of the devices that transmit. All of them must stand outside the area.
    """

    def __init__(self, near: Neighbourhood, exposed: Exposed, judged: Judged, on_air: Array) -> None:
        self.near, self.region, self.exposed, self.judged = near, near.region, exposed, judged
        self.on_air = np.flatnonzero(on_air & near.taking_part)
        self.has_relief = near.masts.has_relief

    def worst_places(self, thorough: bool = False, above: float = np.inf, most: int = 0) -> Found:
        """The worst places, well apart from each other, with their interference-to-limit ratios.

        About two dozen are returned. If more have a ratio near or over `above`, up to `most` are returned.
        """
        effort, region = THOROUGH if thorough else QUICK, self.region
        grids = region.local.to_degrees(region.search_grids())
        # At sea level the survey gives each device only the area's nearest place. Its antenna may point
        # elsewhere, so that place cannot show that it is weak everywhere. Paths are cheap at sea level, so
        # every device is evaluated on the whole of the search grids instead.
        first, peaks = self._with_every_device(region.points if self.has_relief else grids)
        levels, strong, target = self._survey(peaks, first.ratio.max(), above, effort)

        seeds = self._seeds(levels, target, effort)
        tried = _joined(first, self._evaluate(seeds.places, strong, seeds.device))
        if self.has_relief:
            tried = _joined(tried, self._evaluate(np.vstack([grids, self._hilltops()]), strong))
        if self.near.radar.beamwidth_deg < 360 and len(strong):
            high_km = region.to_km(tried.places[tried.ratio > SCANNED_SHARE * min(tried.ratio.max(), above)])
            peaks_km = expected_peaks(self.near, partial(self._exposure, strong), high_km, thorough)
            tried = _joined(tried, self._evaluate(region.local.to_degrees(peaks_km[: effort.peaks]), strong))

        improved = self._local_search(self._thinned(tried).take(slice(effort.starts)), strong, effort)
        tops = self._thinned(_joined(tried, improved))
        count = max(FINALISTS, min(np.count_nonzero(tops.ratio > DOUBTFUL * above), most))
        finalists = self._evaluate(tops.places[:count], self.on_air)
        order = np.argsort(-finalists.ratio, kind="stable")
        return finalists.places[order], finalists.ratio[order]

    def _survey(
        self, peaks: Array, highest: float, above: float, effort: SearchEffort
    ) -> tuple[DeviceLevels, Array, float]:
        """Find where each device interferes most by itself, and which devices are too weak to matter.

        `peaks` holds each device's highest interference-to-limit ratio so far, and `highest` is the highest
        ratio of all devices together. Returns the places found, the indices of the devices that matter, and
        the ratio that the search should look for: the highest that is now known, or `above` if that is lower.
        """
        near, exposed, on_air = self.near, self.exposed, self.on_air
        strong = significant(on_air, peaks_in_whole_area(near, exposed, on_air), min(highest, above))
        levels = DeviceLevels.of(near.survey, exposed, strong)
        peaks = np.maximum(peaks, levels.peak_of_each(len(peaks)))
        target = min(max(highest, peaks.max(initial=0)), above)
        strong = significant(strong, peaks, target)
        levels = levels.take(np.isin(levels.device, strong))
        return refined_levels(near.survey, exposed, levels, target, effort.looks), strong, target

    def _seeds(self, levels: DeviceLevels, target: float, effort: SearchEffort) -> DeviceLevels:
        """Choose, from the places where single devices peak, those at which to compute the aggregate.

        On real terrain a device's n-th highest place scores ``min(its interference, target) / sqrt(n)``, so
        that a few strong devices do not supply all the places. `target` is the interference-to-limit ratio
        that the search is looking for.
        """
        if not self.has_relief:
            levels = levels.take(levels.level > 0)
            apart = highest_apart(self.region.to_km(levels.places), levels.level, self.region.stride_km / 8)
            return levels.take(apart[:SEEDS_AT_SEA_LEVEL])
        levels = levels.take(levels.level > FAINTEST_SEED * target)
        levels = levels.take(np.lexsort((-levels.level, levels.device)))
        rank = np.arange(len(levels.device)) - np.searchsorted(levels.device, levels.device)
        score = np.minimum(levels.level, target) / np.sqrt(1 + rank)
        return levels.take(np.argsort(-score, kind="stable")[: effort.seeds])

    def _hilltops(self) -> Array:
        """The area's highest hilltops, well apart, in degrees. Many weak devices can add up on a hilltop."""
        places_km, metres = self.near.survey.hilltops
        highest = highest_apart(places_km, metres, self.region.inner_stride_km / 2)[:HILLTOPS]
        return self.region.local.to_degrees(places_km[highest])

    def _thinned(self, tried: TriedPlaces) -> TriedPlaces:
        """Keep only the place with most interference in each small square of the map, the highest first.

        On real terrain, close places can be peaks of different devices. So a place where one device causes
        over half of the interference competes only with the other places that the same device dominates.
        """
        kind = np.where((tried.share > 0.5) & self.has_relief, tried.strongest, -1)
        places_km = self.region.to_km(tried.places)
        return tried.take(highest_apart(places_km, tried.ratio, self.region.stride_km / 2, kind))

    def _local_search(self, start: TriedPlaces, devices: Array, effort: SearchEffort) -> TriedPlaces:
        """A pattern search from each `start` for more interference from the `devices`.

        Each round halves the step, tries it in several directions, and moves to the best place if it is
        better than the present one.
        """
        region, step_km = self.region, self.region.stride_km
        ways, halvings = AROUND, effort.halvings
        if self.has_relief:
            ways, halvings = np.vstack([AROUND, DIAGONAL]), max(int(np.log2(step_km / FINEST_KM)), halvings)
        best, each = self._evaluate(start.places, devices, start.strongest), np.arange(len(start.ratio))
        for _ in range(halvings):
            step_km /= 2
            around_km = (region.to_km(best.places)[:, None] + step_km * ways).reshape(-1, 2)
            places = region.local.to_degrees(region.nearest(around_km))
            both = _joined(best, self._evaluate(places, devices, np.repeat(start.strongest, len(ways))))
            options = np.column_stack([each, len(each) + np.arange(len(places)).reshape(len(each), -1)])
            best = both.take(options[each, both.ratio[options].argmax(axis=1)])
        # To save time, each step counted only the devices that can be in the radar's main beam together with
        # the starting place's strongest device. The end points are now evaluated with all the `devices`.
        return self._evaluate(best.places, devices)

    def _with_every_device(self, places: Array) -> tuple[TriedPlaces, Array]:
        """Evaluate places with all devices on the air, and note each device's highest interference there."""
        peaks, parts = np.zeros(len(self.near.taking_part)), []
        for batch in self.near.batches(len(places), len(self.on_air)):
            exposure = self._exposure(self.on_air, places[batch])
            np.maximum.at(peaks, exposure.device, exposure.alone())
            parts.append(self._candidates(places[batch], exposure))
        return _joined(*parts), peaks

    def _evaluate(self, places: Array, devices: Array, toward: Array | None = None) -> TriedPlaces:
        """Compute the aggregate interference of the `devices` at each longitude and latitude in `places`.

        `toward` may name a device for each place. Only devices that can be in the radar's main beam together
        with that one are then counted. They are few, which saves paths, and cause nearly all interference.
        """
        masts, parts = self.near.masts, []
        for batch in self.near.batches(len(places), len(devices)):
            counted = masts.in_reach(places[batch], devices)
            if toward is not None and len(devices):
                places_km = self.region.to_km(places[batch])
                counted = list(map(self.near.sharing_beam, places_km, counted, toward[batch]))
            parts.append(self._candidates(places[batch], self.exposed(masts.pairs(places[batch], counted))))
        return _joined(*parts)

    def _exposure(self, devices: Array, places: Array) -> Exposure:
        return self.exposed(self.near.masts.pairs(places, self.near.masts.in_reach(places, devices)))

    def _candidates(self, places: Array, exposure: Exposure) -> TriedPlaces:
        """Sum the interference at each place at the radar's worst azimuth, and find its strongest device."""
        most, strongest = np.zeros(len(places)), np.zeros(len(places), int)
        if not len(exposure.level):
            return TriedPlaces(places, np.zeros(len(places)), strongest, np.zeros(len(places)))
        ratios, point, radar = self.judged(exposure), exposure.point, exposure.radar
        azimuth_deg = radar.azimuths_deg[ratios.argmax(axis=1)]
        received = exposure.level * radar.gain(exposure.bearing_deg, azimuth_deg[point])
        np.maximum.at(most, point, received)
        leading = received == most[point]
        strongest[point[leading]] = exposure.device[leading]
        share = most / np.maximum(np.bincount(point, received, len(places)), 1e-300)
        return TriedPlaces(places, ratios.max(axis=1), strongest, share)
