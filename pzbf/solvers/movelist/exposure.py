"""What each device puts on each point, and the one evaluator of a list."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.radar import BACK_GAIN, Radar

TRIALS, QUANTILE = 2000, 0.95  # of the rule `percentile`
RAREST = 0.001  # a device's quantile of time is uniform from this to one less this
CHUNK = 128_000  # pairs times trials in one pass; small enough to stay in cache

# From pairs [n] and standard normal deviates [n, T] or [1, T], each level over its median, [n, T].
Fading = Callable[[Array, Array], Array]
# From pairs [n], a generator and T, a further random factor on each level, [n, T].
Varying = Callable[[Array, np.random.Generator, int], Array]
# From the loads of R rows in T trials, [R, T], Q statistics of each, [Q, R].
Measure = Callable[[Array], Array]


@cache
def deviates() -> Array:
    """The standard normal deviates at 65,536 equally likely quantiles of time, rising."""
    from scipy.special import ndtri

    return ndtri(RAREST + (1 - 2 * RAREST) * (np.arange(2**16) + 0.5) / 2**16).astype(np.float32)


def draw_deviates(rng: np.random.Generator, *shape: int) -> Array:
    return deviates().take(rng.integers(0, 2**16, shape, np.uint16))


@cache
def _quadrature() -> tuple[Array, Array]:
    """Deviates in 64 bands of equal width, each at its band's mean, and the share of the time in each."""
    band = np.digitize(deviates(), np.linspace(deviates()[0], deviates()[-1], 65)[1:-1])
    counts = np.bincount(band)
    return (np.bincount(band, deviates()) / counts).astype(np.float32), counts / counts.sum()


