"""The move list that keeps as many devices as it can, and an upper bound on what any list can keep."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.statistics import mean_limit
from pzbf.solvers.movelist.exposure import QUANTILE, Exposure, trial_quantiles
from pzbf.solvers.movelist.packing import SAFETY, Packing
from pzbf.solvers.movelist.standard import standard_list

STEPS = 1000  # The tabu search that improves a rounded solution of the linear program takes this many steps.
# Under the percentile rule a list is made for this higher quantile, on this many trials. It lies 3.6 standard
# errors above the rule's 0.95, so that the list also holds on trials that it has never seen.
DESIGN_QUANTILE, DESIGN_TRIALS = 0.97, 4000
# If the standard's list keeps more devices than ours, it is taken instead, provided that it meets the limit
# at this quantile of this many new trials.
CLOSE_QUANTILE, CLOSE_TRIALS = 0.96, 20_000
CALIBRATIONS = 3  # The limits on the mean interference are fitted to the quantile's limit in so many rounds.


def most_devices(exposure: Exposure, limit: Array, allowed: Array, rng: np.random.Generator) -> Array:
    """A mask of as many of the `allowed` devices as can be found to stay on the channel together.

    `limit` gives the highest interference-to-limit ratio that each protection point may have.
    """
    limits = np.repeat(limit[:, None], len(exposure.radar.azimuths_deg), axis=1)
    candidates = _fit_alone(exposure, allowed, limit, DESIGN_QUANTILE)
    if exposure.fading:
        kept = _for_percentile(exposure, limits, candidates, rng)
    else:
        kept = Packing(exposure, exposure.level, candidates).solve(limits, STEPS)
    standard = allowed & standard_list(exposure, rng)
    if standard.sum() <= kept.sum():
        return kept
    ratios = trial_quantiles(exposure, standard, range(exposure.points), rng, CLOSE_TRIALS, CLOSE_QUANTILE)
    return standard if (ratios[0] <= limits).all() else kept


def _for_percentile(exposure: Exposure, limits: Array, allowed: Array, rng: np.random.Generator) -> Array:
    """Keep many devices while a quantile of the interference meets `limits` [points, radar azimuths].

    A quantile is not linear in the devices, but a mean is. So the integer program limits each constraint's
    mean, and that limit is fitted from the constraint's simulated ratio of mean to quantile. Devices are then
    removed until new trials find no constraint over its limit.
    """
    moments = _moments(exposure, allowed, np.inf)
    packing, mean_limits = Packing(exposure, moments[0], allowed), limits / 2
    for turn in range(CALIBRATIONS):
        kept = packing.solve(mean_limits, STEPS // 5)
        means, quantiles = _simulate(exposure, kept, moments, limits, rng, DESIGN_TRIALS // 4)
        fitted = mean_limit(limits, means, quantiles)
        damped = np.sqrt(fitted * mean_limits) if turn else fitted
        mean_limits = np.where(quantiles > limits / 3, damped, mean_limits)
    kept = packing.solve(mean_limits, STEPS)
    while True:
        means, quantiles = _simulate(exposure, kept, moments, limits, rng, DESIGN_TRIALS)
        if not (over := quantiles > limits).any():
            return kept
        lowered = means * np.divide(0.98 * limits, quantiles, out=np.ones_like(means), where=over)
        kept = Packing(exposure, moments[0], kept).solve(np.where(over, lowered, means + 1), STEPS // 5)
        # Devices are only removed from now on, so a point that has met its limit need not be simulated again.
        limits = np.where(over.any(axis=1, keepdims=True), limits, np.inf)


def most_possible(exposure: Exposure) -> int:
    """An upper bound on the number of nearby devices that any list can keep, from the linear relaxation.

    Under the percentile rule, cap each device's interference-to-limit ratio at 1, and let m be the mean of a
    constraint's sum. Its variance is then at most m. By Cantelli's inequality, the constraint cannot hold for
    a share q of the time unless m <= 1 or ``(m - 1)^2 <= m (1 - q) / q``, which is a linear limit on m.
    """
    allowed = exposure.near & ~exposure.barred
    allowed[exposure.device[over_limit_alone(exposure)]] = False
    weight, limit = exposure.level, 1.0
    if exposure.fading:
        half = (1 - QUANTILE) / QUANTILE / 2
        weight, limit = _moments(exposure, allowed, 1.0)[0], 1 + half + np.sqrt(half * (2 + half))
    return Packing(exposure, weight, allowed).relax(np.full(exposure.beam_incidence.shape[0], limit))[2]


def over_limit_alone(exposure: Exposure) -> Array:
    """For each pair of a point and a device, whether the device alone breaks the limit, and so must move."""
    return exposure.alone() > 1 + SAFETY


def _fit_alone(exposure: Exposure, allowed: Array, limit: Array, quantile: float) -> Array:
    """The mask `allowed`, without the devices that by themselves exceed some protection point's `limit`."""
    allowed = allowed.copy()
    allowed[exposure.device[exposure.alone(quantile) > limit[exposure.point]]] = False
    return allowed


def _moments(exposure: Exposure, allowed: Array, cap: float) -> Array:
    """The mean and mean square of each pair's capped interference, [2, pairs]; 0 if it is not `allowed`."""
    found, pairs = np.zeros((2, len(exposure.level))), np.flatnonzero(allowed[exposure.device])
    found[:, pairs] = exposure.moments(pairs, cap)
    return found


def _simulate(
    exposure: Exposure, kept: Array, moments: Array, limits: Array, rng: np.random.Generator, trials: int
) -> tuple[Array, Array]:
    """The mean and the simulated quantile of the `kept` devices' interference, each [points, azimuths].

    A point gets no trials, and a quantile of 0, if Cantelli's inequality shows that it meets its `limits`.
    """
    (mean, square), staying = moments, kept[exposure.device]
    means = exposure.sums(mean * staying)
    variances = exposure.sums((square - mean**2) * staying, squared=True)
    highest = means + np.sqrt(np.maximum(variances, 0) * DESIGN_QUANTILE / (1 - DESIGN_QUANTILE))
    points = np.flatnonzero((highest > limits).any(axis=1))
    return means, trial_quantiles(exposure, kept, points, rng, trials, DESIGN_QUANTILE)[0]
