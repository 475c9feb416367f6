"""What holds a design to its limit: rows for the scheme, and a search for where they fell short."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.field.errors import USUAL_QUANTILE
from pzbf.protection.field.trials import Sectors, Trials
from pzbf.protection.peaks import Peaks, find_peaks
from pzbf.protection.protection import Protection, Rows

ROUNDS = 16
MARGIN = 0.993  # over whole cells, the scheme aims 0.03 dB under the limit, so that the rounds end
SEARCH_ERROR = 0.9995  # allows for how far under the true peak the search can stop

ALLOWANCE = math.log(
    10**0.01
)  # 0.1 dB: a quantile's upper limit should be no farther than this over its estimate
AIM = 1.6  # in allowances under the limit; then about nine in ten sets of fresh trials pass a design
SPARE = 2.7  # in allowances; a design whose estimate is farther under than this is tried again, higher
TAIL_TRIALS = 50  # the fewest trials on either side of the quantile
MOST_GROWTH = 20  # the most trials, over the fewest
MOST_TRIALS, MOST_NUMBERS = 100_000, 2**25  # the second bounds trials times nodes, and so the memory
PATIENCE = 5  # rounds after which a design that passes is kept, whatever it has to spare


class Guard(ABC):
    """Holds one draw's beams to `limit_w` [C] in `cells`. It gives rows, inspects the beams, and learns."""

    where = "inside a cell"  # says what was measured, when it is over the limit

    def __init__(self, protection: Protection, cells: Array, limit_w: Array) -> None:
        self.protection, self.cells, self.cell_limit_w = protection, cells, limit_w
        self.points, self.rows = protection.first_rows(cells, limit_w)
        self.round = 0
        self.load = 0.0  # the largest share of a limit that the last inspection found
        self.peaks: Peaks | None = None

    @property
    def only_tightens(self) -> bool:
        """Whether later rounds can only lower the rate."""
        return True

    @abstractmethod
    def aimed(self) -> Rows:
        """The rows for the scheme's next attempt."""

    def promised(self) -> Rows:
        """The rows on which the evaluator judges that attempt."""
        return self.rows

    @abstractmethod
    def inspect(self, beams: Array, mean_w: Array) -> bool:
        """Whether beams [L, K], which put `mean_w` [P] on the rows, are final. If not, the rows change."""

    @abstractmethod
    def worst_w(self) -> tuple[float, float]:
        """Of the beams last inspected: the worst at the rows' points, and the worst inside the cells."""

    def _add(self, peaks: Peaks, chosen: Array) -> None:
        if chosen.any():
            points = peaks.points[chosen]
            self.points = np.vstack([self.points, points])
            self.rows = self.rows.joined(self.protection.rows(points, self.cell_limit_w[peaks.cells[chosen]]))


class MeanGuard(Guard):
    """Over whole cells, each peak that passes the limit becomes one more row."""

    @property
    def _margin(self) -> float:
        return MARGIN ** (2 ** max(self.round - 7, 0)) if self.protection.whole_cells else 1.0

    def aimed(self) -> Rows:
        return replace(self.rows, limit_w=self.rows.limit_w * self._margin)

    def inspect(self, beams: Array, mean_w: Array) -> bool:
        self.beams, self.at_points_w = beams, float(mean_w.max())
        if not self.protection.whole_cells:
            return True
        self.peaks = find_peaks(self.protection.interference(beams), self.cells, self.cell_limit_w)
        load = self.peaks.watts / self.cell_limit_w[self.peaks.cells]
        self.load = float(load.max())
        if self.load <= SEARCH_ERROR:
            return True
        self._add(self.peaks, load > self._margin)
        self.round += 1
        return False

    def worst_w(self) -> tuple[float, float]:
        peaks = self.peaks or find_peaks(self.protection.interference(self.beams), self.cells)
        return self.at_points_w, max(self.at_points_w, float(peaks.watts.max()))