class ConstraintMatrix(NamedTuple):
    """What a unit of each of V variables puts on the rows: through the main beam, and from behind."""

    main_beam: sparse.csr_array  # [P * A, V]
    back_lobe: sparse.csr_array  # [P, V]

    def at(self, points: Array) -> "ConstraintMatrix":
        """That of the points in a mask [P]."""
        rows = np.repeat(points, self.main_beam.shape[0] // len(points))
        return ConstraintMatrix(self.main_beam[np.flatnonzero(rows)], self.back_lobe[np.flatnonzero(points)])

    def times(self, values: Array) -> Array:
        """[P * A] of `values` [V]."""
        points = self.back_lobe.shape[0]
        return self.main_beam @ values + np.repeat(self.back_lobe @ values, self.main_beam.shape[0] // points)

    def costs(self, prices: Array) -> Array:
        """[V] of a unit of each variable, at the rows' `prices` [P * A]."""
        return (
            prices @ self.main_beam + prices.reshape(self.back_lobe.shape[0], -1).sum(axis=1) @ self.back_lobe
        )


@dataclass(frozen=True, eq=False)
class Exposure:
    """N pairs, in the order of their points. Without `fading` the medians are judged; with it, trials."""

    points: int
    point: Array  # [N]
    device: Array  # [N]
    level: Array  # [N] the median, before the radar's gain
    bearing_deg: Array  # [N] from the point toward the device
    barred: Array  # [D] devices that move whatever their level
    radar: Radar
    fading: Fading | None = None
    varying: Varying | None = None  # only trials see it

    @cached_property
    def beams(self) -> sparse.csc_array:
        """[A, N] ones where a pair is in the main beam."""
        return self.radar.beams(self.bearing_deg)

    @cached_property
    def beam_incidence(self) -> sparse.csr_array:
        """[P * A, N] the same, with each point's azimuths on rows of their own."""
        beams, azimuths = self.beams, self.beams.shape[0]
        row = beams.indices + azimuths * np.repeat(self.point.astype(np.int64), np.diff(beams.indptr))
        return sparse.csc_array(
            (beams.data, row, beams.indptr), (self.points * azimuths, beams.shape[1])
        ).tocsr()

    @cached_property
    def near(self) -> Array:
        """[D] the devices that a list decides on."""
        return self.barred | (np.bincount(self.device, minlength=len(self.barred)) > 0)

    @cached_property
    def _starts(self) -> Array:
        return np.searchsorted(self.point, np.arange(self.points + 1))

    def pairs_of(self, point: int) -> Array:
        return np.arange(self._starts[point], self._starts[point + 1])

    def sums(self, level: Array, squared: bool = False) -> Array:
        """[P, A] the sum of levels [N], each times the radar's gain; or times its square, for variances."""
        back = BACK_GAIN**2 if squared else BACK_GAIN
        behind = back * np.bincount(self.point, level, self.points)[:, None]
        return behind + (1 - back) * (self.beam_incidence @ level).reshape(self.points, -1)

    def constraint_matrix(self, weights: sparse.csr_array) -> "ConstraintMatrix":
        """`sums` as a linear map of V variables, of which each pair's level is a mix: `weights` [N, V]."""
        count = len(self.point)
        each = np.full(count, BACK_GAIN), (self.point, np.arange(count))
        behind = sparse.csr_array(each, (self.points, count)) @ weights
        return ConstraintMatrix((1 - BACK_GAIN) * (self.beam_incidence @ weights), behind)

    def moments(self, pairs: Array, cap: float) -> Array:
        """[2, n] the mean of min(level, cap) over time, and of its square."""
        assert self.fading
        nodes, shares = _quadrature()
        found = [np.zeros((2, 0))]
        for first in range(0, len(pairs), CHUNK // len(nodes)):
            part = pairs[first : first + CHUNK // len(nodes)]
            levels = np.minimum(self.fading(part, nodes[None]) * self.level[part, None], cap)
            found.append(np.stack([levels @ shares, levels**2 @ shares]))
        return np.hstack(found)

    def alone(self, quantile: float = QUANTILE) -> Array:
        """[N] each pair's own load at the radar's worst azimuth; under trials, at a quantile of time."""
        level = self.level * np.where(np.diff(self.beams.indptr) > 0, 1, BACK_GAIN)
        if not self.fading:
            return level
        deviate = deviates()[int(quantile * len(deviates()))]
        return level * self.fading(np.arange(len(level)), np.array([[deviate]]))[:, 0]

    def mean_level(self) -> Array:
        """[N] over time."""
        return self.moments(np.arange(len(self.level)), np.inf)[0] if self.fading else self.level

    def draw(self, pairs: Array, rng: np.random.Generator, trials: int) -> Array:
        """[n, T] levels in `trials` independent trials, or the medians as a single trial."""
        levels = self.level[pairs, None]
        if self.fading:
            levels = self.fading(pairs, draw_deviates(rng, len(pairs), trials)) * levels.astype(np.float32)
        return levels * self.varying(pairs, rng, trials) if self.varying else levels


class Tally:
    """The running load at one point, in each trial, as its `pairs` join."""

    def __init__(self, exposure: Exposure, pairs: Array, trials: int) -> None:
        self.trials = trials if exposure.fading or exposure.varying else 1
        beams = exposure.beams[:, pairs]
        # Azimuths with nobody in the beam are all alike, so one last row stands for them.
        self.azimuths, row = np.unique(beams.indices, return_inverse=True)
        self._count = beams.shape[0]
        rows = len(self.azimuths) + (len(self.azimuths) < self._count)
        self.beams = sparse.csc_array((beams.data, row, beams.indptr), (rows, len(pairs)))
        precision = np.float32 if exposure.fading else float
        self._ahead, self._all = np.zeros((rows, self.trials), precision), np.zeros(self.trials, precision)

    def _with(self, part: slice, levels: Array) -> tuple[Array, Array, Array]:
        """The rows that `pairs[part]` touch; and, with `levels` [n, T] added, the sums there and in all."""
        starts = self.beams.indptr[part.start : part.stop + 1]
        held = slice(starts[0], starts[-1])
        touched, row = np.unique(self.beams.indices[held], return_inverse=True)
        beams = sparse.csc_array(
            (self.beams.data[held], row, starts - starts[0]), (len(touched), len(levels))
        )
        return touched, self._ahead[touched] + beams @ levels, self._all + levels.sum(axis=0)

    def add(self, part: slice, levels: Array) -> None:
        touched, ahead, self._all = self._with(part, levels)
        self._ahead[touched] = ahead

    def add_if_it_holds(self, part: slice, levels: Array) -> bool:
        touched, ahead, total = self._with(part, levels)
        before, self._ahead[touched] = self._ahead[touched], ahead
        over = np.count_nonzero(self._ahead > (1 - BACK_GAIN * total) / (1 - BACK_GAIN), axis=1)
        if over.max() < self.trials - _rank(QUANTILE, self.trials):
            self._all = total
            return True
        self._ahead[touched] = before
        return False

    def measured(self, measure: Measure) -> Array:
        """[Q, A] what `measure` makes of each azimuth's trials."""
        found = measure((1 - BACK_GAIN) * self._ahead + BACK_GAIN * self._all)
        loads = np.tile(found[:, -1:].astype(float), self._count)
        loads[:, self.azimuths] = found[:, : len(self.azimuths)]
        return loads


def _rank(quantile: float, trials: int) -> int:
    """The lower order statistic, from 0."""
    return int(quantile * (trials - 1) + 1e-9)


def measure_trials(
    exposure: Exposure, kept: Array, point: int, rng: np.random.Generator, trials: int, measure: Measure
) -> Array:
    """[Q, A] a measure of ``sum_d gain level_d`` over `kept` [D], in units of the limit, at one point."""
    pairs, step = exposure.pairs_of(point), max(CHUNK // trials, 1)
    pairs = pairs[kept[exposure.device[pairs]]]
    pairs = pairs[np.argsort(exposure.bearing_deg[pairs])]  # so that a pass touches few rows
    tally = Tally(exposure, pairs, trials)
    for first in range(0, len(pairs), step):
        part = slice(first, min(first + step, len(pairs)))
        tally.add(part, exposure.draw(pairs[part], rng, trials))
    return tally.measured(measure)


def trial_quantiles(
    exposure: Exposure,
    kept: Array,
    points: Iterable[int],
    rng: np.random.Generator,
    trials: int,
    *quantiles: float,
) -> Array:
    """[Q, P, A] quantiles of ``sum_d gain level_d`` over `kept` [D], in units of the limit, at `points`."""

    def at_quantiles(sums: Array) -> Array:
        ranks = [_rank(quantile, sums.shape[1]) for quantile in quantiles]
        sums.partition(ranks, axis=1)
        return sums[:, ranks].T

    loads = np.zeros((len(quantiles), exposure.points, len(exposure.radar.azimuths_deg)))
    for point in points:
        loads[:, point] = measure_trials(exposure, kept, point, rng, trials, at_quantiles)
    return loads


def evaluate(exposure: Exposure, kept: Array, rng: np.random.Generator) -> Array:
    """[P, A] the load that the devices `kept` [D] put on every row. Trials are drawn anew from `rng`."""
    staying = kept[exposure.device]
    if exposure.fading is None:
        return exposure.sums(exposure.level * staying)
    return trial_quantiles(exposure, kept, np.unique(exposure.point[staying]), rng, TRIALS, QUANTILE)[0]


def estimated_ratios(exposure: Exposure) -> Array:
    """[P, A] the loads with every device on; under trials an estimate, to choose where trials are spent.

    That is the quantile of the lognormal with the row's mean m and variance v:
    m exp(z s - s^2 / 2), where s^2 = ln(1 + v / m^2).
    """
    if exposure.fading is None:
        return exposure.sums(exposure.level)
    mean, square = exposure.moments(np.arange(len(exposure.level)), np.inf)
    means, variances = exposure.sums(mean), exposure.sums(square - mean**2, squared=True)
    spread = np.sqrt(np.log1p(np.maximum(variances, 0) / np.maximum(means, 1e-100) ** 2))
    return means * np.exp(float(deviates()[int(QUANTILE * 2**16)]) * spread - spread**2 / 2)
