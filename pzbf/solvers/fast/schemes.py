"""The schemes `fast`, `mrc`, `zf` and `blind`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.solvers.beams.network import Network
from pzbf.solvers.beams.repair import Feasible, meet_quota, repair
from pzbf.solvers.contract import Attempt, Options
from pzbf.solvers.fast.core import Core
from pzbf.solvers.fast.directions import Kind
from pzbf.solvers.fast.prices import Prices, warmed
from pzbf.solvers.fast.rivals import rivals
from pzbf.solvers.fast.search import Search, Trial
from pzbf.solvers.instance import Instance

BLIND_ROUNDS = 8  # the most designs that `blind` makes in search of its factor
JUST_MET = 0.01  # the worst limit's load is this near to one, in the logarithm, before the last repair
NEW_SEARCH = 0.2  # a factor that has moved further than this, in the logarithm, may suit other links


@dataclass(frozen=True)
class Start:
    """What a later solve on the same network resumes from."""

    served: Array
    prices: Prices
    looser: float = 1.0  # the factor on the limits that `blind` designed for


@dataclass(frozen=True)
class Found:
    """The end of one scheme's work."""

    feasible: Feasible | None
    start: Start
    history: list[float]

    @classmethod
    def of(cls, trial: Trial, search: Search) -> "Found":
        return cls(trial.ascent.feasible, Start(trial.served, trial.ascent.prices), search.history)

    @property
    def rate(self) -> float:
        return self.feasible.rate if self.feasible else -1.0


def _resumed(search: Search, start: Start | None) -> Trial | None:
    """The same links solved again from their last prices, if that gives a design."""
    if start is None or start.prices.watched.max(initial=-1) >= len(search.net.limit_point):
        return None
    trial = search.settle(start.served, warmed(start.prices, start.served))
    return trial if trial.ascent.feasible else None


def _steered(kind: Kind, core: Core, enough_rate: float, start: Start | None) -> Found:
    """The best links and powers for MMSE, matched-filter or zero-forcing directions."""
    search = Search(core, kind, enough_rate)
    return Found.of(_resumed(search, start) or search.run(), search)


def _fast(core: Core, enough_rate: float, start: Start | None) -> Found:
    """MMSE beams. Should a baseline's search find a better set of links, this one goes on from there."""
    search = Search(core, "mmse", enough_rate)
    if resumed := _resumed(search, start):
        return Found.of(resumed, search)
    trial = search.run()
    best = Found.of(trial, search)
    for name in rivals(core, trial) if best.rate <= enough_rate else []:
        other = BASELINES[name](core, math.inf, None)
        if other.rate > best.rate:
            search = Search(core, "mmse", enough_rate)
            further = search.climb(search.settle(other.start.served, search.cold), thorough=False)
            better = max(other, Found.of(further, search), key=lambda found: found.rate)
            best = replace(better, history=best.history + search.history)
    return best


def _blind(core: Core, enough_rate: float, start: Start | None) -> Found:
    """The best MMSE beams for ``trace(R) / K I`` in place of each point's covariance R, at the true limits.

    Such beams put on each limit more or less than they were designed for. So all limits are multiplied by
    one factor, which is sought by the secant method until the worst true limit is just met. Solving again,
    and not only scaling, lets the transmitters that have budget left use it, and drops links that fail.
    """
    net, looser = core.net, start.looser if start else 1.0
    best: Found | None = None
    history: list[float] = []
    searched_at, last = looser if start else math.inf, None
    for _ in range(BLIND_ROUNDS):
        search = Search(core.with_limits_of(net.unsteered(looser)), "mmse")
        trial = _resumed(search, start)
        if trial is None:
            trial, searched_at = search.run(), looser
        elif abs(math.log(looser / searched_at)) > NEW_SEARCH:
            trial, searched_at = search.climb(trial, thorough=True), looser
        history += search.history
        start, designed = Start(trial.served, trial.ascent.prices, looser), trial.ascent.feasible
        found = Found(repair(net, designed.beams) if designed else None, start, history)
        best = found if best is None or found.rate > best.rate else best
        if not designed:  # least rates may yet be met where the true limits are kinder
            if last or search.net.worst_load.max(initial=0) <= 1:
                break
            looser *= 4
            continue
        load, planned = (each.loads(designed.beams).max(initial=0) for each in (net, search.net))
        if not load or abs(math.log(load)) < JUST_MET or (load < 1 and planned < 1 - JUST_MET):
            break  # the true limits are just met, or only the budgets bind
        point = math.log(planned * looser), math.log(load)
        slope = (point[1] - last[1]) / (point[0] - last[0]) if last and last[0] != point[0] else 1
        looser, last = math.exp(point[0] - min(max(point[1] / min(max(slope, 0.3), 2), -7), 7)), point
    assert best is not None
    return replace(best, history=history)


def _beams(
    scheme: Callable[[Core, float, Start | None], Found], instance: Instance, options: Options
) -> Attempt:
    net = Network(instance)
    net.check_quota()
    if not net.usable.any():
        return Attempt(net.in_watts(meet_quota(net, np.zeros_like(net.direct))), [0.0])
    scheme = scheme if net.antennas > 1 else _fast  # one antenna has one direction
    found = scheme(Core(net), options.enough_rate, options.resume.state if options.resume else None)
    if not found.feasible:
        raise InfeasibleError("found no beams that give min_rate to all but max_excluded links")
    beams = net.in_watts(meet_quota(net, found.feasible.beams))
    return Attempt(beams, [*found.history, found.rate], state=found.start)


BASELINES: dict[str, Callable[[Core, float, Start | None], Found]] = {
    "mrc": partial(_steered, "mrc"),
    "zf": partial(_steered, "zf"),
    "blind": _blind,
}


def fast_beams(instance: Instance, options: Options) -> Attempt:
    return _beams(_fast if options.rivals else partial(_steered, "mmse"), instance, options)


mrc_beams = partial(_beams, BASELINES["mrc"])
zf_beams = partial(_beams, BASELINES["zf"])
blind_beams = partial(_beams, BASELINES["blind"])
