"""What holds grants to the limit: the first of the two promises."""

import math
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.area.radiation import PathsToward, judged_quantile
from pzbf.protection.constraint_generation import Guard
from pzbf.protection.grants.grant import Arcs, Grants, wrapped
from pzbf.protection.grants.grant_regions import GrantRegion, granted
from pzbf.protection.grants.least_favourable import OUTCOMES, least_favourable, most_spread
from pzbf.solvers.movelist.exposure import Exposure, measure_trials

TAIL_TRIALS = 200
MORE_TRIALS, MOST_NUMBERS = 16, 4 * 10**7  # a small zone gets more: at most so many times, and so many in all
SURE, AIMED = 3.1, 5.5  # in standard errors: what must be under the limit, and what the caps aim at it
IN_DOUBT = 0.3  # of the limit; a point whose estimate is higher gets trials


class GrantGuard(Guard[Grants]):
    """Every site is charged its whole grant. `limit` [P, A] is what the caps may put on each row, on average.

    Under a quantile that follows from the row's own trials, in which each site has the least favourable beam.
    """

    def __init__(self, zone: GrantRegion, arcs: Arcs, allowed: Array, rng: np.random.Generator) -> None:
        self.zone, self.allowed, self.rng = zone, allowed, rng
        self.pace = zone.pace
        self.quantile = judged_quantile(zone.world)
        self.strays = self._strays(arcs) if self.quantile and zone.protection.errors.random else None
        self.toward = zone.toward(zone.points, allowed)
        self.limit = np.full((len(zone.points), len(self.toward.unit.radar.azimuths_deg)), self.pace.margin)
        self.too_high = zone.points[:0]
        self.peak, self.worst_place = 0.0, zone.points[0]  # the highest load found, and where

    def _strays(self, arcs: Arcs) -> Array:
        """One distribution of EIRP over its mean for all sites: the worst over their azimuths and tilts."""
        world, errors = self.zone.world, self.zone.protection.errors
        azimuths = np.unique(np.quantile(np.abs(wrapped(arcs.ends)), [0, 0.5, 1]).round(1)).tolist()
        arrays = {
            world.array_of(int(site)) for site in (world.downtilt_deg.argmin(), world.downtilt_deg.argmax())
        }
        each = [least_favourable(array, errors, azimuth) for array in arrays for azimuth in azimuths]
        return most_spread(each).astype(np.float32)

    def estimate(self, exposure: Exposure) -> Array:
        """[P, A] the mean load m; or, to choose where trials go, ``m + z sqrt(variance)`` as if normal."""
        if self.quantile is None:
            return exposure.sums(exposure.level)
        mean, square = exposure.level, exposure.level**2
        if exposure.fading:
            mean, square = exposure.moments(np.arange(len(mean)), np.inf)
        square = square * (1 if self.strays is None else np.mean(self.strays**2))
        deviation = np.sqrt(np.maximum(exposure.sums(square - mean**2, squared=True), 0))
        normal = NormalDist()
        return (
            exposure.sums(mean) + normal.pdf(normal.inv_cdf(self.quantile)) / (1 - self.quantile) * deviation
        )

    def _levels(self, toward: PathsToward, grants: Grants) -> Array:
        """[3, P, A] each row's load, its upper confidence limit, and the level to aim by."""
        exposure = granted(toward, grants)
        levels = np.stack([self.estimate(exposure)] * 3)
        if self.quantile is None:
            return levels
        if (strays := self.strays) is not None:

            def varying(pairs: Array, rng: np.random.Generator, trials: int) -> Array:
                return strays.take(rng.integers(0, OUTCOMES, (len(pairs), trials), np.uint16))

            exposure = replace(exposure, varying=varying)
        points = np.flatnonzero(levels[0].max(axis=1) > IN_DOUBT * min(levels.max(), 1))
        least = math.ceil(TAIL_TRIALS / (1 - self.quantile))
        trials = int(np.clip(MOST_NUMBERS / max(len(exposure.level), 1), least, MORE_TRIALS * least))
        measure = partial(_quantile if strays is None else _tail_mean, self.quantile)
        for point in points.tolist():
            levels[:, point] = measure_trials(exposure, grants.on_air, point, self.rng, trials, measure)
        return levels

    def simulate(self, design: Grants) -> bool:
        """Never a reason to solve again at once, as a round should also bring new places."""
        self.grants, self.levels = design, self._levels(self.toward, design)
        return True

    def search(self, design: Grants) -> bool:
        """Holds if ``upper <= enough`` at the points and the places found, with little to spare."""
        pace = self.pace
        places, levels = self._worst_places(design, thorough=False)
        if max(levels[1].max(), self.levels[1].max()) <= pace.enough:
            places, levels = self._worst_places(design, thorough=True)
        known = (places[:, None] == self.toward.points).all(axis=2).any(axis=1)
        self.too_high = places[(levels[2] > pace.margin) & ~known][: pace.added]
        places, levels = np.vstack([places, self.toward.points]), np.hstack([levels, self.levels.max(axis=2)])
        self.peak, self.worst_place = float(levels[0].max()), places[levels[0].argmax()]
        self.load = float(levels[1].max()) / pace.enough
        return self.load <= 1 and (self.round > 0 or self.quantile is None or not self.peak > IN_DOUBT)

    def _worst_places(self, grants: Grants, thorough: bool) -> tuple[Array, Array]:
        """Places [Q, 2], and the three `_levels` [3, Q] of each one's worst row."""
        places, loads = self.zone.worst_granted(grants, self.estimate, thorough)
        if self.quantile is None:
            return places, np.stack([loads] * 3)
        places = places[: self.pace.added]
        return places, self._levels(self.zone.toward(places, grants.on_air), grants).max(axis=2)

    def add_places(self) -> None:
        if len(self.too_high):
            more = self._levels(self.zone.toward(self.too_high, self.allowed), self.grants)
            self.levels = np.concatenate([self.levels, more], axis=1)
            self.toward = self.zone.toward(np.vstack([self.toward.points, self.too_high]), self.allowed)

    def tighten(self) -> None:
        """``limit = aim * mean / level`` on each row. Long after patience is out, the aim falls too."""
        toward, level = self.toward, self.levels[2]
        mean = toward.unit.sums(
            toward.mean_level() * self.grants.charged_w(toward.unit.device, toward.azimuth)
        )
        ratio = np.divide(mean, level, out=np.ones_like(mean), where=level > 0)
        self.limit = ratio * self.pace.margin ** (1 + max(self.round - 2 * self.pace.patience, 0) / 4)


def _quantile(quantile: float, sums: Array) -> Array:
    """[3, R] the quantile of each row's trials [R, T]; and `SURE` and `AIMED` errors of rank higher."""
    error = math.sqrt(quantile * (1 - quantile) / sums.shape[1])
    return np.quantile(sums, quantile + error * np.array([0, SURE, AIMED]), axis=1)


def _tail_mean(quantile: float, sums: Array) -> Array:
    """[3, R] ``v + E (sum - v)+ / (1 - q)`` at the quantile v; and `SURE` and `AIMED` errors more."""
    edge = np.quantile(sums, quantile, axis=1, keepdims=True)
    beyond = np.maximum(sums - edge, 0) / (1 - quantile)
    error = beyond.std(axis=1) / math.sqrt(sums.shape[1])
    return edge[:, 0] + beyond.mean(axis=1) + np.outer([0, SURE, AIMED], error)
