"""Optimise the beams of a fixed set of links by pricing every limit.

    maximise  sum_l priority_l log(1 + s_l / noise_l)   subject to the budgets, caps, limits and least rates

For the objective fair, each link's rate is replaced by its logarithm.

Each step finds the best beams at the present prices (`kernels.response`). Then it takes one damped
fixed-point step on the noise at each receiver and its price (`kernels.interference`), and one Newton step on
the prices of the budgets, caps and limits (`kernels.newton`). This module decides when to stop.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.settings.objectives import FAIR
from pzbf.solvers.beams.repair import Feasible, repair
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL
from pzbf.solvers.fast.kernels.fixed_point import add_faint, load_every_limit, move_interference
from pzbf.solvers.fast.kernels.newton import choose_barrier, newton_step, take_step
from pzbf.solvers.fast.kernels.response import respond
from pzbf.solvers.fast.kernels.state import Limits, Links, Report
from pzbf.solvers.fast.kernels.working_set import JOINED, revise_watch, row_count
from pzbf.solvers.fast.prices import Prices, beams_of, prices_of, tables_at
from pzbf.solvers.fast.workspace import Core, Kind

TOLERANCE = 2e-4  # on the duality gap, relative to the sum rate
FAIR_TOLERANCE = 2e-5  # fair has one solve and no search, and is often within 0.1% of the other objectives
MAX_STEPS = 300
PATIENCE = 20  # steps without a better feasible point
FIRM = 1e3  # the weight that makes an elastic least rate hold
HOPELESS = 0.2  # an iterate in which a link misses this share of its least SINR is not worth a repair
REPAIR_EVERY = 5  # steps, once an ascent has taken more than `PATIENCE`
LOOK_EVERY = 3  # steps between looks at the unwatched limits, while none of them joins
OVERSHOOT = 2.0  # a step that multiplies the worst overload by more than this is halved
HALVINGS = 6
FEW_POINTS = 150  # up to this many, a look costs less than the steps that it saves
BACKGROUND_EVERY = 4  # steps between sums of the interference that nobody steers around


@dataclass(frozen=True)
class Ascent:
    """The last iterate, which meets the limits only to the tolerance, and the best feasible one."""

    prices: Prices
    links: Links
    limits: Limits
    feasible: Feasible | None
    history: list[float]  # `Network.value` of each iterate, in bit/s/Hz
    converged: bool


class _Progress(NamedTuple):
    """What `move_interference` reports."""

    nats: float
    gap: float
    spend: float
    mismatch: float
    worst_load: float
    missed: float

    def as_rates(self, priorities: float) -> "_Progress":
        """A report on the objective fair, which sums logarithms, on the scale of `Network.value`."""
        mean = math.exp(self.nats / priorities)
        return self._replace(
            nats=mean * priorities,
            gap=mean * self.gap,
            spend=mean * self.spend,
            mismatch=mean * self.mismatch,
        )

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
    """The best feasible point of an ascent. Where interference rules, the iterates can creep or swing.

    Where no link may be dropped (`firm`), there are more steps in which to find a first feasible point.
    """

    def __init__(self, net: Network, firm: bool, patience: int) -> None:
        self.net, self.firm, self.patience = net, firm, patience
        self.best: Feasible | None = None
        self.last_gain, self.hope = 0, 2 * PATIENCE if firm else PATIENCE // 2

    def _may_gain(self, rate: float) -> bool:
        """Whether a feasible point of this sum rate would count as progress."""
        return not self.best or rate > self.best.rate * (1 + 3 * TOLERANCE)

    def consider(self, links: Links, hoped: float, step: int, done: bool) -> None:
        """Repair an iterate if it is the last, or if its `hoped` sum rate would be progress."""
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
        return step - max(self.last_gain, 0 if self.best else self.hope) >= self.patience


class Iteration:
    """The kernels' state, and the steps on it."""

    def __init__(self, core: Core, kind: Kind, served: Array, weight: Array, start: Prices) -> None:
        self.core, self.mmse, self.barrier = core, kind == "mmse", start.barrier
        self.fair = core.net.objective == FAIR
        self.links, self.limits = tables_at(core, kind, served, weight, start)
        self.report = Report(values=np.zeros(len(_Progress._fields)))
        core.make_room(self.limits)
        self.respond()

    def respond(self) -> None:
        respond(self.core.layout, self.links, self.limits, self.core.work, self.mmse, self.barrier)

    def move_interference(self) -> _Progress:
        move_interference(self.links, self.limits, self.report, self.barrier)
        now, links = _Progress(*self.report.values.tolist()), self.links
        return now.as_rates(links.priority[links.member].sum()) if self.fair else now

    def worst_load(self, at_least: float) -> float:
        """Of every limit, watched or not."""
        load_every_limit(self.core.layout, self.links, self.limits, self.core.work)
        return self.limits.every_load.max(initial=at_least)

    def count_background(self) -> None:
        """Sum the interference that no transmitter steers around, if it can matter."""
        if self.core.faint:
            net = self.core.net
            self.links.background[:] = net.distant_noise(self.limits.load[: net.transmitters])
            add_faint(self.core.faint, self.links, self.limits, self.core.work)

    def revise_watch(self, tolerance: float) -> bool:
        """After `worst_load`. Returns whether any limit joined."""
        revise_watch(self.core.layout, self.limits, self.barrier, 1 + tolerance)
        self.core.make_room(self.limits)
        return bool(self.limits.counts[JOINED])

    def move_prices(self, least: float, worst_load: float) -> None:
        """Take a Newton step, to a barrier of `least` or more. Loads are convex, so it can overshoot."""
        core, limits, barrier, rows = self.core, self.limits, self.barrier, row_count(self.limits)
        price, slack, load = limits.price[:rows], limits.slack[:rows], limits.load[:rows]
        before = price.copy(), slack.copy()
        choose_barrier(limits, self.report, least)
        target = self.report.values.item(0)
        newton_step(core.layout, self.links, limits, core.work, self.mmse, barrier, target)
        take_step(limits, self.report, barrier, target)
        self.barrier = self.report.values.item(0)
        self.respond()
        for _ in range(HALVINGS):
            if load[load.argmax()] < OVERSHOOT * max(worst_load, 1):
                break
            price[:], slack[:] = (price + before[0]) / 2, (slack + before[1]) / 2
            self.barrier = (self.barrier + barrier) / 2
            self.respond()


