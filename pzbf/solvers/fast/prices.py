"""Where an ascent starts: prices from nothing, or from an earlier solve."""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL
from pzbf.solvers.fast.kernels.fixed_point import DEEPEST_NULL
from pzbf.solvers.fast.kernels.working_set import NEW_LIMITS

# Nats a link, for the first barrier and the limits' first prices. A link spends about one. Less saves steps;
# more lets weak links compete for longer, which pays where the choice of links is hard.
OPENING, EASY_OPENING = 1.0, 0.3
SHALLOW = 1e3  # a worst load under this asks for no deep nulls, so few links will have to go
WARM_BARRIER = 0.01  # of a link's mean worth; lets a warm start move away from where it had settled


@dataclass(frozen=True)
class Prices:
    """In nats for a whole limit, a whole budget's power, or one noise of interference."""

    watched: Array  # [V] the limits that carry a price
    limit: Array  # [V] lambda
    budget: Array  # [M] mu
    cap: Array  # [L] nu
    uplink: Array  # [L] q, the price of interference at each receiver, which is its virtual uplink power
    noise: Array  # [L] noise plus interference
    background: Array  # [L] the part of `noise` from transmitters that do not steer around the receiver
    barrier: float  # price times slack, on the interior-point path


def opening_prices(net: Network) -> Prices:
    """Prices in nats: ``mu_m = links_m + 1`` [M], and q [L] that shields receivers as zero forcing does."""
    watched = np.argsort(-net.worst_load, kind="stable")[: np.count_nonzero(net.worst_load > 1)]
    if len(watched) > 2 * NEW_LIMITS:  # as in `revise_watch`
        place = (np.linspace(0, 1, 2 * NEW_LIMITS) ** 2 * (len(watched) - 1)).astype(int)
        watched = watched[sorted(set(place.tolist()))]
    roomy = net.links > SMALL and net.slots.shape[1] <= net.antennas
    opening = EASY_OPENING if roomy and net.worst_load.max(initial=0) < SHALLOW else OPENING
    budget = net.real.sum(axis=1) + 1.0
    return Prices(
        watched=watched,
        limit=np.full(len(watched), opening * net.links / max(len(watched), 1)),
        budget=budget,
        cap=1 / np.maximum(net.cap, 1e-100),
        uplink=np.minimum(1e3 * DEEPEST_NULL * budget[net.serving] / np.maximum(net.snr, 1e-100), 1),
        noise=np.ones(net.links),
        background=np.zeros(net.links),
        barrier=opening,
    )


def warmed(prices: Prices, served: Array) -> Prices:
    """Prices to start from after a change: newcomers start shielded, and the barrier is raised again."""
    fresh = served & (prices.uplink == 0)
    worth = float(prices.uplink @ prices.noise) / max(int(served.sum()), 1)
    return replace(
        prices,
        uplink=np.where(fresh, 1 / (1 + prices.background), prices.uplink),
        noise=np.where(fresh, 1 + prices.background, prices.noise),
        barrier=max(prices.barrier, WARM_BARRIER * min(worth, 1)),
    )
