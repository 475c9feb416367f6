"""Optimise the beams of a fixed set of links by pricing every limit.

    maximise  sum_l log(1 + s_l / noise_l)   subject to the budgets, caps, limits and least rates

Each step finds the best beams at the present prices (`kernels.response`). Then it takes one damped
fixed-point step on the noise at each receiver and its price (`kernels.interference`), and one Newton step on
the prices of the budgets, caps and limits (`kernels.newton`). This module decides when to stop.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.kernels.interference import SINR_MARGIN, add_faint, move_interference, survey
from pzbf.solvers.kernels.matrices import padded
from pzbf.solvers.kernels.newton import move_prices
from pzbf.solvers.kernels.response import respond
from pzbf.solvers.kernels.state import Limits, Links, Report
from pzbf.solvers.priced.core import Core, zeros
from pzbf.solvers.priced.directions import Kind, fixed_directions
from pzbf.solvers.priced.prices import Prices
from pzbf.solvers.priced.watch import Watch, stacked
from pzbf.solvers.scaled.network import Network
from pzbf.solvers.scaled.repair import Feasible, repair
from pzbf.solvers.scaled.starts import SMALL

TOLERANCE = 2e-4  # on the duality gap, relative to the sum rate
MAX_STEPS = 300
PATIENCE = 20  # steps without a better feasible point
FIRM = 1e3  # the weight that makes an elastic least rate hold
REPAIR_EVERY = 5  # steps, once an ascent has taken more than `PATIENCE`
SURVEY_EVERY = 3  # steps between looks at the unwatched limits, while none of them joins
BACKGROUND_EVERY = 4  # steps between sums of the interference that nobody steers around


@dataclass(frozen=True)
class Ascent:
    """The last iterate, which meets the limits only to the tolerance, and the best feasible one."""

    prices: Prices
    links: Links
    limits: Limits
    feasible: Feasible | None
    history: list[float]  # the sum rate of each iterate, in bit/s/Hz


class _Progress(NamedTuple):
    """What `move_interference` reports."""

    nats: float
    gap: float
    spend: float
    mismatch: float
    worst_load: float
    missed: float

    def distance(self, worst_load: float) -> float:
        """How far the optimum may be, in nats, counting what it costs to undo an overload."""
        return self.gap + max(worst_load - 1, 0) * self.spend


class _Record:
    """The best feasible point of an ascent. Where interference rules, the iterates can creep or swing."""

    def __init__(self, hope: int, patience: int) -> None:
        self.best: Feasible | None = None
        self.last_gain, self.hope, self.patience = 0, hope, patience

    def offer(self, found: Feasible | None, step: int) -> None:
        if found and (not self.best or found.rate > self.best.rate):
            if not self.best or found.rate > self.best.rate * (1 + 3 * TOLERANCE):
                self.last_gain = step
            self.best = found

    def has_stalled(self, step: int) -> bool:
        return step - max(self.last_gain, 0 if self.best else self.hope) >= self.patience


def ascend(core: Core, kind: Kind, served: Array, weight: Array, start: Prices, rival: float = 0) -> Ascent:
    """Iterate from `start`. A link under its least rate has its rate multiplied by `weight` [L].

    The run is cut short once it is clear that it will not reach the sum rate `rival`, in bit/s/Hz.
    """
    net, mmse = core.net, kind == "mmse"
    links, limits = _tables(net, kind, served, weight, start)
    # Where no link may be dropped, there are more steps in which to find a first feasible point. Links
    # held at their least rates also make the iteration creep; where steps are cheap, wait for it.
    firm = weight.max() >= FIRM and links.least_sinr.any()
    careful = firm and mmse and net.links <= SMALL
    record = _Record(2 * PATIENCE if firm else PATIENCE // 2, 4 * PATIENCE if careful else PATIENCE)
    strictness = 0.01 if careful else 1.0

    watch, history = Watch(net, TOLERANCE), []
    report, loads = (
        Report(values=np.zeros(len(_Progress._fields))),
        Report(values=np.zeros(len(net.limit_point))),
    )
    barrier, terms, joined = start.barrier, len(limits.price) + len(links.member), True
    core.make_room(limits)
    for step in range(1, MAX_STEPS + 1):
        respond(core.layout, links, limits, core.work, mmse, barrier)
        move_interference(links, limits, report, barrier)
        now = _Progress(*report.values.tolist())
        history.append(now.nats / math.log(2))
        allowed = TOLERANCE * now.nats
        steady = now.mismatch < allowed * strictness and not now.missed
        worst = now.worst_load
        surveyed = joined or step % SURVEY_EVERY == 0 or (steady and now.distance(worst) < 2 * allowed)
        if surveyed:
            survey(core.layout, links, limits, core.work, loads)
            worst = loads.values.max(initial=worst)
        done = not now.nats or (steady and now.distance(worst) < 2 * allowed) or step == MAX_STEPS
        done |= step > 4 and now.nats + now.distance(worst) + 10 * now.mismatch < 0.995 * rival * math.log(2)
        if done or (step > PATIENCE and step % REPAIR_EVERY == 0):
            record.offer(repair(net, beams_of(net, links)), step)
            if done or record.has_stalled(step):
                break
        if core.faint and step % BACKGROUND_EVERY == 2:
            links.background[:] = net.distant_noise(limits.load[: net.transmitters])
            add_faint(core.faint, links, limits, core.work)
        if surveyed:
            limits, joined = watch.update(limits, loads.values, barrier)
            core.make_room(limits)
            if joined:
                record.last_gain = step  # with the right limits still being found, a stall means nothing
        least_barrier = 0.3 * allowed / terms
        move_prices(core.layout, links, limits, core.work, mmse, least_barrier)
        barrier = max(limits.price @ limits.slack / len(limits.price), least_barrier)
    return Ascent(_prices(net, links, limits, barrier), links, limits, record.best, history)


def beams_of(net: Network, links: Links) -> Array:
    """Complex [L, K] scaled beams, ``sqrt(s) u``."""
    return links.vectors[:, : net.antennas] * np.sqrt(links.signal)[:, None]


def _tables(net: Network, kind: Kind, served: Array, weight: Array, start: Prices) -> tuple[Links, Limits]:
    """The kernels' state at the prices `start`."""
    member = net.by_site[served[net.by_site]]
    capped = member[net.cap[member] < 1]
    cap_row = np.full(net.links, -1)
    cap_row[capped] = net.transmitters + np.arange(len(capped))
    vectors = zeros(net.links, padded(net.antennas))
    if kind != "mmse":
        fixed = fixed_directions(kind, net.own_channels * net.to_slots(served)[:, None])
        vectors[:, : net.antennas] = net.to_links(fixed.swapaxes(1, 2))
    true_noise, norm, cost, signal, slope, shortfall = np.zeros((6, net.links))
    links = Links(
        first=np.searchsorted(net.serving[member], np.arange(net.transmitters + 1)),
        member=member,
        cap_row=cap_row,
        least_sinr=net.min_sinr * served * SINR_MARGIN,
        weight=weight,
        background=start.background.copy(),
        noise=start.noise.copy(),
        true_noise=true_noise,
        uplink=np.maximum(start.uplink, 1e-200) * served,
        pace=np.ones((2, net.links)),
        drift=np.zeros((2, net.links)),
        vectors=vectors,
        norm=norm,
        cost=cost,
        signal=signal,
        slope=slope,
        shortfall=shortfall,
    )
    price = np.concatenate([start.budget, start.cap[capped] * net.cap[capped], start.limit])
    price = np.maximum(price, start.barrier)
    return links, stacked(net, start.watched, price, start.barrier / price, np.zeros(len(price)))


def _prices(net: Network, links: Links, limits: Limits, barrier: float) -> Prices:
    """The prices that the kernels' state has reached."""
    capped = links.cap_row >= 0
    return Prices(
        watched=limits.watched,
        limit=limits.price[len(limits.price) - len(limits.watched) :],
        budget=limits.price[: net.transmitters],
        cap=np.divide(limits.price[links.cap_row], net.cap, out=np.zeros(net.links), where=capped),
        uplink=links.uplink,
        noise=links.true_noise,
        background=links.background,
        barrier=barrier,
    )
