"""Keeps as many devices as fit under linear limits on interference: a multidimensional knapsack problem.

Its linear relaxation is solved by constraint generation and rounded down. A tabu search then adds devices.
"""

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.solvers.movelist.exposure import Exposure
from pzbf.solvers.zone.highs import minimise

# Each round adds this many of the most violated constraints to the linear program, or half as many as it
# already has if that is more.
NEW_CONSTRAINTS = 200
SAFETY = 1e-9  # A list stays under each limit by this share, so that rounding in a sum cannot put it over.
CORE = 400  # The tabu search may change at least this many devices: those with reduced costs nearest zero.
TENURE = 3  # A device that the tabu search has changed stays fixed for a random 2 to TENURE + 1 steps.


class Packing:
    """Maximises the number of devices kept, of those in the mask `allowed`, under limits on interference.

    `weight` is the interference of each pair of a protection point and a device, before the radar's gain.
    Constraints that one solve has added to the linear program stay in it for the next.
    """

    def __init__(self, exposure: Exposure, weight: Array, allowed: Array) -> None:
        self.devices, self._count = np.flatnonzero(allowed), len(allowed)
        self._azimuths = len(exposure.radar.azimuths_deg)
        pairs = np.flatnonzero(allowed[exposure.device])
        column, columns = (allowed.cumsum() - 1)[exposure.device[pairs]], len(self.devices)
        weights = sparse.csr_array((weight[pairs], (pairs, column)), (len(weight), columns))
        self._matrix = exposure.constraint_matrix(weights)
        self._main, self._back = self._matrix
        self._active = np.zeros(0, int)  # This lists the constraints added to the linear program so far.

    def relax(self, limit: Array) -> tuple[Array, Array, int]:
        """Solve the linear relaxation, ``max sum x`` with ``W x <= limit`` and ``0 <= x <= 1``.

        Violated constraints are added until none is left. Returns x and the reduced profit ``1 - y W`` of
        each allowed device, where y >= 0 are the dual prices; and an upper bound on the devices that any list
        keeps, ``y . limit + sum max(profit, 0)``. That bound is valid whatever the solver's tolerances.
        """
        share, prices = np.ones(len(self.devices)), np.zeros(len(limit))
        while True:
            if len(self._active):
                share, prices[self._active] = self._solved(limit[self._active])
            excess = self._matrix.times(share) / limit - 1
            excess[self._active] = 0
            if not len(over := np.flatnonzero(excess > 1e-7)):
                break
            worst = np.argsort(-excess[over], kind="stable")[: max(NEW_CONSTRAINTS, len(self._active) // 2)]
            self._active = np.r_[self._active, over[worst]]
        profit = 1 - self._matrix.costs(prices)
        return share, profit, int(prices @ limit + np.maximum(profit, 0).sum() + 1e-6)

    def _solved(self, limit: Array) -> tuple[Array, Array]:
        """The primal solution and the dual prices of the linear program with the constraints added so far.

        The interference through the radar's back lobe is one extra variable for each protection point. A
        constraint then involves only that variable and the devices in the main beam, which keeps it sparse.
        """
        points, index = np.unique(self._active // self._azimuths, return_inverse=True)
        count, each = len(self.devices), sparse.eye_array(len(points), format="csr")
        matrix = sparse.block_array([[self._main[self._active], each[index]], [self._back[points], -each]])
        cost = np.r_[-np.ones(count), np.zeros(len(points))]
        bounds = -np.inf, np.r_[limit, np.zeros(len(points))]
        found = minimise(cost, matrix, bounds, (0, np.where(cost, 1, np.inf)), presolve="off")
        if found.values is None or found.row_prices is None:
            raise SolverError("HiGHS did not solve the move list's linear program")
        return found.values[:count].clip(0, 1), np.maximum(-found.row_prices[: len(limit)], 0)

    def solve(self, limit: Array, steps: int) -> Array:
        """A mask of many devices that together meet `limit` [points, radar azimuths].

        The relaxation is rounded down. If that keeps fewer than its bound, a tabu search takes `steps` steps
        on the devices about which the relaxation is least certain.
        """
        limit = limit.ravel()
        share, profit, bound = self.relax(limit)
        limit = limit * (1 - SAFETY)
        chosen = self._trimmed(share > 1 - 1e-6, limit)
        if chosen.sum() < bound:
            fractional = np.count_nonzero((share > 1e-6) & ~chosen)
            core = np.argsort(np.abs(profit), kind="stable")[: max(CORE, 4 * fractional)]
            start, chosen[core] = chosen[core], False
            room = limit - self._matrix.times(chosen)
            tight = np.flatnonzero(self._matrix.times(np.bincount(core, minlength=len(chosen))) > room)
            main, back = self._main[tight][:, core], self._back[:, core].toarray()
            wanted = min(bound - chosen.sum(), len(core))
            chosen[core] = _exchange(main, back, tight // self._azimuths, room[tight], start, wanted, steps)
        kept = np.zeros(self._count, bool)
        kept[self.devices[self._trimmed(chosen, limit)]] = True
        return kept

    def _trimmed(self, chosen: Array, limit: Array) -> Array:
        """Drop the strongest `chosen` device of any constraint that a solver's tolerance left violated."""
        while (excess := self._matrix.times(chosen) - limit).max(initial=0) > 0:
            worst = excess.argmax()
            weights = (self._main[[worst]] + self._back[[worst // self._azimuths]]).toarray()[0]
            chosen[(weights * chosen).argmax()] = False
        return chosen


def _exchange(
    main: sparse.csr_array, back: Array, point: Array, room: Array, chosen: Array, wanted: int, steps: int
) -> Array:
    """A tabu search, from the mask `chosen`, for up to `wanted` devices x that meet the constraints.

    The constraints are ``main @ x + (back @ x)[point] <= room``, for the radar's main beam and back lobe.
    While all of them hold, the device that violates them least is added. Otherwise the device that relieves
    them most is removed first. A constraint's penalty grows with each step in which it stays violated. For
    speed, a move is scored only on the constraints that have the device in the main beam, and on those whose
    interference comes mostly through the back lobe. Returns the largest feasible mask that it found.
    """
    mostly_back = back.sum(axis=1)[point] > main.sum(axis=1)
    scored = sparse.coo_array(main + sparse.diags_array(1.0 * mostly_back) @ sparse.csr_array(back)[point])
    constraint, column, value, count = scored.row, scored.col, scored.data, len(chosen)
    columns, back = main.tocsc(), np.ascontiguousarray(back.T)
    excess = main @ chosen + (chosen @ back)[point] - room
    best, penalty, free_at = chosen.copy(), np.ones(len(room)), np.zeros(count)
    tenures = np.random.default_rng(0).integers(2, TENURE + 2, (steps + 1, 2))

    def flip(device: int, sign: int, until: int) -> None:
        entries = slice(columns.indptr[device], columns.indptr[device + 1])
        excess[columns.indices[entries]] += sign * columns.data[entries]
        excess[:] += sign * back[device, point]
        chosen[device], free_at[device] = sign > 0, until

    def violation(depth: Array) -> Array:
        """Each device's penalised part in the violations, given the excess `depth` at each matrix entry."""
        return np.bincount(column, penalty[constraint] * np.minimum(np.maximum(depth, 0), value), count)

    for step in range(steps + 1):
        if excess.max(initial=0) <= 0:
            best = chosen.copy()
            if best.sum() >= wanted:
                break
        else:
            relief = np.where(chosen, violation(excess[constraint]) - 1e30 * (free_at > step), -np.inf)
            flip(int(relief.argmax()), -1, step + tenures[step, 0])
        cost = np.where(chosen, np.inf, violation(excess[constraint] + value) + 1e30 * (free_at > step))
        flip(int(cost.argmin()), 1, step + tenures[step, 1])
        penalty += excess > 0
    return best
