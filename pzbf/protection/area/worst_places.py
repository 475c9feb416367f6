"""The search for the places of an area that a design loads most. Lists, grants and beams all use it.

1. The survey says where each device is loudest. Devices that are quiet everywhere are left out until step 4.
2. Loads are worked out at those places, on grids over the edge and the inside, on the highest hilltops, and
   where `scan` expects devices to share the radar's beam.
3. The highest places are climbed.
4. The finalists get their true loads, from every device that is on the air.

A load leaps wherever a device enters the radar's beam, and ITM's loss leaps from pixel to pixel. So this is
no proof, and a design keeps a reserve for what it misses.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.area.line_scan import expected_peaks
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.region import highest_apart
from pzbf.protection.area.single_device import (
    DeviceLevels,
    Exposed,
    audible,
    peaks_in_whole_area,
    refined_levels,
)
from pzbf.solvers.movelist.exposure import Exposure

Judged = Callable[[Exposure], Array]  # from the pairs' levels, the load [P, A] at each place and azimuth
Found = tuple[Array, Array]  # places [Q, 2] and their loads [Q], the highest first

FINALISTS = 24  # at least
DOUBTFUL = 0.8  # of the load above which places are wanted; an estimate this high makes a finalist
FAINTEST_SEED = 0.03  # of the load that matters; a device's place is tried if it is louder than this alone
WARM = 0.2  # of the highest load; the scan starts beside places above this
HILLTOPS = 256
FINEST_KM = 0.04  # over rasters, a climb goes on until its stride is this short
AROUND = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
DIAGONAL = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * np.sqrt(0.5)


class SearchEffort(NamedTuple):
    looks: int  # closer ones, in a direction of the survey
    seeds: int  # of the survey's places, over rasters
    peaks: int  # of those that the scan expects
    climbers: int
    halvings: int  # of a climb's stride, at sea level


QUICK = SearchEffort(looks=2, seeds=1500, peaks=96, climbers=12, halvings=4)
THOROUGH = SearchEffort(looks=3, seeds=5000, peaks=192, climbers=64, halvings=5)
SEEDS_AT_SEA_LEVEL = 64


class Tried(NamedTuple):
    """P places, each at the radar's worst azimuth there."""

    places: Array  # [P, 2] longitude and latitude
    load: Array
    leader: Array  # the device that gives most of that load
    share: Array  # of the load, that the leader gives

    def take(self, which: Array | slice) -> "Tried":
        return Tried(*(field[which] for field in self))


def _joined(*parts: Tried) -> Tried:
    return Tried(*map(np.concatenate, zip(*parts, strict=True)))


