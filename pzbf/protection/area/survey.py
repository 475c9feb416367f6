"""Where each mast is loudest in an area, in each direction. No design changes that, so it is found once.

On real terrain, what breaks a limit is usually one device with a clear view of a small place: a hilltop, or
a strip behind a gap in a ridge. No grid over the area finds those, but a search that starts from the mast
does. It has two steps:

1. Every mast gets a first look. A viewshed ranks the places that it sees, and ITM is run at the best few in
   each direction.
2. Where a design makes a direction matter, that direction gets closer looks. ITM is run at many more of the
   viewshed's places, and then around the loudest of them, as its loss leaps from pixel to pixel.

At sea level the loss grows with distance, so a mast's survey is the nearest place and no more.
"""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from pzbf.core.array_cache import MEMORY, fingerprint, in_own_order
from pzbf.core.arrays import Array, least_of_each
from pzbf.core.errors import require
from pzbf.core.progress import inner_progress
from pzbf.core.threads import in_threads
from pzbf.core.units import ratio_to_db
from pzbf.protection.area.masts import BEARING, LENGTH, LOSSES, MAST, TABLE_ROWS, Masts, Pairs
from pzbf.protection.area.region import Region
from pzbf.solvers.movelist.radar import BACK_GAIN, Radar
from pzbf.world.itm.variability import Losses
from pzbf.world.terrain.height_map import HeightMap
from pzbf.world.terrain.viewshed import (
    BAND_ENDS_KM,
    RADIALS,
    Antenna,
    Sights,
    best_sights,
    elevation,
    radial_of,
)

# A survey's table is a table of paths with more rows: the place on the map and in degrees, the radial that
# leads there, and the loss in dB by which places are ranked.
KM, DEGREES = slice(TABLE_ROWS, TABLE_ROWS + 2), slice(TABLE_ROWS + 2, TABLE_ROWS + 4)
RADIAL, RANK_DB = TABLE_ROWS + 4, TABLE_ROWS + 5
_NO_PLACES = np.zeros((RANK_DB + 1, 0))

# Widths of directions, in radials of 0.05 degrees.
SECTOR = 100  # that gets a closer look as a whole
SLICE = 10  # of which the loudest place is kept; it is narrower than any beam or null
SECTORS = RADIALS // SECTOR
KEPT_DB = 35.0  # places this much quieter than a mast's loudest are dropped; no antenna makes up for that

FIRST_WIDTH, FIRST_BEST = 20, 16  # a first look tries the best place of each such width, and so many more
CLOSER_WIDTH = 4  # a closer look tries the best place of each such width, in each band
HILLTOPS = 96  # that it tries too
CLIMBERS, TRIED_AROUND = 4, 10  # in each step of a closer look
# How far the places of each step lie from their climber, along the radial and across it, in km.
CLIMB_KM = ((3.0, 0.6), (1.0, 0.25), (0.4, 0.12), (0.15, 0.06))
JOBS_A_BATCH = 24

Job = tuple[int, int, int]  # a mast, a sector and the look's number; the first look is 0, and has no sector


