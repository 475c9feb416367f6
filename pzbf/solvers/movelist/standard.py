"""WInnForum's list: at each point the longest run from the weakest device that meets the limit."""

from bisect import bisect_right

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.exposure import TRIALS, Exposure, Tally
from pzbf.solvers.movelist.radar import BACK_GAIN

STRIDE = 256  # pairs whose trials are drawn at once


def standard_list(exposure: Exposure, rng: np.random.Generator, points: Array | None = None) -> Array:
    """[D] the near devices that no point moves; or none of `points`, if those are given."""
    kept = exposure.near & ~exposure.barred
    for point in range(exposure.points) if points is None else points:
        pairs = exposure.pairs_of(point)
        pairs = pairs[np.argsort(exposure.level[pairs], kind="stable")]
        run = _run_in_trials(exposure, pairs, rng) if exposure.fading else _run_of_medians(exposure, pairs)
        kept[exposure.device[pairs[run:]]] = False
    return kept


def _run_of_medians(exposure: Exposure, pairs: Array) -> int:
    """How many of a point's `pairs` fit, from the first. A longer run never loads a row less, so bisect."""
    beams, level = exposure.beams[:, pairs], exposure.level[pairs]
    ahead = (1 - BACK_GAIN) * np.repeat(level, np.diff(beams.indptr))
    behind = BACK_GAIN * level.cumsum()

    def load(last: int) -> float:
        held = slice(beams.indptr[last + 1])
        return np.bincount(beams.indices[held], ahead[held]).max(initial=0) + behind[last]

    return bisect_right(range(len(pairs)), 1.0, key=load)


def _run_in_trials(exposure: Exposure, pairs: Array, rng: np.random.Generator) -> int:
    """Walk on a stride at a time, and bisect the stride that breaks the limit."""
    tally = Tally(exposure, pairs, TRIALS)
    for first in range(0, len(pairs), STRIDE):
        fits = first
        breaks = min(first + STRIDE, len(pairs))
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
