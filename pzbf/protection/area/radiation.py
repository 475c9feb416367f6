"""What a network's beams put on an area's rows, under the errors of the field."""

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
    """N pairs, as the sites' arrays see them."""

    points: Array  # [P, 2]
    unit: Exposure  # the level, over the limit, of a watt of EIRP
    azimuth: Array  # [N] in radians anticlockwise from broadside

    @classmethod
    def of(cls, near: Neighbourhood, points: Array, among: Array | None = None) -> "PathsToward":
        return cls.over(near, near.pairs(points, among))

    @classmethod
    def over(cls, near: Neighbourhood, pairs: Pairs) -> "PathsToward":
        world, points = near.world, pairs.points
        east, north = (near.region.to_km(points)[pairs.point] - world.site_km[pairs.device]).T
        level = db_to_ratio(near.gain_db(pairs)) / dbm_to_w(world.settings.threshold_dbm)
        return cls(
            points, near.exposure(pairs, level), np.arctan2(north, east) - world.broadside[pairs.device]
        )

    def at(self, eirp_w: Array) -> Exposure:
        """The pairs, if each site sends `eirp_w` [N] toward its point."""
        return replace(self.unit, level=self.unit.level * eirp_w)

    def mean_level(self) -> Array:
        """[N] the same, on average over time."""
        return self.unit.mean_level()


def judged_quantile(world: World) -> float | None:
    """That of the rule or `protection_quantile`, whichever is higher; None if the mean is judged."""
    settings = world.settings
    if settings.rule == "percentile":
        return max(QUANTILE, settings.protection_quantile or 0)
    return settings.protection_quantile if FieldErrors.of(settings).random else None


class Radiation:
    """Beams [L, K] in square-root watts, on the sites of a world."""

    def __init__(self, world: World, beams: Array) -> None:
        self.world, self.errors, self.own = world, FieldErrors.of(world.settings), world.split(beams)
        self.site_power_w = np.bincount(world.serving, power(beams).sum(axis=1), len(world.links))
        self.on_air = self.site_power_w > 0
        series = pattern_series(world, self.errors, beams)
        self._series = series[:, : series.shape[1] // 2].T.copy()  # harmonics from 0 up

    def mean_eirp_w(self, toward: PathsToward) -> Array:
        """[N] each site's mean pattern, ``c_0 + 2 Re sum_n c_n exp(j n phi)``, and its floor."""
        site, turn = toward.unit.device, np.exp(1j * toward.azimuth)
        total = np.zeros(len(site), complex)
        for harmonic in self._series[:0:-1]:
            total += harmonic[site]
            total *= turn
        steered = np.maximum(self._series[0, site].real + 2 * total.real, 0)
        steered *= envelope(self.world, self.errors, site, toward.azimuth)
        return steered + self.errors.floor_gain(self.world.array) * self.site_power_w[site]

    def mean_ratios(self, toward: PathsToward) -> Array:
        """[P, A] over the errors; and over time, if the rule draws trials of it."""
        return toward.unit.sums(toward.mean_level() * self.mean_eirp_w(toward))

    def exposure(self, near: Neighbourhood, pairs: Pairs) -> Exposure:
        """The pairs' levels, with each site sending its beams' mean EIRP toward the pair's place."""
        toward = PathsToward.over(near, pairs)
        return toward.at(self.mean_eirp_w(toward))

    def search(self, near: Neighbourhood) -> WorstPlaceSearch:
        """For the places of the area with the worst mean loads."""
        sent = partial(self.exposure, near)
        return WorstPlaceSearch(near, sent, lambda each: each.sums(each.mean_level()), self.on_air)

    def in_trials(self, toward: PathsToward) -> Exposure:
        """The pairs, with ``sum_l |a^H w_l|^2`` [pairs, trials] in watts, drawn anew in each trial."""
        unit, steady = toward.unit, self.mean_eirp_w(toward)

        def trials(pairs: Array, rng: np.random.Generator, count: int) -> Array:
            levels = np.repeat(steady[pairs, None].astype(np.float32), count, axis=1)
            for row, pair in enumerate(pairs if self.errors.random else ()):
                site, azimuth = unit.device[pair], toward.azimuth[pair : pair + 1]
                array = self.world.array_of(site)
                levels[row] = pattern_trials(array, self.errors, self.own[site], azimuth, count, rng)[0]
            return levels

        return replace(unit, varying=trials)
