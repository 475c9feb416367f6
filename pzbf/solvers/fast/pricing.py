"""Optimise the beams of a fixed set of links, by putting a price (a dual variable) on every constraint.

    maximise  sum_l priority_l log(1 + s_l / noise_l)   subject to the budgets, caps, limits and least rates

Here s_l is link l's signal power. For the objective fair, each link's rate is replaced by its logarithm. A
constraint's load is the share of it that the beams use.

Each step finds the best beams at the present prices (`kernels.response`). Then it takes one damped
fixed-point step on the noise at each receiver and its price (`kernels.fixed_point`), and one Newton step on
the prices of the budgets, caps and limits (`kernels.newton`). This module decides when to stop.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.settings.study import FAIR
from pzbf.solvers.beams.repair import Feasible, repair
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL
from pzbf.solvers.fast.kernels.fixed_point import add_faint, load_every_limit, move_interference
from pzbf.solvers.fast.kernels.newton import choose_barrier, newton_step, take_step
from pzbf.solvers.fast.kernels.response import respond
from pzbf.solvers.fast.kernels.state import Limits, Links, Report
from pzbf.solvers.fast.kernels.working_set import JOINED, constraint_count, revise_working_set
from pzbf.solvers.fast.prices import Prices, beams_of, prices_of, tables_at
from pzbf.solvers.fast.workspace import Kind, Workspace

TOLERANCE = 2e-4  # a solve ends once the duality gap is under this share of the sum rate
# The objective fair can afford a tighter tolerance, as it has one solve and no search; it needs one, as its
# design is often within 0.1% of those for the other objectives.
FAIR_TOLERANCE = 2e-5
MAX_STEPS = 300
STALL_STEPS = 20  # a solve has stalled after so many steps without a better feasible iterate
FIRM = 1e3  # with this weight on the rate of a link under its least rate, that soft constraint holds
HOPELESS = 0.2  # an iterate in which a link lacks this share of its least SINR is not repaired
REPAIR_EVERY = 5  # after `STALL_STEPS` steps, an iterate is made feasible once in so many steps
LOOK_EVERY = 3  # while no limit joins the working set, all limits are checked once in so many steps
OVERSHOOT = 2.0  # a step that multiplies the worst overload by more than this is halved
HALVINGS = 6  # a step is halved at most so many times
# With up to so many protection points, checking every limit at every step saves more than it costs.
FEW_POINTS = 150
BACKGROUND_EVERY = 4  # the interference that no transmitter steers around is summed once in so many steps


@dataclass(frozen=True)
class Ascent:
    """The result of `ascend`: the last iterate, and the best feasible one.

    The last iterate meets the constraints only to the tolerance.
    """

    prices: Prices
    links: Links
    limits: Limits
    feasible: Feasible | None
    history: list[float]  # `Network.value` of each iterate, in bit/s/Hz
    converged: bool


class _Status(NamedTuple):
    """The values that the kernel `move_interference` reports on an iterate."""

    nats: float  # the objective
    gap: float  # the duality gap, in nats
    spend: float  # the nats that are lost for each unit of overload that must be scaled away
    mismatch: float  # how far the noise and its price are from their fixed point, in nats
    worst_load: float
    missed: float  # the number of links that aim at their least rates and miss them

    def as_rates(self, priorities: float) -> "_Status":
        """Convert a status for the objective fair, which sums logarithms, to the scale of a sum rate."""
        mean = math.exp(self.nats / priorities)
        gap, spend, mismatch = mean * self.gap, mean * self.spend, mean * self.mismatch
        return self._replace(nats=mean * priorities, gap=gap, spend=spend, mismatch=mismatch)

    def distance(self, worst_load: float) -> float:
        """How far the optimum may be, in nats, counting what it costs to undo an overload."""
        return self.gap + max(worst_load - 1, 0) * self.spend

    def has_converged(self, worst_load: float, strictness: float, tolerance: float) -> bool:
        allowed = tolerance * self.nats
        return (
            self.mismatch < allowed * strictness and not self.missed and self.distance(worst_load) < allowed
        )

    def cannot_reach(self, rate: float, worst_load: float) -> bool:
        return self.nats + self.distance(worst_load) + 10 * self.mismatch < 0.995 * rate * math.log(2)


class _Record:
    """The best feasible iterate of a solve. Under strong interference the last one need not be the best.

    Where no link may be dropped (`firm`), the solve gets more steps in which to find a first feasible
    iterate.
    """

    def __init__(self, net: Network, firm: bool, stall_after: int) -> None:
        self.net, self.firm, self.stall_after = net, firm, stall_after
        self.best: Feasible | None = None
        self.last_gain, self.hope = 0, 2 * STALL_STEPS if firm else STALL_STEPS // 2

    def _may_gain(self, rate: float) -> bool:
        """Whether a feasible iterate with this sum rate would count as progress."""
        return not self.best or rate > self.best.rate * (1 + 3 * TOLERANCE)

    def consider(self, links: Links, hoped: float, step: int, done: bool) -> None:
        """Make an iterate feasible and record it, if it is the last or if its `hoped` sum rate would be
        progress.
        """
        shortfall = links.shortfall.max()
        if done or self.has_stalled(step):
            # Where links may be dropped, the search drops those that fall short, and needs no design yet.
            wanted = self.firm or not shortfall
        else:
            wanted = shortfall < HOPELESS and self._may_gain(hoped)
        if wanted and (found := repair(self.net, beams_of(self.net, links))):
            if self._may_gain(found.rate):
                self.last_gain = step
            if not self.best or found.rate > self.best.rate:
                self.best = found

    def has_stalled(self, step: int) -> bool:
        return step - max(self.last_gain, 0 if self.best else self.hope) >= self.stall_after


class Iteration:
    """The kernels' tables for one set of links, and the steps that change them."""

    def __init__(self, space: Workspace, kind: Kind, served: Array, weight: Array, start: Prices) -> None:
        self.space, self.mmse, self.barrier = space, kind == "mmse", start.barrier
        self.fair = space.net.objective == FAIR
        self.links, self.limits = tables_at(space, kind, served, weight, start)
        self.report = Report(values=np.zeros(len(_Status._fields)))
        space.make_room(self.limits)
        self.respond()

    def respond(self) -> None:
        respond(self.space.layout, self.links, self.limits, self.space.work, self.mmse, self.barrier)

    def move_interference(self) -> _Status:
        move_interference(self.links, self.limits, self.report, self.barrier)
        now, links = _Status(*self.report.values.tolist()), self.links
        return now.as_rates(links.priority[links.member].sum()) if self.fair else now

    def worst_load(self, at_least: float) -> float:
        """The greatest used share of any limit, in the working set or not; at least `at_least`."""
        load_every_limit(self.space.layout, self.links, self.limits, self.space.work)
        return self.limits.every_load.max(initial=at_least)

    def count_background(self) -> None:
        """Sum the interference that no transmitter steers around, if it can matter."""
        if self.space.faint:
            net = self.space.net
            self.links.background[:] = net.distant_noise(self.limits.load[: net.transmitters])
            add_faint(self.space.faint, self.links, self.limits, self.space.work)

    def revise_working_set(self, tolerance: float) -> bool:
        """Revise the working set from the loads that `worst_load` found. Returns whether any limit joined."""
        revise_working_set(self.space.layout, self.limits, self.barrier, 1 + tolerance)
        self.space.make_room(self.limits)
        return bool(self.limits.counts[JOINED])

    def move_prices(self, least: float, worst_load: float) -> None:
        """Take a Newton step on the prices, to a barrier of `least` or more.

        The loads are convex in the prices, so the step can overshoot. It is halved while it overloads much
        more than `worst_load`, which is the greatest load before it.
        """
        target, load = self.target_barrier(least), self.limits.load[: constraint_count(self.limits)]
        self.newton_step(self.barrier, target)
        self.line_search(target, self.respond, lambda: load[load.argmax()] < OVERSHOOT * max(worst_load, 1))

    def target_barrier(self, least: float) -> float:
        choose_barrier(self.limits, self.report, least)
        return self.report.values.item(0)

    def newton_step(self, barrier: float, target: float) -> None:
        """Compute the step on the prices from `barrier` to `target`, without taking it."""
        newton_step(self.space.layout, self.links, self.limits, self.space.work, self.mmse, barrier, target)

    def line_search(self, target: float, update: Callable[[], None], acceptable: Callable[[], bool]) -> None:
        """Take the computed step, and halve it until it is `acceptable`. `update` recomputes the beams."""
        count = constraint_count(self.limits)
        price, slack = self.limits.price[:count], self.limits.slack[:count]
        old_price, old_slack, old_barrier = price.copy(), slack.copy(), self.barrier
        take_step(self.limits, self.report, old_barrier, target)
        self.barrier = self.report.values.item(0)
        update()
        for _ in range(HALVINGS):
            if acceptable():
                break
            price[:], slack[:] = (price + old_price) / 2, (slack + old_slack) / 2
            self.barrier = (self.barrier + old_barrier) / 2
            update()


