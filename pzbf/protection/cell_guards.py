"""Constraint generation for beams that protect a zone of square cells, on the mean or on a quantile.

The setting `protect` says whether the limit applies at the cells' centres or everywhere in the cells. Only in
the second case do the guards search between the protection points and add new ones.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.statistics import mean_limit
from pzbf.core.units import db_to_ratio
from pzbf.protection.beam_constraints import BeamConstraints, BeamFindings, BeamGuard, ScoredBeams
from pzbf.protection.constraint_generation import CELL_MEANS, CELL_QUANTILES, Guard, Round
from pzbf.protection.field.error_model import USUAL_QUANTILE
from pzbf.protection.field.trial_budget import CELL_BEAMS_TAIL, REPORTED_TAIL
from pzbf.protection.field.trials import AzimuthNodes, Trials
from pzbf.protection.peaks import NO_PEAKS, Peaks, find_peaks
from pzbf.protection.protection import Protection

# A quantile that is estimated from Monte Carlo trials has a confidence gap, log(upper confidence limit /
# estimate). The number of trials is raised until that gap is about 0.1 dB.
WANTED_GAP = math.log(db_to_ratio(0.1))
# In a city, rare strong reflections make quantiles far costlier to estimate, and the model of a city is
# itself rough. A confidence gap of 0.35 dB between the estimate and its upper limit is accepted there.
WANTED_GAP_IN_CITY = math.log(db_to_ratio(0.35))
# The solver aims each quantile under the limit by this many times the gap between its estimate and its upper
# confidence limit. About nine in ten designs then pass their check on new Monte Carlo trials.
BACK_OFF_GAPS = 1.6
# A design wastes rate, and is solved again with looser limits, if its worst quantile is under the limit by
# more than this many times the gap between an estimate and its upper confidence limit.
WASTEFUL_GAPS = 2.7
# A check of a quantile starts with at least MIN_TRIALS Monte Carlo trials. Later rounds may raise the number
# by a factor of up to MAX_GROWTH, but not beyond MAX_TRIALS.
MIN_TRIALS, MAX_GROWTH, MAX_TRIALS = 1500, 20, 100_000
# To bound the memory, the number of Monte Carlo trials stops growing when it reaches this value divided by
# the number of azimuths that are simulated for all sites together.
MAX_TABLE_SIZE = 2**25


@dataclass(frozen=True)
class CellConstraints(BeamConstraints):
    """One constraint for each of P protection points, whose places are `points` [P, 2] in km."""

    points: Array
    trials: int = 0  # Under a limit on a quantile, this many Monte Carlo trials check the round's design.

    def with_points(self, peaks: Peaks, protection: Protection, limit_w: Array) -> "CellConstraints":
        """These constraints plus one at each of the `peaks`. `limit_w` [cells] is each cell's limit."""
        if not len(peaks.points):
            return self
        nominal = self.nominal.joined(protection.constraints(peaks.points, limit_w[peaks.cells]))
        return replace(self, nominal=nominal, points=np.vstack([self.points, peaks.points]))


@dataclass(frozen=True)
class CellFindings(BeamFindings):
    new_points: Peaks  # These peaks of the interference become protection points in the next round.


class MeanGuard(Guard[CellConstraints, ScoredBeams, CellFindings]):
    """Keeps the mean interference under the limit in the cells whose indices are `cells`.

    `limit_w` has a limit for every cell of the grid. The constraints bound the mean at the protection points,
    and they were checked when the beams were scored. So this guard only looks for peaks between the points.
    """

    tuning = CELL_MEANS

    def __init__(self, protection: Protection, cells: Array, limit_w: Array) -> None:
        self.protection, self.cells, self.limit_w = protection, cells, limit_w
        points, nominal = protection.first_constraints(cells, limit_w)
        self.first = CellConstraints(nominal, self.tuning.target if protection.whole_cells else 1.0, points)

    def check(self, constraints: CellConstraints, design: ScoredBeams, number: int) -> CellFindings:
        whole_cells, at_points_w = self.protection.whole_cells, float(design.score.interference_w.max())

        def search(limit_w: Array | None) -> Peaks:
            return find_peaks(self.protection.interference(design.beams), self.cells, limit_w)

        def anywhere_w() -> float:
            return max(at_points_w, float((peaks if whole_cells else search(None)).watts.max()))

        peaks = search(self.limit_w) if whole_cells else NO_PEAKS
        ratios = peaks.watts / self.limit_w[peaks.cells]
        ratio, new_points = float(ratios.max(initial=0)), peaks.take(ratios > self.tuning.target_in(number))
        return CellFindings(ratio, ratio <= self.tuning.accepted, at_points_w, anywhere_w, new_points)

    def revise(self, last: Round[CellConstraints, ScoredBeams, CellFindings]) -> CellConstraints:
        constraints = last.constraints.with_points(last.findings.new_points, self.protection, self.limit_w)
        return replace(constraints, share=self.tuning.target_in(last.number + 1))


