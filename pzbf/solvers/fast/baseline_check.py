"""Which baselines might end above the MMSE search.

Their beams are a special case of its own, but each search is local, so theirs can find a better set of links.
That decides only where steering gains little; elsewhere they are not worth running.
"""

import math

import numpy as np

from pzbf.core.arrays import power
from pzbf.solvers.beams.repair import repair
from pzbf.solvers.beams.starts import SMALL, STRONG_INR
from pzbf.solvers.fast.link_search import LinkSearch, Trial
from pzbf.solvers.fast.moves import Appraiser
from pzbf.solvers.fast.workspace import Core, Kind

CLOSE = 0.85  # a baseline is run if an estimate gives it this share of the MMSE search's rate
CLOSE_IF_CALM = 0.94  # or this share, where the choice of links matters little
TINY = 6  # up to this many links, every baseline is run
FIXED: tuple[Kind, Kind] = ("mrc", "zf")


def rivals(core: Core, best: Trial) -> list[str]:
    """The names of the baselines to run after the MMSE search has reached `best`."""
    net = core.net
    if net.antennas == 1:
        return []
    # With no limit in reach, `blind` is the very search that has just run.
    blind = ["blind"] if net.worst_load.max(initial=0) > 1 else []
    if net.links <= TINY or best.merit <= 0:
        return [*FIXED, *blind]
    if net.links <= SMALL:
        return [name for name in (*FIXED, *blind) if _quick_rate(core, name) > CLOSE * best.merit]
    calm = net.slots.shape[1] <= net.antennas and net.mean_inr.max() <= STRONG_INR
    close = CLOSE_IF_CALM if calm else CLOSE
    if _unsteered_rate(core, best) < close * best.merit:
        return []
    appraiser = Appraiser(core, "mmse", best.served, best.ascent)
    least = appraiser.present_value("mmse") - (1 - close) * best.merit * math.log(2)
    return [*(kind for kind in FIXED if appraiser.present_value(kind) > least), *blind]


def _quick_rate(core: Core, name: str) -> float:
    """What a baseline has after its first few solves, in bit/s/Hz; infinity if that shows nothing."""
    if name == "blind":
        search = LinkSearch(core.with_limits_of(core.net.unsteered(1)), "mmse")
    else:
        search = LinkSearch(core, "mrc" if name == "mrc" else "zf")
    found = search.run(thorough=False).ascent.feasible
    found = found and repair(core.net, found.beams)
    return found.rate if found else math.inf


def _unsteered_rate(core: Core, best: Trial) -> float:
    """The rate, in bit/s/Hz, if each watt of a link cost what it does along its own channel.

    No baseline steers around the points. A link whose cost t so rises keeps its spending, and loses signal.
    """
    net, prices, links = core.net, best.ascent.prices, best.ascent.links
    price = np.zeros(len(net.limit_point))
    price[prices.watched] = prices.limit
    along = np.einsum("mc,mcn->mn", net.point_prices(price), net.at_points(net.own_channels))
    per_watt = net.to_links(along) / np.maximum(power(net.direct).sum(axis=1), 1e-300)
    cost = links.norm * (per_watt + prices.budget[net.serving] + prices.cap)
    kept = links.cost / np.maximum(np.maximum(cost, links.cost), 1e-300)
    return net.value(kept * links.signal / prices.noise, best.served)
