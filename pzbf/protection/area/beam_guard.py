"""What holds steered beams to a rule: a limit for each point and azimuth, and a search between points."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation, Toward, judged_quantile
from pzbf.protection.field.covariance import covariance
from pzbf.protection.guards import Guard
from pzbf.protection.protection import MEAN_TOLERANCE, QUANTILE_TOLERANCE, Protection, Rows
from pzbf.solvers.movelist.exposure import TRIALS, trial_loads

MOST_GAINS = 2**24  # sites times limits, at first; other rows join once they are broken
MARGIN, ENOUGH = (
    0.9,
    0.97,
)  # with protect: cells, the aim at the points, and the most that the search may find
ADDED, TRIED = 16, 6  # places that become points in one round; and that get trials
PATIENCE, TIGHTER = 3, 0.95  # after this many rounds each aims lower by this factor, so that they end
TAIL_TRIALS = 100
# In standard errors of the quantile's rank: what must be under the limit, and what the design aims at it.
SURE, AIMED = 3.1, 6.5


@dataclass(frozen=True)
class SharedRows(Rows):
    """N limits that share the leakage toward their points, each with the radar's gain toward every site."""

    limit_point: Array  # [N]
    limit_gain: Array  # [M, N]


class AreaGuard(Guard):
    """Under a quantile, each row's limit on the mean follows from its own simulated ratio of the two.

    Every inspection draws new trials, and what must be under the limit is the quantile's upper confidence
    limit. `on_air` [M] are the sites that may transmit.
    """

    where = "at a point of the area"

    def __init__(
        self, protection: Protection, near: Neighbourhood, on_air: Array, rng: np.random.Generator
    ) -> None:
        self.protection, self.near, self.on_air, self.rng = protection, near, on_air, rng
        self.quantile, self.round, self.load = judged_quantile(near.world), 0, 0.0
        self.whole = protection.whole_cells and near.region.shape is not None
        self.toward = Toward.of(near, near.region.points)
        self.at_points = 0.0  # the worst load there, at the last inspection
        self.worst: tuple[float, Array] | None = None  # the worst found anywhere, and its place
        self.aim = MARGIN if self.whole else 1.0
        self.typical = 0.6 if self.quantile else 1.0  # of a mean load to its quantile
        self.share = np.full(self._shape, self.aim * self.typical)  # each row's limit on its mean

        world, unit = near.world, self.toward.unit
        loudest_w = 2 * world.array.peak_gain * (world.budget_w * on_air)[unit.device]  # twice, for scatter
        self.limits = np.zeros(0, int)  # the rows that the scheme sees, as point * A + azimuth
        self._join(unit.sums(self.toward.mean_level() * loudest_w), self.share, MOST_GAINS // len(on_air))

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.toward.pairs.points), len(self.near.radar.azimuths_deg)

    def _join(self, loads: Array, bar: Array, most: int) -> None:
        """Let up to `most` new rows join, those whose `loads` [P, A] pass `bar` by most."""
        unit, excess = self.toward.unit, (loads / bar).ravel()
        # A row with nobody in the beam is never worse than another of its point, so only a lone one counts.
        occupied = (np.diff(unit.rows.indptr) > 0).reshape(self._shape)
        occupied[~occupied.any(axis=1), 0] = True
        new = np.setdiff1d(np.flatnonzero((excess > 1) & occupied.ravel()), self.limits)
        if len(new) or not self.round:
            self.limits = np.r_[self.limits, new[np.argsort(-excess[new], kind="stable")[: max(most, 1)]]]
            self.rows = self._rows()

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
            # No design needs less gain than its floor, or than what keeps the limit at full power.
            needed = max(
                floor_gain, limit_w / max(np.bincount(place, gain * world.budget_w[site]).max(), 1e-300)
            )
            tolerance = needed * (QUANTILE_TOLERANCE if self.quantile else MEAN_TOLERANCE)
            rays, rest = covariance(world.array, self.protection.errors).rays(
                self.toward.azimuth[pairs], tolerance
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

    def aimed(self) -> Rows:
        return replace(self.rows, limit_w=self.rows.limit_w * self.share.ravel()[self.limits] * (1 - 1e-9))

    def promised(self) -> Rows:
        return replace(self.rows, limit_w=self.rows.limit_w * np.maximum(self.share.ravel()[self.limits], 1))

    def inspect(self, beams: Array, mean_w: Array) -> bool:
        self.round += 1
        radiation = Radiation(self.near.world, beams)
        means = radiation.mean_loads(self.toward)
        level, upper, aimed = self._quantiles(radiation, self.toward, means)
        self.at_points, self.load, self.worst = float(level.max()), float(upper.max()), None
        again = self.load > 1
        if self.quantile and (loaded := aimed > 0.3).any():
            ratio = np.divide(means, aimed, out=np.ones_like(means), where=loaded)
            self.typical = float(np.median(ratio[loaded]))
            # The first guess may have been too careful; after it, limits only come down.
            again |= self.round == 1 and aimed.max() < 0.8 * self.aim and (means > 0.98 * self.share).any()
            caution = self.aim * TIGHTER ** max(self.round - PATIENCE, 0)
            fitting = np.where(loaded, ratio, self.typical) * caution
            self.share = (
                fitting if self.round == 1 else np.where(loaded, np.minimum(self.share, fitting), self.share)
            )
        if not again and (self.whole or self.near.region.chosen):
            again = self._search(radiation, level)
            means = radiation.mean_loads(self.toward) if again else means
        if again:
            self._join(means, self.share / 2, max(len(self.limits), 200))
        return not again

    def _quantiles(self, radiation: Radiation, toward: Toward, means: Array) -> Array:
        """[3, P, A] each row's quantile, its upper confidence limit, and the level to aim by."""
        if self.quantile is None:
            return np.stack([means] * 3)
        q = self.quantile
        trials = max(TRIALS, math.ceil(TAIL_TRIALS / (1 - q)))
        error = math.sqrt(q * (1 - q) / trials)
        # By Markov's inequality no other point is over the limit, or the worst.
        points = np.flatnonzero(means.max(axis=1) > (1 - q) * min(means.max(), 1))
        shares, exposure = (q, q + SURE * error, q + AIMED * error), radiation.in_trials(toward)
        loads = np.zeros((3, *means.shape))
        with inner_progress(len(points), "point", "trials") as bar:
            for point in points.tolist():
                loads += trial_loads(exposure, radiation.on_air, [point], self.rng, trials, *shares)
                bar.update(1)
        return loads

    def _search(self, radiation: Radiation, level: Array) -> bool:
        """Find the area's worst place. With protect: cells, add those that are too high; say if any was."""
        near = self.near
        places, means = radiation.worst_places(near)
        if self.whole and means[0] <= ENOUGH * self.typical:
            places, means = radiation.worst_places(near, thorough=True)
        loads = means / self.typical
        # Under a quantile those loads are only a guide. It serves for a few rounds, and then trials decide.
        guided = self.quantile is None or self.round < 6
        added = (
            places[loads > self.aim][:ADDED] if self.whole and guided and loads[0] > ENOUGH else places[:0]
        )
        upper = loads
        if self.quantile and not len(added):
            toward = Toward.of(near, places := places[:TRIED], radiation.on_air)
            loads, upper, _ = self._quantiles(radiation, toward, radiation.mean_loads(toward)).max(axis=2)
            added = places[upper > 1] if self.whole else added
        points = self.toward.pairs.points
        found = (loads.max(), places[loads.argmax()]), (level.max(), points[level.max(axis=1).argmax()])
        self.worst = max(((float(load), place) for load, place in found), key=lambda each: each[0])
        self.load = max(self.load, float(upper.max())) if self.whole else self.load
        if len(added):
            self.toward = Toward.of(near, np.vstack([points, added]))
            self.share = np.vstack(
                [self.share, np.full((len(added), self._shape[1]), self.aim * self.typical)]
            )
            self.share *= TIGHTER if self.round > PATIENCE else 1
        return bool(len(added))

    def worst_w(self) -> tuple[float, float]:
        limit_w = self.protection.limit_w
        return self.at_points * limit_w, (self.worst[0] if self.worst else self.at_points) * limit_w
