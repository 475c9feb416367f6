"""SINR balancing: the highest common level of SINR targets that the constraints allow.

It is the basis of the objective max-min, and of the test of whether least rates can be met. A constraint's
load is the share of it that the beams use.

Whether SINR targets can be met is a second-order cone program, and the prices of `pricing` solve its dual. At
prices p, let P be the least that any beams with those SINRs cost. The targets can be met if and only if
``P <= sum(p)`` at every p. So each step

    1. alternates the best directions (`kernels.response`) with the exact powers (`powers`), at the level
       whose cost is ``sum(p)`` less the interior-point method's slack; and
    2. takes a Newton step (`kernels.newton`) on the prices and the level together, which keeps ``sum(p)``.

The upper bound holds without convergence. Take any uplink powers q with ``sum(q) >= sum(p)``, and let a unit
of link l's signal then cost t_l at the least. Summing the costs of any beams within the limits shows that not
every link can have an SINR over ``q_l / t_l``.
"""

import math
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.fast.kernels.fixed_point import DEEPEST_NULL
from pzbf.solvers.fast.kernels.working_set import constraint_count, limit_count
from pzbf.solvers.fast.powers import Coupling, Powers, Targets, level_that_fills
from pzbf.solvers.fast.prices import opening_prices
from pzbf.solvers.fast.pricing import OVERSHOOT, Iteration
from pzbf.solvers.fast.workspace import Kind, Workspace

TOLERANCE = 2e-4  # the iteration ends once the highest level could add less than this share to the rate
THIN = 1e-7  # least rates that are met or missed by less than this share may be left undecided
MOST_STEPS = 200
# The iteration also ends after so many steps in which its distance from that level has not fallen.
STALL_STEPS = 30
MOST_TURNS = 12  # directions and powers alternate at most so many times at one set of prices
SETTLED = 3e-3  # the uplink powers have settled once their logarithms move by less than this
# A step is too long if the dual function falls at its end with this share of the slope that it first rose
# with.
TURNED = 0.5
# Even least rates that are proven infeasible are solved to this distance in log(level), so that
# `Balance.burden` can say which links to drop.
ROUGH = 0.1
# The beams may cost at least this share of the prices' sum, as the first slacks would leave nothing.
LEAST_SPENT = 0.2


@dataclass(frozen=True)
class Balance:
    """Beams that meet the limits to rounding, and how high the level could at most be."""

    beams: Array  # complex [L, K]
    level: float
    bound: float  # it is proven that no beams of this kind give every link the SINR ``bound * Targets.shape``
    burden: Array  # [L] the price of each link's log SINR, as a share of the sum over the links
    history: list[float]  # the estimated level at each step
    converged: bool


