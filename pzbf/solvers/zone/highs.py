"""Linear and integer programs on HiGHS, from plain arrays. Nothing that HiGHS rejects passes unnoticed."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError

Bounds = tuple[ArrayLike, ArrayLike]  # lower and upper, each an array or one number; infinity is no bound


@dataclass(frozen=True)
class Solution:
    """What HiGHS found. It meets the constraints only to its tolerance, so the caller checks `values`."""

    values: Array | None  # [N] the best x; None if it found none that is feasible
    bound: float  # no feasible x costs less: infinity if there is none, minus infinity if nothing was proved
    optimal: bool
    row_prices: Array | None  # [I] for a solved linear program, the dual variable of each row of the matrix


def minimise(
    cost: Array,
    matrix: Array | sparse.sparray,
    rows: Bounds,
    columns: Bounds,
    *,
    whole: ArrayLike = False,
    start: Array | None = None,
    **options: float | str,
) -> Solution:
    """Minimise ``cost @ x`` with ``matrix @ x`` within `rows`, and x within `columns`, in any unit.

    cost: [N]. matrix: [I, N], dense or sparse. whole: which of x are integers, [N] or one flag for all.
    start: a feasible x for the search to beat.
    options: HiGHS's own. Bound the work by a count, such as `mip_max_nodes`, so that results repeat.
    """
    by_column = sparse.csc_array(matrix)
    height, width = by_column.shape
    integer = np.broadcast_to(whole, width)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_, model.col_cost_ = height, width, np.asarray(cost, float)
    model.row_lower_, model.row_upper_ = (np.full(height, side, float) for side in rows)
    model.col_lower_, model.col_upper_ = (np.full(width, side, float) for side in columns)
    model.a_matrix_.start_, model.a_matrix_.index_ = by_column.indptr, by_column.indices
    model.a_matrix_.value_ = by_column.data.astype(float)
    if integer.any():
        kinds = highspy.HighsVarType
        model.integrality_ = [kinds.kInteger if flag else kinds.kContinuous for flag in integer]

    solver = highspy.Highs()
    for name, value in ({"output_flag": False} | options).items():
        _check(solver, solver.setOptionValue(name, value), f"the option {name}={value}")
    _check(solver, solver.passModel(model), "the program")
    if start is not None:
        known = highspy.HighsSolution()
        known.col_value = np.asarray(start, float).tolist()
        _check(solver, solver.setSolution(known), "the start")
    solver.run()  # a run that breaks down finds nothing and proves nothing, and the solution says so
    return _solution(solver, bool(integer.any()))


def _check(solver: highspy.Highs, status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS {solver.version()} rejected {what}")


def _solution(solver: highspy.Highs, integer: bool) -> Solution:
    status, info, found = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Solution(None, np.inf, False, None)
    optimal = status == highspy.HighsModelStatus.kOptimal
    bound = info.mip_dual_bound if integer else info.objective_function_value
    proved = np.isfinite(bound) and (optimal or (integer and info.valid))
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return Solution(
        np.array(found.col_value) if found.value_valid and (optimal or feasible) else None,
        bound if proved else -np.inf,
        optimal,
        np.array(found.row_dual) if optimal and not integer else None,
    )