def firm_weights(net: Network) -> Array:
    """[L] the weights with which every least rate holds, whatever its link's priority."""
    return FIRM * (net.priority.max() / net.priority)


def ascend(
    space: Workspace, kind: Kind, served: Array, weight: Array, start: Prices, to_beat: float = 0
) -> Ascent:
    """Maximise the objective sum-rate or fair over the links `served` [L], from the prices `start`.

    A link under its least rate has its rate multiplied by `weight` [L]. The run is cut short once it is clear
    that it will not reach the sum rate `to_beat`, in bit/s/Hz.
    """
    net, state = space.net, Iteration(space, kind, served, weight, start)
    firm = bool(weight.max() >= FIRM and state.links.least_sinr.any())
    # Links that are held at their least rates make progress slow. A small network can afford more steps.
    careful = firm and state.mmse and net.links <= SMALL
    stall_after, strictness = (4 * STALL_STEPS, 0.01) if careful else (STALL_STEPS, 1.0)
    record, tolerance = _Record(net, firm, stall_after), FAIR_TOLERANCE if state.fair else TOLERANCE

    history, terms = [], constraint_count(state.limits) + len(state.links.member)
    few_points, joined = net.point_floor.shape[1] <= FEW_POINTS, True
    for step in range(1, MAX_STEPS + 1):
        now = state.move_interference()
        history.append(now.nats / math.log(2))
        due = few_points or joined or step % LOOK_EVERY == 0
        due = due or now.has_converged(now.worst_load, strictness, tolerance)
        looked = due and len(net.limit_point) > 0
        worst = state.worst_load(now.worst_load) if looked else now.worst_load
        done = not now.nats or now.has_converged(worst, strictness, tolerance) or step == MAX_STEPS
        done |= step > 4 and now.cannot_reach(to_beat, worst)
        if done or (step > STALL_STEPS and step % REPAIR_EVERY == 0):
            record.consider(state.links, history[-1] / min(worst, 1) if worst else 0, step, done)
            if done or record.has_stalled(step):
                break
        if step % BACKGROUND_EVERY == 2:
            state.count_background()
        if looked and (joined := state.revise_working_set(tolerance)):
            record.last_gain = step  # a solve has not stalled while its working set still grows
        earned = float(net.priority @ served) if state.fair else now.nats
        state.move_prices(0.3 * (tolerance * earned) / terms, worst)
    prices = prices_of(net, state.links, state.limits, state.barrier)
    converged = now.has_converged(worst, 1, TOLERANCE)
    return Ascent(prices, state.links, state.limits, record.best, history, converged)
