"""Intervals for what is estimated from samples."""

import math

import numpy as np

from pzbf.core.arrays import Array

Z_95 = 1.959964


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """The 95% Wilson score interval of a share."""
    centre = (successes + Z_95**2 / 2) / (trials + Z_95**2)
    half = Z_95 * math.sqrt(successes * (trials - successes) / trials + Z_95**2 / 4) / (trials + Z_95**2)
    return (centre - half if successes else 0.0), (centre + half if successes < trials else 1.0)


def quantile_ranks(trials: int, quantile: float, risk: float) -> tuple[int, int, int]:
    """The indices, in sorted trials, of a quantile's lower confidence limit, estimate and upper limit.

    Whatever the distribution, the number of trials under the true quantile is binomial, so each limit is
    wrong with a chance of at most `risk`. With too few trials for a limit, its index is -1 or `trials`.
    """
    from scipy.special import bdtr

    at_most = bdtr(np.arange(trials + 1), trials, quantile)
    low, high = np.searchsorted(at_most, risk, side="right") - 1, np.searchsorted(at_most, 1 - risk)
    return int(low), min(int(quantile * trials), trials - 1), int(high)


def mean_limit(allowed: Array | float, mean: Array, quantile: Array) -> Array:
    """The limit on the mean interference that should bring its quantile to the level `allowed`.

    Solvers can limit only the mean. A new design is assumed to keep the last one's ratio of mean to
    quantile, so for each constraint

        limit on the mean = allowed * mean / quantile,

    where `mean` and `quantile` are the last design's, in one unit. The result has the unit of `allowed`.
    Where either is zero, their ratio is unknown and is taken as 1.
    """
    return allowed * np.divide(mean, quantile, out=np.ones_like(mean), where=(mean > 0) & (quantile > 0))
