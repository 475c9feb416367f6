"""The guards of beams over a zone's cells: for the mean, and for a quantile."""

import math
from abc import abstractmethod
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.constraint_generation import CELL_MEANS, CELL_QUANTILES, Guard
from pzbf.protection.field.error_model import USUAL_QUANTILE
from pzbf.protection.field.trials import Sectors, Trials
from pzbf.protection.peaks import Peaks, find_peaks
from pzbf.protection.protection import Protection, Rows
from pzbf.solvers.evaluate import Score

# A quantile's upper confidence limit should be no farther over its estimate than this: 0.1 dB.
ALLOWANCE = math.log(db_to_ratio(0.1))
# Rare reflections need far more trials for that, and no city is known so well.
CITY_ALLOWANCE = math.log(db_to_ratio(0.35))
AIM = 1.6  # in allowances under the limit; then about nine in ten sets of fresh trials pass a design
SPARE = 2.7  # in allowances; a design whose estimate is farther under than this is tried again, higher
TAIL_TRIALS = 50  # the fewest trials on either side of the quantile
MOST_GROWTH = 20  # the most trials, over the fewest
MOST_TRIALS, MOST_NUMBERS = 100_000, 2**25  # the second bounds trials times nodes, and so the memory


class Scored(NamedTuple):
    beams: Array  # [L, K]
    score: Score  # on the promised rows


class RowGuard(Guard[Scored]):
    """A guard that gives a scheme its rows. The limit of each is `share` of the true one."""

    rows: Rows
    share: Array | float
    only_tightens = True  # whether later rounds can only lower the rate

    @property
    def margin(self) -> float:
        """Once patience is out, it doubles in decibels each round."""
        return self.pace.margin ** (2 ** max(self.round - self.pace.patience, 0))

    def aimed(self) -> Rows:
        """The rows for the scheme's next attempt."""
        return replace(self.rows, limit_w=self.rows.limit_w * self.share)

    def promised(self) -> Rows:
        """The rows on which the evaluator judges that attempt."""
        return replace(self.rows, limit_w=self.rows.limit_w * np.maximum(self.share, 1))


class BeamGuard(RowGuard):
    """One whose rows are places."""

    where = "inside a cell"  # says what was measured, when it is over the limit

    @abstractmethod
    def worst_w(self) -> tuple[float, float]:
        """Of the last beams: the worst at the rows' points, and the worst anywhere."""


class CellGuard(BeamGuard):
    """Holds one draw's beams to `limit_w` [C] in `cells`."""

    peaks: Peaks | None = None
    too_high: Array  # which of the peaks

    def __init__(self, protection: Protection, cells: Array, limit_w: Array) -> None:
        self.protection, self.cells, self.cell_limit_w = protection, cells, limit_w
        self.points, self.rows = protection.first_rows(cells, limit_w)

    def add_places(self) -> None:
        if self.peaks and self.too_high.any():
            points, cells = self.peaks.points[self.too_high], self.peaks.cells[self.too_high]
            self.points = np.vstack([self.points, points])
            self.rows = self.rows.joined(self.protection.rows(points, self.cell_limit_w[cells]))


class MeanGuard(CellGuard):
    """The rows give the mean exactly, so only a peak between the points can be over the limit."""

    pace = CELL_MEANS

    def __init__(self, protection: Protection, cells: Array, limit_w: Array) -> None:
        super().__init__(protection, cells, limit_w)
        self.tighten()

    def simulate(self, design: Scored) -> bool:
        self.beams, self.at_points_w = design.beams, float(design.score.interference_w.max())
        return True

    def search(self, design: Scored) -> bool:
        if self.protection.whole_cells:
            self.peaks = find_peaks(self.protection.interference(design.beams), self.cells, self.cell_limit_w)
            load = self.peaks.watts / self.cell_limit_w[self.peaks.cells]
            self.load, self.too_high = float(load.max()), load > self.margin
        return self.load <= self.pace.enough

    def tighten(self) -> None:
        self.share = self.margin if self.protection.whole_cells else 1.0

    def worst_w(self) -> tuple[float, float]:
        peaks = self.peaks or find_peaks(self.protection.interference(self.beams), self.cells)
        return self.at_points_w, max(self.at_points_w, float(peaks.watts.max()))


