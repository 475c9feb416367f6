"""The interference of each device at each protection point, and the evaluation of a move list.

A device's level is its interference divided by the limit, before the radar's antenna gain. At one protection
point and radar azimuth, the interference-to-limit ratio is ``sum_d gain(azimuth, bearing_d) level_d``.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.radar import BACK_GAIN, Radar

TRIALS, QUANTILE = 2000, 0.95  # WInnForum's percentile rule judges this quantile of this many trials.
RAREST = 0.001  # In each trial, a path's loss is at a quantile of time uniform from this to one minus this.
CHUNK = 128_000  # Paths times trials are processed in blocks of this size, which fit the processor's cache.

# A function that gives each path's power over its median, [n, T], from the indices of n paths and standard
# normal deviates for T trials. The deviates have the shape [n, T], or [1, T] if all paths share them.
Fading = Callable[[Array, Array], Array]
# A function that draws a further random factor on each path's power, such as the EIRP of an array with
# errors. It takes the indices of n paths, a generator and the number of trials T, and returns [n, T].
Varying = Callable[[Array, np.random.Generator, int], Array]
# A function that reduces the interference of R constraints in T trials, [R, T], to Q statistics each, [Q, R].
Measure = Callable[[Array], Array]


@cache
def deviates() -> Array:
    """The standard normal deviates at 65,536 equally likely quantiles of time, in rising order."""
    from scipy.special import ndtri

    return ndtri(RAREST + (1 - 2 * RAREST) * (np.arange(2**16) + 0.5) / 2**16).astype(np.float32)


def draw_deviates(rng: np.random.Generator, *shape: int) -> Array:
    """Draw the standard normal deviates that set path losses in trials, by look-up in a table."""
    return deviates().take(rng.integers(0, 2**16, shape, np.uint16))


@cache
def _quadrature() -> tuple[Array, Array]:
    """Nodes and weights for averaging over time: the means of 64 equally wide bands of the normal deviate."""
    band = np.digitize(deviates(), np.linspace(deviates()[0], deviates()[-1], 65)[1:-1])
    counts = np.bincount(band)
    return (np.bincount(band, deviates()) / counts).astype(np.float32), counts / counts.sum()


class ConstraintMatrix(NamedTuple):
    """The linear map from V variables to the interference at P protection points and A radar azimuths.

    It is stored as the sum of two parts. What arrives with the radar's back-lobe gain is the same at every
    azimuth of a point, so it is stored once for the point, and the rest is then sparse.
    """

    main_beam: sparse.csr_array  # [P * A, V] What each variable adds when it is in the radar's main beam.
    back_lobe: sparse.csr_array  # [P, V] What each variable causes at a point, wherever the radar looks.

    def at(self, points: Array) -> "ConstraintMatrix":
        """The part of the matrix that belongs to the protection points in a mask."""
        constraints = np.flatnonzero(np.repeat(points, self.main_beam.shape[0] // len(points)))
        return ConstraintMatrix(self.main_beam[constraints], self.back_lobe[np.flatnonzero(points)])

    def times(self, values: Array) -> Array:
        """The matrix times a vector of the variables' values: the interference in each constraint."""
        azimuths = self.main_beam.shape[0] // self.back_lobe.shape[0]
        return self.main_beam @ values + np.repeat(self.back_lobe @ values, azimuths)

    def costs(self, prices: Array) -> Array:
        """The constraints' dual prices times the matrix: the cost of one unit of each variable."""
        of_points = prices.reshape(self.back_lobe.shape[0], -1).sum(axis=1)
        return prices @ self.main_beam + of_points @ self.back_lobe


