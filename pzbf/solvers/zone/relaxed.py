"""The paper's Step 1: a penalised relaxation, alternating between the cells v and the links u."""

import cvxpy as cp
import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.paper.conic import solve_program
from pzbf.solvers.paper.selection import binary_penalty
from pzbf.solvers.zone.zone_program import ReducedProblem, fill, rounded

ROUNDS = 8  # of the alternation, from each start
MOST_CELLS = 400  # with more, a sample steers the choice of links
LEANINGS = (0.15, 0.4, 0.7)  # further starts relieve the cells at these quantiles of excess load


def relaxed_zone(core: ReducedProblem, max_nodes: int) -> tuple[Array, None]:
    """[N] counts with ``sum x <= quota``, from loads with no unit. It proves no bound, and never branches."""
    whole, core = core, core.sampled(MOST_CELLS)
    even = core.most * core.quota / core.most.sum()
    best = _alternate(core, even)
    # On a symmetric network the even start is a saddle, so start also from leaning toward a few cells.
    by_excess = np.argsort(core.excess.max(axis=1).round(9), kind="stable")
    for cell in np.unique(by_excess[(np.array(LEANINGS) * len(by_excess)).astype(int)]):
        if not core.fits(best).all():
            leaning = fill(core.relief[:, cell].mean(axis=1), core.most, core.quota)
            best = max(
                best, _alternate(core, leaning.astype(float)), key=lambda counts: core.fits(counts).sum()
            )
    return whole.readmit(best), None


def _alternate(core: ReducedProblem, excluded: Array) -> Array:
    """From fractional counts [N], solve the two blocks in turn; return the best rounded counts seen."""
    best = rounded(excluded, core.most, core.quota)
    for turn in range(ROUNDS):
        if core.fits(best).all():
            break
        nearness = _cell_block(core, excluded)
        # Cells nearest to joining weigh most, and ever more so as the rounds go on.
        gap = 1 - nearness
        weight = (nearness > 1e-6) / (gap + (gap.mean() + 1e-9) * 0.5**turn) ** 2
        excluded = _link_block(core, excluded, weight / max(weight.max(), 1e-300), 0.02 * turn)
        best = max(best, rounded(excluded, core.most, core.quota), key=lambda counts: core.fits(counts).sum())
    return best


def _cell_block(core: ReducedProblem, excluded: Array) -> Array:
    """[cells] the relaxed v, from 0 to 1, with the links fixed.

        maximise    sum(v) / sum(v0) - f3(v0, v)    subject to    v_c * load_c <= 1

    The first term is the tangent of ``log(sum(v))``. It is taken at v0, the least load over each cell's own.
    The program is linear over a box, so each v_c sits at the end that its slope favours.
    """
    load = 1 + (core.excess - np.tensordot(excluded, core.relief, 1)).max(axis=1)
    around = np.clip(max(load.min(), 1) / np.maximum(load, 1e-9), 0, 1)
    slope = 1 / around.sum() - (1 - 2 * around)
    return np.where(slope > 0, 1 / np.maximum(load, 1), 0)


def _link_block(core: ReducedProblem, around: Array, weight: Array, penalty: float) -> Array:
    """[N] fractional counts x that lower the overload o of the cells, weighted by `weight` [cells].

        minimise    weight . o + eta * f3(fractional part of `around`, x - whole part of `around`)
        subject to  sum_n x_n * relief_ncp + o_c >= excess_cp,    o >= 0,    sum(x) = quota

    A transmitter's links are alike, so x sums the paper's 1 - u over them. Loads are in units of the largest
    relief, and eta is `penalty` times the mean spread of a transmitter's relief.
    """
    sites, cells, points = core.relief.shape
    unit = core.relief.max()
    excluded, overload = cp.Variable(sites, nonneg=True), cp.Variable(cells, nonneg=True)
    relief = core.relief.reshape(sites, -1).T / unit
    whole = np.minimum(np.floor(around + 1e-6), core.most - 1)
    spread = np.ptp(relief, axis=0).mean()
    cost = weight @ overload + penalty * spread * binary_penalty(excluded - whole, around - whole)
    constraints = [
        relief @ excluded + overload[np.repeat(np.arange(cells), points)] >= core.excess.ravel() / unit,
        excluded <= core.most,
        cp.sum(excluded) == core.quota,
    ]
    solve_program(cp.Problem(cp.Minimize(cost), constraints))
    return np.clip(np.asarray(excluded.value), 0, core.most)
