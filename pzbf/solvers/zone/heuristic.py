"""A deterministic local search for the counts that make the most cells fit.

The count of cells is flat almost everywhere, so the search climbs a smoothed one:

    F(x) = sum_c sigmoid(margin_c(x) / width),    margin_c(x) = min_p (sum_n x_n * relief_ncp - excess_cp)

Its work is bounded by counts, never by the clock, so that results repeat. The budgets trade time against
cells only: the zone is recomputed from whatever counts are returned.
"""

import numpy as np
from scipy.special import expit

from pzbf.core.arrays import Array
from pzbf.solvers.zone.zone_program import ReducedProblem, fill, rounded

STARTS = 24  # one favours all cells alike, and each of the others one cell
KICKS = 120  # random moves off the best counts, each followed by exchanges
MOST_CELLS = 1200  # with more, a sample steers the search
FEW_SITES = 60  # kicks find little among more transmitters than this
MANY_SITES = 200  # from here on an exchange is slow, and only the three best starts get one
EXCHANGE_STEPS = 60  # at each softness; a step moves one exclusion
FULL_EFFORT = 150  # points; with more, there are proportionally fewer starts and kicks
GRADIENT_STEPS = 120  # over which the width falls to 3% of its first value
EXCHANGE_SITES = 14  # givers and takers that are tried against each other in one exchange step
SOFTNESS = (1, 0.3, 0.1, 0.03, 0.01)  # the widths, as shares of how far one link's relief varies


def good_counts(core: ReducedProblem) -> Array:
    """[N] excluded links, ``sum x <= quota``, for a high F, a smooth count of cells, which has no unit."""
    core = core.sampled(MOST_CELLS)
    effort = min(FULL_EFFORT / core.excess.size, 1)
    relaxed = _anneal(core)
    starts = np.unique([rounded(counts, core.most, core.quota) for counts in relaxed], axis=0)
    starts = starts[np.argsort(-core.fits(starts).sum(axis=1), kind="stable")]
    best = starts[0]
    for start in starts[: max(int(STARTS * effort), 3) if len(core.most) < MANY_SITES else 3]:
        if core.fits(best).all():
            break
        best = max(best, exchange(core, start), key=lambda counts: core.fits(counts).sum())
    generator = np.random.default_rng(0)
    for _ in range(min(int(KICKS * effort), 2 * len(core.most) ** 2) if len(core.most) < FEW_SITES else 0):
        if core.fits(best).all():
            break
        kicked = exchange(core, _kick(core, best, generator), SOFTNESS[generator.integers(3) :])
        best = max(kicked, best, key=lambda counts: core.fits(counts).sum())
    return best


def _kick(core: ReducedProblem, counts: Array, generator: np.random.Generator) -> Array:
    """Move a few exclusions at random, to leave a local optimum."""
    counts = counts.copy()
    for _ in range(generator.integers(1, 4)):
        giver, taker = generator.choice(np.flatnonzero(counts)), generator.integers(len(counts))
        amount = min(generator.integers(1, counts[giver] + 1), core.most[taker] - counts[taker])
        counts[giver] -= amount
        counts[taker] += amount
    return counts


def _gradient(core: ReducedProblem, counts: Array, width: Array | float) -> Array:
    """[S, N] the gradient of F at S sets of counts, each up to a positive factor.

    The sigmoid's slope is taken as ``exp(-abs(margin) / width)``, scaled so that it cannot all underflow.
    """
    margin = np.tensordot(counts, core.relief, 1) - core.excess
    worst = margin.min(axis=2, keepdims=True)
    weight = -np.abs(worst / width)
    weight = np.exp(weight - weight.max(axis=1, keepdims=True)) * (margin == worst)
    return np.tensordot(weight, core.relief, ((1, 2), (1, 2)))


def _anneal(core: ReducedProblem) -> Array:
    """Frank-Wolfe steps on F from S starts at once; returns fractional counts [S, N].

    Step k moves 2 / (k + 8) of the way to the counts that spend the quota where the gradient is largest.
    """
    cells = core.relief.mean(axis=2).T
    favoured = cells[np.unique(np.linspace(0, len(cells) - 1, STARTS - 1).astype(int))]
    counts = fill(np.vstack([cells.mean(axis=0), favoured]), core.most, core.quota).astype(float)
    spread = (np.tensordot(counts, core.relief, 1) - core.excess).std() + 1e-100
    widest = spread * np.resize([1, 0.3, 0.1], len(counts))[:, None, None]
    for step in range(GRADIENT_STEPS):
        corner = fill(
            _gradient(core, counts, widest * 0.03 ** (step / GRADIENT_STEPS)), core.most, core.quota
        )
        counts += (corner - counts) * 2 / (step + 8)
    return counts


def exchange(core: ReducedProblem, counts: Array, schedule: tuple[float, ...] = SOFTNESS) -> Array:
    """Counts [N] after single moves that raise F, at ``width = softness * unit`` of load, in turn."""
    best, best_cells = counts, core.fits(counts).sum()
    unit = np.median(np.ptp(core.relief[counts > 0], axis=(1, 2))) / 2 if counts.any() else 0
    for softness in schedule:
        width = unit * softness + 1e-100
        for _ in range(EXCHANGE_STEPS):
            pull = _gradient(core, counts[None], width)[0]
            order = np.argsort(pull, kind="stable")
            givers = order[counts[order] > 0][:EXCHANGE_SITES]
            takers = order[counts[order] < core.most[order]][-EXCHANGE_SITES:]
            if not len(givers) or not len(takers):
                return best
            margin = np.tensordot(counts, core.relief, 1) - core.excess
            after = (margin + core.relief[takers][None] - core.relief[givers][:, None]).min(axis=3)
            cells, smooth = (after >= 0).sum(axis=2), expit(after / width).sum(axis=2)

            if cells.max() > best_cells:
                best, best_cells = _moved(counts, givers, takers, cells), cells.max()
            if smooth.max() <= expit(margin.min(axis=1) / width).sum() + 1e-9:
                break
            counts = _moved(counts, givers, takers, smooth)
    return best


def _moved(counts: Array, givers: Array, takers: Array, score: Array) -> Array:
    giver, taker = np.unravel_index(score.argmax(), score.shape)
    sites = np.arange(len(counts))
    return counts - (sites == givers[giver]) + (sites == takers[taker])
