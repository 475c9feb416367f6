"""Whether a set of links can have their least rates, and which to leave out if they cannot."""

from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.beams.repair import Feasible, repair
from pzbf.solvers.fast.balance import Balance, balance
from pzbf.solvers.fast.directions import Kind
from pzbf.solvers.fast.link_search import LinkSearch
from pzbf.solvers.fast.powers import DENSE, Targets
from pzbf.solvers.fast.workspace import Core

MOST_ROUNDS, LARGE_ROUNDS = 80, 20  # of dropping links: up to `DENSE` links, and with more
RETURN_FAILURES = 4  # links in a row that cannot come back, after which no more are tried


class Feasibility(NamedTuple):
    """On the links `served` [L]. The beams, if any, give power only to those that have a least rate."""

    served: Array
    feasible: Feasible | None
    balance: Balance | None = None  # None if no link has a least rate

    @property
    def reach(self) -> float:
        """Proven: not every link can have this share of its least SINR."""
        return self.balance.bound if self.balance else np.inf


def check_least_rates(core: Core, kind: Kind, served: Array) -> Feasibility:
    """Solve the cone program ``SINR_l >= least_l`` for the links `served` [L], within every limit."""
    net = core.net
    least = net.min_sinr * served
    if not least.any():
        return Feasibility(served, repair(net, np.zeros_like(net.direct)))
    found = balance(core, kind, Targets(least, 0 * least), decide=True)
    return Feasibility(served, repair(net, found.beams) if found.level > 1 - 1e-6 else None, found)


def most_links(core: Core, kind: Kind, before: Array | None) -> Feasibility:
    """Every link, if their least rates allow it; or else as many as a local search can keep.

    `before` [L] are the links of an earlier design under nearly the same limits. The result has no beams if
    the search would pass `max_excluded`.
    """
    net = core.net
    whole = check_least_rates(core, kind, net.usable)
    if whole.feasible or net.requires_every_link:
        return whole
    found = _thinned(
        core, kind, whole if before is None else check_least_rates(core, kind, before & net.usable)
    )
    if before is None or not found.feasible:
        other = _links_for_sum_rate(core, kind)
        if other.feasible and (not found.feasible or other.served.sum() > found.served.sum()):
            found = other
    return _refilled(core, kind, found) if found.feasible else Feasibility(net.usable, None)


def _thinned(core: Core, kind: Kind, verdict: Feasibility) -> Feasibility:
    """Drop the links that burden the limits most, a few at a time, while the quota lasts.

    Without links that bear a share f of the burden, the level of the rest rises by about f. Each round aims
    at half of what is missing, since every drop changes which link should be the next.
    """
    net = core.net
    for _ in range(MOST_ROUNDS if net.links <= DENSE else LARGE_ROUNDS):
        quota = net.quota_left(verdict.served)
        if verdict.feasible or not verdict.balance or quota <= 0:
            break
        burden, missing = verdict.balance.burden, 1 - verdict.balance.level
        order = np.argsort(-burden, kind="stable")
        count = min(max(int(np.searchsorted(burden[order].cumsum(), missing / 2)), 1), quota)
        served = verdict.served.copy()
        served[order[:count]] = False
        verdict = check_least_rates(core, kind, served)
    return verdict


def _links_for_sum_rate(core: Core, kind: Kind) -> Feasibility:
    """The links that the search for the sum rate keeps. It works at every transmitter at once."""
    net = core.net
    trial = LinkSearch(core.with_limits_of(net.for_plain_sum_rate()), kind).run()
    served = net.usable & (trial.served | ~net.costly)
    if not trial.ascent.feasible:
        return Feasibility(served, None)
    return Feasibility(served, repair(net, trial.ascent.feasible.beams))


def _refilled(core: Core, kind: Kind, verdict: Feasibility) -> Feasibility:
    """Bring links back one by one, the strongest first, until several in a row do not fit."""
    net, failures = core.net, 0
    left_out = np.flatnonzero(net.usable & ~verdict.served)
    strongest = left_out[np.argsort(-(net.snr[left_out] / net.min_sinr[left_out]), kind="stable")]
    for link in strongest[: MOST_ROUNDS if net.links <= DENSE else 0]:
        more = check_least_rates(core, kind, verdict.served | (np.arange(net.links) == link))
        verdict, failures = (more, 0) if more.feasible else (verdict, failures + 1)
        if failures >= RETURN_FAILURES:
            break
    return verdict
