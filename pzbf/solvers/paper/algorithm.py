"""The scheme `paper`: Algorithm 1, corrected as docs/explanation/departures.md describes.

Each iteration solves (P1.2) for the beams, then (P1.1) for the links if any of them fails. Both raise

    sum_l  rate_l - penalty_l * max(least rate of l - rate_l, 0)

over the served links. Beams are complex [L, K] in the units of `Network`; rates are in nats, except that the
history of this objective is in bit/s/Hz.
"""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.solvers.beams.repair import Feasible, meet_quota, repair
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.evaluate import is_served
from pzbf.solvers.fast.priced_schemes import infeasible, meeting_least_rates
from pzbf.solvers.instance import Instance
from pzbf.solvers.paper.conic import improve_beams
from pzbf.solvers.paper.initial_beams import openings
from pzbf.solvers.paper.selection import select_links
from pzbf.solvers.schemes import Attempt, Options, check_whole

# The penalty for each nat that a link which may not be excluded falls under its least rate.
FIRM_PENALTY = 100.0
# Constraint generation chooses the limits that a cone program holds, by their load: the interference-to-limit
# ratio of the last iterate.
SMALL_PROGRAM = 1000  # up to so many limits times links, a program holds every limit that could be passed
LOADED = 0.5  # a larger program leaves out the limits under this load
BINDING = 0.995  # a limit over this load counts as binding, and is held
SPARE_LIMITS = 12  # so many of the most loaded limits that do not bind are held too
LEAST_LIMITS = 40  # so many limits are held at least, and three times as many at most
AFFORDABLE_LOSS = 0.3  # scaling the beams to the limits left out may cost this share of an iteration's gain


@dataclass(frozen=True)
class _Run:
    """The alternation from one start: its best feasible iterate, and whether Clarabel gave up."""

    best: Feasible | None
    history: list[float]
    message: str
    failed: bool


def paper_beams(instance: Instance, options: Options) -> Attempt:
    """Beams [L, K] in square-root watts, from solving the paper's (P1.2) and (P1.1) in turn."""
    check_whole(instance, "the scheme paper")
    net = Network(instance)
    net.check_quota()
    resumed = options.resume.state if options.resume else None
    runs = [_alternate(net, beams, options) for beams in (openings(net) if resumed is None else [resumed])]
    run = max(runs, key=lambda run: run.best.rate if run.best else -1)
    if not run.best and net.requires_every_link:
        # The iteration is local, so it can miss least rates that leave little room.
        start = meeting_least_rates(instance).feasible
        assert start is not None
        run = _alternate(net, start.beams, options)
        run = run if run.best else replace(run, best=start)
    if not run.best:
        if run.failed:
            raise SolverError(run.message)
        raise infeasible("paper", instance)
    return Attempt(net.in_watts(meet_quota(net, run.best.beams)), run.history, run.message, run.best.beams)


def _score(net: Network, beams: Array, penalty: Array) -> tuple[Array, float]:
    """Each link's rate [L] in nats, and the objective in bit/s/Hz."""
    rate = net.link_nats(beams)
    short = np.maximum(np.log1p(net.min_sinr) - rate, 0) * beams.any(axis=1)
    return rate, float(rate.sum() - penalty @ short) / np.log(2)


