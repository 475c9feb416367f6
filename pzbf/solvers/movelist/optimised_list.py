"""The list that keeps the most devices, and a bound on what any list can keep."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.statistics import mean_limit
from pzbf.solvers.movelist.exposure import QUANTILE, Exposure, trial_quantiles
from pzbf.solvers.movelist.packing import SAFETY, Packing
from pzbf.solvers.movelist.standard import standard_list

STEPS = 1000  # of the search
# Under trials a list is made for a higher quantile, 3.6 standard errors above the rule's, so that it
# also holds on trials that it never saw.
DESIGN_QUANTILE, DESIGN_TRIALS = 0.97, 4000
CLOSE_QUANTILE, CLOSE_TRIALS = 0.96, 20_000  # the standard's list is taken if it keeps more, and meets this
CALIBRATIONS = 3


def most_devices(exposure: Exposure, limit: Array, allowed: Array, rng: np.random.Generator) -> Array:
    """[D] x within `allowed`, with a large ``sum x`` and ``load(x) <= limit`` [P], a share of the limit."""
    limits = np.repeat(limit[:, None], len(exposure.radar.azimuths_deg), axis=1)
    if exposure.fading:
        kept = _for_trials(exposure, limits, _fit_alone(exposure, allowed, limit, DESIGN_QUANTILE), rng)
    else:
        packing = Packing(exposure, exposure.level, _fit_alone(exposure, allowed, limit, 0.5))
        kept = packing.solve(limits, STEPS)[0]
    standard = allowed & standard_list(exposure, rng)
    if standard.sum() <= kept.sum():
        return kept
    loads = trial_quantiles(
        exposure, standard, np.arange(exposure.points), rng, CLOSE_TRIALS, CLOSE_QUANTILE
    )[0]
    return standard if (loads <= limits).all() else kept


def _for_trials(exposure: Exposure, limits: Array, allowed: Array, rng: np.random.Generator) -> Array:
    """The program sees means. Each row's limit on its mean follows from its own ratio of quantile to mean."""
    mean, square = _moments(exposure, allowed, np.inf)
    packing, mean_limits = Packing(exposure, mean, allowed), limits / 2
    for turn in range(CALIBRATIONS):
        kept = packing.solve(mean_limits, STEPS // 5)[0]
        means, loads = _measure(exposure, kept, mean, square, limits, rng, DESIGN_TRIALS // 4)
        fitting = mean_limit(limits, means, loads)
        mean_limits = np.where(
            loads > limits / 3, fitting if turn == 0 else np.sqrt(fitting * mean_limits), mean_limits
        )
    kept, unsure = packing.solve(mean_limits, STEPS)[0], np.ones(exposure.points, bool)
    while unsure.any():  # devices only leave from here on, so a row that has held once stays held
        means, loads = _measure(
            exposure, kept, mean, square, np.where(unsure[:, None], limits, np.inf), rng, DESIGN_TRIALS
        )
        unsure = np.any(over := loads > limits, axis=1)
        if unsure.any():
            lowered = means * np.divide(0.98 * limits, loads, out=np.ones_like(means), where=over)
            kept = Packing(exposure, mean, kept).solve(np.where(over, lowered, means + 1), STEPS // 5)[0]
    return kept


def most_possible(exposure: Exposure) -> int:
    """No list that meets the rule keeps more near devices.

    Under trials, cap each level at 1, and let m be a row's mean. Its variance is then at most m, and by
    Cantelli's inequality the row cannot hold for a share q of the time unless (m - 1)^2 <= m (1 - q) / q.
    """
    allowed = _fit_alone(
        exposure, exposure.near & ~exposure.barred, np.ones(exposure.points) + SAFETY, QUANTILE
    )
    weight, limit = exposure.level, 1.0
    if exposure.fading:
        half = (1 - QUANTILE) / QUANTILE / 2
        weight, limit = _moments(exposure, allowed, 1.0)[0], 1 + half + np.sqrt(half * (2 + half))
    return int(
        Packing(exposure, weight, allowed).relax(np.full(exposure.beam_incidence.shape[0], limit))[2] + 1e-6
    )


def over_limit_alone(exposure: Exposure) -> Array:
    """[N] the pairs whose device breaks the rule on its own, so that every list moves it."""
    return exposure.alone() > 1 + SAFETY


def _fit_alone(exposure: Exposure, allowed: Array, limit: Array, quantile: float) -> Array:
    """`allowed`, less the devices that break a limit on their own."""
    allowed = allowed.copy()
    allowed[exposure.device[exposure.alone(quantile) > limit[exposure.point]]] = False
    return allowed


def _moments(exposure: Exposure, allowed: Array, cap: float) -> Array:
    found, pairs = np.zeros((2, len(exposure.level))), np.flatnonzero(allowed[exposure.device])
    found[:, pairs] = exposure.moments(pairs, cap)
    return found


def _measure(
    exposure: Exposure,
    kept: Array,
    mean: Array,
    square: Array,
    limits: Array,
    rng: np.random.Generator,
    trials: int,
) -> tuple[Array, Array]:
    """[P, A] mean loads, and quantiles. A point that Cantelli's inequality shows safe gets no trials."""
    staying = kept[exposure.device]
    means, variances = (
        exposure.sums(mean * staying),
        exposure.sums((square - mean**2) * staying, squared=True),
    )
    highest = means + np.sqrt(np.maximum(variances, 0) * DESIGN_QUANTILE / (1 - DESIGN_QUANTILE))
    points = np.flatnonzero((highest > limits).any(axis=1))
    return means, trial_quantiles(exposure, kept, points, rng, trials, DESIGN_QUANTILE)[0]
