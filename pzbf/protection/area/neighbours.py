"""Which devices count at each place of a protection area, and their interference under WInnForum's rules.

A device counts at a place if it is within the neighbourhood distance of its class, here called its reach.
The rule `median` (TS-1020) limits the sum of median interference. The rule `percentile` (TS-0112) limits the
95th percentile of the sum, over Monte Carlo trials in which each path loss varies with time.
"""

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

# WInnForum's median rule takes this off every device's power, to allow for time-division duplexing and for a
# network that is not fully loaded.
ACTIVITY_DB = 8.0
LOW_M = 6.0  # WInnForum's median rule adds clutter loss for an antenna at this height or lower.
# On real terrain a design stays this far under the limit. The Longley-Rice loss jumps from one terrain pixel
# to the next, so the search for the worst place can miss a narrow peak of interference.
RESERVE_DB = 1.0
# A study needs about this much memory for each pair of a protection point and a device, and for each
# constraint, which is one protection point at one azimuth of the radar.
BYTES_A_PAIR, BYTES_A_CONSTRAINT = 400, 100
# To bound the memory, places are evaluated in batches of at most this many pairs of a place and a device.
PAIRS_AT_ONCE = 1_000_000
SAMPLED = 100  # A study's size is estimated by counting the devices near at most this many protection points.


def around_whole_area(geography: Geography) -> Array:
    """A mask of the devices that stand in the area, or are near enough to count at a protection point.

    The area is taken at its full size, whatever the setting `area_scale` is.
    """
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
    """Refuse a study that needs too much memory. Returns about how many of its points have a device near."""
    points, counts = _neighbour_counts(geography)
    pairs, azimuths = round(points * counts.mean()), len(radar_of(settings).azimuths_deg)
    what = f"{points:,} points with {azimuths:,} azimuths and about {pairs:,} neighbours in all"
    limits.check_memory(BYTES_A_PAIR * pairs + BYTES_A_CONSTRAINT * points * azimuths, what)
    return round(points * np.count_nonzero(counts) / len(counts))