@dataclass(frozen=True, eq=False)
class Exposure:
    """The interference of N pairs of a protection point and a device near it, sorted by point.

    Without `fading`, the sum of medians must meet the limit. With it, a Monte Carlo quantile must.
    """

    points: int  # The number of protection points.
    point: Array  # [N] The index of each pair's protection point.
    device: Array  # [N] The index of each pair's device.
    level: Array  # [N] The median interference-to-limit ratio, before the radar's antenna gain.
    bearing_deg: Array  # [N] The direction from the point toward the device, clockwise from true north.
    barred: Array  # A mask, over all devices, of those that must move however little they interfere.
    radar: Radar
    fading: Fading | None = None
    varying: Varying | None = None  # This random factor enters only Monte Carlo trials, not means or medians.

    @cached_property
    def beams(self) -> sparse.csc_array:
        """A sparse matrix [radar azimuths, pairs], with a one where the device is in the main beam."""
        return self.radar.beams(self.bearing_deg)

    @cached_property
    def beam_incidence(self) -> sparse.csr_array:
        """A sparse matrix [constraints, pairs], with a one where the device is in the main beam.

        A constraint is numbered ``point * number of radar azimuths + azimuth``.
        """
        beams, (azimuths, pairs) = self.beams, self.beams.shape
        constraint = beams.indices + azimuths * np.repeat(self.point.astype(np.int64), np.diff(beams.indptr))
        shape = self.points * azimuths, pairs
        return sparse.csc_array((beams.data, constraint, beams.indptr), shape).tocsr()

    @property
    def best_gain(self) -> Array:
        """The radar's highest gain toward each pair's device: 1, unless it can never point that way."""
        return np.where(np.diff(self.beams.indptr) > 0, 1, BACK_GAIN)

    @cached_property
    def near(self) -> Array:
        """A mask of the devices that a list decides on: those that count at some point, or must move."""
        return self.barred | (np.bincount(self.device, minlength=len(self.barred)) > 0)

    @cached_property
    def _starts(self) -> Array:
        return np.searchsorted(self.point, np.arange(self.points + 1))

    def pairs_of(self, point: int) -> Array:
        """The indices of the pairs that belong to one protection point."""
        return np.arange(self._starts[point], self._starts[point + 1])

    def pairs_by_device(self) -> list[tuple[int, Array]]:
        """Each device that is in any pair, in rising order, with the indices of its pairs."""
        order = np.argsort(self.device, kind="stable")
        devices, first = np.unique(self.device[order], return_index=True)
        return list(zip(devices.tolist(), np.split(order, first[1:]), strict=False))

    def sums(self, level: Array, squared: bool = False) -> Array:
        """Sum a `level` for each pair, weighted by the radar's gain, into an array [points, radar azimuths].

        With `squared` the weight is the square of the gain, as is needed to sum variances.
        """
        back = BACK_GAIN**2 if squared else BACK_GAIN
        back_lobe = back * np.bincount(self.point, level, self.points)[:, None]
        return back_lobe + (1 - back) * (self.beam_incidence @ level).reshape(self.points, -1)

    def constraint_matrix(self, weights: sparse.csr_array) -> ConstraintMatrix:
        """The constraints as a linear map of variables x, if the pairs' levels are ``weights @ x``."""
        count = len(self.point)
        each = np.full(count, BACK_GAIN), (self.point, np.arange(count))
        back_lobe = sparse.csr_array(each, (self.points, count)) @ weights
        return ConstraintMatrix((1 - BACK_GAIN) * (self.beam_incidence @ weights), back_lobe)

    def moments(self, pairs: Array, cap: float) -> Array:
        """The means over time of ``min(level, cap)`` and of its square, with the shape [2, len(pairs)]."""
        assert self.fading
        nodes, shares = _quadrature()
        found = [np.zeros((2, 0))]
        for first in range(0, len(pairs), CHUNK // len(nodes)):
            part = pairs[first : first + CHUNK // len(nodes)]
            levels = np.minimum(self.fading(part, nodes[None]) * self.level[part, None], cap)
            found.append(np.stack([levels @ shares, levels**2 @ shares]))
        return np.hstack(found)

    def alone(self, quantile: float = QUANTILE) -> Array:
        """Each pair's interference-to-limit ratio if no other device sends, at the radar's worst azimuth.

        If path losses vary with time, it is the given quantile of that ratio.
        """
        level = self.level * self.best_gain
        if not self.fading:
            return level
        deviate = deviates()[int(quantile * len(deviates()))]
        return level * self.fading(np.arange(len(level)), np.array([[deviate]]))[:, 0]

    def mean_level(self) -> Array:
        """Each pair's interference-to-limit ratio averaged over time, before the radar's antenna gain."""
        return self.moments(np.arange(len(self.level)), np.inf)[0] if self.fading else self.level

    def draw(self, pairs: Array, rng: np.random.Generator, trials: int) -> Array:
        """The levels of some pairs in independent trials, [pairs, trials]; one trial if nothing is random."""
        levels = self.level[pairs, None]
        if self.fading:
            levels = self.fading(pairs, draw_deviates(rng, len(pairs), trials)) * levels.astype(np.float32)
        return levels * self.varying(pairs, rng, trials) if self.varying else levels


class Tally:
    """Running sums of the interference at one protection point, for each radar azimuth and each trial.

    The devices of that point, `pairs`, are added a slice at a time.
    """

    def __init__(self, exposure: Exposure, pairs: Array, trials: int) -> None:
        self.trials = trials if exposure.fading or exposure.varying else 1
        beams = exposure.beams[:, pairs]
        # All azimuths with no device in the main beam have the same interference, so they share one last sum.
        self.azimuths, index = np.unique(beams.indices, return_inverse=True)
        self._count = beams.shape[0]
        sums = len(self.azimuths) + (len(self.azimuths) < self._count)
        self.beams = sparse.csc_array((beams.data, index, beams.indptr), (sums, len(pairs)))
        precision = np.float32 if exposure.fading else float
        self._main, self._all = np.zeros((sums, self.trials), precision), np.zeros(self.trials, precision)

    def _with(self, part: slice, levels: Array) -> tuple[Array, Array, Array]:
        """What the sums would become if a slice of the devices were added, with `levels` [devices, trials].

        Returns the azimuths that change, their new sums over the main beam, and the new sum over all devices.
        """
        starts = self.beams.indptr[part.start : part.stop + 1]
        held = slice(starts[0], starts[-1])
        touched, index = np.unique(self.beams.indices[held], return_inverse=True)
        shape = len(touched), len(levels)
        beams = sparse.csc_array((self.beams.data[held], index, starts - starts[0]), shape)
        return touched, self._main[touched] + beams @ levels, self._all + levels.sum(axis=0)

    def add(self, part: slice, levels: Array) -> None:
        touched, main, self._all = self._with(part, levels)
        self._main[touched] = main

    def add_if_it_holds(self, part: slice, levels: Array) -> bool:
        """Add a slice of the devices only if the 95th percentile then meets the limit at every azimuth."""
        touched, main, total = self._with(part, levels)
        before, self._main[touched] = self._main[touched], main
        over = np.count_nonzero(self._main > (1 - BACK_GAIN * total) / (1 - BACK_GAIN), axis=1)
        if over.max() < self.trials - _rank(QUANTILE, self.trials):
            self._all = total
            return True
        self._main[touched] = before
        return False

    def measured(self, measure: Measure) -> Array:
        """Reduce each azimuth's trials to statistics, with the shape [statistics, radar azimuths]."""
        found = measure((1 - BACK_GAIN) * self._main + BACK_GAIN * self._all)
        statistics = np.tile(found[:, -1:].astype(float), self._count)
        statistics[:, self.azimuths] = found[:, : len(self.azimuths)]
        return statistics


def _rank(quantile: float, trials: int) -> int:
    """The index of a quantile among sorted trials. Like WInnForum, it takes the lower order statistic."""
    return int(quantile * (trials - 1) + 1e-9)


def measure_trials(
    exposure: Exposure, kept: Array, point: int, rng: np.random.Generator, trials: int, measure: Measure
) -> Array:
    """Simulate the interference-to-limit ratio that the devices in the mask `kept` cause at one point.

    `measure` reduces the trials to statistics. The result has the shape [statistics, radar azimuths].
    """
    pairs, step = exposure.pairs_of(point), max(CHUNK // trials, 1)
    pairs = pairs[kept[exposure.device[pairs]]]
    # Devices are sorted by bearing, so that each block of them changes the sums of only a few azimuths.
    pairs = pairs[np.argsort(exposure.bearing_deg[pairs])]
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
    """Monte Carlo quantiles of the interference-to-limit ratio of the devices in the mask `kept`.

    The result has the shape [quantiles, all points, radar azimuths], and is 0 except at the given `points`.
    """

    def at_quantiles(sums: Array) -> Array:
        ranks = [_rank(quantile, sums.shape[1]) for quantile in quantiles]
        sums.partition(ranks, axis=1)
        return sums[:, ranks].T

    ratios = np.zeros((len(quantiles), exposure.points, len(exposure.radar.azimuths_deg)))
    for point in points:
        ratios[:, point] = measure_trials(exposure, kept, point, rng, trials, at_quantiles)
    return ratios


def evaluate(exposure: Exposure, kept: Array, rng: np.random.Generator) -> Array:
    """The interference-to-limit ratio [points, radar azimuths] of the devices in the mask `kept`.

    This is the figure that the rule judges: the sum of medians, or the 95th percentile of new trials.
    """
    staying = kept[exposure.device]
    if exposure.fading is None:
        return exposure.sums(exposure.level * staying)
    return trial_quantiles(exposure, kept, np.unique(exposure.point[staying]), rng, TRIALS, QUANTILE)[0]


def estimated_ratios(exposure: Exposure) -> Array:
    """The interference-to-limit ratio [points, radar azimuths] with every device on, without any trials.

    It is exact under the median rule. Under the percentile rule it is an estimate, which serves to choose
    where trials are spent. That is the quantile of a lognormal with the sum's mean m and variance v,
    ``m exp(z s - s^2 / 2)``, where ``s^2 = ln(1 + v / m^2)`` and z is the quantile's normal deviate.
    """
    if exposure.fading is None:
        return exposure.sums(exposure.level)
    mean, square = exposure.moments(np.arange(len(exposure.level)), np.inf)
    means, variances = exposure.sums(mean), exposure.sums(square - mean**2, squared=True)
    spread = np.sqrt(np.log1p(np.maximum(variances, 0) / np.maximum(means, 1e-100) ** 2))
    return means * np.exp(float(deviates()[int(QUANTILE * 2**16)]) * spread - spread**2 / 2)
