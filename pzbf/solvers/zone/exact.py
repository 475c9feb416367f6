"""The exact zone: a local search, then an integer program on HiGHS that improves it or bounds it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.solvers.zone.heuristic import good_counts
from pzbf.solvers.zone.highs import minimise
from pzbf.solvers.zone.zone_program import ReducedProblem, fill

# With more protection points than this, no program is solved, and the bound is the number of cells that can
# each fit alone.
MOST_CONSTRAINTS = 2_000
THRIFT_ROUNDS = 5  # so many rounds of local search seek the same number of cells with fewer exclusions
SMALL_PROGRAM = 2_000  # a program with more coefficients than this gets proportionally fewer nodes
# With more coefficients than this, even the root node is slow, so only the linear relaxation is solved.
LARGE_PROGRAM = 40_000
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
    "mip_allow_cut_separation_at_nodes": False,  # this option needs highspy 1.13
}


def exact_zone(reduced: ReducedProblem, max_nodes: int) -> tuple[Array, int]:
    """The numbers x [N] of links to exclude at each transmitter, and a proven bound on the zone's cells.

    x gives the most cells, and then keeps the most links. A cell fits where ``x . relief >= excess``, both as
    shares of the limit. `max_nodes` caps the branch and bound that seeks more cells. Each program that seeks
    fewer exclusions gets a third as many nodes.
    """
    counts = good_counts(reduced)
    cells, bound = reduced.cell_count(counts), len(reduced.excess)
    if cells < bound:
        better, limit = _program(reduced, cells + 1, max_nodes)
        if better is not None and reduced.cell_count(better) > cells:
            counts, cells = better, reduced.cell_count(better)
        bound = max(cells, min(bound, limit))

    counts = reduced.readmit(counts)
    for _ in range(THRIFT_ROUNDS):
        fewer = good_counts(replace(reduced, quota=int(counts.sum()) - 1)) if counts.sum() > 1 else None
        if fewer is None or reduced.cell_count(fewer) < cells:
            break
        counts = reduced.readmit(fewer)
    while counts.sum() > 1:
        fewer, _ = _program(replace(reduced, quota=int(counts.sum()) - 1), cells, max_nodes // 3)
        if fewer is None or reduced.cell_count(fewer) < cells:
            break
        counts = reduced.readmit(fewer)
    return counts, max(bound, reduced.cell_count(counts))


def _program(reduced: ReducedProblem, least_cells: int, max_nodes: int) -> tuple[Array | None, int]:
    """Search for counts that make at least `least_cells` fit; also bound the cells that any can.

    With whole counts x [N] and a switch v_c, 0 or 1, for each cell:

        maximise    sum_c v_c                  (or, if every cell must fit, minimise sum_n x_n)
        subject to  sum_n x_n * relief_ncp >= sure_cp + (excess_cp - sure_cp) * v_c
                    sum_n x_n = quota          (or at most the quota),    sum_c v_c >= least_cells

    `sure` is the relief that any way of spending the quota gives. Each constraint is divided by its largest
    relief. The indices n, c and p run over the transmitters, the cells and a cell's protection points.
    """
    sites, cells, points = reduced.relief.shape
    if cells * points > MOST_CONSTRAINTS:
        return None, cells
    needed = reduced.excess.ravel() > 0
    relief, excess = reduced.relief.reshape(sites, -1).T[needed], reduced.excess.ravel()[needed]
    cell = np.repeat(np.arange(cells), points)[needed]
    # Excluding as many links as allowed loses no cell. It guarantees some relief, which tightens the program.
    spent = 0 if least_cells == cells else reduced.quota
    sure = np.minimum((fill(-relief, reduced.most, spent) * relief).sum(axis=1), excess)
    scale = 1 / relief.max(axis=1)
    switch = sparse.csr_array(((sure - excess) * scale, (np.arange(len(cell)), cell)), (len(cell), cells))
    totals = sparse.block_diag([sparse.coo_array(np.ones((1, count))) for count in (sites, cells)])
    matrix = sparse.vstack([sparse.hstack([sparse.csr_array(relief * scale[:, None]), switch]), totals])
    found = minimise(
        np.r_[np.full(sites, float(not spent)), np.full(cells, -float(bool(spent)))],
        matrix,
        (np.r_[sure * scale, spent, least_cells], np.r_[np.full(len(cell), np.inf), reduced.quota, cells]),
        (0, np.r_[reduced.most, np.ones(cells)]),
        whole=len(relief) * max(sites, 64) <= LARGE_PROGRAM,
        mip_max_nodes=max(int(max_nodes * min(SMALL_PROGRAM / max(relief.size, 1), 1)), 1),
        **SEARCH,
    )
    if found.bound == np.inf:
        return None, least_cells - 1
    bound = int(1e-6 - found.bound) if np.isfinite(found.bound) and spent else cells
    if found.values is None:
        return None, bound
    counts = np.clip(np.ceil(found.values[:sites] - 1e-4).astype(int), 0, reduced.most)
    return (counts if counts.sum() <= reduced.quota else None), bound
