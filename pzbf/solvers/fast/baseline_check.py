"""Decide which baselines might end above the search with MMSE beams, so that `fast` runs those too.

A baseline's beams are a special case of MMSE beams. But each search is local, so a baseline's search can find
a better set of links. That matters only where steering gains little; elsewhere the baselines are skipped.
"""

import math

import numpy as np

from pzbf.core.arrays import power
from pzbf.solvers.beams.repair import repair
from pzbf.solvers.beams.starts import SMALL, STRONG_INR
from pzbf.solvers.fast.link_search import LinkSearch, SolvedSet
from pzbf.solvers.fast.moves import Appraiser
from pzbf.solvers.fast.workspace import Kind, Workspace

CLOSE = 0.85  # a baseline is run if an estimate gives it this share of the MMSE search's rate
# The share that is asked instead where interference is weak and every link has an antenna.
CLOSE_IF_CALM = 0.94
TINY = 6  # with up to this many links, every baseline is run
FIXED: tuple[Kind, Kind] = ("mrc", "zf")


def promising_baselines(space: Workspace, best: SolvedSet) -> list[str]:
    """The names of the baselines to run after the MMSE search has reached `best`."""
    net = space.net
    if net.antennas == 1:
        return []
    # If no beams could pass a limit, `blind` would only repeat the search that has just run.
    blind = ["blind"] if net.worst_load.max(initial=0) > 1 else []
    if net.links <= TINY or best.merit <= 0:
        return [*FIXED, *blind]
    if net.links <= SMALL:
        return [name for name in (*FIXED, *blind) if _quick_rate(space, name) > CLOSE * best.merit]
    calm = net.slots.shape[1] <= net.antennas and net.mean_inr.max() <= STRONG_INR
    close = CLOSE_IF_CALM if calm else CLOSE
    if _unsteered_rate(space, best) < close * best.merit:
        return []
    appraiser = Appraiser(space, "mmse", best.served, best.ascent)
    least = appraiser.present_value("mmse") - (1 - close) * best.merit * math.log(2)
    return [*(kind for kind in FIXED if appraiser.present_value(kind) > least), *blind]


def _quick_rate(space: Workspace, name: str) -> float:
    """A baseline's sum rate after its first few solves, in bit/s/Hz. Infinity if it has no design yet."""
    if name == "blind":
        search = LinkSearch(space.with_limits_of(space.net.unsteered(1)), "mmse")
    else:
        search = LinkSearch(space, "mrc" if name == "mrc" else "zf")
    found = search.run(thorough=False).ascent.feasible
    found = found and repair(space.net, found.beams)
    return found.rate if found else math.inf


def _unsteered_rate(space: Workspace, best: SolvedSet) -> float:
    """An estimate of a baseline's sum rate, in bit/s/Hz, since no baseline steers around the protection
    points.

    Each watt of a link is charged what it would cost if it were sent along the link's own channel. The link
    is taken to spend as many nats as before, so its signal falls as its cost rises.
    """
    net, prices, links = space.net, best.ascent.prices, best.ascent.links
    price = np.zeros(len(net.limit_point))
    price[prices.working] = prices.limit
    along = np.einsum("mc,mcn->mn", net.point_prices(price), net.at_points(net.own_channels))
    per_watt = net.to_links(along) / np.maximum(power(net.direct).sum(axis=1), 1e-300)
    cost = links.norm * (per_watt + prices.budget[net.serving] + prices.cap)
    kept = links.cost / np.maximum(np.maximum(cost, links.cost), 1e-300)
    return net.value(kept * links.signal / prices.noise, best.served)
