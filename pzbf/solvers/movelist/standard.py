"""WInnForum's move list.

At each protection point it sorts the devices by median interference, and keeps as many as it can from the
weakest up while the limit holds at every radar azimuth. A device that any point moves is on the list.
"""

from bisect import bisect_right

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.exposure import TRIALS, Exposure, Tally
from pzbf.solvers.movelist.radar import BACK_GAIN

BLOCK = 256  # Under the percentile rule, Monte Carlo trials are drawn for this many devices at a time.


def standard_list(exposure: Exposure, rng: np.random.Generator, points: Array | None = None) -> Array:
    """A mask of the devices that count at some protection point and that the standard's list keeps.

    If the indices `points` are given, only those protection points move devices.
    """
    kept = exposure.near & ~exposure.barred
    for point in range(exposure.points) if points is None else points:
        pairs = exposure.pairs_of(point)
        pairs = pairs[np.argsort(exposure.level[pairs], kind="stable")]
        count = _fit_in_trials(exposure, pairs, rng) if exposure.fading else _fit_by_medians(exposure, pairs)
        kept[exposure.device[pairs[count:]]] = False
    return kept


def _fit_by_medians(exposure: Exposure, pairs: Array) -> int:
    """How many of one point's devices, taken in the order of `pairs`, meet the limit under the median rule.

    Adding a device never lowers the interference, so bisection finds the number.
    """
    beams, level = exposure.beams[:, pairs], exposure.level[pairs]
    main_beam = (1 - BACK_GAIN) * np.repeat(level, np.diff(beams.indptr))
    back_lobe = BACK_GAIN * level.cumsum()

    def worst_ratio(last: int) -> float:
        held = slice(beams.indptr[last + 1])
        return np.bincount(beams.indices[held], main_beam[held]).max(initial=0) + back_lobe[last]

    return bisect_right(range(len(pairs)), 1.0, key=worst_ratio)


def _fit_in_trials(exposure: Exposure, pairs: Array, rng: np.random.Generator) -> int:
    """How many of one point's devices, in the order of `pairs`, meet the limit under the percentile rule.

    Devices are added a block at a time, and the first block that breaks the limit is bisected.
    """
    tally = Tally(exposure, pairs, TRIALS)
    for first in range(0, len(pairs), BLOCK):
        fits, breaks = first, min(first + BLOCK, len(pairs))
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