class QuantileGuard(CellGuard):
    """Each row's mean limit is lowered by that point's own simulated ratio of quantile to mean.

    Every round draws new trials, so the design has never seen those that pass it, and what must be under
    the limit is the quantile's upper confidence limit. A `rough` guard serves beams that only test
    whether a rate can be had: it keeps to few trials, and asks only that their estimate be near the aim.
    """

    pace, where, only_tightens = CELL_QUANTILES, "at protection_quantile", False

    def __init__(
        self, protection: Protection, cells: Array, limit_w: Array, rng: np.random.Generator, rough: bool
    ) -> None:
        super().__init__(protection, cells, limit_w)
        assert protection.quantile
        self.quantile, self.rng, self.rough = protection.quantile, rng, rough
        self.allowance = CITY_ALLOWANCE if protection.errors.wall else ALLOWANCE
        self.sectors = Sectors(protection.world, cells)
        self.count = max(math.ceil(TAIL_TRIALS / min(self.quantile, 1 - self.quantile)), 1500)
        room = MOST_NUMBERS // int(self.sectors.counts.sum())
        self.most = max(min(MOST_TRIALS, MOST_GROWTH * self.count, room), self.count)
        spread = 0.38 if protection.errors.wall else 0.21  # first guesses, in nepers: 1.7 and 0.9 dB
        self.share = math.exp(-spread * NormalDist().inv_cdf(self.quantile))

    def simulate(self, design: Scored) -> bool:
        """Only draws the trials, which judge the points and the peaks between them together."""
        self.beams, errors = design.beams, self.protection.errors
        self.trials = Trials(self.sectors, errors, design.beams, self.quantile, self.count, self.rng)
        return True

    def search(self, design: Scored) -> bool:
        """Holds if ``upper <= enough * limit_w`` [P], in watts, at points and peaks, with little to spare."""
        first, points, limit_w = len(self.points), self.points, self.rows.limit_w
        if self.protection.whole_cells:
            self.peaks = find_peaks(self.trials, self.cells, self.cell_limit_w)
            points = np.vstack([points, self.peaks.points])
            limit_w = np.r_[limit_w, self.cell_limit_w[self.peaks.cells]]
        level, upper = self.trials.levels(points)
        self.at_points_w, self.in_cells_w = float(level[:first].max()), float(level.max())
        load = level / limit_w
        if not load.any():
            self.load = 0.0
            return True

        # Allowances, as logarithms, narrow as the root of the count. Places at a null's edge have wide ones.
        width = np.log(np.divide(upper, level, out=np.ones(len(level)), where=level > 0))
        near = upper / limit_w > 0.8 * (upper / limit_w).max()
        widest = float(np.quantile(width[near], 0.95))
        count = int(np.clip(self.count * (widest / self.allowance) ** 2, self.count, self.most))
        allowance = np.maximum(width, width[near].mean()) * math.sqrt(self.count / count)
        aim = np.exp(-AIM * np.maximum(allowance, self.allowance / 2)) * self.margin
        if self.rough:
            self.load, good = float((load * np.exp(-width / 2)).max()), self.round > 0
        else:
            self.load = float((upper / limit_w).max()) / self.pace.enough
            tight = load.max() >= math.exp(-SPARE * max(self.allowance, widest * (self.count == self.most)))
            good, self.count = tight or self.round >= self.pace.patience, count

        self.too_high = load[first:] > np.maximum(aim[first:], load[:first].max() * self.pace.margin)
        self.too_high &= ~(points[first:, None] == self.points).all(axis=2).any(axis=1)
        self.level, self.aim = (np.r_[each[:first], each[first:][self.too_high]] for each in (level, aim))
        binds = (design.score.interference_w / self.aimed().limit_w).max() > 0.98
        return self.load <= 1 and (good or not binds)

    def tighten(self) -> None:
        mean_w, level = self.protection.interference(self.beams).exact(self.points), self.level
        ratio = np.divide(mean_w, level, out=np.ones(len(level)), where=(level > 0) & (mean_w > 0))
        self.share, self.only_tightens = self.aim * ratio, True

    def worst_w(self) -> tuple[float, float]:
        if self.peaks:
            return self.at_points_w, self.in_cells_w
        level, _ = self.trials.levels(find_peaks(self.trials, self.cells).points)
        return self.at_points_w, max(self.at_points_w, float(level.max()))


def guard_for(
    protection: Protection, cells: Array, limit_w: Array, generator: np.random.Generator, rough: bool
) -> BeamGuard:
    if protection.quantile is None:
        return MeanGuard(protection, cells, limit_w)
    return QuantileGuard(protection, cells, limit_w, generator, rough)


def stressed_w(protection: Protection, beams: Array, cells: Array, generator: np.random.Generator) -> float:
    """The quantile at the worst protected place, under errors that are `stress_db` stronger."""
    world, settings = protection.world, protection.world.settings
    errors = protection.errors.raised(settings.stress, db_to_ratio(settings.stress_db or 0))
    quantile = settings.protection_quantile or USUAL_QUANTILE
    count = math.ceil(4 * TAIL_TRIALS / min(quantile, 1 - quantile))
    trials = Trials(Sectors(world, cells), errors, beams, quantile, count, generator)
    places = find_peaks(trials, cells).points if protection.whole_cells else world.cell_km[cells]
    return float(trials.levels(places)[0].max())
