"""The interference that steered beams cause in a protection area, with array errors and local scatter."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import db_to_ratio, dbm_to_w
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.worst_places import WorstPlaceSearch
from pzbf.protection.field.covariance import envelope, pattern_series
from pzbf.protection.field.error_model import FieldErrors
from pzbf.protection.field.trials import pattern_trials
from pzbf.solvers.movelist.exposure import QUANTILE, Exposure
from pzbf.world.world import World


@dataclass(frozen=True)
class PathsToward:
    """N paths from sites toward P places: the interference per watt, and the direction at the array."""

    points: Array  # [P, 2] The coordinates of the places to which the paths lead.
    unit: Exposure  # The interference-to-limit ratio that one watt of EIRP causes along each path.
    azimuth: Array  # [N] Each path's direction, in radians anticlockwise from its array's broadside.

    @classmethod
    def of(cls, near: Neighbourhood, points: Array, among: Array | None = None) -> "PathsToward":
        """The paths to each longitude and latitude in `points`, from all sites or those in a mask `among`."""
        return cls.over(near, near.pairs(points, among))

    @classmethod
    def over(cls, near: Neighbourhood, pairs: Pairs) -> "PathsToward":
        """The paths of pairs of a site and a place whose path losses are already computed."""
        world, points = near.world, pairs.points
        east, north = (near.region.to_km(points)[pairs.point] - world.site_km[pairs.device]).T
        level = db_to_ratio(near.gain_db(pairs)) / dbm_to_w(world.settings.threshold_dbm)
        azimuth = np.arctan2(north, east) - world.broadside[pairs.device]
        return cls(points, near.exposure(pairs, level), azimuth)

    def at(self, eirp_w: Array) -> Exposure:
        """The interference if the EIRP along each path is the matching entry of `eirp_w`."""
        return replace(self.unit, level=self.unit.level * eirp_w)

    def mean_level(self) -> Array:
        """Each path's interference-to-limit ratio for one watt of EIRP, averaged over time."""
        return self.unit.mean_level()


def judged_quantile(world: World) -> float | None:
    """The quantile of the interference that must meet the limit, or None if only the mean must.

    WInnForum's percentile rule asks for 0.95, which the setting `protection_quantile` can raise. Otherwise
    that setting applies alone, and only if the arrays have random errors or scatter.
    """
    settings = world.settings
    if settings.rule == "percentile":
        return max(QUANTILE, settings.protection_quantile or 0)
    return settings.protection_quantile if FieldErrors.of(settings).random else None


class Radiation:
    """The EIRP patterns of a network's sites, and the interference that they cause.

    `beams` is complex [links, antennas], in square-root watts. The attribute `own` holds it split by site.
    """

    def __init__(self, world: World, beams: Array) -> None:
        self.world, self.errors, self.own = world, FieldErrors.of(world.settings), world.split(beams)
        self.site_power_w = np.bincount(world.serving, power(beams).sum(axis=1), len(world.links))
        self.on_air = self.site_power_w > 0
        series = pattern_series(world, self.errors, beams)
        # A power pattern is real, so the Fourier coefficients of order 0 and up describe it fully.
        self._series = series[:, : series.shape[1] // 2].T.copy()

    def mean_eirp_w(self, toward: PathsToward) -> Array:
        """The EIRP along each path, averaged over array errors and scatter.

        It is the site's Fourier series in the azimuth phi, ``c_0 + 2 Re sum_n c_n exp(j n phi)``, plus the
        power that errors spread evenly in all directions.
        """
        site, turn = toward.unit.device, np.exp(1j * toward.azimuth)
        total = np.zeros(len(site), complex)
        for harmonic in self._series[:0:-1]:
            total += harmonic[site]
            total *= turn
        steered = np.maximum(self._series[0, site].real + 2 * total.real, 0)
        steered *= envelope(self.world, self.errors, site, toward.azimuth)
        return steered + self.errors.floor_gain(self.world.array) * self.site_power_w[site]

    def mean_ratios(self, toward: PathsToward) -> Array:
        """The mean aggregate interference-to-limit ratio, with the shape [places, radar azimuths].

        The mean is over array errors and scatter. Under the percentile rule it is over time as well.
        """
        return toward.unit.sums(toward.mean_level() * self.mean_eirp_w(toward))

    def exposure(self, near: Neighbourhood, pairs: Pairs) -> Exposure:
        """The interference of pairs of a site and a place, if each site sends its beams' mean EIRP."""
        toward = PathsToward.over(near, pairs)
        return toward.at(self.mean_eirp_w(toward))

    def search(self, near: Neighbourhood) -> WorstPlaceSearch:
        """A search for the places of the area where these beams cause the highest mean interference."""
        sent = partial(self.exposure, near)
        return WorstPlaceSearch(near, sent, lambda each: each.sums(each.mean_level()), self.on_air)

    def in_trials(self, toward: PathsToward) -> Exposure:
        """The interference along the paths, with array errors and scatter redrawn in each Monte Carlo trial.

        A site's EIRP in one trial is ``sum_l |a^H w_l|^2``, for its beams w_l and a random steering vector a.
        """
        unit, mean_w = toward.unit, self.mean_eirp_w(toward)

        def trials(pairs: Array, rng: np.random.Generator, count: int) -> Array:
            eirp_w = np.repeat(mean_w[pairs, None].astype(np.float32), count, axis=1)
            for number, pair in enumerate(pairs if self.errors.random else ()):
                site, azimuth = unit.device[pair], toward.azimuth[pair : pair + 1]
                array = self.world.array_of(site)
                eirp_w[number] = pattern_trials(array, self.errors, self.own[site], azimuth, count, rng)[0]
            return eirp_w

        return replace(unit, varying=trials)
