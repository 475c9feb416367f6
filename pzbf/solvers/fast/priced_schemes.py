"""The schemes `fast`, `mrc`, `zf` and `blind`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.settings.study import OBJECTIVES, SUM_RATE
from pzbf.solvers.beams.repair import meet_quota, repair
from pzbf.solvers.beams.scaled_network import AUDIBLE, Network
from pzbf.solvers.beams.starts import SMALL
from pzbf.solvers.fast.baseline_check import promising_baselines
from pzbf.solvers.fast.link_search import Found, LinkSearch, SolvedSet, Start
from pzbf.solvers.fast.prices import warmed
from pzbf.solvers.fast.workspace import Kind, Workspace
from pzbf.solvers.instance import Instance
from pzbf.solvers.schemes import Attempt, Options

BLIND_ROUNDS = 8  # `blind` makes at most so many designs while it seeks its factor on the limits
# `blind` stops once the logarithm of the worst interference-to-limit ratio is this near to zero.
JUST_MET = 0.01
NEW_SEARCH = 0.2  # `blind` chooses its links anew if the logarithm of its factor has moved by more than this
# The bounds of `balance` leave out the interference that no transmitter steers around. So with up to
# `EXACT_LINKS` links, a transmitter steers around every receiver whose mean INR passes `FAINTEST`.
EXACT_LINKS, FAINTEST = 300, 1e-6
DIRECTIONS: dict[str, Kind] = {"fast": "mmse", "blind": "mmse", "mrc": "mrc", "zf": "zf"}

# A function that makes one of the designs of `blind`. It takes an earlier design, and whether the limits have
# moved far since that design's links were chosen. It returns the design, and whether it chose the links anew.
Designer = Callable[[Workspace, Start | None, bool], tuple[Found, bool]]


def _resumed(search: LinkSearch, start: Start | None) -> SolvedSet | None:
    """The same links solved again from their last prices, if that gives a design."""
    if not (start and start.prices) or start.prices.working.max(initial=-1) >= len(search.net.limit_point):
        return None
    trial = search.settle(start.served, warmed(start.prices, start.served))
    return trial if trial.ascent.feasible else None


def _steered(kind: Kind, space: Workspace, enough_rate: float, start: Start | None) -> Found:
    """The best links and powers for MMSE, matched-filter or zero-forcing directions."""
    search = LinkSearch(space, kind, enough_rate)
    return Found.of(_resumed(search, start) or search.run(), search)


def _fast(space: Workspace, enough_rate: float, start: Start | None) -> Found:
    """MMSE beams. Should a baseline's search find a better set of links, this one goes on from there."""
    search = LinkSearch(space, "mmse", enough_rate)
    if resumed := _resumed(search, start):
        return Found.of(resumed, search)
    trial = search.run()
    best = Found.of(trial, search)
    names = promising_baselines(space, trial) if best.rate <= enough_rate else []
    others = [BASELINES[name] for name in names]
    if search.effort.multimodal and np.ptp(space.net.priority):
        others.append(_unweighted)
    for scheme in others:
        other = scheme(space, math.inf, None)
        if other.rate > best.rate:
            search = LinkSearch(space, "mmse", enough_rate)
            further = search.improve(search.settle(other.start.served, search.cold), thorough=False)
            better = max(other, Found.of(further, search), key=lambda found: found.rate)
            best = replace(better, history=best.history + search.history)
    return best


def _unweighted(space: Workspace, enough_rate: float, start: Start | None) -> Found:
    """The design that ignores the weights, valued with them. With many local optima, it can be the better."""
    found = _fast(space.with_limits_of(space.net.for_plain_sum_rate()), enough_rate, start)
    return replace(found, feasible=found.feasible and repair(space.net, found.feasible.beams))


def _searched(space: Workspace, start: Start | None, far: bool) -> tuple[Found, bool]:
    """Make one design of `blind` for the sum rate. The arguments and the result are those of `Designer`."""
    search = LinkSearch(space, "mmse")
    trial = _resumed(search, start)
    if trial is None:
        return Found.of(search.run(), search), True
    return Found.of(search.improve(trial, thorough=True) if far else trial, search), far


def _merit(net: Network, found: Found) -> tuple[int, float]:
    """The key by which designs are compared. Under fair and max-min, more links count before any rate."""
    counted = found.feasible and net.objective != SUM_RATE
    return int(found.start.served.sum()) if counted else 0, found.rate


def _blind(space: Workspace, enough_rate: float, start: Start | None, design: Designer = _searched) -> Found:
    """MMSE beams that ignore where the protection points lie, scaled to meet the true limits.

    They are designed with ``trace(R) / K I`` in place of each point's covariance R, for K antennas. Such
    beams put on each limit more or less than they were designed for. So all limits are multiplied by one
    factor, which the secant method seeks until the worst true limit is just met. Solving again, and not only
    scaling, lets the transmitters that have budget left use it, and drops links that fail.
    """
    net, looser = space.net, start.looser if start else 1.0
    best: Found | None = None
    history: list[float] = []
    searched_at, last = looser if start else math.inf, None
    for _ in range(BLIND_ROUNDS):
        unsteered = net.unsteered(looser)
        far = abs(math.log(looser) - math.log(searched_at)) > NEW_SEARCH
        planned_for, searched = design(space.with_limits_of(unsteered), start, far)
        searched_at = looser if searched else searched_at
        history += planned_for.history
        start, designed = replace(planned_for.start, looser=looser), planned_for.feasible
        found = Found(repair(net, designed.beams) if designed else None, start, history)
        best = found if best is None or _merit(net, found) > _merit(net, best) else best
        if not designed:  # the true limits may be looser than the assumed ones, so try a larger factor
            if last or unsteered.worst_load.max(initial=0) <= 1:
                break
            looser *= 4
            continue
        load, planned = (each.loads(designed.beams).max(initial=0) for each in (net, unsteered))
        if not load or abs(math.log(load)) < JUST_MET or (load < 1 and planned < 1 - JUST_MET):
            break  # the true limits are just met, or only the budgets bind
        x, y = math.log(planned * looser), math.log(load)  # the secant method seeks the x at which y is zero
        slope = (y - last[1]) / (x - last[0]) if last and last[0] != x else 1
        looser, last = math.exp(x - min(max(y / min(max(slope, 0.3), 2), -7), 7)), (x, y)
    assert best is not None
    return replace(best, history=history)


