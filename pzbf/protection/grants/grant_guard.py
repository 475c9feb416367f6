"""Constraint generation for grants: the limit must hold even if every site radiates all that it is granted.

There is one constraint for each of P protection points and each of A azimuths of the radar. A "ratio" is the
interference divided by its limit.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.statistics import mean_limit
from pzbf.protection.area.radiation import PathsToward, judged_quantile
from pzbf.protection.constraint_generation import Findings, Guard, Round
from pzbf.protection.field.error_model import normal_tail_mean
from pzbf.protection.field.trial_budget import GRANTS_TAIL, UPPER_ERRORS, shifted_quantiles
from pzbf.protection.grants.grant import Arcs, Grants
from pzbf.protection.grants.grant_regions import GrantRegion, full_exposure
from pzbf.protection.grants.least_favourable import OUTCOMES, least_favourable_of_network
from pzbf.solvers.movelist.exposure import Exposure, measure_trials

# A small problem gets up to MAX_GROWTH times the usual number of Monte Carlo trials, as long as the trials
# times the paths from sites to protection points stay under MAX_SAMPLES.
MAX_GROWTH, MAX_SAMPLES = 16, 4 * 10**7
# The solver's limits are set for a level this many standard errors above the simulated one, so that the
# grants are likely to pass their check on new Monte Carlo trials.
DESIGN_ERRORS = 5.5
# A protection point gets Monte Carlo trials if its estimated interference is above this fraction of the
# limit. If every point is under the limit, the fraction is taken of the worst point's interference.
NEAR_LIMIT = 0.3


@dataclass(frozen=True)
class GrantConstraints:
    """What the sites' EIRP caps must meet in one round of constraint generation."""

    toward: PathsToward  # The paths from the sites to the protection points.
    # The caps may raise the mean interference to this fraction of the limit, at each point and radar azimuth.
    mean_limits: Array
    # If this is true, no cap may rise in any later round. A place that meets the limit then goes on meeting
    # it, so the rounds end.
    freeze_caps: bool = False


@dataclass(frozen=True)
class GrantFindings(Findings):
    """The check of some grants against the interference limit.

    Its `ratio` is the worst interference-to-limit ratio, raised to allow for sampling error and for peaks
    that the search missed.
    """

    # The worst interference-to-limit ratio found, with no allowance for sampling error or missed peaks.
    peak: float
    # The place with the worst interference: in km for square cells, and in degrees for a real area.
    worst_place: Array
    new_points: Array  # These places, [N, 2], become protection points in the next round.
    # The solver's next limits are set from this pessimistic interference-to-limit ratio, which is given for
    # each protection point and radar azimuth.
    design_level: Array


