"""Designs that serve every link that can be served: fair, max-min, and sum-rate with every link required.

`most_links` first finds a set of links that can all have their least rates. `serve_all` then optimises the
objective over that set.
"""

import math
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.settings.study import FAIR, MAX_MIN
from pzbf.solvers.beams.repair import Feasible, repair
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL
from pzbf.solvers.fast.balance import Balance, balance
from pzbf.solvers.fast.link_search import Found, LinkSearch, Start
from pzbf.solvers.fast.powers import DENSE, Targets
from pzbf.solvers.fast.prices import opening_prices
from pzbf.solvers.fast.pricing import TOLERANCE, ascend, firm_weights
from pzbf.solvers.fast.workspace import Kind, Workspace

# Links are dropped in at most so many rounds: with up to `DENSE` links, and with more.
DROP_ROUNDS, LARGE_DROP_ROUNDS = 80, 20
RETURN_FAILURES = 4  # after so many dropped links in a row that cannot be served again, no more are tried
# `_along_the_boundary` takes at most so many steps: with up to `SMALL` links, and with more.
SMALL_ROUNDS, LARGE_ROUNDS = 24, 3
# In a large network, an unconverged solve is accepted if its design has this share of its best recent value.
NEARLY = 0.98
# max-min may give up this share of the least SINR, so that transmitters can use their spare power.
GIVEN_UP = 3e-4
WORTHWHILE = 0.01  # it does so only if the sum rate then rises by this share


class Feasibility(NamedTuple):
    """Whether the links `served` [L] can all have their least rates.

    If they can, `feasible` holds beams that show it. Those give power only to links that have a least rate.
    """

    served: Array
    feasible: Feasible | None
    balance: Balance | None = None  # None if no link has a least rate

    @property
    def reach(self) -> float:
        """A share of their least SINRs that the links provably cannot all have."""
        return self.balance.bound if self.balance else np.inf


def check_least_rates(space: Workspace, kind: Kind, served: Array) -> Feasibility:
    """Solve the cone program ``SINR_l >= least_l`` for the links `served` [L], within every limit."""
    net = space.net
    least = net.min_sinr * served
    if not least.any():
        return Feasibility(served, repair(net, np.zeros_like(net.direct)))
    found = balance(space, kind, Targets(least, 0 * least), decide=True)
    return Feasibility(served, repair(net, found.beams) if found.level > 1 - 1e-6 else None, found)


def most_links(space: Workspace, kind: Kind, before: Array | None) -> Feasibility:
    """Every link, if their least rates allow it; or else as many as a local search can keep.

    `before` [L] are the links of an earlier design under nearly the same limits. The result has no beams if
    the search would pass `max_excluded`.
    """
    net = space.net
    whole = check_least_rates(space, kind, net.usable)
    if whole.feasible or net.requires_every_link:
        return whole
    first = whole if before is None else check_least_rates(space, kind, before & net.usable)
    found = _thinned(space, kind, first)
    if before is None or not found.feasible:
        other = _links_for_sum_rate(space, kind)
        if other.feasible and (not found.feasible or other.served.sum() > found.served.sum()):
            found = other
    return _refilled(space, kind, found) if found.feasible else Feasibility(net.usable, None)


def _thinned(space: Workspace, kind: Kind, verdict: Feasibility) -> Feasibility:
    """Drop the links whose SINRs have the highest prices, a few at a time, while `max_excluded` allows.

    Without links that bear a share f of the prices, the SINRs of the rest can rise by about f. Each round
    aims at half of what is missing, since every drop changes which link should be the next.
    """
    net = space.net
    for _ in range(DROP_ROUNDS if net.links <= DENSE else LARGE_DROP_ROUNDS):
        quota = net.quota_left(verdict.served)
        if verdict.feasible or not verdict.balance or quota <= 0:
            break
        burden, missing = verdict.balance.burden, 1 - verdict.balance.level
        order = np.argsort(-burden, kind="stable")
        count = min(max(int(np.searchsorted(burden[order].cumsum(), missing / 2)), 1), quota)
        served = verdict.served.copy()
        served[order[:count]] = False
        verdict = check_least_rates(space, kind, served)
    return verdict


def _links_for_sum_rate(space: Workspace, kind: Kind) -> Feasibility:
    """The links that the search for the sum rate keeps. It drops links at every transmitter at once."""
    net = space.net
    trial = LinkSearch(space.with_limits_of(net.for_plain_sum_rate()), kind).run()
    served = net.usable & (trial.served | ~net.costly)
    if not trial.ascent.feasible:
        return Feasibility(served, None)
    return Feasibility(served, repair(net, trial.ascent.feasible.beams))


def _refilled(space: Workspace, kind: Kind, verdict: Feasibility) -> Feasibility:
    """Bring links back one by one, the strongest first, until several in a row do not fit."""
    net, failures = space.net, 0
    left_out = np.flatnonzero(net.usable & ~verdict.served)
    strongest = left_out[np.argsort(-(net.snr[left_out] / net.min_sinr[left_out]), kind="stable")]
    for link in strongest[: DROP_ROUNDS if net.links <= DENSE else 0]:
        more = check_least_rates(space, kind, verdict.served | (np.arange(net.links) == link))
        verdict, failures = (more, 0) if more.feasible else (verdict, failures + 1)
        if failures >= RETURN_FAILURES:
            break
    return verdict


