"""The survey: for each mast and each direction, the place of a protection area with the least path loss.

On real terrain the limit is usually broken by one device that has a clear view of a small place, such as a
hilltop or a strip behind a gap in a ridge. A grid over the area misses such places, but a search that starts
from the mast finds them. Path loss does not depend on the design, so all designs share the results.

1. Every mast gets a coarse search, called its first look. A viewshed walks radial lines from the mast and
   scores places by free-space loss and one knife edge. The Longley-Rice model (ITM) is then run at the best
   few places in each direction.
2. Where a design's interference comes near the limit, that direction gets finer searches, called closer
   looks. ITM is run at many more of the viewshed's places, and then at random places around the best of them,
   because its loss jumps from one terrain pixel to the next.

At sea level the loss only grows with distance, so a mast's survey is just the nearest place of the area.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pzbf.core.array_cache import MEMORY, fingerprint, in_own_order
from pzbf.core.arrays import Array, least_of_each
from pzbf.core.errors import require
from pzbf.core.progress import inner_progress
from pzbf.core.threads import in_threads
from pzbf.core.units import ratio_to_db
from pzbf.protection.area.masts import BEARING, LENGTH, LOSSES, MAST, PATH_FIELDS, Masts, Pairs
from pzbf.protection.area.region import Region
from pzbf.solvers.movelist.radar import BACK_GAIN, Radar
from pzbf.world.itm.variability import Losses
from pzbf.world.terrain import viewshed
from pzbf.world.terrain.height_map import HeightMap
from pzbf.world.terrain.viewshed import RADIALS, radial_of

# The places found for a mast are stored in a matrix with one column for each. A column holds the data of the
# path, and then these fields: the place in km on the map, its longitude and latitude, the number of the
# radial line from the mast on which it lies, and the loss in dB by which places are ranked.
KM, DEGREES = slice(PATH_FIELDS, PATH_FIELDS + 2), slice(PATH_FIELDS + 2, PATH_FIELDS + 4)
RADIAL, RANK_DB = PATH_FIELDS + 4, PATH_FIELDS + 5
_NO_PLACES = np.zeros((RANK_DB + 1, 0))

# The terrain is scanned along radial lines from each mast, 0.05 degrees apart. Directions are searched more
# finely in sectors of this many lines, which is 5 degrees.
SECTOR = 100
SECTORS = RADIALS // SECTOR
# Of the places found for a mast, only the best in each slice of this many radial lines is kept. That is half
# a degree, which is narrower than any antenna's beam or null.
SLICE = 10
# A place is dropped if its path loss is this much above the least from the same mast, since no antenna
# pattern makes up for such a difference.
KEPT_DB = 35.0
# The scan of the terrain gives the best place of each radial line in each of this many bands of distance.
BANDS = len(viewshed.BAND_ENDS_KM)

# The first, coarse search from a mast computes the path loss at the most promising place in each group of
# FIRST_WIDTH radial lines, which is one degree, and at the FIRST_BEST most promising places overall. It also
# takes the most promising place in each band of distance of each 5-degree sector.
FIRST_WIDTH, FIRST_BEST = 20, 16
# A finer search of the terrain computes the path loss at one place for each group of this many radial lines
# from the mast, which is 0.2 degrees, in each band of distance.
CLOSER_WIDTH = 4
HILLTOPS = 96  # A finer search of a sector of directions also computes the path loss to this many hilltops.
# A finer search of the terrain ends with a random local search. Each step tries TRIED_AROUND new places
# around each of the STARTS places that have the least path loss so far.
STARTS, TRIED_AROUND = 4, 10
# Each step of the local search for less path loss makes random moves with these standard deviations, in km:
# along the direction from the mast, and across it.
SPREADS_KM = ((3.0, 0.6), (1.0, 0.25), (0.4, 0.12), (0.15, 0.06))
JOBS_A_BATCH = 24  # One thread takes this many searches at a time, each of a mast or of one of its sectors.

# One search of the terrain is named by a mast, a sector of directions, and its number among that sector's
# finer searches. The coarse search covers all directions, and has 0 for both the sector and the number.
Job = tuple[int, int, int]


class Survey:
    """The places of a region that each mast outside it reaches with least path loss, found on demand.

    Places are ranked by the loss at the given `quantile` of time. `ground` returns the grid of elevations on
    which viewsheds are computed. It is a function because the grid is slow to build and not always needed.
    """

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
        self._surveyed = np.zeros(len(masts.places), bool)
        # This counts the finer searches that each mast has had so far in each sector of directions.
        self._looks = np.zeros((len(masts.places), SECTORS), np.int8)

    def pairs(self, devices: Array) -> tuple[Pairs, Array]:
        """Pair each of the `devices` with every place found for its mast, searching new masts first.

        Also returns, for each pair, the sector of directions from the mast in which the place lies.
        """
        mast = self.masts.of_device[devices]
        new = np.unique(mast[~self._surveyed[mast]])
        if not self.masts.has_relief:
            self._take_nearest(new)
        else:
            self._run([(number, 0, 0) for number in new.tolist()], self._first_looks, "mast")
        self._surveyed[new] = True
        tables = [self._tables[number] for number in mast.tolist()]
        table, device = np.hstack([_NO_PLACES, *tables]), np.repeat(devices, [t.shape[1] for t in tables])
        pairs = Pairs.of(table[DEGREES].T, np.arange(len(device)), device, table[:PATH_FIELDS])
        return pairs, table[RADIAL].astype(int) // SECTOR

    def look_closer(self, device: Array, sector: Array, looks: int) -> bool:
        """Search the directions `sector[i]` from `device[i]` more finely, until each has had `looks` passes.

        Returns whether anything new was searched. At sea level nothing is.
        """
        wanted = np.zeros(self._looks.shape, bool)
        wanted[self.masts.of_device[device], sector] = self.masts.has_relief
        wanted &= self._looks < looks
        for look in range(1, looks + 1):
            due = np.argwhere(wanted & (self._looks < look))
            self._run([(mast, each, look) for mast, each in due.tolist()], self._closer_looks, "direction")
            self._looks[*due.T] = look
        return bool(wanted.any())

    def _take_nearest(self, mast: Array) -> None:
        """Give each mast the nearest place of the area, unless that is too far for the mast to count."""
        table = self._computed(mast, self.region.nearest(self.masts.place_km[mast]))
        for column, number in enumerate(table[MAST].astype(int).tolist()):
            if np.isfinite(table[RANK_DB, column]):
                self._tables[number] = table[:, column : column + 1]

    def _run(self, jobs: list[Job], compute: Callable[[list[Job]], list[Array]], unit: str) -> None:
        """Run searches in threads, or take their results from the cache, and keep each mast's best places."""
        if not jobs:
            return
        self._ground()  # Build the grid of elevations now, so that the threads do not each build it.
        batches = [jobs[first : first + JOBS_A_BATCH] for first in range(0, len(jobs), JOBS_A_BATCH)]

        def cached(batch: list[Job]) -> dict[Job, Array]:
            known = {job: MEMORY.get((self._key, job), shared=True) for job in batch}
            if new := [job for job, table in known.items() if table is None]:
                for job, table in zip(new, compute(new), strict=True):
                    known[job] = MEMORY.put((self._key, job), _best_places(table), shared=True)
            return {job: table for job, table in known.items() if table is not None}

        found: dict[Job, Array] = {}
        with inner_progress(len(jobs), unit, "survey") as bar:
            for tables in in_threads(cached, [batches[number] for number in in_own_order(len(batches))]):
                found |= tables
                bar.update(len(tables))
        for job in jobs:
            self._tables[job[0]] = _best_places(np.hstack([self._tables[job[0]], found[job]]))

    def _sights(self, mast: int, radials: Array) -> viewshed.Sights:
        """A mast's viewshed: its best place in each band of distance, on each radial line in a mask."""
        masts, radio = self.masts, self.masts.radio
        # Distances are a little longer on the map than on the earth, so a place within the neighbourhood
        # distance on the map is truly within it. The factor allows for rounding.
        reach_km = masts.reach_km[mast] * (1 - 1e-6)
        antenna = viewshed.Antenna(masts.place_km[mast], self._altitude_m[mast], reach_km)
        ground, radar_m, wavelength_m = self._ground(), radio.radar_height_m, 299.79 / radio.frequency_mhz
        return viewshed.best_sights(ground, self._edges_km, antenna, radar_m, wavelength_m, radials)

    def _first_looks(self, jobs: list[Job]) -> list[Array]:
        """The coarse search: paths from each mast to the area's nearest place and to its viewshed's best."""
        mast, places_km = np.array([job[0] for job in jobs]), []
        nearest_km = self.region.nearest(self.masts.place_km[mast])
        for number, nearest in zip(mast.tolist(), nearest_km, strict=True):
            sights = self._sights(number, np.ones(RADIALS, bool))
            overall = least_of_each(sights.radial // 2, sights.loss)[:FIRST_BEST]
            by_direction = least_of_each(sights.radial // FIRST_WIDTH, sights.loss)
            by_distance = least_of_each(sights.radial // SECTOR * BANDS + sights.band, sights.loss)
            chosen = np.unique(np.r_[by_direction, by_distance, overall])
            places_km.append(np.vstack([nearest, self.masts.place_km[number] + sights.offsets_km(chosen)]))
        return self._each_computed(mast, places_km)

    def _closer_looks(self, jobs: list[Job]) -> list[Array]:
        """Search the terrain finely in one sector of directions from one mast, for each of the `jobs`.

        Each search ends in a random local search. The n-th search of a sector takes the viewshed's n-th best
        places, the next hilltops and other random moves, so that it does not repeat the searches before it.
        """
        mast, places_km = np.array([job[0] for job in jobs]), []
        for number, sector, look in jobs:
            sights = self._sights(number, np.arange(RADIALS) // SECTOR == sector)
            group = sights.radial // CLOSER_WIDTH * BANDS + sights.band
            chosen = _ranks_in_groups(group, sights.loss) == look - 1
            tops_km = self._hilltops_km(number, sector)[(look - 1) * HILLTOPS : look * HILLTOPS]
            places_km.append(np.vstack([self.masts.place_km[number] + sights.offsets_km(chosen), tops_km]))
        tables = self._each_computed(mast, places_km)
        rng = np.random.default_rng(jobs[0][2])
        for spread_km in SPREADS_KM:
            steps = rng.standard_normal((STARTS, TRIED_AROUND, 2)) * spread_km
            tried_km = [self._around(each, table, steps) for each, table in zip(mast, tables, strict=True)]
            tables = list(map(np.hstack, zip(tables, self._each_computed(mast, tried_km), strict=True)))
        return tables

    @cached_property
    def hilltops(self) -> tuple[Array, Array]:
        """The hilltops inside the area: their places in km on the map, and their elevations in metres."""
        places_km, metres = self._ground().hilltops
        inside = self.region.holds(places_km)
        return places_km[inside], metres[inside]

    def _hilltops_km(self, mast: int, sector: int) -> Array:
        """The hilltops in one sector and neighbourhood of a mast, from the highest elevation angle down."""
        places_km, metres = self.hilltops
        offset_km = places_km - self.masts.place_km[mast]
        distance_m, in_sector = 1e3 * np.hypot(*offset_km.T), radial_of(offset_km) // SECTOR == sector
        near = np.flatnonzero(in_sector & (distance_m < 1e3 * self.masts.reach_km[mast]))
        angle = viewshed.elevation(metres[near] - self._altitude_m[mast], distance_m[near])
        return places_km[near[np.argsort(-angle, kind="stable")]]

    def _around(self, mast: int, table: Array, steps_km: Array) -> Array:
        """New places to try in the area, near the places found so far (`table`) with the least path loss.

        `steps_km` [starting places, moves, 2] gives each move along the direction from the mast and across.
        """
        starts_km = table[KM].T[np.argsort(table[RANK_DB], kind="stable")[:STARTS]]
        along = (starts_km - self.masts.place_km[mast]) @ [1, 1j]
        moves = np.exp(1j * np.angle(along))[:, None] * (steps_km[: len(along)] @ [1, 1j])
        tried_km = (starts_km[:, None] + np.stack([moves.real, moves.imag], axis=-1)).reshape(-1, 2)
        return self.region.nearest(tried_km)

    def _each_computed(self, mast: Array, places_km: list[Array]) -> list[Array]:
        """For each i, the matrix of paths from `mast[i]` to all of `places_km[i]`, computed in one call."""
        counts = [len(each) for each in places_km]
        table = self._computed(np.repeat(mast, counts), np.vstack(places_km))
        return np.split(table, np.cumsum(counts)[:-1], axis=1)

    def _computed(self, mast: Array, places_km: Array) -> Array:
        """Compute the path from `mast[i]` to `places_km[i]` for each i, as one column of a matrix each.

        A place beyond the mast's neighbourhood distance is ranked as if its loss were infinite.
        """
        masts, table = self.masts, np.full((len(_NO_PLACES), len(mast)), np.inf)
        radial, places = radial_of(places_km - masts.place_km[mast]), self.region.local.to_degrees(places_km)
        table[MAST], table[KM], table[DEGREES], table[RADIAL] = mast, places_km.T, places.T, radial
        near = masts.is_in_reach(mast, places)
        paths = table[:PATH_FIELDS, near] = masts.paths(mast[near], places[near])
        # A radar with a limited range of azimuths may never point at the mast, which adds to the path's loss.
        never_in_beam = np.diff(self.radar.beams(paths[BEARING]).indptr) == 0
        loss_db = Losses(paths[LOSSES:]).at(self.quantile) - ratio_to_db(BACK_GAIN) * never_in_beam
        table[RANK_DB, near] = np.where(paths[LENGTH] <= 1e3 * masts.reach_km[mast[near]], loss_db, np.inf)
        return table


def _best_places(table: Array) -> Array:
    """Of the places found for one mast, keep the one with least loss in each half degree of direction."""
    best = least_of_each(table[RADIAL].astype(int) // SLICE, table[RANK_DB])
    return table[:, best[table[RANK_DB, best] < table[RANK_DB].min(initial=np.inf) + KEPT_DB]]


def _ranks_in_groups(group: Array, values: Array) -> Array:
    """The rank of each value among those with the same integer in `group`, from 0 for the least."""
    order, ranks = np.lexsort((values, group)), np.empty(len(group), int)
    ranks[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return ranks
