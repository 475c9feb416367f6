"""WInnForum's list: at each point the longest run from the weakest device that meets the limit."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.exposure import TRIALS, Exposure, Tally

STRIDE = 256  # pairs whose trials are drawn at once


def standard_list(exposure: Exposure, rng: np.random.Generator, points: Array | None = None) -> Array:
    """[D] the near devices that no point moves; or none of `points`, if those are given."""
    kept = exposure.near & ~exposure.barred
    for point in range(exposure.points) if points is None else points:
        pairs = exposure.pairs_of(point)
        pairs = pairs[np.argsort(exposure.level[pairs], kind="stable")]
        kept[exposure.device[pairs[_longest_run(exposure, pairs, rng) :]]] = False
    return kept


def _longest_run(exposure: Exposure, pairs: Array, rng: np.random.Generator) -> int:
    """Walk on a stride at a time, and bisect the stride that breaks the limit."""
    tally, stride = Tally(exposure, pairs, TRIALS), STRIDE if exposure.fading else max(len(pairs), 1)
    for first in range(0, len(pairs), stride):
        fits = first
        breaks = min(first + stride, len(pairs))
        levels = exposure.draw(pairs[first:breaks], rng, TRIALS)
        if tally.add_if_it_holds(slice(first, breaks), levels):
            continue
        while breaks - fits > 1:
            middle = (fits + breaks) // 2
            if tally.add_if_it_holds(slice(fits, middle), levels[fits - first : middle - first]):
                fits = middle
            else:
                breaks = middle
        return fits
    return len(pairs)