class GrantGuard(Guard[GrantConstraints, Grants, GrantFindings]):
    """Keeps the interference under the limit when every site's mean EIRP equals its cap in every direction.

    `allowed` marks the sites that may transmit. A grant caps only a mean. So under a limit on a quantile, the
    Monte Carlo trials let each site's EIRP vary as widely as any beam's can, and each constraint's simulated
    ratio of mean to quantile sets its next limit on the mean.
    """

    def __init__(self, zone: GrantRegion, arcs: Arcs, allowed: Array, rng: np.random.Generator) -> None:
        self.zone, self.allowed, self.rng, self.tuning = zone, allowed, rng, zone.tuning
        self.quantile, errors = judged_quantile(zone.world), zone.protection.errors
        # Equally likely values of a site's EIRP divided by its mean, for the beam whose EIRP varies most.
        # They are None unless a quantile is limited and there are random errors.
        varies = self.quantile and errors.random
        self.eirp_factors = least_favourable_of_network(zone.world, errors, arcs) if varies else None
        toward = zone.toward(zone.points, allowed)
        shape = len(zone.points), len(toward.unit.radar.azimuths_deg)
        self.first = GrantConstraints(toward, np.full(shape, self.tuning.target))

    def _estimate(self, exposure: Exposure) -> Array:
        """A quick estimate of the interference-to-limit ratios, as [points, radar azimuths], without trials.

        If the limit is on the mean, this is the exact mean m. Under a limit on the quantile q it is

            m + s * pdf(z) / (1 - q),

        where s is the standard deviation, and z and pdf are the standard normal's quantile q and density.
        That is the mean of the highest 1 - q of a normal variable, and it lies above the quantile m + s z: at
        q = 0.95 the factor on s is 2.06, whereas z is 1.64. The estimate guides the search and decides which
        points get Monte Carlo trials. It stands as the result only at points far under the limit.
        """
        if self.quantile is None:
            return exposure.sums(exposure.level)
        mean, square = exposure.level, exposure.level**2
        if exposure.fading:
            mean, square = exposure.moments(np.arange(len(mean)), np.inf)
        square = square * (1 if self.eirp_factors is None else np.mean(self.eirp_factors**2))
        deviation = np.sqrt(np.maximum(exposure.sums(square - mean**2, squared=True), 0))
        return exposure.sums(mean) + normal_tail_mean(self.quantile) * deviation

    def _levels(self, toward: PathsToward, grants: Grants) -> Array:
        """Three interference-to-limit ratios for each constraint, as [3, points, radar azimuths].

        The first is the estimated interference, and the second its upper confidence limit, which must meet
        the limit. The third is higher still, and sets the solver's next limits. Without Monte Carlo trials
        the three are equal.
        """
        exposure = full_exposure(toward, grants)
        levels = np.stack([self._estimate(exposure)] * 3)
        if self.quantile is None:
            return levels
        if (factors := self.eirp_factors) is not None:

            def varying(pairs: Array, rng: np.random.Generator, trials: int) -> Array:
                return factors.take(rng.integers(0, OUTCOMES, (len(pairs), trials), np.uint16))

            exposure = replace(exposure, varying=varying)
        least = GRANTS_TAIL.trials(self.quantile)
        trials = int(np.clip(MAX_SAMPLES / max(len(exposure.level), 1), least, MAX_GROWTH * least))
        measure = partial(_quantile if factors is None else _tail_mean, self.quantile)
        for point in np.flatnonzero(levels[0].max(axis=1) > NEAR_LIMIT * min(levels.max(), 1)).tolist():
            levels[:, point] = measure_trials(exposure, grants.on_air, point, self.rng, trials, measure)
        return levels

    def check(self, constraints: GrantConstraints, design: Grants, number: int) -> GrantFindings:
        """Check the grants at the protection points and between them.

        The search runs even if a protection point fails, so that every round can also add new points.
        """
        tuning, points = self.tuning, constraints.toward.points
        at_points = self._levels(constraints.toward, design)
        places, between = self._worst_places(design, thorough=False)
        if max(between[1].max(), at_points[1].max()) <= tuning.accepted:
            places, between = self._worst_places(design, thorough=True)
        known = (places[:, None] == points).all(axis=2).any(axis=1)
        new_points = places[(between[2] > tuning.target) & ~known][: tuning.max_new_points]
        level, upper, _ = np.hstack([between, at_points.max(axis=2)])
        ratio, peak = float(upper.max()) / tuning.accepted, float(level.max())
        # Under a limit on a quantile, the first round limits the mean as if it equalled the quantile. Unless
        # the interference is far under the limit, the caps are therefore solved for again with the measured
        # ratio of mean to quantile, even if they pass.
        uncalibrated = number == 0 and self.quantile is not None and peak > NEAR_LIMIT
        final, worst_place = ratio <= 1 and not uncalibrated, np.vstack([places, points])[level.argmax()]
        return GrantFindings(ratio, final, peak, worst_place, new_points, at_points[2])

    def _worst_places(self, grants: Grants, thorough: bool) -> tuple[Array, Array]:
        """The zone's worst places [N, 2], with three interference-to-limit ratios for each, as [3, N].

        The three are the estimated interference, its upper confidence limit, and the still higher value from
        which the solver's next limits are set. Each is taken at the radar's worst azimuth.
        """
        places, ratios = self.zone.worst_granted(grants, self._estimate, thorough)
        if self.quantile is None:
            return places, np.stack([ratios] * 3)
        places = places[: self.tuning.max_new_points]
        return places, self._levels(self.zone.toward(places, grants.on_air), grants).max(axis=2)

    def revise(self, last: Round[GrantConstraints, Grants, GrantFindings]) -> GrantConstraints:
        tuning, grants, number = self.tuning, last.design, last.number + 1
        toward, level = last.constraints.toward, last.findings.design_level
        if len(new_points := last.findings.new_points):
            level = np.vstack([level, self._levels(self.zone.toward(new_points, self.allowed), grants)[2]])
            toward = self.zone.toward(np.vstack([toward.points, new_points]), self.allowed)
        mean = toward.unit.sums(toward.mean_level() * grants.eirp_bound_w(toward.unit.device, toward.azimuth))
        # The solver aims under the limit by a margin. To make the loop end, each round after twice
        # `free_rounds` widens that margin by a quarter of its first value in dB.
        target = tuning.target ** (1 + max(number - 2 * tuning.free_rounds, 0) / 4)
        return GrantConstraints(toward, mean_limit(target, mean, level), number >= tuning.free_rounds)


def _quantile(quantile: float, samples: Array) -> Array:
    """The quantile of `samples` [N constraints, trials], and two more cautious values of it, as [3, N].

    The two are the quantiles `UPPER_ERRORS` and `DESIGN_ERRORS` standard errors higher.
    """
    return np.quantile(samples, shifted_quantiles(quantile, samples.shape[1], DESIGN_ERRORS), axis=1)


def _tail_mean(quantile: float, samples: Array) -> Array:
    """The mean of the highest 1 - q of `samples` [N constraints, trials], and two cautious values, as [3, N].

    If v is the quantile q of X, this conditional value at risk is ``v + E max(X - v, 0) / (1 - q)``.
    Unlike the quantile, it can only grow when a term of X is replaced by a more widely spread one, so it
    bounds the quantile under any beams. The other two values are `UPPER_ERRORS` and `DESIGN_ERRORS` standard
    errors higher.
    """
    edge = np.quantile(samples, quantile, axis=1, keepdims=True)
    beyond = np.maximum(samples - edge, 0) / (1 - quantile)
    error = beyond.std(axis=1) / math.sqrt(samples.shape[1])
    return edge[:, 0] + beyond.mean(axis=1) + np.outer([0, UPPER_ERRORS, DESIGN_ERRORS], error)
