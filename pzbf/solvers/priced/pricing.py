"""Optimise the beams of a fixed set of links by pricing every limit.

Each iteration takes one primal-dual interior-point Newton step on the prices of the points, budgets
and caps, and one damped fixed-point step on the interference at each receiver and its price.
"""

import math
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.solvers.priced import response
from pzbf.solvers.priced.directions import Kind, fixed_directions
from pzbf.solvers.scaled.network import Network
from pzbf.solvers.scaled.repair import Feasible, repair
from pzbf.solvers.scaled.starts import SMALL

TOLERANCE = 2e-4  # on the duality gap, relative to the sum rate
MAX_STEPS = 300
PATIENCE = 20  # steps without a better feasible point
SINR_MARGIN = 1 + 2e-3  # aim this far over a least SINR, so that the last repair seldom has work
FIRM = 1e3  # the weight that makes an elastic least rate hold
DEEPEST_NULL = 1e9  # caps the uplink SINR, which keeps the covariances well conditioned
NEW_POINTS = 10  # the most points that join the watched set in one step
FALL = 0.2  # the most that an uplink power falls in one step
TO_BOUNDARY = 0.9  # the most that a price or a slack falls in one step
CENTRING = 0.07  # the share of the present gap, or of the present error, that a step aims at


@dataclass(frozen=True)
class Prices:
    """Where the iteration stands. Per-link arrays are [L]."""

    watched: Array  # the points that carry a price
    point: Array
    budget: Array
    cap: Array
    uplink: Array  # the price of interference at each receiver, which is its virtual uplink power
    noise: Array  # noise plus interference
    background: Array  # the part of `noise` from transmitters too far away to be steered
    barrier: float


@dataclass(frozen=True)
class Ascent:
    """The last iterate, which meets the limits only to the tolerance, and the best feasible one."""

    prices: Prices
    directions: response.Directions
    signal: Array  # [M, n]
    cost: Array  # [M, n] of a unit of signal
    shortfall: Array  # [L] share of its least SINR that a link gave up on
    feasible: Feasible | None
    history: list[float]


def _spread(points: Array, load: Array, count: int) -> Array:
    """Up to `count` of the points, favouring the most loaded. Neighbours are alike, so not only those."""
    ranked = points[np.argsort(-load[points], kind="stable")]
    if len(ranked) <= count:
        return ranked
    return ranked[np.unique((np.linspace(0, 1, count) ** 2 * (len(ranked) - 1)).astype(int))]


def opening_prices(net: Network) -> Prices:
    """Prices that are on the high side, with every receiver shielded as in zero forcing."""
    watched = _spread(np.flatnonzero(net.worst_load > 1), net.worst_load, 2 * NEW_POINTS)
    budget = net.real.sum(axis=1) + 1.0
    return Prices(
        watched=watched,
        point=np.full(len(watched), net.links / max(len(watched), 1)),
        budget=budget,
        cap=1 / np.maximum(net.cap, 1e-100),
        uplink=np.minimum(1e3 * DEEPEST_NULL * budget[net.serving] / np.maximum(net.snr, 1e-100), 1),
        noise=np.ones(net.links),
        background=np.zeros(net.links),
        barrier=1.0,
    )


def ascend(net: Network, kind: Kind, served: Array, weight: Array, start: Prices, rival: float = 0) -> Ascent:
    """Iterate from `start`. A link under its least rate has its rate multiplied by `weight`.

    The run is cut short once it is clear that it will not reach the sum rate `rival`.
    """
    return _Iteration(net, kind, served, weight, start).run(rival)