@lru_cache(maxsize=8)
def _neighbour_counts(geography: Geography) -> tuple[int, Array]:
    """The number of protection points, and the number of devices near each of an even sample of them."""
    assert geography.area_study
    points, space = Region(geography).points, in_space_km(geography.area_study.places)
    spots, reach_km = in_space_km(points[:: -(-len(points) // SAMPLED)]), geography.area_study.reach_km
    counts = [np.count_nonzero(np.linalg.norm(space - spot, axis=1) <= reach_km) for spot in spots]
    return len(points), np.array(counts)


def clutter_db(distance_km: Array) -> Array:
    """ITU-R P.2108's median terrestrial clutter loss at 3.6 GHz: 0 under 0.25 km, and constant from 2 km."""
    far = -2 * np.log10(10 ** (-5 * np.log10(3.6) - 12.5) + 10**-16.5)
    near = 32.98 + 23.9 * np.log10(np.clip(distance_km, 0.25, 2)) + 3 * np.log10(3.6)
    return np.where(distance_km < 0.25, 0, -5 * np.log10(10 ** (-0.2 * far) + 10 ** (-0.2 * near)))


class Neighbourhood:
    """A protection area with the devices around it. It gives their interference at any places of the area.

    Attributes:
        by_trials: Whether the rule judges a percentile over Monte Carlo trials, rather than the median.
        taking_part: A mask of the devices that the rule counts at all, such as those on the radar's channel.
        inside: A mask of those devices that stand inside the area, which must always leave the channel.
        whole: If this is one part of a split area, the neighbourhood of the whole area.
    """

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
        self.whole: Neighbourhood | None = None
        self._survey: Survey | None = None

    def within(self, shape: Any, barred: Array) -> "Neighbourhood":
        """The neighbourhood of one part of the area, which is given as a shapely geometry in km.

        The devices in the mask `barred` must leave the channel, as if they stood inside that part.
        """
        part = self.with_new_survey()
        part.whole, part.region = self, self.region.part(shape)
        part.inside = self.taking_part & (barred | part.region.holds(self.world.site_km))
        return part

    def treating_as_inside(self, devices: Array) -> "Neighbourhood":
        """A copy in which the devices in a mask must leave the channel, as if they stood inside the area."""
        same = copy.copy(self)
        same.inside = self.inside | devices
        return same

    def with_new_survey(self) -> "Neighbourhood":
        """A copy that forgets the places found by earlier searches, so they cannot affect the next search."""
        same = copy.copy(self)
        same._survey = None
        return same

    @property
    def reserve(self) -> float:
        """The share of the interference limit that a design for the whole area may use.

        It is 1 at sea level. On real terrain it is 1 dB less, because the search can miss a narrow peak.
        """
        return db_to_ratio(-RESERVE_DB) if self.masts.has_relief else 1.0

    def around_whole_area(self) -> Array:
        return around_whole_area(self.world.geography)

    def pairs(self, points: Array, among: Array | None = None) -> Pairs:
        """Pair each longitude and latitude in `points` with the devices that are near enough to count there.

        `among` is a mask that restricts the devices. The paths of the pairs are cached.
        """
        devices = np.flatnonzero(self.taking_part if among is None else self.taking_part & among)
        return self.masts.pairs(points, self.masts.in_reach(points, devices))

    def batches(self, places: int, devices: int, share: float = 1.0) -> list[slice]:
        """Cut a list of places into slices that fit in memory if each place is paired with every device.

        `places` and `devices` are the numbers of each. A `share` below 1 shrinks the slices by that factor.
        """
        step = max(round(share * PAIRS_AT_ONCE) // (devices + len(self.radar.azimuths_deg)), 1)
        return [slice(first, first + step) for first in range(0, max(places, 1), step)]

    def sharing_beam(self, place_km: Array, devices: Array, other: int) -> Array:
        """Those `devices` that a radar at a place could have in its main beam together with device `other`.

        Their bearings are within one beamwidth of that device's, plus a tenth to allow for the map's errors.
        """
        site_km, width = self.world.site_km, np.radians(min(1.1 * self.radar.beamwidth_deg, 180))
        offsets, ahead = site_km.take(devices, axis=0) - place_km, site_km[other] - place_km
        lengths = np.sqrt((offsets * offsets) @ [1, 1] * (ahead @ ahead))
        return devices[offsets @ ahead >= (np.cos(width) - 1e-9) * lengths]

    @property
    def survey(self) -> Survey:
        """The search for the places that each mast reaches with least path loss. The area needs a shape."""
        if self._survey is None:
            quantile = 1 - QUANTILE if self.by_trials else 0.5
            self._survey = Survey(self.masts, self.region, self.radar, quantile, lambda: self.height_map)
        return self._survey

    @cached_property
    def height_map(self) -> HeightMap:
        """A grid of ground elevations that covers the whole area and all the devices, for viewsheds."""
        if self.whole:
            return self.whole.height_map
        places_km = np.vstack([np.reshape(self.region.shape.bounds, (2, 2)), self.world.site_km])
        terrain = self.masts.terrain
        return HeightMap.around(places_km, self.region.local, terrain.ground(), terrain.pixel_m)

    def gain_db(self, pairs: Pairs) -> Array:
        """The median path gain of each pair of a device and a place, without either antenna's gain.

        It includes the loss from indoors and the losses that the scenario adds. Under the median rule it also
        includes the allowance for the device's activity, and the clutter loss of low antennas.
        """
        world, settings = self.world, self.world.settings
        loss = pairs.losses.at() + INDOOR_LOSS_DB * world.geography.indoor[pairs.device]
        if not self.by_trials:
            low = np.flatnonzero(world.height_m[pairs.device] <= LOW_M)
            loss += ACTIVITY_DB
            loss[low] += clutter_db(pairs.length_m[low] / 1e3)
        return -(loss + settings.insertion_loss_db + settings.extra_loss_db)

    def fading(self, pairs: Pairs) -> Fading | None:
        """A function that gives the variation of path gains with time; None under the median rule.

        It takes the indices of n paths and standard normal deviates for T trials. It returns the power gain
        over the median, ``10^((median loss - loss) / 10)``, with the shape [n, T].
        """
        if not self.by_trials:
            return None
        median = pairs.losses.excess_db(np.zeros((1, 1))).astype(np.float32)

        def over_median(some: Array, deviates: Array) -> Array:
            excess = pairs.losses.take(some).excess_db(deviates)
            excess -= median[some]
            # The factor is -ln(10) / 10, so exp() turns a loss in dB into a power gain.
            excess *= -0.23025851
            return np.exp(excess, out=excess)

        return over_median

    def exposure(self, pairs: Pairs, level: Array | None = None) -> Exposure:
        """The interference of pairs of a device and a place, in the form that the move-list solvers take.

        `level` is each pair's median interference-to-limit ratio, before the radar's antenna gain. By default
        it is that of the device's fixed antenna: ``EIRP - antenna loss + path gain - limit``, in dB.
        """
        if level is None:
            loss_db = loss_toward_places_db(self.world, self.masts, pairs)
            level_dbm = self.world.geography.eirp_dbm[pairs.device] - loss_db + self.gain_db(pairs)
            level = db_to_ratio(level_dbm - self.world.settings.threshold_dbm)
        where = len(pairs.points), pairs.point, pairs.device
        return Exposure(*where, level, pairs.bearing_deg, self.inside, self.radar, self.fading(pairs))
