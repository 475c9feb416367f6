"""A deterministic local search for the numbers x of excluded links that make the most cells fit the zone.

The count of cells is flat almost everywhere, so the search maximises a smoothed one:

    F(x) = sum_c sigmoid(margin_c(x) / width),    margin_c(x) = min_p (sum_n x_n * relief_ncp - excess_cp)

Here n runs over the transmitters, c over the cells, and p over a cell's protection points. `relief` is the
share of the limit that one exclusion frees, and `excess` the share that must be freed.

The work is bounded by counts, never by the clock, so that results repeat. Less work can only cost cells, and
never protection, because the zone is recomputed from whatever x is returned.
"""

import numpy as np
from scipy.special import expit

from pzbf.core.arrays import Array
from pzbf.solvers.zone.zone_program import ReducedProblem, fill, rounded

STARTS = 24  # the first start relieves all cells alike, and each of the others relieves one cell
KICKS = 120  # so many times, the best counts are perturbed at random and then improved again
MOST_CELLS = 1200  # with more cells than this, the search works on a sample of them
FEW_SITES = 60  # among more transmitters than this, random perturbations find little and are skipped
MANY_SITES = 200  # from so many transmitters on, `exchange` is slow and only the three best starts get it
EXCHANGE_STEPS = 60  # `exchange` moves at most so many exclusions at each width of the sigmoid
# With more protection points than this, there are proportionally fewer starts and perturbations.
FULL_EFFORT = 150
GRADIENT_STEPS = 120  # over so many Frank-Wolfe steps, the sigmoid's width falls to 3% of its first value
# One step of `exchange` tries so many transmitters to take an exclusion from, and so many to give it to.
EXCHANGE_SITES = 14
# The sigmoid's widths, as shares of how far one link's relief varies between the points.
SOFTNESS = (1, 0.3, 0.1, 0.03, 0.01)


def good_counts(reduced: ReducedProblem) -> Array:
    """[N] how many links to exclude at each transmitter, within the quota, so that many cells fit."""
    reduced = reduced.sampled(MOST_CELLS)
    effort = min(FULL_EFFORT / reduced.excess.size, 1)
    relaxed = _anneal(reduced)
    starts = np.unique([rounded(counts, reduced.most, reduced.quota) for counts in relaxed], axis=0)
    starts = starts[np.argsort(-reduced.fits(starts).sum(axis=1), kind="stable")]
    best = starts[0]
    for start in starts[: max(int(STARTS * effort), 3) if len(reduced.most) < MANY_SITES else 3]:
        if reduced.fits(best).all():
            break
        best = max(best, exchange(reduced, start), key=reduced.cell_count)
    generator = np.random.default_rng(0)
    sites = len(reduced.most)
    for _ in range(min(int(KICKS * effort), 2 * sites**2) if sites < FEW_SITES else 0):
        if reduced.fits(best).all():
            break
        kicked = exchange(reduced, _kick(reduced, best, generator), SOFTNESS[generator.integers(3) :])
        best = max(kicked, best, key=reduced.cell_count)
    return best


def _kick(reduced: ReducedProblem, counts: Array, generator: np.random.Generator) -> Array:
    """Move a few exclusions at random, to leave a local optimum."""
    counts = counts.copy()
    for _ in range(generator.integers(1, 4)):
        giver, taker = generator.choice(np.flatnonzero(counts)), generator.integers(len(counts))
        amount = min(generator.integers(1, counts[giver] + 1), reduced.most[taker] - counts[taker])
        counts[giver] -= amount
        counts[taker] += amount
    return counts


def _gradient(reduced: ReducedProblem, counts: Array, width: Array | float) -> Array:
    """[S, N] the gradient of the smoothed count of cells at S sets of counts, each up to a positive factor.

    The sigmoid's slope is taken as ``exp(-abs(margin) / width)``, scaled so that it cannot all underflow.
    """
    margin = np.tensordot(counts, reduced.relief, 1) - reduced.excess
    worst = margin.min(axis=2, keepdims=True)
    weight = -np.abs(worst / width)
    weight = np.exp(weight - weight.max(axis=1, keepdims=True)) * (margin == worst)
    return np.tensordot(weight, reduced.relief, ((1, 2), (1, 2)))


def _anneal(reduced: ReducedProblem) -> Array:
    """Fractional counts [S, N] from Frank-Wolfe steps on the smoothed count of cells, from S starts at once.

    Step k moves 2 / (k + 8) of the way to the counts that spend the quota where the gradient is largest.
    """
    cells = reduced.relief.mean(axis=2).T
    favoured = cells[np.unique(np.linspace(0, len(cells) - 1, STARTS - 1).astype(int))]
    counts = fill(np.vstack([cells.mean(axis=0), favoured]), reduced.most, reduced.quota).astype(float)
    spread = (np.tensordot(counts, reduced.relief, 1) - reduced.excess).std() + 1e-100
    widest = spread * np.resize([1, 0.3, 0.1], len(counts))[:, None, None]
    for step in range(GRADIENT_STEPS):
        width = widest * 0.03 ** (step / GRADIENT_STEPS)
        corner = fill(_gradient(reduced, counts, width), reduced.most, reduced.quota)
        counts += (corner - counts) * 2 / (step + 8)
    return counts


def exchange(reduced: ReducedProblem, counts: Array, schedule: tuple[float, ...] = SOFTNESS) -> Array:
    """Move one exclusion at a time between transmitters, while that raises the smoothed count of cells.

    The sigmoid narrows through the widths in `schedule`. Returns the counts [N] with which the most cells
    fitted.
    """
    best, best_cells = counts, reduced.cell_count(counts)
    unit = np.median(np.ptp(reduced.relief[counts > 0], axis=(1, 2))) / 2 if counts.any() else 0
    for softness in schedule:
        width = unit * softness + 1e-100
        for _ in range(EXCHANGE_STEPS):
            pull = _gradient(reduced, counts[None], width)[0]
            order = np.argsort(pull, kind="stable")
            givers = order[counts[order] > 0][:EXCHANGE_SITES]
            takers = order[counts[order] < reduced.most[order]][-EXCHANGE_SITES:]
            if not len(givers) or not len(takers):
                return best
            margin = np.tensordot(counts, reduced.relief, 1) - reduced.excess
            after = (margin + reduced.relief[takers][None] - reduced.relief[givers][:, None]).min(axis=3)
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
