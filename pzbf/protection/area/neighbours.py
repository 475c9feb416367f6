"""The devices near each point, and what the rule says that each puts on it."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.area.region import Region
from pzbf.protection.area.scan import worst_on_stretch
from pzbf.settings.common import Settings
from pzbf.solvers.movelist.exposure import Exposure, Fading
from pzbf.solvers.movelist.radar import Radar
from pzbf.world.geography import Geography
from pzbf.world.itm.variability import TERMS, Losses
from pzbf.world.terrain.geodesics import between, in_space_km
from pzbf.world.terrain.memory import MEMORY, fingerprint
from pzbf.world.terrain.radio import Radio
from pzbf.world.world import INDOOR_LOSS_DB, World

ACTIVITY_DB = 8.0  # the rule `median` allows for duplexing and load
LOW_M = 6.0  # an antenna this high or lower stands in clutter
FRONT_TO_BACK_DB = 20.0
BYTES_A_PAIR, BYTES_A_ROW = 400, 100
PAIRS_AT_ONCE = 1_000_000  # at most, in the search between the points
SAMPLED = 100  # points whose neighbours are counted, to foresee the size of a study

Exposed = Callable[[Array], Exposure]  # what some devices put on places [P, 2]


@dataclass(frozen=True)
class Pairs:
    """N pairs of a point and a device near it, in the order of the points and then of the devices."""

    points: Array  # [P, 2] longitude and latitude
    point: Array
    device: Array
    azimuth_deg: Array  # from the device toward the point
    bearing_deg: Array  # from the point toward the device
    length_m: Array
    losses: Losses


def around_whole_area(geography: Geography) -> Array:
    """[M] the devices that stand in the area at its full size, or within their reach of one of its points."""
    assert geography.area_study
    study, region = geography.area_study, Region(geography)
    near, space = region.holds(geography.site_km) & ~np.isnan(study.reach_km), in_space_km(study.places)
    for point, spot in zip(region.points, in_space_km(region.points), strict=True):
        close = np.flatnonzero(~near & (np.linalg.norm(space - spot, axis=1) <= study.reach_km))
        paths = between(study.places[close], np.tile(point, (len(close), 1)))
        near[close] = paths.length_m <= 1e3 * study.reach_km[close]
    return near


def radar_of(settings: Settings) -> Radar:
    return Radar(settings.radar_beamwidth_deg or 360.0, *settings.radar_azimuths_deg or ())


def checked_size(settings: Settings, geography: Geography) -> int:
    """Refuse a study with too many pairs or rows. Returns about how many of its points have neighbours."""
    points, counts = _neighbour_counts(geography)
    pairs, azimuths = round(points * counts.mean()), len(radar_of(settings).azimuths_deg)
    what = f"{points:,} points with {azimuths:,} azimuths and about {pairs:,} neighbours in all"
    limits.check_memory(BYTES_A_PAIR * pairs + BYTES_A_ROW * points * azimuths, what)
    return round(points * np.count_nonzero(counts) / len(counts))


@lru_cache(maxsize=8)
def _neighbour_counts(geography: Geography) -> tuple[int, Array]:
    assert geography.area_study
    points, space = Region(geography).points, in_space_km(geography.area_study.places)
    spots = in_space_km(points[:: -(-len(points) // SAMPLED)])
    counts = [
        np.count_nonzero(np.linalg.norm(space - spot, axis=1) <= geography.area_study.reach_km)
        for spot in spots
    ]
    return len(points), np.array(counts)


def clutter_db(distance_km: Array) -> Array:
    """ITU-R P.2108's median terrestrial clutter loss at 3.6 GHz: none under 0.25 km, and level from 2 km."""
    far = -2 * np.log10(10 ** (-5 * np.log10(3.6) - 12.5) + 10**-16.5)
    near = 32.98 + 23.9 * np.log10(np.clip(distance_km, 0.25, 2)) + 3 * np.log10(3.6)
    return np.where(distance_km < 0.25, 0, -5 * np.log10(10 ** (-0.2 * far) + 10 ** (-0.2 * near)))


