"""Constraint generation for beams that protect a real protection area, whose radar has a rotating antenna.

There is one constraint for each of P protection points and each of A azimuths of the radar. That is too many
for a beamforming solver, so it is given only the *active* constraints. In the first round those are the
constraints that full power could break, and later rounds add any that a design came near. The check always
covers them all. A "ratio" is the interference divided by its limit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.core.statistics import mean_limit
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import PathsToward, Radiation, judged_quantile
from pzbf.protection.beam_constraints import BeamConstraints, BeamFindings, LeakageConstraints, ScoredBeams
from pzbf.protection.constraint_generation import AREA_BEAMS, TERRAIN_BEAMS, Guard, Round
from pzbf.protection.field.trial_budget import AREA_BEAMS_TAIL, shifted_quantiles
from pzbf.protection.protection import Protection
from pzbf.solvers.movelist.exposure import TRIALS, trial_quantiles

# To bound the memory, the number of sites times the number of constraints that the solver gets in the first
# round is at most this value.
MAX_FIRST_SIZE = 2**24
# If constraint generation has not converged after `Tuning.free_rounds` rounds, each further round lowers the
# solver's limits by this factor, so that the loop ends.
LATE_TIGHTENING = 0.95
# Under a limit on a quantile, the search at first picks new protection points by their mean interference,
# which is cheap. After `Tuning.free_rounds` plus this many rounds, it adds only places that fail in Monte
# Carlo trials.
ROUNDS_BY_MEAN = 2
# The solver's limits are set for a quantile this many standard errors above the required one, so that the
# design is likely to pass its check on new Monte Carlo trials.
DESIGN_ERRORS = 6.5
# The solver's limits are lowered by this factor, so that rounding cannot put a design over the true limits.
ROUNDING_MARGIN = 1 - 1e-9


@dataclass(frozen=True)
class RadarLeakage(LeakageConstraints):
    """N constraints, several of which can share one protection point and differ in the radar's azimuth.

    Constraint n applies at point ``limit_point[n]``, and multiplies the interference from site m by the
    radar's antenna gain toward that site, ``limit_gain[m, n]``. `limit_w` has one entry for each constraint.
    """

    limit_point: Array
    limit_gain: Array


@dataclass(frozen=True)
class AreaConstraints(BeamConstraints):
    """The constraints at P protection points and A radar azimuths. The solver gets only the active ones."""

    toward: PathsToward  # The paths from the sites to the protection points.
    # At each protection point and radar azimuth, the mean interference may reach this fraction of the limit.
    mean_limits: Array
    # The constraints that the solver is given, each as point * number of radar azimuths + azimuth.
    active: Array
    # The typical ratio of the interference's mean to its quantile. It is assumed for any constraint whose own
    # ratio no Monte Carlo trials have measured.
    mean_per_quantile: float


class PointRatios(NamedTuple):
    """One design's interference-to-limit ratios at P protection points and A radar azimuths, each [P, A].

    If the limit is on the mean, then `quantile`, `upper` and `design_level` all equal `mean`. Otherwise those
    three are zero at any point whose mean is so low that it needed no Monte Carlo trials.
    """

    mean: Array
    quantile: Array
    # The upper confidence limit of the interference's quantile. The design fails if it exceeds 1.
    upper: Array
    # An estimate of the interference's quantile that is even more cautious than the upper confidence limit.
    # The solver's next limits are set from it, so that the next design is likely to pass its check.
    design_level: Array
    # A mask of the constraints whose cautious estimate, `design_level`, is above 30% of the limit. Each of
    # them gets its next limit on the mean from its own simulated ratio of mean to quantile.
    measured: Array
    # The typical ratio of the interference's mean to its quantile. It is assumed for any constraint whose own
    # ratio no Monte Carlo trials have measured.
    mean_per_quantile: float


@dataclass(frozen=True)
class AreaBeamFindings(BeamFindings):
    radiation: Radiation  # The antenna patterns of the beams that were checked.
    at_points: PointRatios
    # The highest interference-to-limit ratio in the area, with its longitude and latitude, or None if the
    # area was not searched.
    worst: tuple[float, Array] | None
    new_points: Array  # These places, [N, 2] in degrees, become protection points in the next round.

    where = "at a point of the area"


class AreaGuard(Guard[AreaConstraints, ScoredBeams, AreaBeamFindings]):
    """Keeps the interference of steered beams under the limit in a protection area.

    `on_air` marks the sites that may transmit. Under a limit on a quantile, each round simulates the design
    on new Monte Carlo trials, and the quantile's upper confidence limit must be under the limit. Each
    constraint's simulated ratio of mean to quantile then sets its next limit on the mean.
    """

    def __init__(
        self, protection: Protection, near: Neighbourhood, on_air: Array, rng: np.random.Generator
    ) -> None:
        self.protection, self.near, self.on_air, self.rng = protection, near, on_air, rng
        self.quantile = judged_quantile(near.world)
        self.whole_area = protection.whole_cells and near.region.shape is not None
        self.tuning = (TERRAIN_BEAMS if near.masts.has_relief else AREA_BEAMS).scaled(near.reserve)
        self.target = self.tuning.target if self.whole_area else 1.0

        world, toward = near.world, PathsToward.of(near, near.region.points)
        # The solver's first round gets the constraints that would be broken with every site at full power and
        # peak gain. The factor of two allows for scattered power.
        most_w = 2 * world.array.peak_gain * (world.budget_w * on_air)[toward.unit.device]
        highest = toward.unit.sums(toward.mean_level() * most_w)
        mean_per_quantile = 0.6 if self.quantile else 1.0
        limits = np.full(highest.shape, self.target * mean_per_quantile)
        active = _activated(toward, highest / limits, np.zeros(0, int), MAX_FIRST_SIZE // len(on_air))
        nominal, share = self._leakage(toward, active), limits.ravel()[active] * ROUNDING_MARGIN
        self.first = AreaConstraints(nominal, share, toward, limits, active, mean_per_quantile)

    def _leakage(self, toward: PathsToward, active: Array) -> RadarLeakage:
        """The `active` constraints, in the form that a beamforming solver takes.

        A beam w adds ``path gain * w^H (R(phi) + floor gain I) w`` to the mean interference at a point.
        R(phi) is the covariance of the site's steering vector toward that point, and the floor gain is the
        gain that random errors give every beam in every direction.
        """
        world, unit, limit_w = self.near.world, toward.unit, self.protection.limit_w
        point, azimuth = np.divmod(active, len(self.near.radar.azimuths_deg))
        # The protection points stay in the order in which the solver first got them, so that it can resume
        # from its last round.
        points = point[np.sort(np.unique(point, return_index=True)[1])]
        column = np.full(unit.points, -1)
        column[points] = np.arange(len(points))
        pairs = np.flatnonzero((column[unit.point] >= 0) & self.on_air[unit.device])
        site, place = unit.device[pairs], column[unit.point[pairs]]
        gain, floor_gain = limit_w * toward.mean_level()[pairs], self.protection.floor_gain

        rays, rest = np.zeros((0, 1, world.array.antennas), complex), np.zeros(0)
        if len(pairs):
            safe_gain = limit_w / max(np.bincount(place, gain * world.budget_w[site]).max(), 1e-300)
            rays, rest = self.protection.rays(site, toward.azimuth[pairs], safe_gain, bool(self.quantile))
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
        return RadarLeakage(leakage, more, floor, np.full(len(point), limit_w), column[point], limit_gain)

    def check(self, constraints: AreaConstraints, design: ScoredBeams, number: int) -> AreaBeamFindings:
        """Check the beams at the protection points, and search between the points only if they pass there."""
        radiation = Radiation(self.near.world, design.beams)
        found = self._ratios(radiation, constraints.toward, constraints.mean_per_quantile)
        ratio, at_points = float(found.upper.max()), float(found.quantile.max())
        # The first limits on the mean are a guess. If they bind and yet the quantiles are far under the
        # target, the design wastes rate and is solved again.
        binding = (found.mean > 0.98 * constraints.mean_limits).any()
        wasteful = found.measured.any() and found.design_level.max() < 0.8 * self.target and binding
        final, worst, new_points = ratio <= 1 and not (wasteful and number == 0), None, np.zeros((0, 2))
        if final and (self.whole_area or self.near.region.chosen):
            worst, upper, new_points = self._search(radiation, found.mean_per_quantile, number)
            if at_points > worst[0]:
                worst = at_points, constraints.toward.points[found.quantile.max(axis=1).argmax()]
            ratio, final = max(ratio, upper) if self.whole_area else ratio, not len(new_points)
        points_w = at_points * self.protection.limit_w
        worst_w = worst[0] * self.protection.limit_w if worst else points_w
        return AreaBeamFindings(ratio, final, points_w, lambda: worst_w, radiation, found, worst, new_points)

    def _ratios(self, radiation: Radiation, toward: PathsToward, mean_per_quantile: float) -> PointRatios:
        """The beams' interference-to-limit ratios at the places of `toward`, from new Monte Carlo trials.

        The typical `mean_per_quantile` is passed on unchanged unless the trials measure a new one.
        """
        mean = radiation.mean_ratios(toward)
        if self.quantile is None:
            return PointRatios(mean, mean, mean, mean, np.zeros(mean.shape, bool), mean_per_quantile)
        trials = max(TRIALS, AREA_BEAMS_TAIL.trials(self.quantile))
        shares = shifted_quantiles(self.quantile, trials, DESIGN_ERRORS)
        # By Markov's inequality, the quantile q is at most mean / (1 - q). A point needs no trials if that
        # bound is under both the limit and the highest mean.
        points = np.flatnonzero(mean.max(axis=1) > (1 - self.quantile) * min(mean.max(), 1))
        exposure, levels = radiation.in_trials(toward), np.zeros((3, *mean.shape))
        with inner_progress(len(points), "point", "trials") as bar:
            for point in points.tolist():
                levels += trial_quantiles(exposure, radiation.on_air, [point], self.rng, trials, *shares)
                bar.update(1)
        quantile, upper, design_level = levels
        if (measured := design_level > 0.3).any():
            mean_per_quantile = float(np.median(mean[measured] / design_level[measured]))
        return PointRatios(mean, quantile, upper, design_level, measured, mean_per_quantile)

    def _search(
        self, radiation: Radiation, mean_per_quantile: float, number: int
    ) -> tuple[tuple[float, Array], float, Array]:
        """Search the area for the places with the most interference, in round `number`.

        The search ranks places by their mean, and estimates each quantile as ``mean / mean_per_quantile``.
        It returns the worst interference-to-limit ratio with its place, the worst upper confidence limit of
        such a ratio, and the places [N, 2] that should become protection points.
        """
        tuning, search = self.tuning, radiation.search(self.near)
        above = self.target * mean_per_quantile if self.whole_area else np.inf
        places, means = search.worst_places(False, above, tuning.max_new_points)
        if self.whole_area and means[0] <= tuning.accepted * mean_per_quantile:
            places, means = search.worst_places(True, above, tuning.max_new_points)
        upper = ratios = means / mean_per_quantile
        new_points = places[:0]
        by_mean = self.quantile is None or number < tuning.free_rounds + ROUNDS_BY_MEAN
        if self.whole_area and ratios[0] > tuning.accepted and by_mean:
            new_points = places[ratios > self.target][: tuning.max_new_points]
        elif self.quantile:
            places = places[: tuning.simulated_places]
            found = self._ratios(radiation, PathsToward.of(self.near, places, radiation.on_air), 1)
            ratios, upper = found.quantile.max(axis=1), found.upper.max(axis=1)
            new_points = places[(upper > 1) & self.whole_area]
        return (float(ratios.max()), places[ratios.argmax()]), float(upper.max()), new_points

    def revise(self, last: Round[AreaConstraints, ScoredBeams, AreaBeamFindings]) -> AreaConstraints:
        old, found, new_points = last.constraints, last.findings.at_points, last.findings.new_points
        toward, limits, mean = old.toward, old.mean_limits, found.mean
        late = max(last.number + 1 - self.tuning.free_rounds, 0)
        if found.measured.any():
            target = self.target * LATE_TIGHTENING**late
            fitted = mean_limit(target, found.mean, found.design_level)
            # The first limits on the mean were a guess, so they may rise once. After that they only fall.
            if last.number == 0:
                limits = np.where(found.measured, fitted, target * found.mean_per_quantile)
            else:
                limits = np.where(found.measured, np.minimum(limits, fitted), limits)
        if len(new_points):
            toward = PathsToward.of(self.near, np.vstack([toward.points, new_points]))
            mean = last.findings.radiation.mean_ratios(toward)
            added = np.full((len(new_points), limits.shape[1]), self.target * found.mean_per_quantile)
            limits = np.vstack([limits, added]) * (LATE_TIGHTENING if late else 1)
        # The solver also gets any constraint at which this design used more than half of the limit.
        active = _activated(toward, mean / (limits / 2), old.active, max(len(old.active), 200))
        nominal = self._leakage(toward, active) if len(active) > len(old.active) else old.nominal
        share = limits.ravel()[active] * ROUNDING_MARGIN
        return AreaConstraints(nominal, share, toward, limits, active, found.mean_per_quantile)


def _activated(toward: PathsToward, excess: Array, active: Array, most: int) -> Array:
    """The indices `active`, followed by up to `most` more constraints whose `excess` is above 1.

    `excess` is [points, radar azimuths], and the constraints with the greatest excess are taken first.
    """
    # An azimuth with no site in the radar's main beam is never worse than another azimuth at the same point.
    # Such a constraint is needed only where the point has no other, and then one is enough.
    needed = (np.diff(toward.unit.beam_incidence.indptr) > 0).reshape(excess.shape)
    needed[~needed.any(axis=1), 0] = True
    new = np.setdiff1d(np.flatnonzero((excess > 1) & needed), active)
    return np.r_[active, new[np.argsort(-excess.ravel()[new], kind="stable")[: max(most, 1)]]]
