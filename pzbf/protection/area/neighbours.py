"""The devices near each point, and what the rule says that each puts on it."""

import copy
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.area.antennas import loss_toward_places_db
from pzbf.protection.area.masts import Masts, Pairs
from pzbf.protection.area.region import Region
from pzbf.protection.area.survey import Survey
from pzbf.settings.common import Settings
from pzbf.solvers.movelist.exposure import QUANTILE, Exposure, Fading
from pzbf.solvers.movelist.radar import Radar
from pzbf.world.geography import Geography
from pzbf.world.terrain.geodesics import between, in_space_km
from pzbf.world.terrain.height_map import HeightMap
from pzbf.world.world import INDOOR_LOSS_DB, World

ACTIVITY_DB = 8.0  # the rule `median` allows for duplexing and load
LOW_M = 6.0  # an antenna this high or lower stands in clutter
RESERVE_DB = 1.0  # over rasters, for the peaks that the search misses, as ITM leaps from pixel to pixel
BYTES_A_PAIR, BYTES_A_ROW = 400, 100
PAIRS_AT_ONCE = 1_000_000  # at most, where many places are tried
SAMPLED = 100  # points whose neighbours are counted, to foresee the size of a study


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
        assert geography.area_study
        self.world, self.study = world, geography.area_study
        self.region = Region(geography, settings.area_scale)
        self.radar = radar_of(settings)
        self.by_trials = settings.rule == "percentile"
        self.taking_part = ~np.isnan(self.study.reach_km)
        self.inside = self.taking_part & self.region.holds(world.site_km)
        self.masts = Masts(world)
        self.whole: Neighbourhood | None = None  # if this is that of a part
        self._survey: Survey | None = None

    def within(self, shape: Any, barred: Array) -> "Neighbourhood":
        """That of a part of the area, a shape in km, in which the devices `barred` [M] count as inside."""
        part = self.with_new_survey()
        part.whole, part.region = self, self.region.part(shape)
        part.inside = self.taking_part & (barred | part.region.holds(self.world.site_km))
        return part

    def treating_as_inside(self, devices: Array) -> "Neighbourhood":
        """The same, in which the `devices` [M] count as inside too."""
        same = copy.copy(self)
        same.inside = self.inside | devices
        return same

    def with_new_survey(self) -> "Neighbourhood":
        """The same with a new survey, so that what a search finds does not depend on earlier searches."""
        same = copy.copy(self)
        same._survey = None
        return same

    @property
    def reserve(self) -> float:
        """The share of the limit that a design may use, if it must hold over the whole area."""
        return db_to_ratio(-RESERVE_DB) if self.masts.has_relief else 1.0

    def around_whole_area(self) -> Array:
        return around_whole_area(self.world.geography)

    def pairs(self, points: Array, among: Array | None = None) -> Pairs:
        """Of `points` [P, 2] and devices `among` [M], with ``distance <= reach`` in km. Paths are kept."""
        devices = np.flatnonzero(self.taking_part if among is None else self.taking_part & among)
        return self.masts.pairs(points, self.masts.in_reach(points, devices))

    def batches(self, places: int, devices: int, share: float = 1.0) -> list[slice]:
        """Slices that split `places` so that no batch needs more than a `share` of `PAIRS_AT_ONCE` pairs."""
        step = max(round(share * PAIRS_AT_ONCE) // (devices + len(self.radar.azimuths_deg)), 1)
        return [slice(first, first + step) for first in range(0, max(places, 1), step)]

    def beside(self, place_km: Array, devices: Array, leader: int) -> Array:
        """Those of the devices whose bearing from a place is within 1.1 beamwidths of the leader's."""
        site_km, width = self.world.site_km, np.radians(min(1.1 * self.radar.beamwidth_deg, 180))
        ways, ahead = site_km.take(devices, axis=0) - place_km, site_km[leader] - place_km
        lengths = np.sqrt((ways * ways) @ [1, 1] * (ahead @ ahead))
        return devices[ways @ ahead >= (np.cos(width) - 1e-9) * lengths]

    @property
    def survey(self) -> Survey:
        """Where each mast is loudest in the region, which must have a surface."""
        if self._survey is None:
            quantile = 1 - QUANTILE if self.by_trials else 0.5
            self._survey = Survey(self.masts, self.region, self.radar, quantile, lambda: self.height_map)
        return self._survey

    @cached_property
    def height_map(self) -> HeightMap:
        """Under the whole area and all the devices."""
        if self.whole:
            return self.whole.height_map
        places_km = np.vstack([np.reshape(self.region.shape.bounds, (2, 2)), self.world.site_km])
        terrain = self.masts.terrain
        return HeightMap.around(places_km, self.region.local, terrain.ground(), terrain.pixel_m)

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

        In dB that is ``EIRP - the antenna's loss + path gain - threshold``.
        """
        if level is None:
            loss_db = loss_toward_places_db(self.world, self.masts, pairs)
            level_dbm = self.world.geography.eirp_dbm[pairs.device] - loss_db + self.gain_db(pairs)
            level = db_to_ratio(level_dbm - self.world.settings.threshold_dbm)
        where = len(pairs.points), pairs.point, pairs.device
        return Exposure(*where, level, pairs.bearing_deg, self.inside, self.radar, self.fading(pairs))