class _Balancer(Iteration):
    """The kernels' state, with the signal powers set by the targets and not by water-filling."""

    def __init__(self, space: Workspace, kind: Kind, targets: Targets) -> None:
        net, self.targets = space.net, targets
        self.served = targets.shape > 0
        super().__init__(space, kind, self.served, np.ones(net.links), opening_prices(net))
        self.noise, self.bound = np.ones(net.links), math.inf
        self.level = float(1 / (targets.shape @ (1 / np.maximum(net.snr, 1e-100))))
        self.coupling = Coupling(net, self.links.vectors[:, : net.antennas])
        self.settle()

    def settle(self) -> None:
        """Alternate directions and powers at the present prices, until the uplink powers stand still."""
        net, links, count = self.space.net, self.links, constraint_count(self.limits)
        price, slack = self.limits.price[:count], self.limits.slack[:count]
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

    def _tighten_bound(self, total_price: float) -> None:
        """Lower `bound` to ``max_l q_l / (t_l shape_l)``, for uplink powers q and costs t of a unit of
        signal.

        If q sums to less than the prices, it is scaled up to their sum, which can only raise t.
        """
        uplink, cost = self.links.uplink[self.served], self.links.cost[self.served]
        highest = (uplink / (cost * self.targets.shape[self.served])).max()
        self.bound = min(self.bound, float(highest * max(total_price / uplink.sum(), 1)))

    def _move_uplink(self, powers: Powers) -> float:
        """Set the uplink powers that go with `powers`. Returns the greatest change of their logarithms."""
        links, served = self.links, self.served
        uplink = powers.uplink(self.cost)
        self.burden = uplink * powers.signal / np.maximum(powers.sinr, 1e-300)
        uplink = np.clip(uplink[served], 1e-200, DEEPEST_NULL * links.cost[served])
        change = float(np.abs(np.log(uplink / links.uplink[served])).max())
        links.uplink[served], self.level = uplink, powers.level or self.level
        return change

    def priced_loads(self, loads: Array) -> Array:
        """Rearrange the result of `Effects.loads` as the kernels order it: budgets, caps, working set."""
        net, links, limits = self.space.net, self.links, self.limits
        count, capped = len(net.limit_point), links.member[links.cap_index[links.member] >= 0]
        budgets, caps = loads[count : count + net.transmitters], loads[count + net.transmitters :]
        return np.concatenate([budgets, caps[capped], loads[limits.working[: limit_count(limits)]]])

    def levels(self) -> tuple[float, float]:
        """Estimates of the level that these directions reach, and of the highest that the prices allow."""
        price, powers = self.limits.price[: constraint_count(self.limits)], self.powers
        share = self.cost[None] / price.sum()
        reached = level_that_fills(self.level, self.load, self.growth)
        return reached, level_that_fills(self.level, share @ powers.signal, share @ powers.growth)

    def sure_level(self) -> float:
        """A level that these directions surely reach, as scaling the powers down lowers no SINR by more."""
        return self.level / max(self.load.max(), 1)

    def add_overloads(self) -> None:
        self.limits.load[: constraint_count(self.limits)] = self.priced_loads(self.load)
        self.limits.every_load[:] = self.load[: len(self.limits.every_load)]
        self.revise_working_set(THIN)

    def _solve(self, right: Array, target: float) -> Array:
        """The Newton step on the prices, if the priced constraints had the loads `right`."""
        self.limits.load[: len(right)] = right
        self.newton_step(target, target)
        return self.limits.step[: len(right)].copy()

    def step(self, least: float) -> None:
        """One Newton step, to a barrier of `least` or more.

        The kernel's curvature leaves out how the uplink powers follow the prices, so a step can overshoot.
        """
        links, limits, count = self.links, self.limits, constraint_count(self.limits)
        links.signal[:], links.slope[:], links.lift[:] = self.powers.signal, 0, 0
        load, growth = self.priced_loads(self.load), self.priced_loads(self.growth)
        target = self.target_barrier(least)
        at_this_level, by_level = self._solve(load, target), self._solve(1 + growth / growth.max(), 0)
        limits.step[:count] = at_this_level - by_level * (at_this_level.sum() / by_level.sum())
        price, old_price = limits.price[:count], limits.price[:count].copy()

        def acceptable() -> bool:
            moved, after = price - old_price, self.priced_loads(self.load)
            slope, slope_after = moved @ (load + target / old_price), moved @ (after + target / price)
            return after.max() < OVERSHOOT * max(load.max(), 1) and slope_after > -TURNED * abs(slope)

        self.line_search(target, self.settle, acceptable)


def balance(space: Workspace, kind: Kind, targets: Targets, decide: bool = False) -> Balance:
    """Maximise the level of `targets` with directions of one `kind`.

    With `decide`, stop as soon as it is known whether the level can reach one.
    """
    state, history = _Balancer(space, kind, targets), list[float]()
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
            decided = distance < ROUGH if state.bound < 1 else distance < THIN and allowed > 1
            converged = sure >= 1 or decided
        if converged or sure > best_level:
            best, best_level, best_burden = state.coupling, sure, state.burden
        if converged or step - last_gain > STALL_STEPS:
            break
        working = limit_count(state.limits)
        state.add_overloads()
        last_gain = step if limit_count(state.limits) > working else last_gain
        count = constraint_count(state.limits)
        state.step(0.1 * min(tolerance, TOLERANCE) * state.limits.price[:count].sum() / count)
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
