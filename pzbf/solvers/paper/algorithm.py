"""The scheme `paper`: Algorithm 1, corrected as docs/departures.md describes.

Each iteration solves (P1.2) for the beams, then (P1.1) for the links if any of them fails. Both raise

    sum_l  rate_l - penalty_l * max(least rate of l - rate_l, 0)

over the served links. Beams are complex [L, K] in the units of `Network`; rates are in nats, except that the
history of this objective is in bit/s/Hz.
"""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, SolverError
from pzbf.solvers.contract import Attempt, Options
from pzbf.solvers.evaluate import is_served
from pzbf.solvers.instance import Instance
from pzbf.solvers.paper.conic import improve_beams
from pzbf.solvers.paper.selection import select_links
from pzbf.solvers.scaled.network import Network
from pzbf.solvers.scaled.repair import Feasible, meet_quota, repair
from pzbf.solvers.scaled.starts import SMALL, equal_power_beams, pruned

FIRM_PENALTY = 100.0  # for a nat under the least rate of a link that may not be excluded
ALL_POINTS = 128  # up to this many, the first program holds them all
KEPT_POINTS = 40  # later ones hold the most loaded, and any that are then found overloaded
OVERLOAD = 1.02  # a lesser overload is cheaper to scale away than to solve again


@dataclass(frozen=True)
class _Run:
    """The alternation from one start: its best feasible iterate, and whether Clarabel gave up."""

    best: Feasible | None
    history: list[float]
    message: str
    failed: bool


def paper_beams(instance: Instance, options: Options) -> Attempt:
    """Alternate between the beams (P1.2) and the choice of links (P1.1)."""
    net = Network(instance)
    net.check_quota()
    if options.resume and options.resume.state is not None:
        openings = [options.resume.state]
    else:
        crowded = net.to_slots(net.usable).sum(axis=1).max() > net.antennas
        sets = [net.usable] if net.links <= SMALL or not crowded else []
        if crowded or net.links <= SMALL:
            fewer = pruned(net)
            sets += [fewer] if not sets or (fewer != net.usable).any() else []
        openings = [equal_power_beams(net, served) for served in sets]
    runs = [_alternate(net, beams, options) for beams in openings]
    run = max(runs, key=lambda run: run.best.rate if run.best else -1)
    if not run.best:
        if run.failed:
            raise SolverError(run.message)
        raise InfeasibleError("found no beams that give min_rate to all but max_excluded links")
    return Attempt(net.in_watts(meet_quota(net, run.best.beams)), run.history, run.message, run.best.beams)


def _alternate(net: Network, beams: Array, options: Options) -> _Run:
    """Iterate from `beams` until the objective gains less than `tolerance` and no link is dropped."""
    least = np.log1p(net.min_sinr)
    penalty = _penalty(net, beams)

    def score(candidate: Array) -> tuple[Array, float]:
        signal, noise = net.signal_and_noise(candidate)
        rate = np.log1p(signal / noise)
        short = np.maximum(least - rate, 0) * candidate.any(axis=1)
        return rate, float(rate.sum() - penalty @ short) / np.log(2)

    beams = net.within_limits(beams)
    rate, objective = score(beams)
    history, best = [objective], _feasible(net, beams, rate >= least)
    exposed = np.flatnonzero(net.worst_load > 1)
    points = exposed[:: -(-len(exposed) // ALL_POINTS) or 1]
    for iteration in range(1, options.max_iterations + 1):
        if not beams.any():
            return _Run(best, history, "", False)
        try:
            improved = _improve(net, beams, points, penalty)
            before, (new_rate, new_objective) = rate, score(improved)
            if new_objective > objective:
                beams, rate = improved, new_rate
            settled = new_objective - objective <= options.tolerance * abs(objective)
            served = is_served(beams)
            # A link that is still climbing toward its least rate gets another iteration.
            lagging = served & (rate < least * (1 - 1e-3)) & (settled | (rate < 1.05 * before))
            shortfall = np.where(lagging, 1 - rate / np.maximum(least, 1e-300), 0)
            shortfall[served & (rate < 1e-7 * rate.max())] = 1
            if shortfall.any() and ((kept := select_links(net, beams, rate, shortfall)) != served).any():
                beams = beams * kept[:, None]
                penalty = _penalty(net, beams)
        except SolverError as error:
            return _Run(
                best, history, f"{error} in iteration {iteration}; kept the last feasible beams", True
            )
        rate, objective = score(beams)
        history.append(objective)
        found = _feasible(net, beams, rate >= least * (1 - 1e-3))
        if found and (not best or found.rate > best.rate):
            best = found
        if settled and (is_served(beams) == served).all():
            return _Run(best, history, "", False)
        load = net.point_loads(beams).sum(axis=0)[exposed]
        points = exposed[np.argsort(-load, kind="stable")[:KEPT_POINTS]]
    return _Run(best, history, f"stopped at max_iterations, {options.max_iterations}", False)


def _penalty(net: Network, beams: Array) -> Array:
    """[L] the price of a nat under the least rate.

    Only the weakest links, up to the quota, can give up. They pay just so much that they do give up when
    holding the least rate costs the other links more than it earns.
    """
    served = is_served(beams)
    signal, noise = net.signal_and_noise(beams)
    margin = np.where(served & (net.min_sinr > 0), signal / noise / np.maximum(net.min_sinr, 1e-100), np.inf)
    rank = np.argsort(np.argsort(margin, kind="stable"))
    return np.where(rank < net.quota_left(served), net.least_rate_worth - 1, FIRM_PENALTY)


def _improve(net: Network, beams: Array, points: Array, penalty: Array) -> Array:
    """Solve (P1.2) on a subset of the points, adding those that it overloads, and scale to every limit."""
    while True:
        improved = improve_beams(net, beams, points, penalty)
        load = net.point_loads(improved).sum(axis=0)
        load[points] = 0
        if load.max(initial=0) <= OVERLOAD:
            return net.within_limits(improved)
        points = np.r_[points, np.argsort(-load)[: min(np.count_nonzero(load > 0.98), KEPT_POINTS)]]


def _feasible(net: Network, beams: Array, passing: Array) -> Feasible | None:
    """The feasible design nearest to an iterate: without its failing links, if the quota allows."""
    kept = passing & is_served(beams)
    return repair(net, beams * kept[:, None] if net.quota_left(kept) >= 0 else beams)