class Neighbourhood:
    """The M devices of a world, around its protection area."""

    def __init__(self, world: World) -> None:
        settings, geography = world.settings, world.geography
        assert geography.area_study and geography.terrain
        self.world, self.study, self._terrain = world, geography.area_study, geography.terrain
        self.region = Region(geography, settings.area_scale)
        self.radar = radar_of(settings)
        self.by_trials = settings.rule == "percentile"
        self.taking_part = ~np.isnan(self.study.reach_km)
        self.inside = self.taking_part & self.region.holds(world.site_km)
        self._radio, self._space = Radio.of(settings, geography.air), in_space_km(self.study.places)
        self._key = self._terrain.digest, self._radio, fingerprint(self.study.places, world.height_m)

    def within(self, shape: Any, barred: Array) -> "Neighbourhood":
        """That of a part of the area, a shape in km, in which the devices `barred` [M] count as inside."""
        part = copy.copy(self)
        part.region = self.region.part(shape)
        part.inside = self.taking_part & (barred | part.region.holds(self.world.site_km))
        return part

    def around_whole_area(self) -> Array:
        return around_whole_area(self.world.geography)

    def pairs(self, points: Array, among: Array | None = None) -> Pairs:
        """Of `points` [P, 2] and devices `among` [M], with ``distance <= reach`` in km. Paths are kept."""
        devices = np.flatnonzero(self.taking_part if among is None else self.taking_part & among)
        space, reach = self._space[devices], self.study.reach_km[devices]
        farthest = (reach**2 + 1e-6 - (space**2).sum(axis=1)) / 2
        close = [devices[spot @ spot / 2 - space @ spot <= farthest] for spot in in_space_km(points)]

        # A point's table has a column for each device: its number, both azimuths, the length and the losses.
        keys = [(self._key, *point) for point in points.tolist()]
        tables = [np.zeros((4 + TERMS, 0)) if (known := MEMORY.get(key)) is None else known for key in keys]
        missing = [own[~self._marked(table[0])[own]] for own, table in zip(close, tables, strict=True)]
        for number, new in enumerate(self._tables(points, missing)):
            if new.size:
                joined = np.hstack([tables[number], new])
                tables[number] = MEMORY.put(keys[number], joined[:, np.argsort(joined[0], kind="stable")])
        reach_m = np.where(self._marked(devices), 1e3 * self.study.reach_km, -1)
        tables = [table.compress(table[3] <= reach_m[table[0].astype(int)], axis=1) for table in tables]
        point, table = np.repeat(np.arange(len(points)), [t.shape[1] for t in tables]), np.hstack(tables)
        device, losses = table[0].astype(int), Losses(table[4:])
        return Pairs(points, point, device, table[1], table[2], table[3], losses)

    def _marked(self, devices: Array) -> Array:
        """[M] a mask of the devices with these numbers."""
        mask = np.zeros(len(self.taking_part), bool)
        mask[devices.astype(int)] = True
        return mask

    def _tables(self, points: Array, devices: list[Array]) -> list[Array]:
        point, device = np.repeat(np.arange(len(points)), list(map(len, devices))), np.concatenate(devices)
        if not len(device):
            return []
        paths = between(self.study.places[device], points[point])
        near = np.flatnonzero(paths.length_m <= 1e3 * self.study.reach_km[device])
        if self._terrain.relief:  # paths side by side share the raster's blocks
            near = near[np.lexsort((paths.back_deg[near], point[near]))]
        paths, point, device = paths.take(near), point[near], device[near]
        losses = self._radio.losses(self._terrain.ground(), paths, self.world.height_m[device])
        table = np.vstack([device, paths.azimuth_deg, paths.back_deg, paths.length_m, losses.terms])
        return np.split(table, np.searchsorted(point, np.arange(1, len(points))), axis=1)

    def search(
        self, exposure: Exposed, judged: Callable[[Exposure], Array], on_air: Array, thorough: bool
    ) -> tuple[Array, Array]:
        """`Region.search` for the loads [P, A] that `judged` makes of the devices `on_air` [M]."""
        sites_km = self.world.site_km[on_air & self.taking_part]
        step = max(PAIRS_AT_ONCE // (len(sites_km) + len(self.radar.azimuths_deg)), 1)

        def worst(places: Array) -> Array:
            batches = (places[first : first + step] for first in range(0, len(places), step))
            return np.concatenate([judged(exposure(batch)).max(axis=1) for batch in batches])

        def scan(stretches_km: Array) -> tuple[Array, Array]:
            batches = np.array_split(stretches_km, -(-len(stretches_km) // step))
            along, heights = np.vstack([self._scan(exposure, batch) for batch in batches]).T
            return stretches_km[:, 0] + along[:, None] * (stretches_km[:, 1] - stretches_km[:, 0]), heights

        return self.region.search(worst, scan if self.radar.beamwidth_deg < 360 else None, sites_km, thorough)

    def _scan(self, exposure: Exposed, stretches_km: Array) -> Array:
        """[S, 2] `worst_on_stretch` of the mean levels, for stretches [S, 2, 2]."""
        ends_km, ends = np.unique(stretches_km.reshape(-1, 2), axis=0, return_inverse=True)
        places = self.region.local.to_degrees(ends_km)
        to_true_north = np.exp(-1j * np.radians(self.region.local.to_km(*places.T[::-1])[1]))
        seen, found = exposure(places), []
        mean = seen.mean_level()
        for both in ends.reshape(-1, 2):
            levels = np.zeros((2, len(self.taking_part)))
            for row, pairs in enumerate(map(seen.pairs_of, both)):
                levels[row, seen.device[pairs]] = mean[pairs]
            heard = np.flatnonzero(levels.any(axis=0))
            ways = (self.world.site_km[heard] - ends_km[both, None]) @ np.array([1j, 1])
            found.append(worst_on_stretch(seen.radar, ways * to_true_north[both, None], levels[:, heard]))
        return np.array(found)

    def gain_db(self, pairs: Pairs) -> Array:
        """[N] from a device's EIRP toward the point to its median level there, before the radar's gain."""
        world, settings = self.world, self.world.settings
        loss = pairs.losses.at() + INDOOR_LOSS_DB * world.geography.indoor[pairs.device]
        if not self.by_trials:
            low = np.flatnonzero(world.height_m[pairs.device] <= LOW_M)
            loss += ACTIVITY_DB
            loss[low] += clutter_db(pairs.length_m[low] / 1e3)
        return -(loss + settings.insertion_loss_db + settings.extra_loss_db)

    def fading(self, pairs: Pairs) -> Fading | None:
        """Under `percentile`: ``10^((median - loss) / 10)`` [pairs, trials], for losses in dB at deviates."""
        if not self.by_trials:
            return None
        median = pairs.losses.excess_db(np.zeros((1, 1))).astype(np.float32)

        def over_median(some: Array, deviates: Array) -> Array:
            excess = pairs.losses.take(some).excess_db(deviates)
            excess -= median[some]
            excess *= -0.23025851  # from dB of loss to nepers of power
            return np.exp(excess, out=excess)

        return over_median

    def exposure(self, pairs: Pairs, level: Array | None = None) -> Exposure:
        """Each pair's median `level` [pairs] over the limit; by default, from its antenna and grant.

        In dB that is ``EIRP - min(12 (off / beamwidth)^2, front to back) + path gain - threshold``.
        """
        if level is None:
            study, device = self.study, pairs.device
            off = (pairs.azimuth_deg - study.boresight_deg[device] + 180) % 360 - 180
            pattern_db = np.nan_to_num(
                np.minimum(12 * (off / study.beamwidth_deg[device]) ** 2, FRONT_TO_BACK_DB)
            )
            level_dbm = self.world.geography.eirp_dbm[device] - pattern_db + self.gain_db(pairs)
            level = db_to_ratio(level_dbm - self.world.settings.threshold_dbm)
        where = len(pairs.points), pairs.point, pairs.device
        return Exposure(*where, level, pairs.bearing_deg, self.inside, self.radar, self.fading(pairs))
