"""Where an ascent starts: prices from nothing, or from an earlier solve."""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.settings.objectives import FAIR
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL
from pzbf.solvers.fast.kernels.fixed_point import DEEPEST_NULL, SINR_MARGIN
from pzbf.solvers.fast.kernels.matrices import padded
from pzbf.solvers.fast.kernels.state import Limits, Links
from pzbf.solvers.fast.kernels.working_set import (
    NEW_LIMITS,
    WATCHED,
    first_watched,
    list_points,
    row_count,
    watched_count,
)
from pzbf.solvers.fast.workspace import Core, Kind, zeros

# Nats a link, for the first barrier and the limits' first prices. A link spends about one. Less saves steps;
# more lets weak links compete for longer, which pays where the choice of links is hard.
OPENING, EASY_OPENING = 1.0, 0.3
SHALLOW = 1e3  # a worst load under this asks for no deep nulls, so few links will have to go
WARM_BARRIER = 0.01  # of a link's mean worth; lets a warm start move away from where it had settled
RIDGE = 1e-13  # keeps a Gram matrix with unit diagonal invertible when channels repeat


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


def tables_at(core: Core, kind: Kind, served: Array, weight: Array, start: Prices) -> tuple[Links, Limits]:
    """The kernels' state for links `served` [L] at the prices `start`, in nats, none under its barrier."""
    net = core.net
    member = net.by_site[served[net.by_site]]
    capped = member[net.cap[member] < 1]
    cap_row = np.full(net.links, -1)
    cap_row[capped] = net.transmitters + np.arange(len(capped))
    vectors = zeros(net.links, padded(net.antennas))
    if kind != "mmse":
        fixed = fixed_directions(kind, net.own_channels * net.to_slots(served)[:, None])
        vectors[:, : net.antennas] = net.to_links(fixed.swapaxes(1, 2))
    results = ("true_noise", "norm", "cost", "signal", "slope", "lift", "shortfall")
    links = Links(
        first=np.searchsorted(net.serving[member], np.arange(net.transmitters + 1)),
        member=member,
        cap_row=cap_row,
        least_sinr=net.min_sinr * served * SINR_MARGIN,
        fair=np.array([net.objective == FAIR], np.int64),
        priority=net.priority,
        weight=weight,
        background=start.background.copy(),
        noise=start.noise.copy(),
        uplink=np.maximum(start.uplink, 1e-200) * served,
        pace=np.ones((2, net.links)),
        drift=np.zeros((2, net.links)),
        vectors=vectors,
        **{name: np.zeros(net.links) for name in results},
    )
    price = np.concatenate([start.budget, start.cap[capped] * net.cap[capped], start.limit])
    return links, _stacked(core, np.maximum(price, start.barrier), start.watched, start.barrier)


def _stacked(core: Core, price: Array, watched: Array, barrier: float) -> Limits:
    """The table of the budgets, the caps and the `watched` limits, on the central path at `price`."""
    count, points, first = len(core.net.limit_point), core.net.point_floor.shape[1], len(price) - len(watched)
    real, whole = np.zeros((4, first + count)), np.zeros((4, count), np.int64)
    real[0, : len(price)], real[1, : len(price)], whole[0, : len(watched)] = price, barrier / price, watched
    whole[3, watched] = WATCHED
    limits = Limits(
        counts=np.array([first, len(watched), 0, 0]),
        price=real[0],
        slack=real[1],
        load=real[2],
        step=real[3],
        watched=whole[0],
        column=whole[1],
        points=whole[2],
        every_load=np.zeros(count),
        standing=whole[3],
        scratch=np.zeros(max(count, points), np.int64),
    )
    list_points(core.layout, limits)
    return limits


def prices_of(net: Network, links: Links, limits: Limits, barrier: float) -> Prices:
    """The kernels' prices, in nats. A cap's ``nu = price / cap`` [L] is for a whole budget's power."""
    capped = links.cap_row >= 0
    return Prices(
        watched=limits.watched[: watched_count(limits)],
        limit=limits.price[first_watched(limits) : row_count(limits)],
        budget=limits.price[: net.transmitters],
        cap=np.divide(limits.price[links.cap_row], net.cap, out=np.zeros(net.links), where=capped),
        uplink=links.uplink,
        noise=links.true_noise,
        background=links.background,
        barrier=barrier,
    )


def beams_of(net: Network, links: Links) -> Array:
    """Complex [L, K] scaled beams, ``sqrt(s) u``."""
    return links.vectors[:, : net.antennas] * np.sqrt(links.signal)[:, None]


def fixed_directions(kind: Kind, channels: Array) -> Array:
    """Matched filters H, or zero forcing ``H (H^H H)^-1``, for a stack of channels H, complex [M, K, n].

    Each column is scaled so that its own receiver hears amplitude one. Idle links have zero channels, and get
    zero directions.
    """
    directions = channels
    if kind == "zf":
        norm = np.sqrt(power(channels).sum(axis=1, keepdims=True))
        unit = channels / np.where(norm > 0, norm, 1)
        gram = adjoint(unit) @ unit
        np.einsum("mll->ml", gram)[...] = 1 + RIDGE
        directions = unit @ np.linalg.inv(gram)
    response = (channels.conj() * directions).sum(axis=1, keepdims=True)
    return directions / np.where(power(response) > 0, response, np.inf)
