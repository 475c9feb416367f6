"""The paper's Step 1: a penalised relaxation, alternating between the cells v and the links u."""

import cvxpy as cp
import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.paper.conic import solve_program
from pzbf.solvers.paper.selection import binary_penalty
from pzbf.solvers.zone.zone_program import ReducedProblem, fill, rounded

ROUNDS = 8  # the two blocks alternate so many times from each start
MOST_CELLS = 400  # with more cells than this, the links are chosen on a sample of them
LEANINGS = (0.15, 0.4, 0.7)  # further starts relieve the cells at these quantiles of excess load


def relaxed_zone(reduced: ReducedProblem, max_nodes: int) -> tuple[Array, None]:
    """[N] how many links to exclude at each transmitter. It proves no bound and ignores `max_nodes`."""
    whole, reduced = reduced, reduced.sampled(MOST_CELLS)
    even = reduced.most * reduced.quota / reduced.most.sum()
    best = _alternate(reduced, even)
    # On a symmetric network the even start is a saddle, so start also from counts that favour single cells.
    by_excess = np.argsort(reduced.excess.max(axis=1).round(9), kind="stable")
    for cell in np.unique(by_excess[(np.array(LEANINGS) * len(by_excess)).astype(int)]):
        if not reduced.fits(best).all():
            leaning = fill(reduced.relief[:, cell].mean(axis=1), reduced.most, reduced.quota)
            best = max(best, _alternate(reduced, leaning.astype(float)), key=reduced.cell_count)
    return whole.readmit(best), None


def _alternate(reduced: ReducedProblem, excluded: Array) -> Array:
    """From fractional counts [N], solve the two blocks in turn; return the best rounded counts seen."""
    best = rounded(excluded, reduced.most, reduced.quota)
    for turn in range(ROUNDS):
        if reduced.fits(best).all():
            break
        nearness = _cell_block(reduced, excluded)
        # Cells nearest to joining weigh most, and ever more so as the rounds go on.
        gap = 1 - nearness
        weight = (nearness > 1e-6) / (gap + (gap.mean() + 1e-9) * 0.5**turn) ** 2
        excluded = _link_block(reduced, excluded, weight / max(weight.max(), 1e-300), 0.02 * turn)
        best = max(best, rounded(excluded, reduced.most, reduced.quota), key=reduced.cell_count)
    return best


def _cell_block(reduced: ReducedProblem, excluded: Array) -> Array:
    """[cells] the relaxed v, from 0 to 1, with the links fixed.

        maximise    sum(v) / sum(v0) - f3(v0, v)    subject to    v_c * load_c <= 1

    The first term is the tangent of ``log(sum(v))``. It is taken at v0, which is the least load of any cell
    divided by the cell's own. A load is an interference-to-limit ratio, and f3 is `binary_penalty`.
    The program is linear over a box, so each v_c sits at the end that its slope favours.
    """
    load = 1 + (reduced.excess - np.tensordot(excluded, reduced.relief, 1)).max(axis=1)
    around = np.clip(max(load.min(), 1) / np.maximum(load, 1e-9), 0, 1)
    slope = 1 / around.sum() - (1 - 2 * around)
    return np.where(slope > 0, 1 / np.maximum(load, 1), 0)


def _link_block(reduced: ReducedProblem, around: Array, weight: Array, penalty: float) -> Array:
    """[N] fractional counts x that lower the overload o of the cells, weighted by `weight` [cells].

        minimise    weight . o + eta * f3(fractional part of `around`, x - whole part of `around`)
        subject to  sum_n x_n * relief_ncp + o_c >= excess_cp,    o >= 0,    sum(x) = quota

    A transmitter's links are alike, so x sums the paper's 1 - u over them. Loads are in units of the largest
    relief, and eta is `penalty` times the mean spread of a transmitter's relief.
    """
    sites, cells, points = reduced.relief.shape
    unit = reduced.relief.max()
    excluded, overload = cp.Variable(sites, nonneg=True), cp.Variable(cells, nonneg=True)
    relief = reduced.relief.reshape(sites, -1).T / unit
    whole = np.minimum(np.floor(around + 1e-6), reduced.most - 1)
    spread = np.ptp(relief, axis=0).mean()
    cost = weight @ overload + penalty * spread * binary_penalty(excluded - whole, around - whole)
    constraints = [
        relief @ excluded + overload[np.repeat(np.arange(cells), points)] >= reduced.excess.ravel() / unit,
        excluded <= reduced.most,
        cp.sum(excluded) == reduced.quota,
    ]
    solve_program(cp.Problem(cp.Minimize(cost), constraints))
    return np.clip(np.asarray(excluded.value), 0, reduced.most)