@dataclass(frozen=True)
class QuantileFindings(CellFindings):
    """The check of a quantile. The arrays cover the existing protection points, and then the new ones."""

    quantile_w: Array  # The simulated quantile of the interference at each protection point, in watts.
    target: Array  # The next round aims each point's quantile at this fraction of the limit.
    trials: int  # This many Monte Carlo trials will check the next round's design.

    where = "at protection_quantile"


class _Precision(NamedTuple):
    """How well Monte Carlo trials fix the quantiles. A gap is log(upper confidence limit / estimate)."""

    gaps: Array  # log(upper confidence limit / estimate) for the quantile at each simulated place.
    # Among the places nearest the limit, 95% have a log(upper confidence limit / estimated quantile) below
    # this value.
    widest: float
    # This many Monte Carlo trials should make the quantiles' confidence intervals as narrow as wanted.
    trials: int
    # The log(upper confidence limit / estimated quantile) to expect at each place with the new number of
    # Monte Carlo trials.
    next_gaps: Array


class QuantileGuard(Guard[CellConstraints, ScoredBeams, QuantileFindings]):
    """Keeps a quantile of the interference under the limit in the cells whose indices are `cells`.

    `limit_w` has a limit for every cell of the grid. Each round simulates the design on new Monte Carlo
    trials, so a design is never accepted on trials that shaped it. It is accepted if the quantile's upper
    confidence limit is under the limit. Otherwise each point's simulated ratio of mean to quantile sets its
    next limit on the mean.

    A `rough` guard is for beams that only test whether a sum rate can be reached, and that are never
    reported. It does not raise the number of trials, and it is lenient: it accepts an estimated quantile that
    exceeds the limit by up to half of the gap, in dB, between the estimate and its upper confidence limit.
    """

    tuning = CELL_QUANTILES

    def __init__(
        self, protection: Protection, cells: Array, limit_w: Array, rng: np.random.Generator, rough: bool
    ) -> None:
        assert protection.quantile
        self.protection, self.cells, self.limit_w = protection, cells, limit_w
        self.quantile, self.rng, self.rough = protection.quantile, rng, rough
        self.wanted_gap = WANTED_GAP_IN_CITY if protection.errors.wall else WANTED_GAP
        self.nodes = AzimuthNodes(protection.world, cells)
        trials = max(CELL_BEAMS_TAIL.trials(self.quantile), MIN_TRIALS)
        affordable = MAX_TABLE_SIZE // int(self.nodes.counts.sum())
        self.max_trials = max(min(MAX_TRIALS, MAX_GROWTH * trials, affordable), trials)
        # The first limits on the mean assume that the interference is lognormal, with a standard deviation
        # of 1.7 dB in a city and 0.9 dB elsewhere. `deviation` is that of its natural logarithm.
        deviation = 0.38 if protection.errors.wall else 0.21
        share = math.exp(-deviation * NormalDist().inv_cdf(self.quantile))
        points, nominal = protection.first_constraints(cells, limit_w)
        self.first = CellConstraints(nominal, share, points, trials, guessed=True)

    def check(self, constraints: CellConstraints, design: ScoredBeams, number: int) -> QuantileFindings:
        protection, tuning = self.protection, self.tuning
        old, count, aim = len(constraints.points), constraints.trials, tuning.target_in(number)
        trials = Trials(self.nodes, protection.errors, design.beams, self.quantile, count, self.rng)
        peaks = find_peaks(trials, self.cells, self.limit_w) if protection.whole_cells else NO_PEAKS
        quantile_w, upper_w = trials.levels(np.vstack([constraints.points, peaks.points]))
        limit_w = np.r_[constraints.nominal.limit_w, self.limit_w[peaks.cells]]
        ratios, upper = quantile_w / limit_w, upper_w / limit_w
        gaps, widest, next_count, next_gaps = self._precision(quantile_w, upper_w, upper, count)
        target = np.exp(-BACK_OFF_GAPS * np.maximum(next_gaps, self.wanted_gap / 2)) * aim

        if self.rough:
            ratio, wasteful, next_count = float((ratios * np.exp(-gaps / 2)).max()), number == 0, count
        else:
            ratio = float(upper.max()) / tuning.accepted
            # The gap between a quantile's estimate and its upper confidence limit can shrink to the wanted
            # one only while the number of trials can grow. After that, waste is judged by the measured gap.
            gap = max(self.wanted_gap, widest * (count == self.max_trials))
            wasteful = ratios.max() < math.exp(-WASTEFUL_GAPS * gap) and number < tuning.free_rounds
        # Looser limits can only raise the sum rate if the design is up against one of its present limits.
        binding = (design.score.interference_w / constraints.for_solver().limit_w).max() > 0.98
        final = ratio <= 1 and not (wasteful and binding)

        # A peak becomes a protection point if it exceeds its target, is about as high as the worst existing
        # point or higher, and is not a protection point already.
        new = ratios[old:] > np.maximum(target[old:], ratios[:old].max() * aim)
        new &= ~(peaks.points[:, None] == constraints.points).all(axis=2).any(axis=1)
        kept, at_points_w = np.r_[np.ones(old, bool), new], float(quantile_w[:old].max())

        def anywhere_w() -> float:
            if protection.whole_cells:
                return float(quantile_w.max())
            return max(at_points_w, float(trials.levels(find_peaks(trials, self.cells).points)[0].max()))

        return QuantileFindings(
            ratio, final, at_points_w, anywhere_w, peaks.take(new), quantile_w[kept], target[kept], next_count
        )

    def _precision(self, quantile_w: Array, upper_w: Array, upper_ratio: Array, trials: int) -> _Precision:
        """Choose the next number of Monte Carlo trials, from the precision that `trials` of them gave.

        For each place, the arrays give the estimated quantile, its upper confidence limit, and that upper
        limit divided by the interference limit. The gap between the first two shrinks as 1 / sqrt(trials). It
        is widest at the edge of a null.
        """
        gaps = np.log(np.divide(upper_w, quantile_w, out=np.ones(len(upper_w)), where=quantile_w > 0))
        critical = gaps[upper_ratio >= 0.8 * upper_ratio.max()]
        widest = float(np.quantile(critical, 0.95))
        count = int(np.clip(trials * (widest / self.wanted_gap) ** 2, trials, self.max_trials))
        return _Precision(gaps, widest, count, np.maximum(gaps, critical.mean()) * math.sqrt(trials / count))

    def revise(self, last: Round[CellConstraints, ScoredBeams, QuantileFindings]) -> CellConstraints:
        found = last.findings
        constraints = last.constraints.with_points(found.new_points, self.protection, self.limit_w)
        mean_w = self.protection.interference(last.design.beams).exact(constraints.points)
        share = mean_limit(found.target, mean_w, found.quantile_w)
        return replace(constraints, share=share, trials=found.trials, guessed=False)


def guard_for(
    protection: Protection, cells: Array, limit_w: Array, rng: np.random.Generator, rough: bool
) -> BeamGuard:
    """The guard for beams that protect `cells`: `MeanGuard`, or `QuantileGuard` if a quantile is limited."""
    if protection.quantile is None:
        return MeanGuard(protection, cells, limit_w)
    return QuantileGuard(protection, cells, limit_w, rng, rough)


def stressed_w(protection: Protection, beams: Array, cells: Array, rng: np.random.Generator) -> float:
    """The worst quantile of the interference in `cells`, in watts, under stronger errors than designed for.

    The setting `stress` chooses the kind of error, and `stress_db` says how much stronger it becomes.
    """
    world, settings = protection.world, protection.world.settings
    errors = protection.errors.raised(settings.stress, db_to_ratio(settings.stress_db or 0))
    quantile = settings.protection_quantile or USUAL_QUANTILE
    trials = Trials(AzimuthNodes(world, cells), errors, beams, quantile, REPORTED_TAIL.trials(quantile), rng)
    places = find_peaks(trials, cells).points if protection.whole_cells else world.cell_km[cells]
    return float(trials.levels(places)[0].max())
