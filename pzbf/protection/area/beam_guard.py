"""What holds steered beams to a rule: a limit for each point and azimuth, and a search between points."""

import math
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import PathsToward, Radiation, judged_quantile
from pzbf.protection.cell_guards import BeamGuard, Scored
from pzbf.protection.constraint_generation import AREA_BEAMS, AREA_BEAMS_OVER_RASTERS
from pzbf.protection.protection import Protection, Rows
from pzbf.solvers.movelist.exposure import TRIALS, trial_quantiles

MOST_GAINS = 2**24  # sites times limits, at first; other rows join once they are broken
TIGHTER = 0.95  # once patience is out, each round aims lower by this factor
GUIDED_ROUNDS = 2  # under a quantile, the mean tells which places to add until so long after patience is out
TAIL_TRIALS = 100
# In standard errors of the quantile's rank: what must be under the limit, and what the design aims at it.
SURE, AIMED = 3.1, 6.5


@dataclass(frozen=True)
class SharedRows(Rows):
    """N limits that share the leakage toward their points, each with the radar's gain toward every site."""

    limit_point: Array  # [N]
    limit_gain: Array  # [M, N]


class AreaGuard(BeamGuard):
    """Under a quantile, each row's limit on the mean follows from its own simulated ratio of the two.

    Every round draws new trials, and what must be under the limit is the quantile's upper confidence
    limit. `on_air` [M] are the sites that may transmit.
    """

    where = "at a point of the area"

    def __init__(
        self, protection: Protection, near: Neighbourhood, on_air: Array, rng: np.random.Generator
    ) -> None:
        self.protection, self.near, self.on_air, self.rng = protection, near, on_air, rng
        self.quantile = judged_quantile(near.world)
        self.whole = protection.whole_cells and near.region.shape is not None
        self.toward = PathsToward.of(near, near.region.points)
        self.at_points = 0.0  # the worst load there, of the last beams
        self.worst: tuple[float, Array] | None = None  # the worst found anywhere, and its place
        self.pace = (AREA_BEAMS_OVER_RASTERS if near.masts.has_relief else AREA_BEAMS).within(near.reserve)
        self.aim = self.pace.margin if self.whole else 1.0
        self.typical = 0.6 if self.quantile else 1.0  # of a mean load to its quantile
        self.mean_limit = np.full(self._shape, self.aim * self.typical)  # of every row, seen or not

        world, unit = near.world, self.toward.unit
        loudest_w = 2 * world.array.peak_gain * (world.budget_w * on_air)[unit.device]  # twice, for scatter
        self.limits = np.zeros(0, int)  # the rows that the scheme sees, as point * A + azimuth
        loudest = unit.sums(self.toward.mean_level() * loudest_w)
        self._join(loudest, self.mean_limit, MOST_GAINS // len(on_air))

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.toward.points), len(self.near.radar.azimuths_deg)

    def _join(self, loads: Array, bar: Array, most: int) -> None:
        """Let up to `most` new rows join, those whose `loads` [P, A] pass `bar` by most."""
        unit, excess = self.toward.unit, (loads / bar).ravel()
        # A row with nobody in the beam is never worse than another of its point, so only a lone one counts.
        occupied = (np.diff(unit.beam_incidence.indptr) > 0).reshape(self._shape)
        occupied[~occupied.any(axis=1), 0] = True
        new = np.setdiff1d(np.flatnonzero((excess > 1) & occupied.ravel()), self.limits)
        if len(new) or not self.round:
            self.limits = np.r_[self.limits, new[np.argsort(-excess[new], kind="stable")[: max(most, 1)]]]
            self.rows = self._rows()
        self.share = self.mean_limit.ravel()[self.limits] * (1 - 1e-9)

    def _rows(self) -> SharedRows:
        """The mean leakage ``path gain (R(phi) + floor gain I)``, of each pair at the limits' points."""
        world, unit, limit_w = self.near.world, self.toward.unit, self.protection.limit_w
        point, azimuth = np.divmod(self.limits, self._shape[1])
        points = point[np.sort(np.unique(point, return_index=True)[1])]  # in the order in which they joined
        column = np.full(unit.points, -1)
        column[points] = np.arange(len(points))
        pairs = np.flatnonzero((column[unit.point] >= 0) & self.on_air[unit.device])
        site, place = unit.device[pairs], column[unit.point[pairs]]
        gain, floor_gain = limit_w * self.toward.mean_level()[pairs], self.protection.floor_gain

        rays, rest = np.zeros((0, 1, world.array.antennas), complex), np.zeros(0)
        if len(pairs):
            harmless = limit_w / max(np.bincount(place, gain * world.budget_w[site]).max(), 1e-300)
            rays, rest = self.protection.rays(
                site, self.toward.azimuth[pairs], harmless, self.quantile is not None
            )
        rays *= np.sqrt(gain)[:, None, None]
        shape = len(self.on_air), len(points)
        leakage = np.zeros((*shape, world.array.antennas), complex)
        more = np.zeros((*shape, rays.shape[1] - 1, world.array.antennas), complex)
        floor, bearing = np.zeros(shape), np.full(shape, np.nan)
        leakage[site, place], more[site, place] = rays[:, 0], rays[:, 1:]
        floor[site, place], bearing[site, place] = (floor_gain + rest) * gain, unit.bearing_deg[pairs]
        radar, seen = self.near.radar, bearing[:, column[point]]
        limit_gain = np.where(np.isnan(seen), 0, radar.gain(np.nan_to_num(seen), radar.azimuths_deg[azimuth]))
        limit_gain.flags.writeable = False
        return SharedRows(leakage, more, floor, np.full(len(point), limit_w), column[point], limit_gain)

    def simulate(self, design: Scored) -> bool:
        """Holds if ``upper <= 1`` [P, A] in units of the limit, unless a first guess left much to spare."""
        self.radiation, self.too_high = Radiation(self.near.world, design.beams), np.zeros((0, 2))
        means = self.means = self.radiation.mean_ratios(self.toward)
        self.level, upper, aimed = self._quantiles(self.toward, means)
        self.at_points, self.load, self.worst = float(self.level.max()), float(upper.max()), None
        self.loaded = (aimed > 0.3) & bool(self.quantile)
        if not self.loaded.any():
            return self.load <= 1
        self.ratio = np.divide(means, aimed, out=np.ones_like(means), where=self.loaded)
        self.typical = float(np.median(self.ratio[self.loaded]))
        too_careful = aimed.max() < 0.8 * self.aim and (means > 0.98 * self.mean_limit).any()
        return self.load <= 1 and not (too_careful and self.round == 0)

    def _quantiles(self, toward: PathsToward, means: Array) -> Array:
        """[3, P, A] each row's quantile, its upper confidence limit, and the level to aim by."""
        if self.quantile is None:
            return np.stack([means] * 3)
        q, radiation = self.quantile, self.radiation
        trials = max(TRIALS, math.ceil(TAIL_TRIALS / (1 - q)))
        error = math.sqrt(q * (1 - q) / trials)
        # By Markov's inequality no other point is over the limit, or the worst.
        points = np.flatnonzero(means.max(axis=1) > (1 - q) * min(means.max(), 1))
        shares, exposure = (q, q + SURE * error, q + AIMED * error), radiation.in_trials(toward)
        loads = np.zeros((3, *means.shape))
        with inner_progress(len(points), "point", "trials") as bar:
            for point in points.tolist():
                loads += trial_quantiles(exposure, radiation.on_air, [point], self.rng, trials, *shares)
                bar.update(1)
        return loads

    def search(self, design: Scored) -> bool:
        """Places [Q, 2] by ``load = mean / typical``, a share of the limit. Only protect: cells adds them."""
        near, radiation, pace = self.near, self.radiation, self.pace
        if not (self.whole or near.region.chosen):
            return True
        search, above = radiation.search(near), self.aim * self.typical if self.whole else np.inf
        places, means = search.worst_places(False, above, pace.added)
        if self.whole and means[0] <= pace.enough * self.typical:
            places, means = search.worst_places(True, above, pace.added)
        upper = loads = means / self.typical
        guided = self.quantile is None or self.round < pace.patience + GUIDED_ROUNDS
        if self.whole and loads[0] > pace.enough and guided:
            self.too_high = places[loads > self.aim][: pace.added]
        elif self.quantile:
            toward = PathsToward.of(near, places := places[: pace.tried], radiation.on_air)
            loads, upper, _ = self._quantiles(toward, radiation.mean_ratios(toward)).max(axis=2)
            self.too_high = places[(upper > 1) & self.whole]
        point = self.toward.points[self.level.max(axis=1).argmax()]
        found = (float(loads.max()), places[loads.argmax()]), (self.at_points, point)
        self.worst = max(found, key=lambda each: each[0])
        self.load = max(self.load, float(upper.max())) if self.whole else self.load
        return not len(self.too_high)

    def add_places(self) -> None:
        if len(self.too_high):
            self.toward = PathsToward.of(self.near, np.vstack([self.toward.points, self.too_high]))
            self.means = self.radiation.mean_ratios(self.toward)

    def tighten(self) -> None:
        limit, late = self.mean_limit, max(self.round - self.pace.patience, 0)
        if self.loaded.any():
            fitting = np.where(self.loaded, self.ratio, self.typical) * (self.aim * TIGHTER**late)
            # The first guess may have been too careful; after it, limits only come down.
            limit = fitting if self.round == 1 else np.where(self.loaded, np.minimum(limit, fitting), limit)
        added = np.full((len(self.too_high), self._shape[1]), self.aim * self.typical)
        self.mean_limit = np.vstack([limit, added]) * (TIGHTER if late and len(added) else 1)
        self._join(self.means, self.mean_limit / 2, max(len(self.limits), 200))

    def worst_w(self) -> tuple[float, float]:
        limit_w = self.protection.limit_w
        return self.at_points * limit_w, (self.worst[0] if self.worst else self.at_points) * limit_w
