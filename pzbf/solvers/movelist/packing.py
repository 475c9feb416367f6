"""The most devices whose weights fit every row: a linear program, and a search from its rounded answer."""

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.solvers.movelist.exposure import Exposure
from pzbf.solvers.zone.highs import minimise

NEW_ROWS = 200  # the most violated, in each round
SAFETY = 1e-9  # of a limit, against the order in which a sum is taken
CORE = 400  # devices that the search may move, at least
TENURE = 3  # the spread of the steps for which a device that has moved stays put


class Packing:
    """max sum(x) over the devices `allowed` [D], with `exposure.sums(weight * x[device]) <= limit`."""

    def __init__(self, exposure: Exposure, weight: Array, allowed: Array) -> None:
        self.devices, self._count = np.flatnonzero(allowed), len(allowed)
        self._azimuths = len(exposure.radar.azimuths_deg)
        pairs = np.flatnonzero(allowed[exposure.device])
        column, columns = (allowed.cumsum() - 1)[exposure.device[pairs]], len(self.devices)
        weights = sparse.csr_array((weight[pairs], (pairs, column)), (len(weight), columns))
        self._matrix = exposure.constraint_matrix(weights)
        self._ahead, self._behind = self._matrix
        self._rows = np.zeros(0, int)

    def relax(self, limit: Array) -> tuple[Array, Array, float]:
        """Shares x [D] that maximise ``sum x`` under `limit` [P * A]; each device's profit; and a bound.

        Violated rows join until none is left. With prices y >= 0, no list keeps more than y . limit +
        sum(max(profit, 0)), where profit = 1 - y . weights, whatever the solver's tolerances. Weights are in
        units of the radar's limit.
        """
        share, prices = np.ones(len(self.devices)), np.zeros(len(limit))
        while True:
            if len(self._rows):
                share, prices[self._rows] = self._solved(limit[self._rows])
            excess = self._matrix.times(share) / limit - 1
            excess[self._rows] = 0
            if not len(over := np.flatnonzero(excess > 1e-7)):
                break
            worst = np.argsort(-excess[over], kind="stable")[: max(NEW_ROWS, len(self._rows) // 2)]
            self._rows = np.r_[self._rows, over[worst]]
        profit = 1 - self._matrix.costs(prices)
        return share, profit, float(prices @ limit + np.maximum(profit, 0).sum())

    def _solved(self, limit: Array) -> tuple[Array, Array]:
        """Shares and prices, under the rows that have joined.

        What reaches a point from behind is a variable of its own, so that a row names only its beam.
        """
        points, own = np.unique(self._rows // self._azimuths, return_inverse=True)
        count, each = len(self.devices), sparse.eye_array(len(points), format="csr")
        matrix = sparse.block_array([[self._ahead[self._rows], each[own]], [self._behind[points], -each]])
        cost = np.r_[-np.ones(count), np.zeros(len(points))]
        rows = -np.inf, np.r_[limit, np.zeros(len(points))]
        found = minimise(cost, matrix, rows, (0, np.where(cost, 1, np.inf)), presolve="off")
        if found.values is None or found.row_prices is None:
            raise SolverError("HiGHS did not solve the move list's linear program")
        return found.values[:count].clip(0, 1), np.maximum(-found.row_prices[: len(limit)], 0)

    def solve(self, limit: Array, steps: int) -> tuple[Array, int]:
        """[D] x with ``weights x <= limit`` [P, A], in the same unit, after `steps` swaps; and a bound."""
        limit = limit.ravel()
        share, profit, most = self.relax(limit)
        limit, bound = limit * (1 - SAFETY), int(most + 1e-6)
        chosen = self._trimmed(share > 1 - 1e-6, limit)
        if chosen.sum() < bound:
            doubt = np.count_nonzero((share > 1e-6) & ~chosen)
            core = np.argsort(np.abs(profit), kind="stable")[: max(CORE, 4 * doubt)]
            start, chosen[core] = chosen[core], False
            room = limit - self._matrix.times(chosen)
            rows = np.flatnonzero(self._matrix.times(np.bincount(core, minlength=len(chosen))) > room)
            ahead, behind = self._ahead[rows][:, core], self._behind[:, core].toarray()
            wanted = min(bound - chosen.sum(), len(core))
            chosen[core] = _exchange(ahead, behind, rows // self._azimuths, room[rows], start, wanted, steps)
        kept = np.zeros(self._count, bool)
        kept[self.devices[self._trimmed(chosen, limit)]] = True
        return kept, bound

    def _trimmed(self, chosen: Array, limit: Array) -> Array:
        """`chosen`, less the heaviest device of any row that a tolerance left over its limit."""
        while (excess := self._matrix.times(chosen) - limit).max(initial=0) > 0:
            row = excess.argmax()
            weights = (self._ahead[[row]] + self._behind[[row // self._azimuths]]).toarray()[0]
            chosen[(weights * chosen).argmax()] = False
        return chosen


def _exchange(
    ahead: sparse.csr_array, behind: Array, point: Array, room: Array, chosen: Array, wanted: int, steps: int
) -> Array:
    """A tabu search for more of K devices than `chosen`, with `ahead @ x + (behind @ x)[point] <= room`.

    While all rows hold, the device that breaks them least joins. Otherwise one also leaves, that which
    relieves them most. A row counts for more with each step that it stays broken. A move is judged by the
    rows that have the device in their beam, and by those that are loaded mostly from behind.
    """
    mostly_behind = behind.sum(axis=1)[point] > ahead.sum(axis=1)
    judged = sparse.coo_array(
        ahead + sparse.diags_array(1.0 * mostly_behind) @ sparse.csr_array(behind)[point]
    )
    row, column, value, count = judged.row, judged.col, judged.data, len(chosen)
    columns, behind = ahead.tocsc(), np.ascontiguousarray(behind.T)
    excess = ahead @ chosen + (chosen @ behind)[point] - room
    best, weight, free_at = chosen.copy(), np.ones(len(room)), np.zeros(count)
    tenures = np.random.default_rng(0).integers(2, TENURE + 2, (steps + 1, 2))

    def flip(device: int, sign: int, until: int) -> None:
        own = slice(columns.indptr[device], columns.indptr[device + 1])
        excess[columns.indices[own]] += sign * columns.data[own]
        excess[:] += sign * behind[device, point]
        chosen[device], free_at[device] = sign > 0, until

    def harm(depth: Array) -> Array:
        """[K] each device's weighted part in an excess of `depth`, which is given for each of its rows."""
        return np.bincount(column, weight[row] * np.minimum(np.maximum(depth, 0), value), count)

    for step in range(steps + 1):
        if excess.max(initial=0) <= 0:
            best = chosen.copy()
            if best.sum() >= wanted:
                break
        else:
            relief = np.where(chosen, harm(excess[row]) - 1e30 * (free_at > step), -np.inf)
            flip(int(relief.argmax()), -1, step + tenures[step, 0])
        cost = np.where(chosen, np.inf, harm(excess[row] + value) + 1e30 * (free_at > step))
        flip(int(cost.argmin()), 1, step + tenures[step, 1])
        weight += excess > 0
    return best
