"""How the plain simulation shares its trials among the sites of a large network.

Up to `FULL_SITES` sites are each simulated in every trial. A larger network shares out as many trials as
those would take, by how loud each site can be. A site that gets fewer than all repeats its own at random.
Its mean is then uncertain by ``deviation / sqrt(its trials)``, and the reported interval is widened by that.
"""

import numpy as np

from pzbf.core.arrays import Array

FULL_SITES = 200
LEAST_TRIALS = 8


def trials_of_each(loudness: Array, trials: int) -> Array:
    """[M] each site's trials. `loudness` [M] is in any unit, and 0 for a site that cannot be heard."""
    heard = loudness > 0
    if np.count_nonzero(heard) <= FULL_SITES:
        return heard * trials
    shares = np.ceil(FULL_SITES * trials * loudness / loudness.sum())
    return heard * np.clip(shares, min(LEAST_TRIALS, trials), trials).astype(int)


def filled(own: Array, trials: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """[trials, P] from a site's `own` trials [n, P]; and [P] the variance that this adds to their mean."""
    if len(own) == trials:
        return own, np.zeros(own.shape[1])
    return own[rng.integers(len(own), size=trials)], own.var(axis=0, ddof=1) / len(own)