class Survey:
    """Of the masts that stand outside a region. `quantile` is that of time, at which places are ranked."""

    def __init__(
        self, masts: Masts, region: Region, radar: Radar, quantile: float, ground: Callable[[], HeightMap]
    ) -> None:
        self.masts, self.region, self.radar, self.quantile = masts, region, radar, quantile
        self._ground = ground
        self._altitude_m = masts.base_m + masts.radio.heights_m(masts.height_m)[0]
        shapely = require("shapely", "sites")
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(region.shape)))
        self._edges_km = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        centre = region.local.latitude, region.local.longitude
        self._key = masts.key, centre, fingerprint(self._edges_km), radar, quantile
        self._tables = [_NO_PLACES] * len(masts.places)
        self._seen = np.zeros(len(masts.places), bool)
        self._looks = np.zeros((len(masts.places), SECTORS), np.int8)  # closer ones, so far

    def pairs(self, devices: Array) -> tuple[Pairs, Array]:
        """Each of the `devices` [n] with each of its places, and the sectors [N] that these lie in."""
        mast = self.masts.of_device[devices]
        unseen = np.unique(mast[~self._seen[mast]])
        if not self.masts.has_relief:
            self._take_nearest(unseen)
        else:
            self._run([(number, 0, 0) for number in unseen.tolist()], self._first_looks, "mast")
        self._seen[unseen] = True
        tables = [self._tables[number] for number in mast.tolist()]
        table, device = np.hstack([_NO_PLACES, *tables]), np.repeat(devices, [t.shape[1] for t in tables])
        pairs = Pairs.of(table[DEGREES].T, np.arange(len(device)), device, table[:TABLE_ROWS])
        return pairs, table[RADIAL].astype(int) // SECTOR

    def look_closer(self, device: Array, sector: Array, looks: int) -> bool:
        """Give these sectors [N] of these devices [N] so many closer looks. False if all have had them."""
        wanted = np.zeros(self._looks.shape, bool)
        wanted[self.masts.of_device[device], sector] = self.masts.has_relief
        wanted &= self._looks < looks
        for look in range(1, looks + 1):
            due = np.argwhere(wanted & (self._looks < look))
            self._run([(mast, own, look) for mast, own in due.tolist()], self._closer_looks, "direction")
            self._looks[*due.T] = look
        return bool(wanted.any())

    def _take_nearest(self, mast: Array) -> None:
        table = self._computed(mast, self._nearest_km(mast))
        for column, number in enumerate(table[MAST].astype(int).tolist()):
            if np.isfinite(table[RANK_DB, column]):
                self._tables[number] = table[:, column : column + 1]

    def _nearest_km(self, mast: Array) -> Array:
        return self.region.nearest(self.masts.place_km[mast])

    def _run(self, jobs: list[Job], compute: Callable[[list[Job]], list[Array]], unit: str) -> None:
        """Do the jobs, or recall them, and add what they find to the masts' tables."""
        if not jobs:
            return
        self._ground()  # made here once, and not by each thread
        batches = [jobs[first : first + JOBS_A_BATCH] for first in range(0, len(jobs), JOBS_A_BATCH)]

        def recalled(batch: list[Job]) -> dict[Job, Array]:
            known = {job: MEMORY.get(self._job_key(job), shared=True) for job in batch}
            if new := [job for job, table in known.items() if table is None]:
                for job, table in zip(new, compute(new), strict=True):
                    known[job] = MEMORY.put(self._job_key(job), _loudest(table), shared=True)
            return {job: table for job, table in known.items() if table is not None}

        found: dict[Job, Array] = {}
        with inner_progress(len(jobs), unit, "survey") as bar:
            for tables in in_threads(recalled, [batches[number] for number in in_own_order(len(batches))]):
                found |= tables
                bar.update(len(tables))
        for job in jobs:
            self._tables[job[0]] = _loudest(np.hstack([self._tables[job[0]], found[job]]))

    def _job_key(self, job: Job) -> Hashable:
        return self._key, job

    def _sights(self, mast: int, radials: Array) -> Sights:
        ground, masts = self._ground(), self.masts
        # The map stretches distances a little, so this stops short of the reach and not past it.
        antenna = Antenna(masts.place_km[mast], self._altitude_m[mast], masts.reach_km[mast] * (1 - 1e-6))
        wavelength_m = 299.79 / masts.radio.frequency_mhz
        return best_sights(ground, self._edges_km, antenna, masts.radio.radar_height_m, wavelength_m, radials)

    def _first_looks(self, jobs: list[Job]) -> list[Array]:
        mast, places_km = np.array([job[0] for job in jobs]), []
        for number, nearest_km in zip(mast.tolist(), self._nearest_km(mast), strict=True):
            sights = self._sights(number, np.ones(RADIALS, bool))
            best = least_of_each(sights.radial // 2, sights.loss)[:FIRST_BEST]
            chosen = (
                least_of_each(sights.radial // FIRST_WIDTH, sights.loss),
                least_of_each(sights.radial // SECTOR * len(BAND_ENDS_KM) + sights.band, sights.loss),
                best,
            )
            places_km.append(
                np.vstack(
                    [
                        nearest_km,
                        self.masts.place_km[number] + sights.offsets_km(np.unique(np.concatenate(chosen))),
                    ]
                )
            )
        return self._each_computed(mast, places_km)

    def _closer_looks(self, jobs: list[Job]) -> list[Array]:
        """Each look at a sector tries other radials, and other steps around its climbers."""
        mast, places_km = np.array([job[0] for job in jobs]), []
        for number, sector, look in jobs:
            sights = self._sights(number, np.arange(RADIALS) // SECTOR == sector)
            group = sights.radial // CLOSER_WIDTH * len(BAND_ENDS_KM) + sights.band
            seen_km = self.masts.place_km[number] + sights.offsets_km(_ranks(group, sights.loss) == look - 1)
            tops_km = self._hilltops_km(number, sector)[(look - 1) * HILLTOPS : look * HILLTOPS]
            places_km.append(np.vstack([seen_km, tops_km]))
        tables = self._each_computed(mast, places_km)
        rng = np.random.default_rng(jobs[0][2])
        for spread_km in CLIMB_KM:
            steps = rng.standard_normal((CLIMBERS, TRIED_AROUND, 2)) * spread_km
            tried_km = [
                self._around(number, table, steps) for number, table in zip(mast, tables, strict=True)
            ]
            tables = list(map(np.hstack, zip(tables, self._each_computed(mast, tried_km), strict=True)))
        return tables

    @cached_property
    def hilltops(self) -> tuple[Array, Array]:
        """Those in the region: their places [N, 2] in km, and their heights [N] in metres."""
        places_km, metres = self._ground().hilltops
        inside = self.region.holds(places_km)
        return places_km[inside], metres[inside]

    def _hilltops_km(self, mast: int, sector: int) -> Array:
        """Those in a mast's sector and reach, from the one that it sees at the highest angle down."""
        places_km, metres = self.hilltops
        way_km = places_km - self.masts.place_km[mast]
        distance_m = 1e3 * np.hypot(*way_km.T)
        own = np.flatnonzero(
            (radial_of(way_km) // SECTOR == sector) & (distance_m < 1e3 * self.masts.reach_km[mast])
        )
        angle = elevation(metres[own] - self._altitude_m[mast], distance_m[own])
        return places_km[own[np.argsort(-angle, kind="stable")]]

    def _around(self, mast: int, table: Array, steps_km: Array) -> Array:
        """Places in the area near a table's loudest ones. `steps_km` [C, T, 2] are along and across."""
        climbers_km = table[KM].T[np.argsort(table[RANK_DB], kind="stable")[:CLIMBERS]]
        along = (climbers_km - self.masts.place_km[mast]) @ [1, 1j]
        moves = np.exp(1j * np.angle(along))[:, None] * (steps_km[: len(along)] @ [1, 1j])
        tried_km = (climbers_km[:, None] + np.stack([moves.real, moves.imag], axis=-1)).reshape(-1, 2)
        return self.region.nearest(tried_km)

    def _each_computed(self, mast: Array, places_km: list[Array]) -> list[Array]:
        counts = [len(own) for own in places_km]
        table = self._computed(np.repeat(mast, counts), np.vstack(places_km))
        return np.split(table, np.cumsum(counts)[:-1], axis=1)

    def _computed(self, mast: Array, places_km: Array) -> Array:
        """The table for masts [N] and their own places [N, 2]. A place out of reach ranks at infinity."""
        masts, table = self.masts, np.full((len(_NO_PLACES), len(mast)), np.inf)
        way_km, places = places_km - masts.place_km[mast], self.region.local.to_degrees(places_km)
        table[MAST], table[KM], table[DEGREES], table[RADIAL] = mast, places_km.T, places.T, radial_of(way_km)
        near = masts.is_in_reach(mast, places)
        paths = table[:TABLE_ROWS, near] = masts.paths(mast[near], places[near])
        behind = np.diff(self.radar.beams(paths[BEARING]).indptr) == 0  # at every azimuth of the radar
        loss_db = Losses(paths[LOSSES:]).at(self.quantile) - ratio_to_db(BACK_GAIN) * behind
        table[RANK_DB, near] = np.where(paths[LENGTH] <= 1e3 * masts.reach_km[mast[near]], loss_db, np.inf)
        return table


def _loudest(table: Array) -> Array:
    """One mast's loudest place in each slice of directions."""
    best = least_of_each(table[RADIAL].astype(int) // SLICE, table[RANK_DB])
    return table[:, best[table[RANK_DB, best] < table[RANK_DB].min(initial=np.inf) + KEPT_DB]]


def _ranks(group: Array, values: Array) -> Array:
    """[N] each value's rank in its own group, from 0 for the least."""
    order, ranks = np.lexsort((values, group)), np.empty(len(group), int)
    ranks[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return ranks