class WorstPlaceSearch:
    """For one design, whose devices `on_air` [M] all stand outside the area."""

    def __init__(self, near: Neighbourhood, exposed: Exposed, judged: Judged, on_air: Array) -> None:
        self.near, self.region, self.exposed, self.judged = near, near.region, exposed, judged
        self.on_air = np.flatnonzero(on_air & near.taking_part)
        self.rough = near.masts.has_relief

    def worst_places(self, thorough: bool = False, above: float = np.inf, most: int = 0) -> Found:
        """The worst few places, well apart; and up to `most` in all, if so many have loads `above` that."""
        effort, region = THOROUGH if thorough else QUICK, self.region
        grids = region.local.to_degrees(region.search_grids())
        # At sea level paths are cheap, and the survey has too few places to show that a device is quiet.
        first, loudest = self._try_everyone(region.points if self.rough else grids)
        alone, heard, matters = self._survey(loudest, first.load.max(), above, effort)

        tried = _joined(first, self._try(*self._seeds(alone, heard, matters, effort)))
        if self.rough:
            tried = _joined(tried, self._try(np.vstack([grids, self._hilltops()]), heard))
        if self.near.radar.beamwidth_deg < 360 and len(heard):
            warm_km = region.to_km(tried.places[tried.load > WARM * min(tried.load.max(), above)])
            peaks_km = expected_peaks(self.near, self._exposure_of(heard), warm_km, thorough)
            tried = _joined(tried, self._try(region.local.to_degrees(peaks_km[: effort.peaks]), heard))

        climbed = self._climbed(self._apart(tried).take(slice(effort.climbers)), heard, effort)
        tops = self._apart(_joined(tried, climbed))
        count = max(FINALISTS, min(np.count_nonzero(tops.load > DOUBTFUL * above), most))
        finalists = self._try(tops.places[:count], self.on_air)
        order = np.argsort(-finalists.load, kind="stable")
        return finalists.places[order], finalists.load[order]

    def _survey(
        self, loudest: Array, highest: float, above: float, effort: SearchEffort
    ) -> tuple[DeviceLevels, Array, float]:
        """The survey's places, the devices that can be heard, and the load that matters.

        `loudest` [M] are the devices' own highest loads so far, and `highest` is that of all together.
        """
        near, exposed = self.near, self.exposed
        heard = audible(self.on_air, peaks_in_whole_area(near, exposed, self.on_air), min(highest, above))
        alone = DeviceLevels.of(near.survey, exposed, heard)
        loudest = np.maximum(loudest, alone.peak_of_each(len(loudest)))
        matters = min(max(highest, loudest.max(initial=0)), above)
        heard = audible(heard, loudest, matters)
        alone = alone.take(np.isin(alone.device, heard))
        return refined_levels(near.survey, exposed, alone, matters, effort.looks), heard, matters

    def _seeds(
        self, alone: DeviceLevels, heard: Array, matters: float, effort: SearchEffort
    ) -> tuple[Array, Array, Array]:
        """The survey's loudest places, as arguments of `_try`. A device's later ones count for less."""
        loud = np.flatnonzero(alone.load > FAINTEST_SEED * matters * self.rough)
        if not self.rough:
            places_km = self.region.to_km(alone.places[loud])
            loud = loud[highest_apart(places_km, alone.load[loud], self.region.stride_km / 8)]
            return alone.places[loud[:SEEDS_AT_SEA_LEVEL]], heard, alone.device[loud[:SEEDS_AT_SEA_LEVEL]]
        loud = loud[np.lexsort((-alone.load[loud], alone.device[loud]))]
        turn = np.arange(len(loud)) - np.searchsorted(alone.device[loud], alone.device[loud])
        worth = np.minimum(alone.load[loud], matters) / np.sqrt(1 + turn)
        loud = loud[np.argsort(-worth, kind="stable")[: effort.seeds]]
        return alone.places[loud], heard, alone.device[loud]

    def _hilltops(self) -> Array:
        """[H, 2] the highest ones, well apart. There, many quiet devices can add up."""
        places_km, metres = self.near.survey.hilltops
        highest = highest_apart(places_km, metres, self.region.inner_stride_km / 2)[:HILLTOPS]
        return self.region.local.to_degrees(places_km[highest])

    def _apart(self, tried: Tried) -> Tried:
        """The highest place in each small square, highest first.

        Over rasters, a place that one device dominates competes only with that device's other places.
        """
        kind = np.where((tried.share > 0.5) & self.rough, tried.leader, -1)
        places_km = self.region.to_km(tried.places)
        return tried.take(highest_apart(places_km, tried.load, self.region.stride_km / 2, kind))

    def _climbed(self, start: Tried, heard: Array, effort: SearchEffort) -> Tried:
        """Each climber moves to the highest place around it, if that is higher, and halves its stride."""
        region, stride_km = self.region, self.region.stride_km
        ways, halvings = AROUND, effort.halvings
        if self.rough:
            ways, halvings = np.vstack([AROUND, DIAGONAL]), max(int(np.log2(stride_km / FINEST_KM)), halvings)
        climbers, each = self._try(start.places, heard, start.leader), np.arange(len(start.load))
        for _ in range(halvings):
            stride_km /= 2
            around_km = (region.to_km(climbers.places)[:, None] + stride_km * ways).reshape(-1, 2)
            places = region.local.to_degrees(region.nearest(around_km))
            both = _joined(climbers, self._try(places, heard, np.repeat(start.leader, len(ways))))
            options = np.column_stack([each, len(each) + np.arange(len(places)).reshape(len(each), -1)])
            climbers = both.take(options[each, both.load[options].argmax(axis=1)])
        # The devices behind the radar were left out of the climb.
        return self._try(climbers.places, heard)

    def _try_everyone(self, places: Array) -> tuple[Tried, Array]:
        """The places, and [M] each device's own highest load at them."""
        loudest, parts = np.zeros(len(self.near.taking_part)), []
        for batch in self.near.batches(len(places), len(self.on_air)):
            exposure = self._exposure_of(self.on_air)(places[batch])
            np.maximum.at(loudest, exposure.device, exposure.alone())
            parts.append(self._tried(places[batch], exposure))
        return _joined(*parts), loudest

    def _try(self, places: Array, devices: Array, toward: Array | None = None) -> Tried:
        """The loads from `devices` [n] at places [P, 2].

        If each place has a device that it looks `toward` [P], only those that can share the radar's beam with
        that device count. They are few, and give nearly all of the load.
        """
        masts, parts = self.near.masts, []
        for batch in self.near.batches(len(places), len(devices)):
            own = masts.in_reach(places[batch], devices)
            if toward is not None and len(devices):
                own = list(map(self.near.beside, self.region.to_km(places[batch]), own, toward[batch]))
            parts.append(self._tried(places[batch], self.exposed(masts.pairs(places[batch], own))))
        return _joined(*parts)

    def _exposure_of(self, devices: Array) -> Callable[[Array], Exposure]:
        masts = self.near.masts
        return lambda places: self.exposed(masts.pairs(places, masts.in_reach(places, devices)))

    def _tried(self, places: Array, exposure: Exposure) -> Tried:
        if not len(exposure.level):
            return Tried(places, np.zeros(len(places)), np.zeros(len(places), int), np.zeros(len(places)))
        loads, point, radar = self.judged(exposure), exposure.point, exposure.radar
        azimuth_deg = radar.azimuths_deg[loads.argmax(axis=1)]
        given = exposure.level * radar.gain(exposure.bearing_deg, azimuth_deg[point])
        most, leader = np.zeros(len(places)), np.zeros(len(places), int)
        np.maximum.at(most, point, given)
        leading = given == most[point]
        leader[point[leading]] = exposure.device[leading]
        share = most / np.maximum(np.bincount(point, given, len(places)), 1e-300)
        return Tried(places, loads.max(axis=1), leader, share)
