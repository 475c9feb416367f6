"""The highest level of `Targets` that the limits allow: the core of max-min, and of the test of least rates.

Whether SINR targets can be met is a second-order cone program, and the prices of `pricing` solve its dual.
At prices p, let P be the least that any beams with those SINRs cost. The targets can be met if and only if
``P <= sum(p)`` at every p. So each step

1. alternates the best directions (`kernels.response`) with the exact powers (`powers`), at the level
   whose cost is ``sum(p)`` less the interior-point method's slack; and
2. takes a Newton step (`kernels.newton`) on the prices and the level together, which keeps ``sum(p)``.

The proof of a bound needs no convergence. Take any uplink powers q with ``sum(q) >= sum(p)``, and let a unit
of link l's signal then cost t_l at the least. Summing the costs of any beams within the limits shows that
not every link can have an SINR over ``q_l / t_l``.
"""

import math
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.fast.kernels.fixed_point import DEEPEST_NULL
from pzbf.solvers.fast.kernels.newton import choose_barrier, newton_step, take_step
from pzbf.solvers.fast.kernels.working_set import row_count, watched_count
from pzbf.solvers.fast.powers import Coupling, Powers, Targets, level_that_fills
from pzbf.solvers.fast.prices import opening_prices
from pzbf.solvers.fast.pricing import HALVINGS, OVERSHOOT, Iteration
from pzbf.solvers.fast.workspace import Core, Kind

TOLERANCE = 2e-4  # on the distance from the highest level, as a share of the rate
THIN = 1e-7  # least rates that are met or missed by less than this share may be left undecided
MOST_STEPS = 200
PATIENCE = 30  # steps in which the distance has not fallen
MOST_TURNS = 12  # between directions and powers, at one set of prices
SETTLED = 3e-3  # the uplink powers have settled once they move by this, in the logarithm
TURNED = 0.5  # a step has gone too far if the dual then falls this steeply, as a share of its first rise
ROUGH = 0.1  # least rates that are proven out of reach are solved this far, so that `burden` means something
LEAST_SPENT = 0.2  # of the prices' sum; the first slacks would leave nothing


@dataclass(frozen=True)
class Balance:
    """Beams that meet the limits to rounding, and how high the level could at most be."""

    beams: Array  # complex [L, K]
    level: float
    bound: float  # proven: no beams of this kind give every link ``bound * shape``
    burden: Array  # [L] each link's share of what the limits are worth: the price of its log SINR
    history: list[float]  # the level of each step, as estimated
    converged: bool


