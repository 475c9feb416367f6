"""The exact zone: a local search, then an integer program on HiGHS that improves it or bounds it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.solvers.zone.heuristic import good_counts
from pzbf.solvers.zone.highs import minimise
from pzbf.solvers.zone.zone_program import ReducedProblem, fill

MOST_ROWS = 2_000  # points; with more, no program is solved and the bound is the cells that fit one by one
THRIFT_ROUNDS = 5  # of local search for the same number of cells with fewer exclusions
SMALL_PROGRAM = 2_000  # coefficients; a larger program gets proportionally fewer nodes
LARGE_PROGRAM = 40_000  # past this even the root node is slow, and only the linear relaxation is solved
SEARCH: dict[str, Any] = {
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.0,
    # The local search has done the heuristics' work, and strong branching costs more than it saves.
    "mip_pscost_minreliable": 1,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,  # the option that needs highspy 1.13
}


def exact_zone(core: ReducedProblem, max_nodes: int) -> tuple[Array, int]:
    """Counts x [N] that give the most cells, then the most links; and a proven bound on the cells.

    A cell fits where ``x . relief >= excess``, each a share of the limit. `max_nodes` caps the branch and
    bound for more cells. Each program for fewer exclusions gets a third.
    """
    counts = good_counts(core)
    cells, bound = int(core.fits(counts).sum()), len(core.excess)
    if cells < bound:
        better, limit = _program(core, cells + 1, max_nodes)
        if better is not None and core.fits(better).sum() > cells:
            counts, cells = better, int(core.fits(better).sum())
        bound = max(cells, min(bound, limit))

    counts = core.readmit(counts)
    for _ in range(THRIFT_ROUNDS):
        fewer = good_counts(replace(core, quota=int(counts.sum()) - 1)) if counts.sum() > 1 else None
        if fewer is None or core.fits(fewer).sum() < cells:
            break
        counts = core.readmit(fewer)
    while counts.sum() > 1:
        fewer, _ = _program(replace(core, quota=int(counts.sum()) - 1), cells, max_nodes // 3)
        if fewer is None or core.fits(fewer).sum() < cells:
            break
        counts = core.readmit(fewer)
    return counts, max(bound, int(core.fits(counts).sum()))


def _program(core: ReducedProblem, least_cells: int, max_nodes: int) -> tuple[Array | None, int]:
    """Search for counts that make at least `least_cells` fit; also bound the cells that any can.

    With whole counts x [N] and a switch v_c, 0 or 1, for each cell:

        maximise    sum_c v_c                  (or, if every cell must fit, minimise sum_n x_n)
        subject to  sum_n x_n * relief_ncp >= sure_cp + (excess_cp - sure_cp) * v_c
                    sum_n x_n = quota          (or at most the quota),    sum_c v_c >= least_cells

    `sure` is the relief that any way of spending the quota gives. Each row is divided by its largest relief.
    """
    sites, cells, points = core.relief.shape
    if cells * points > MOST_ROWS:
        return None, cells
    relief = core.relief.reshape(sites, -1).T
    needed = core.excess.ravel() > 0
    relief, excess, cell = (
        relief[needed],
        core.excess.ravel()[needed],
        np.repeat(np.arange(cells), points)[needed],
    )
    # Spending the whole quota never loses a cell, and it guarantees some relief, which tightens each row.
    spent = 0 if least_cells == cells else core.quota
    sure = np.minimum((fill(-relief, core.most, spent) * relief).sum(axis=1), excess)
    scale = 1 / relief.max(axis=1)
    switch = sparse.csr_array(((sure - excess) * scale, (np.arange(len(cell)), cell)), (len(cell), cells))
    totals = sparse.block_diag([sparse.coo_array(np.ones((1, count))) for count in (sites, cells)])
    matrix = sparse.vstack([sparse.hstack([sparse.csr_array(relief * scale[:, None]), switch]), totals])
    found = minimise(
        np.r_[np.full(sites, float(not spent)), np.full(cells, -float(bool(spent)))],
        matrix,
        (np.r_[sure * scale, spent, least_cells], np.r_[np.full(len(cell), np.inf), core.quota, cells]),
        (0, np.r_[core.most, np.ones(cells)]),
        whole=len(relief) * max(sites, 64) <= LARGE_PROGRAM,
        mip_max_nodes=max(int(max_nodes * min(SMALL_PROGRAM / max(relief.size, 1), 1)), 1),
        **SEARCH,
    )
    if found.bound == np.inf:
        return None, least_cells - 1
    bound = int(1e-6 - found.bound) if np.isfinite(found.bound) and spent else cells
    if found.values is None:
        return None, bound
    counts = np.clip(np.ceil(found.values[:sites] - 1e-4).astype(int), 0, core.most)
    return (counts if counts.sum() <= core.quota else None), bound