def _alternate(net: Network, beams: Array, options: Options) -> _Run:
    """Iterate from `beams` until the objective gains less than `tolerance` and no link is dropped."""
    least, penalty = np.log1p(net.min_sinr), _penalty(net, beams)
    load, beams = net.loads(beams), net.within_limits(beams)
    rate, objective = _score(net, beams, penalty)
    history, best = [objective], _feasible(net, beams, rate >= least)
    for iteration in range(1, options.max_iterations + 1):
        if not beams.any():
            return _Run(best, history, "", False)
        try:
            improved, load = _improve(net, beams, load, penalty, options.tolerance)
            before, (new_rate, new_objective) = rate, _score(net, improved, penalty)
            if new_objective > objective:
                beams, rate = improved, new_rate
            settled = new_objective - objective <= options.tolerance * abs(objective)
            served = is_served(beams)
            # A link whose rate is still rising toward its least rate gets another iteration.
            lagging = served & (rate < least * (1 - 1e-3)) & (settled | (rate < 1.05 * before))
            shortfall = np.where(lagging, 1 - rate / np.maximum(least, 1e-300), 0)
            shortfall[served & (rate < 1e-7 * rate.max())] = 1
            if shortfall.any() and ((kept := select_links(net, beams, rate, shortfall)) != served).any():
                beams = beams * kept[:, None]
                penalty = _penalty(net, beams)
        except SolverError as error:
            message = f"{error} in iteration {iteration}; kept the last feasible beams"
            return _Run(best, history, message, failed=True)
        rate, objective = _score(net, beams, penalty)
        history.append(objective)
        found = _feasible(net, beams, rate >= least * (1 - 1e-3))
        if found and (not best or found.rate > best.rate):
            best = found
        if settled and (is_served(beams) == served).all():
            return _Run(best, history, "", False)
    return _Run(best, history, f"stopped at max_iterations, {options.max_iterations}", False)


def _penalty(net: Network, beams: Array) -> Array:
    """[L] the penalty for each nat that a link falls under its least rate.

    Only the weakest links, as many as `max_excluded` allows, may fall short. Their penalty is such that they
    do so when holding the least rate costs the other links more than it earns.
    """
    served = is_served(beams)
    signal, noise = net.signal_and_noise(beams)
    margin = np.where(served & (net.min_sinr > 0), signal / noise / np.maximum(net.min_sinr, 1e-100), np.inf)
    rank = np.argsort(np.argsort(margin, kind="stable"))
    return np.where(rank < net.quota_left(served), net.least_rate_weight - 1, FIRM_PENALTY)


def _held_limits(net: Network, load: Array) -> Array:
    """The indices of the limits that a cone program holds, chosen by their latest loads [N]."""
    exposed = np.flatnonzero(net.worst_load > 1)
    if len(exposed) * net.links <= SMALL_PROGRAM:
        return exposed
    count = max(np.count_nonzero(load > BINDING) + SPARE_LIMITS, LEAST_LIMITS)
    ranked = np.argsort(-load, kind="stable")[: min(count, 3 * LEAST_LIMITS)]
    return ranked[load[ranked] > LOADED]


def _improve(
    net: Network, beams: Array, load: Array, penalty: Array, tolerance: float
) -> tuple[Array, Array]:
    """Solve (P1.2) under the most loaded limits, and scale its beams to meet every limit.

    If the scaling costs too much, the exceeded limits are added and the program is solved again. Returns the
    beams [L, K], and the interference-to-limit ratios [N] before the scaling.
    """
    limits, start = _held_limits(net, load), _score(net, beams, penalty)[1]
    while True:
        improved = improve_beams(net, beams, limits, penalty)
        load, scaled = net.loads(improved), net.within_limits(improved)
        hoped, kept = _score(net, improved, penalty)[1], _score(net, scaled, penalty)[1]
        others = np.setdiff1d(np.arange(len(load)), limits)
        affordable = max(AFFORDABLE_LOSS * (hoped - start), max(tolerance, 1e-3) / 4 * abs(start))
        if hoped - kept <= affordable or load[others].max(initial=0) <= load[limits].max(initial=1):
            return scaled, load
        worst = others[np.argsort(-load[others], kind="stable")[:LEAST_LIMITS]]
        limits = np.r_[limits, worst[load[worst] > 0.98]]


def _feasible(net: Network, beams: Array, passing: Array) -> Feasible | None:
    """An iterate made feasible: with only its `passing` links [L], if `max_excluded` allows that."""
    kept = passing & is_served(beams)
    return repair(net, beams * kept[:, None] if net.quota_left(kept) >= 0 else beams)