class _Balancer(Iteration):
    """The kernels' state, with the signal powers set by the targets and not by water-filling."""

    def __init__(self, core: Core, kind: Kind, targets: Targets) -> None:
        net, self.targets = core.net, targets
        self.served = targets.shape > 0
        super().__init__(core, kind, self.served, np.ones(net.links), opening_prices(net))
        self.noise, self.bound = np.ones(net.links), math.inf
        self.level = float(1 / (targets.shape @ (1 / np.maximum(net.snr, 1e-100))))
        self.coupling = Coupling(net, self.links.vectors[:, : net.antennas])
        self.settle()

    def settle(self) -> None:
        """Alternate directions and powers at the present prices, until the uplink powers stand still."""
        net, links, rows = self.core.net, self.links, row_count(self.limits)
        price, slack = self.limits.price[:rows], self.limits.slack[:rows]
        spent = max(price @ (1 - slack), LEAST_SPENT * price.sum())
        for _ in range(MOST_TURNS):
            self.respond()
            self._tighten_bound(price.sum())
            if self.mmse:
                self.coupling = Coupling(net, links.vectors[:, : net.antennas])
            # The kernel's cost includes what a beam pays for its interference at the receivers.
            cost = links.cost - links.uplink @ self.coupling.gains
            self.cost = np.maximum(cost, 1e-14 * links.cost) * self.served
            share = self.cost[None] / spent
            self.powers = self.coupling.highest(self.targets, self.noise, share.dot, self.level, 1e-6)
            if not self._move_uplink(self.powers) > SETTLED:
                break
        self.noise = 1 + self.coupling.faint(self.powers.signal)
        self.load, self.growth = map(self.coupling.effects.loads, (self.powers.signal, self.powers.growth))

    def _tighten_bound(self, worth: float) -> None:
        """The bound of the module's docstring. Scaling q up to ``sum(p)`` can only raise t."""
        uplink, cost = self.links.uplink[self.served], self.links.cost[self.served]
        highest = (uplink / (cost * self.targets.shape[self.served])).max()
        self.bound = min(self.bound, float(highest * max(worth / uplink.sum(), 1)))

    def _move_uplink(self, powers: Powers) -> float:
        """Set q; return the greatest change of its logarithm."""
        links, served = self.links, self.served
        uplink = powers.uplink(self.cost)
        self.burden = uplink * powers.signal / np.maximum(powers.sinr, 1e-300)
        uplink = np.clip(uplink[served], 1e-200, DEEPEST_NULL * links.cost[served])
        change = float(np.abs(np.log(uplink / links.uplink[served])).max())
        links.uplink[served], self.level = uplink, powers.level or self.level
        return change

    def rows_of(self, loads: Array) -> Array:
        """The loads of `Effects.loads`, in the order of the priced rows."""
        net, links, limits = self.core.net, self.links, self.limits
        count, capped = len(net.limit_point), links.member[links.cap_row[links.member] >= 0]
        budgets, caps = loads[count : count + net.transmitters], loads[count + net.transmitters :]
        return np.concatenate([budgets, caps[capped], loads[limits.watched[: watched_count(limits)]]])

    def levels(self) -> tuple[float, float]:
        """Estimates of the level that these directions reach, and of the highest that the prices allow."""
        price, powers = self.limits.price[: row_count(self.limits)], self.powers
        share = self.cost[None] / price.sum()
        reached = level_that_fills(self.level, self.load, self.growth)
        return reached, level_that_fills(self.level, share @ powers.signal, share @ powers.growth)

    def sure_level(self) -> float:
        """A level that these directions reach: with less power by a factor, no SINR falls by more."""
        return self.level / max(self.load.max(), 1)

    def watch_overloads(self) -> None:
        self.limits.load[: row_count(self.limits)] = self.rows_of(self.load)
        self.limits.every_load[:] = self.load[: len(self.limits.every_load)]
        self.revise_watch(THIN)

    def _solve(self, right: Array, target: float) -> Array:
        """Newton's step on the prices, if the priced rows had the loads `right`."""
        core, limits = self.core, self.limits
        limits.load[: len(right)] = right
        newton_step(core.layout, self.links, limits, core.work, self.mmse, target, target)
        return limits.step[: len(right)].copy()

    def step(self, least: float) -> None:
        """One Newton step, to a barrier of `least` or more.

        The kernel's curvature leaves out how q follows the prices, so a step is halved while it overshoots.
        """
        links, limits, rows, barrier = self.links, self.limits, row_count(self.limits), self.barrier
        links.signal[:], links.slope[:], links.lift[:] = self.powers.signal, 0, 0
        load, growth = self.rows_of(self.load), self.rows_of(self.growth)
        choose_barrier(limits, self.report, least)
        target = self.report.values.item(0)
        at_this_level, by_level = self._solve(load, target), self._solve(1 + growth / growth.max(), 0)
        limits.step[:rows] = at_this_level - by_level * (at_this_level.sum() / by_level.sum())

        price, slack = limits.price[:rows], limits.slack[:rows]
        before = price.copy(), slack.copy()
        take_step(limits, self.report, barrier, target)
        self.barrier = self.report.values.item(0)
        self.settle()
        for _ in range(HALVINGS):
            moved, after = price - before[0], self.rows_of(self.load)
            slope, slope_after = moved @ (load + target / before[0]), moved @ (after + target / price)
            if after.max() < OVERSHOOT * max(load.max(), 1) and slope_after > -TURNED * abs(slope):
                break
            price[:], slack[:] = (price + before[0]) / 2, (slack + before[1]) / 2
            self.barrier = (self.barrier + barrier) / 2
            self.settle()


def balance(core: Core, kind: Kind, targets: Targets, decide: bool = False) -> Balance:
    """Maximise the level of `targets` with directions of one `kind`.

    With `decide`, stop as soon as it is known whether the level can reach one.
    """
    state, history = _Balancer(core, kind, targets), list[float]()
    best, best_level, best_burden = state.coupling, -1.0, state.burden
    nearest, last_gain, converged = math.inf, 0, False
    for step in range(MOST_STEPS):
        reached, allowed = state.levels()
        history.append(reached)
        sinr = allowed * targets.shape[state.served].min()
        tolerance = THIN if decide else TOLERANCE * math.log1p(sinr) * (1 + 1 / sinr)
        distance, sure = math.log(allowed / reached), state.sure_level()
        if distance < 0.9 * nearest:
            nearest, last_gain = distance, step
        converged = distance < tolerance and state.load.max() < 1.1
        if decide:
            converged = sure >= 1 or (
                distance < ROUGH if state.bound < 1 else distance < THIN and allowed > 1
            )
        if converged or sure > best_level:
            best, best_level, best_burden = state.coupling, sure, state.burden
        if converged or step - last_gain > PATIENCE:
            break
        watched = watched_count(state.limits)
        state.watch_overloads()
        last_gain = step if watched_count(state.limits) > watched else last_gain
        rows = row_count(state.limits)
        state.step(0.1 * min(tolerance, TOLERANCE) * state.limits.price[:rows].sum() / rows)
    powers = _at_the_limits(best, targets, state.noise, best_level)
    beams = best.vectors * np.sqrt(powers.signal)[:, None]
    return Balance(beams, powers.level, state.bound, best_burden / best_burden.sum(), history, converged)


def _at_the_limits(coupling: Coupling, targets: Targets, noise: Array, level: float) -> Powers:
    """The highest level of these directions under every limit, with the faint interference that it causes."""
    for _ in range(20):
        powers = coupling.highest(targets, noise, coupling.effects.loads, level, 1e-8)
        before, noise, level = noise, 1 + coupling.faint(powers.signal), powers.level or level
        if np.abs(noise / before - 1).max() < 1e-7:
            break
    return powers