class QuantileGuard(Guard):
    """Each row's mean limit is lowered by that point's own simulated ratio of quantile to mean.

    Every inspection draws new trials, so the design has never seen those that pass it, and what must be
    under the limit is the quantile's upper confidence limit. A `rough` guard serves beams that only test
    whether a rate can be had: it keeps to few trials, and asks only that their estimate be near the aim.
    """

    where = "at protection_quantile"

    def __init__(
        self,
        protection: Protection,
        cells: Array,
        limit_w: Array,
        quantile: float,
        generator: np.random.Generator,
        rough: bool,
    ) -> None:
        super().__init__(protection, cells, limit_w)
        self.quantile, self.generator, self.rough = quantile, generator, rough
        self.sectors = Sectors(protection.world, cells)
        self.least = max(math.ceil(TAIL_TRIALS / min(quantile, 1 - quantile)), 1500)
        self.most = max(
            min(MOST_TRIALS, MOST_GROWTH * self.least, MOST_NUMBERS // int(self.sectors.counts.sum())),
            self.least,
        )
        self.count = self.least
        # Each row's mean limit over its true one. The first guess is for a spread of 0.9 dB.
        self.share = np.full(len(self.points), math.exp(-0.21 * NormalDist().inv_cdf(quantile)))

    @property
    def only_tightens(self) -> bool:
        return self.round > 0

    def aimed(self) -> Rows:
        return replace(self.rows, limit_w=self.rows.limit_w * self.share)

    def promised(self) -> Rows:
        return replace(self.rows, limit_w=self.rows.limit_w * np.maximum(self.share, 1))

    def inspect(self, beams: Array, mean_w: Array) -> bool:
        protection, first = self.protection, len(self.points)
        binds = (mean_w / self.aimed().limit_w).max() > 0.98
        self.trials = Trials(
            self.sectors, protection.errors, beams, self.quantile, self.count, self.generator
        )
        points, limit_w = self.points, self.rows.limit_w
        if protection.whole_cells:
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
        count = int(np.clip(self.count * (widest / ALLOWANCE) ** 2, self.count, self.most))
        allowance = np.maximum(width, width[near].mean()) * math.sqrt(self.count / count)
        aim = np.exp(-AIM * np.maximum(allowance, ALLOWANCE / 2)) * MARGIN ** (
            2 ** max(self.round - PATIENCE, 0)
        )
        if self.rough:
            self.load = float((load * np.exp(-width / 2)).max())
            if self.load <= 1 and (self.round or not binds):
                return True
        else:
            self.load = float((upper / limit_w).max()) / SEARCH_ERROR
            tight = load.max() >= math.exp(-SPARE * max(ALLOWANCE, widest * (self.count == self.most)))
            if self.load <= 1 and (tight or not binds or self.round >= PATIENCE):
                return True
            self.count = count

        if self.peaks:
            between = load[first:] > np.maximum(aim[first:], load[:first].max() * MARGIN)
            between &= ~(self.peaks.points[:, None] == self.points).all(axis=2).any(axis=1)
            self._add(self.peaks, between)
            level, aim = (np.r_[each[:first], each[first:][between]] for each in (level, aim))
        mean_w = protection.interference(beams).exact(self.points)
        self.share = aim * np.divide(mean_w, level, out=np.ones(len(level)), where=(level > 0) & (mean_w > 0))
        self.round += 1
        return False

    def worst_w(self) -> tuple[float, float]:
        if self.peaks:
            return self.at_points_w, self.in_cells_w
        level, _ = self.trials.levels(find_peaks(self.trials, self.cells).points)
        return self.at_points_w, max(self.at_points_w, float(level.max()))


def guard_for(
    protection: Protection, cells: Array, limit_w: Array, generator: np.random.Generator, rough: bool
) -> Guard:
    if protection.quantile is None:
        return MeanGuard(protection, cells, limit_w)
    return QuantileGuard(protection, cells, limit_w, protection.quantile, generator, rough)


def stressed_w(protection: Protection, beams: Array, cells: Array, generator: np.random.Generator) -> float:
    """The quantile at the worst protected place, under errors that are `stress_db` stronger."""
    world, settings = protection.world, protection.world.settings
    errors = protection.errors.raised(settings.stress, db_to_ratio(settings.stress_db or 0))
    quantile = settings.protection_quantile or USUAL_QUANTILE
    count = math.ceil(4 * TAIL_TRIALS / min(quantile, 1 - quantile))
    trials = Trials(Sectors(world, cells), errors, beams, quantile, count, generator)
    places = find_peaks(trials, cells).points if protection.whole_cells else world.cell_km[cells]
    return float(trials.levels(places)[0].max())