def serve_all(space: Workspace, kind: Kind, start: Start | None) -> Found:
    """The best beams by the network's objective, over as many links as can have their least rates."""
    net = space.net
    verdict = most_links(space, kind, start.served if start else None)
    served = verdict.served
    if not verdict.feasible or not served.any():
        return Found(verdict.feasible, Start(served), [], verdict.reach)
    best, history = (_max_min if net.objective == MAX_MIN else _best_sum)(space, kind, served)
    # If the least rates only just hold, optimising may find nothing. The beams that met them are then used.
    return Found(best or verdict.feasible, Start(served), history)


def _max_min(space: Workspace, kind: Kind, served: Array) -> tuple[Feasible | None, list[float]]:
    """Maximise ``min_l SINR_l`` over the links `served` [L]. A link with a higher least rate keeps that."""
    net = space.net
    found = balance(space, kind, Targets(served * 1.0, net.min_sinr * served))
    history = [net.value(np.full(net.links, level), served) for level in found.history]
    best = repair(net, found.beams)
    return best and _with_spare_power(net, best), history


def _with_spare_power(net: Network, design: Feasible) -> Feasible:
    """Let the transmitters that do not set the least rate use their budgets, as far as that harms no link."""
    sinr = _sinr(net, design)
    site_power = np.bincount(net.serving, power(design.beams).sum(axis=1), net.transmitters)
    fuller = design.beams / np.sqrt(np.maximum(site_power, 1e-100))[net.serving, None]
    raised = repair(net, fuller, np.maximum(sinr * (1 - GIVEN_UP), net.min_sinr))
    gains = raised and np.log1p(_sinr(net, raised)).sum() > (1 + WORTHWHILE) * np.log1p(sinr).sum()
    return raised if raised and gains else design


def _sinr(net: Network, design: Feasible) -> Array:
    return power(np.vecdot(net.direct, design.beams)) / design.noise


def _best_sum(space: Workspace, kind: Kind, served: Array) -> tuple[Feasible | None, list[float]]:
    """Maximise fair or sum-rate over the links `served` [L], none of which may miss its least rate.

    The priced ascent does this, unless strong interference or tight least rates keep it from settling.
    """
    net = space.net
    ascent = ascend(space, kind, served, firm_weights(net), opening_prices(net))
    best, history = ascent.feasible, ascent.history
    nearly = best and net.links > SMALL and best.rate > NEARLY * max(history[len(history) // 2 :])
    if best and (ascent.converged or nearly):
        return best, history
    reached = _sinr(net, best) if best else ascent.links.signal / ascent.links.true_noise
    for shape in (np.maximum(reached, 1e-30) * served, served * 1.0):
        found, values = _along_the_boundary(space, kind, shape)
        best = found if found and (not best or found.rate > best.rate) else best
        history = history + values
    return best, history


def _along_the_boundary(space: Workspace, kind: Kind, shape: Array) -> tuple[Feasible | None, list[float]]:
    """Search along the Pareto boundary of the SINRs, from SINRs in the proportions `shape` [L].

    `balance` finds a design on that boundary exactly, with the price of each link's log SINR. A link whose
    log SINR adds more to the objective than its price is given a larger share. A step that does not gain is
    cut to a third.
    """
    net, served = space.net, shape > 0
    least, best, history = net.min_sinr * served, None, list[float]()
    sinr, direction, length = shape, np.zeros(net.links), 1.0
    for _ in range(SMALL_ROUNDS if net.links <= SMALL else LARGE_ROUNDS):
        found = balance(space, kind, Targets(sinr * np.exp(length * direction), least))
        design = repair(net, found.beams)
        if design and (not best or design.rate > best.rate):
            small_gain = best is not None and design.rate < best.rate * (1 + TOLERANCE / 10)
            best, sinr, length = design, _sinr(net, design), min(1.5 * length, 2)
            direction = _ascent_direction(net, sinr, found.burden)
            history.append(best.rate)
            if small_gain:
                break
        elif (length := length / 3) < 0.01 or not best:
            break
    return best, history


def _ascent_direction(net: Network, sinr: Array, burden: Array) -> Array:
    """[L] the logarithm of what each link's log SINR adds to the objective, over its price `burden`.

    The two are scaled to agree in sum over the links that are above their least SINRs.
    """
    earns = net.priority * sinr / (1 + sinr)
    if net.objective == FAIR:
        earns = earns / np.maximum(np.log1p(sinr), 1e-300)
    free = sinr > net.min_sinr * (1 + 1e-4)
    scale = burden[free].sum() / earns[free].sum() if free.any() else 1 / earns.sum()
    return np.log(np.clip(scale * earns / np.maximum(burden, 1e-300), math.exp(-1), math.e))