def _for_every_link(name: str, instance: Instance, objective: str, start: Start | None) -> Found:
    """`fairness.serve_all`, with the directions of the scheme `name`."""
    from pzbf.solvers.fast.fairness import serve_all  # late, as it brings SciPy

    net = Network(instance, objective, FAINTEST if len(instance.serving) <= EXACT_LINKS else AUDIBLE)
    if name != "blind" or net.antennas == 1:
        return serve_all(Workspace(net), DIRECTIONS[name], start)

    def design(space: Workspace, start: Start | None, far: bool) -> tuple[Found, bool]:
        return serve_all(space, "mmse", None if far else start), far

    return _blind(Workspace(net), math.inf, start, design)


def _best_of_blind(net: Network, found: Found) -> Found:
    """`found`, or the design of `blind` for another objective if that is better by this one.

    `blind` does not see what its beams really put on the points, so one set of powers can be luckier than
    another. That matters most in a small network.
    """
    others = [each for each in (OBJECTIVES if net.links <= SMALL else [SUM_RATE]) if each != net.objective]
    for objective in others:
        if objective == SUM_RATE:
            other = _blind(Workspace(Network(net.instance)), math.inf, None).feasible
        else:
            other = _for_every_link("blind", net.instance, objective, None).feasible
        if other and (other.beams.any(axis=1) == found.start.served).all():
            valued = repair(net, other.beams)
            found = replace(found, feasible=valued) if valued and valued.rate > found.rate else found
    return found


def meeting_least_rates(instance: Instance, name: str = "fast") -> Found:
    """Beams for the sum rate where every link is required and a search has found none; or InfeasibleError.

    A search can miss least rates that leave little room. This solves their cone program, so it does not.
    """
    found = _for_every_link(name, instance, SUM_RATE, None)
    if not found.feasible:
        raise infeasible(name, instance, found.reach)
    return found


def infeasible(name: str, instance: Instance, reach: float = math.inf) -> InfeasibleError:
    """The error for a scheme that found no design. It says that none exists only if that is proven.

    `reach` is a share of the least SINRs that the links provably cannot all have, so the proof needs it under
    one.
    """
    if reach >= 1:
        return InfeasibleError("found no beams that give min_rate to all but max_excluded links")
    beams = "no beams" if name == "fast" else f"no beams in the directions of {name}"
    least = np.unique(instance.min_rate[instance.min_rate > 0])
    most = math.log1p(reach * math.expm1(min(least[0], 250) * math.log(2))) / math.log(2)
    detail = f"; they cannot all have more than {1.001 * most:.4g} bit/s/Hz" if len(least) == 1 else ""
    return InfeasibleError(f"{beams} give min_rate to all but max_excluded links{detail}")


def _remark(net: Network, served: Array) -> str:
    """The message that tells of links left unserved under the objective fair or max-min."""
    if net.objective == SUM_RATE or served.all():
        return ""
    remedy = "; with min_rate 0, all that have a channel and power are" * bool(net.min_sinr.any())
    return f"some links cannot be served, and {net.objective} is over the rest{remedy}"


def _beams(name: str, instance: Instance, options: Options) -> Attempt:
    net = Network(instance, options.objective)
    net.check_quota()
    if not net.usable.any():
        beams = meet_quota(net, np.zeros_like(net.direct))
        return Attempt(net.in_watts(beams), [0.0], _remark(net, net.usable))
    start = options.resume.state if options.resume else None
    if net.objective != SUM_RATE:
        found = _for_every_link(name, instance, net.objective, start)
        if name == "blind" and options.try_baselines and net.worst_load.max(initial=0) > 1:
            found = _best_of_blind(net, found)
    else:
        scheme = BASELINES.get(name, _fast if options.try_baselines else partial(_steered, "mmse"))
        scheme = scheme if net.antennas > 1 else _fast  # one antenna has one direction
        found = scheme(Workspace(net), options.enough_rate, start)
        if not found.feasible and net.requires_every_link:
            found = meeting_least_rates(instance, name)
    if not found.feasible:
        raise infeasible(name, instance, found.reach)
    beams, served = net.in_watts(meet_quota(net, found.feasible.beams)), found.start.served
    history = net.objectives([*found.history, found.rate], served)
    return Attempt(beams, history, _remark(net, served), found.start)


BASELINES: dict[str, Callable[[Workspace, float, Start | None], Found]] = {
    "mrc": partial(_steered, "mrc"),
    "zf": partial(_steered, "zf"),
    "blind": _blind,
}

fast_beams = partial(_beams, "fast")
mrc_beams = partial(_beams, "mrc")
zf_beams = partial(_beams, "zf")
blind_beams = partial(_beams, "blind")