def firm_weights(net: Network) -> Array:
    """[L] the weights with which every least rate holds, whatever its link's priority."""
    return FIRM * (net.priority.max() / net.priority)


def ascend(core: Core, kind: Kind, served: Array, weight: Array, start: Prices, rival: float = 0) -> Ascent:
    """Maximise the objective sum-rate or fair over the links `served` [L], from the prices `start`.

    A link under its least rate has its rate multiplied by `weight` [L]. The run is cut short once it is clear
    that it will not reach the sum rate `rival`, in bit/s/Hz.
    """
    net, state = core.net, Iteration(core, kind, served, weight, start)
    firm = bool(weight.max() >= FIRM and state.links.least_sinr.any())
    # Links held at their least rates make the iteration creep; where steps are cheap, wait for it.
    careful = firm and state.mmse and net.links <= SMALL
    patience, strictness = (4 * PATIENCE, 0.01) if careful else (PATIENCE, 1.0)
    record, tolerance = _Record(net, firm, patience), FAIR_TOLERANCE if state.fair else TOLERANCE

    history, terms = [], row_count(state.limits) + len(state.links.member)
    few_points, joined = net.point_floor.shape[1] <= FEW_POINTS, True
    for step in range(1, MAX_STEPS + 1):
        now = state.move_interference()
        history.append(now.nats / math.log(2))
        due = few_points or joined or step % LOOK_EVERY == 0
        due = due or now.has_converged(now.worst_load, strictness, tolerance)
        looked = due and len(net.limit_point) > 0
        worst = state.worst_load(now.worst_load) if looked else now.worst_load
        done = not now.nats or now.has_converged(worst, strictness, tolerance) or step == MAX_STEPS
        done |= step > 4 and now.cannot_reach(rival, worst)
        if done or (step > PATIENCE and step % REPAIR_EVERY == 0):
            record.consider(state.links, history[-1] / min(worst, 1) if worst else 0, step, done)
            if done or record.has_stalled(step):
                break
        if step % BACKGROUND_EVERY == 2:
            state.count_background()
        if looked and (joined := state.revise_watch(tolerance)):
            record.last_gain = step  # with the right limits still being found, a stall means nothing
        earned = float(net.priority @ served) if state.fair else now.nats
        state.move_prices(0.3 * (tolerance * earned) / terms, worst)
    prices = prices_of(net, state.links, state.limits, state.barrier)
    return Ascent(
        prices, state.links, state.limits, record.best, history, now.has_converged(worst, 1, TOLERANCE)
    )