class _Iteration:
    """One run. Prices, slacks and loads are stacked: budgets, then caps, then watched points."""

    def __init__(self, net: Network, kind: Kind, served: Array, weight: Array, start: Prices) -> None:
        self.net, self.start = net, start
        self.on = net.to_slots(served)
        self.least_sinr = net.to_slots(net.min_sinr * served) * SINR_MARGIN
        self.weight = net.to_slots(weight, 1)
        # Extra steps in which to find a first feasible point: more when no link may be dropped instead.
        firm = weight.max() >= FIRM and self.least_sinr.any()
        self.hope = 2 * PATIENCE if firm else PATIENCE // 2
        # Links held at their least rates make the iteration creep; where steps are cheap, wait for it.
        careful = firm and kind == "mmse" and net.links <= SMALL
        self.patience, self.strictness = (4 * PATIENCE, 0.01) if careful else (PATIENCE, 1.0)
        self.capped = self.on & (net.to_slots(net.cap) < 1)
        self.cap = net.to_slots(net.cap)[self.capped]
        self.background = 1 + net.to_slots(start.background)
        self.fixed = None
        if kind != "mmse":
            self.fixed = response.describe(net, fixed_directions(kind, net.own_channels * self.on[:, None]))

        self.first_point = net.transmitters + len(self.cap)
        self.watch(start.watched)
        self.forgotten = np.zeros(len(net.worst_load), bool)
        self.price = np.concatenate(
            [start.budget, net.to_slots(start.cap)[self.capped] * self.cap, start.point]
        )
        self.barrier = start.barrier
        self.price = np.maximum(self.price, self.barrier)
        self.slack = self.barrier / self.price
        self.noise = net.to_slots(start.noise, 1)
        self.uplink = np.where(self.on, np.maximum(net.to_slots(start.uplink), 1e-200), 1)
        self.pace = np.ones((2, *self.on.shape))
        self.drift = np.zeros_like(self.pace)

    def watch(self, points: Array) -> None:
        self.watched = points
        self.leakage = self.net.leakage[:, points]
        self.point_floor = self.net.floor[:, points]

    def cap_price(self) -> Array:
        """Price per unit of power, [M, n]."""
        price = np.zeros(self.on.shape)
        price[self.capped] = self.price[self.net.transmitters : self.first_point] / self.cap
        return price

    def respond(self) -> None:
        """Set the best beams at the current prices, and all that follows from them."""
        net = self.net
        point_price, cap_price = self.price[self.first_point :], self.cap_price()
        level = self.price[: net.transmitters] + self.point_floor @ point_price
        uplink = np.append(net.to_links(self.uplink * self.on), 0)[net.audience]
        if self.fixed is None:
            weights = np.hstack([np.broadcast_to(point_price, self.point_floor.shape), uplink])
            total = response.covariance(np.hstack([self.leakage, net.audience_channels]), weights, level)
            self.directions = response.mmse_directions(net, total, cap_price if len(self.cap) else None)
        else:
            self.directions = self.fixed
        norm, crosstalk = self.directions.norm, self.directions.crosstalk
        every_point = self.directions.vectors.conj().swapaxes(1, 2) @ net.leakage.swapaxes(1, 2)
        self.every_point, unit_loads = every_point, power(every_point)
        cost = (level[:, None] + cap_price) * norm + unit_loads[:, :, self.watched] @ point_price
        self.cost = np.where(self.on & (norm > 0), cost + (uplink[:, None] @ crosstalk)[:, 0], 1)
        signal, slope = response.best_signal(
            self.cost, self.noise, self.least_sinr, self.weight, self.barrier
        )
        self.signal, self.slope = signal * self.on, slope * self.on

        link_power = self.signal * norm
        site_power = link_power.sum(axis=1)
        self.point_load = (self.signal[:, None] @ unit_loads).sum(axis=0)[0] + site_power @ net.floor
        self.load = np.concatenate(
            [site_power, link_power[self.capped] / self.cap, self.point_load[self.watched]]
        )
        heard = np.bincount(
            net.audience.ravel(), (crosstalk @ self.signal[:, :, None]).ravel(), net.links + 1
        )
        self.true_noise = self.background + heard[net.slots]

    def update_watch(self) -> bool:
        """Watch the worst of the overloaded points, and forget those that are cheap and slack.

        A point that has come back is kept: with many antennas the set would otherwise cycle.
        Returns whether any point joined.
        """
        first, load = self.first_point, self.point_load
        waiting = load > min(max(load[self.watched].max(initial=0), 0.7), 1 + TOLERANCE)
        waiting[self.watched] = False
        new = _spread(np.flatnonzero(waiting), load, NEW_POINTS)
        keep = np.ones(len(self.price), bool)
        if len(self.watched) > 2 * NEW_POINTS:
            cheap = self.price[first:] < 4e-3 * self.price[first:].sum()
            idle = cheap & (self.slack[first:] > 0.02) & (self.load[first:] < 0.98)
            keep[first:] = ~idle | self.forgotten[self.watched]
            self.forgotten[self.watched] |= ~keep[first:]
        if len(new) or not keep.all():
            slack = np.clip(np.abs(1 - load[new]), 0.03, 0.5)
            self.price = np.concatenate([self.price[keep], self.barrier / slack])
            self.slack = np.concatenate([self.slack[keep], slack])
            self.load = np.concatenate([self.load[keep], load[new]])
            self.watch(np.concatenate([self.watched[keep[first:]], new]))
        return bool(len(new))

    def newton_step(self, target: float) -> Array:
        """Solve ``(Hessian + slack / price) step = load - 1 + target / price``."""
        m, first = self.net.transmitters, self.first_point
        at_points = self.every_point[:, :, self.watched].conj()
        among, cross, alone = response.curvature(
            self.directions, self.net.own_channels, self.leakage, at_points, self.signal, self.slope
        )
        stiffness, residual = self.slack / self.price, self.load - 1 + target / self.price
        on_sites, on_points = residual[:m], residual[first:]
        if len(self.cap):  # a cap's price touches one link, so eliminate it
            cap_cross, cap_alone = cross[self.capped], alone[self.capped]
            pivot = cap_alone + stiffness[m:first] * self.cap**2
            pushed = residual[m:first] * self.cap / pivot
            among = among - (cap_cross / pivot[:, None]).T @ cap_cross
            through = stiffness[m:first] * self.cap**2 / pivot
            cross[self.capped] *= through[:, None]
            alone[self.capped] *= through
            sites = np.nonzero(self.capped)[0]
            absorbed = np.bincount(sites, cap_alone * pushed, m)
            on_sites = on_sites - absorbed
            on_points = on_points - pushed @ cap_cross - absorbed @ self.point_floor

        cross, alone, floor = cross.sum(axis=1), alone.sum(axis=1), self.point_floor
        mixed = cross + alone[:, None] * floor
        among = among + floor.T @ mixed + cross.T @ floor
        diagonal = alone + stiffness[:m]
        reduced = among - (mixed / diagonal[:, None]).T @ mixed
        reduced[np.diag_indices_from(reduced)] += stiffness[first:] + 1e-12 * np.abs(among.diagonal())
        point_step = np.linalg.solve(reduced, on_points - (on_sites / diagonal) @ mixed)
        site_step = (on_sites - mixed @ point_step) / diagonal
        if not len(self.cap):
            return np.concatenate([site_step, point_step])
        level_step = (site_step + floor @ point_step)[sites]
        cap_step = (pushed - (cap_cross @ point_step + cap_alone * level_step) / pivot) * self.cap
        return np.concatenate([site_step, cap_step, point_step])

    def move_prices(self, least_barrier: float) -> None:
        error = np.abs(self.load + self.slack - 1) @ self.price / len(self.price)
        mean = self.price @ self.slack / len(self.price)
        target = max(CENTRING * mean, min(CENTRING * error, mean), least_barrier)
        step = self.newton_step(target)
        slack_step = (target - self.slack * step) / self.price - self.slack
        reach = max((-step / self.price).max(), TO_BOUNDARY)
        self.price = self.price + step * (TO_BOUNDARY / reach)
        self.slack = np.maximum(
            self.slack + slack_step * (TO_BOUNDARY / reach), self.slack * (1 - TO_BOUNDARY)
        )
        self.barrier = max(self.price @ self.slack / len(self.price), least_barrier)

    def damped(self, which: int, value: Array, target: Array) -> Array:
        """Move `value` toward `target` in the logarithm, more slowly where it has begun to swing."""
        drift = np.log(target / value) * self.on
        pace, last = self.pace[which], self.drift[which]
        swings = drift * last < -0.5 * last**2
        self.pace[which] = np.where(swings, np.maximum(pace * 0.6, 0.1), np.minimum(pace * 1.2, 1))
        self.drift[which] = drift
        return value * np.exp(self.pace[which] * drift)

    def move_interference(self) -> float:
        """Step toward the noise and uplink powers that the beams imply; return the mismatch, in nats."""
        self.noise = self.damped(0, self.noise, self.true_noise)
        signal, _ = response.best_signal(self.cost, self.noise, self.least_sinr, self.weight, self.barrier)
        worth = np.maximum(signal * self.cost - self.barrier, signal / (self.noise + signal))
        uplink = np.clip(worth / self.noise, np.maximum(self.uplink * FALL, 1e-200), None)
        self.uplink = self.damped(1, self.uplink, np.minimum(uplink, DEEPEST_NULL * self.cost))
        return float((worth * np.minimum(self.drift**2, 1).sum(axis=0)).sum())

    def beams(self) -> Array:
        return self.net.to_links(self.directions.vectors.swapaxes(1, 2) * np.sqrt(self.signal)[:, :, None])

    def run(self, rival: float) -> Ascent:
        net, history = self.net, []
        terms = len(self.price) + self.on.sum()
        best, last_gain = None, 0
        for step in range(1, MAX_STEPS + 1):
            self.respond()
            sinr = self.signal / self.true_noise
            nats = float(np.log1p(sinr).sum())
            history.append(nats / math.log(2))
            allowed = TOLERANCE * nats
            excess = max(self.load.max(), self.point_load.max(initial=0)) - 1
            gap = self.price @ np.abs(1 - self.load) + self.barrier * self.on.sum()
            gap += max(excess, 0) * np.minimum(self.signal * self.cost, 1).sum()
            aimed = self.signal >= self.least_sinr * self.noise
            rates_kept = (sinr * SINR_MARGIN >= self.least_sinr)[aimed].all()
            mismatch = self.move_interference()
            done = (
                not nats
                or (gap < 2 * allowed and mismatch < allowed * self.strictness and rates_kept)
                or step == MAX_STEPS
            )
            done |= step > 4 and nats + gap + 10 * mismatch < 0.995 * rival * math.log(2)
            # Where interference rules, the iteration can creep or swing. Keep its best feasible point.
            if done or (step > PATIENCE and step % 5 == 0):
                found = repair(net, self.beams())
                if found and (not best or found.rate > best.rate):
                    if not best or found.rate > best.rate * (1 + 3 * TOLERANCE):
                        last_gain = step
                    best = found
                if done or step - max(last_gain, 0 if best else self.hope) >= self.patience:
                    break
            if self.update_watch():
                last_gain = step  # with the right points still being found, a stall means nothing
            self.move_prices(0.3 * allowed / terms)

        prices = Prices(
            watched=self.watched,
            point=self.price[self.first_point :],
            budget=self.price[: net.transmitters],
            cap=net.to_links(self.cap_price()),
            uplink=net.to_links(self.uplink * self.on),
            noise=net.to_links(self.true_noise),
            background=self.start.background,
            barrier=self.barrier,
        )
        reached = np.divide(
            sinr, self.least_sinr, out=np.ones(sinr.shape), where=~aimed & (sinr < self.least_sinr)
        )
        short = net.to_links(1 - reached)
        return Ascent(prices, self.directions, self.signal, self.cost, short, best, history)
