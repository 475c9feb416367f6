"""How many Monte Carlo trials each estimate of a quantile gets, and how its sampling error is allowed for.

The precision of a quantile q depends on how many trials fall beyond it. So each use fixes that number, its
*tail count*, and the total follows as ``tail count / (1 - q)``. The counts differ because some estimates are
repeated in every round of a design, whereas others are made once and reported.
"""

import math
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array


class TailCount(NamedTuple):
    """How many Monte Carlo trials should fall above a quantile, and with `both_sides` below it too."""

    beyond: int
    both_sides: bool = False

    def trials(self, quantile: float) -> int:
        """The total number of Monte Carlo trials that this tail count needs at `quantile`."""
        return math.ceil(self.beyond / (min(quantile, 1 - quantile) if self.both_sides else 1 - quantile))


# The first stage of `pzbf verify` only ranks thousands of places, so a rough quantile is enough.
SCREENING_TAIL = TailCount(20, both_sides=True)
# The check of beams that protect square cells starts with few Monte Carlo trials, because later rounds add
# more if the quantile is imprecise.
CELL_BEAMS_TAIL = TailCount(50, both_sides=True)
# The check of beams that protect a real area cannot add Monte Carlo trials in later rounds, so it starts with
# more than the check for square cells. It is repeated for every draw of the channels, so it must stay cheap.
AREA_BEAMS_TAIL = TailCount(100)
# Grants are made once for all draws of the channels, so their check can afford more Monte Carlo trials. A
# more precise quantile then needs a smaller margin under the limit.
GRANTS_TAIL = TailCount(200)
# The test under stronger errors (the setting `stress_db`) and the last stage of `pzbf verify` run only once,
# and their quantiles are reported, so they get many Monte Carlo trials.
REPORTED_TAIL = TailCount(200, both_sides=True)
# The interference of beams under grants is simulated at only two dozen places, so many trials cost little.
SENT_TAIL = TailCount(400)

# A simulated level is raised by this many standard errors to give its 99.9% upper confidence limit.
UPPER_ERRORS = 3.1

# `pzbf verify` simulates every site in every Monte Carlo trial if there are at most this many sites. A larger
# network gets about as many single-site trials in all, and its stronger sites get more of them.
FULL_SITES = 200
MIN_SITE_TRIALS = 8  # Even the weakest site of a large network is simulated in this many Monte Carlo trials.


def shifted_quantiles(quantile: float, trials: int, design_errors: float) -> Array:
    """The probabilities q, q + `UPPER_ERRORS` e and q + `design_errors` e, for the quantile q.

    ``e = sqrt(q (1 - q) / trials)`` is the standard error of the share of the trials that fall under the true
    quantile. The sample quantile at the second probability is thus an upper confidence limit of the true one.
    """
    error = math.sqrt(quantile * (1 - quantile) / trials)
    return quantile + error * np.array([0, UPPER_ERRORS, design_errors])


def trials_per_site(strength: Array, trials: int) -> Array:
    """How many of `trials` Monte Carlo trials to simulate for each site.

    `strength` is the most interference that each site can cause, in any unit. In a small network, every site
    that causes any gets all the trials. In a large one, sites get trials in proportion to their strength.
    """
    active = strength > 0
    if np.count_nonzero(active) <= FULL_SITES:
        return active * trials
    shares = np.ceil(FULL_SITES * trials * strength / strength.sum())
    return active * np.clip(shares, min(MIN_SITE_TRIALS, trials), trials).astype(int)


def resampled(samples: Array, trials: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Extend one site's `samples` [n trials, P places] to [trials, P], by repeating them at random.

    The second result, [P], is the variance of the mean of the n samples, by which a reported confidence
    interval must be widened. It is zero if the site already has all the trials.
    """
    if len(samples) == trials:
        return samples, np.zeros(samples.shape[1])
    return samples[rng.integers(len(samples), size=trials)], samples.var(axis=0, ddof=1) / len(samples)
