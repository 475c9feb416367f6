"""The prices (dual variables) from which a solve starts, and their conversion to and from the kernels'
tables.
"""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.settings.study import FAIR
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL
from pzbf.solvers.fast.kernels.fixed_point import DEEPEST_NULL, SINR_MARGIN
from pzbf.solvers.fast.kernels.matrices import padded
from pzbf.solvers.fast.kernels.state import Limits, Links
from pzbf.solvers.fast.kernels.working_set import (
    NEW_LIMITS,
    WORKING,
    constraint_count,
    first_limit,
    limit_count,
    list_points,
)
from pzbf.solvers.fast.workspace import Kind, Workspace, zeros

# The first barrier, and the first total price of the limits for each link, in nats. At the optimum a link
# spends about one nat on its beam. A lower start saves steps. A higher one lets weak links compete for
# longer, which pays where the choice of links is hard.
OPENING, EASY_OPENING = 1.0, 0.3
# If no beams could pass a limit by this factor, no deep nulls are needed and few links will be dropped.
SHALLOW = 1e3
# A warm start raises the barrier to this share of what a link spends, so that the iterate can move again.
WARM_BARRIER = 0.01
RIDGE = 1e-13  # keeps a Gram matrix with unit diagonal invertible when channels repeat


@dataclass(frozen=True)
class Prices:
    """The state from which a solve can start, for M transmitters, L links and V priced limits.

    A price is in nats: for a whole limit, for a whole budget's power, or for interference as strong as the
    noise.
    """

    working: Array  # [V] the limits that carry a price
    limit: Array  # [V] lambda, the price of each of those limits
    budget: Array  # [M] mu, the price of each transmitter's power
    cap: Array  # [L] nu, the price of each link's power cap
    uplink: Array  # [L] q, the price of interference at each receiver, which is its virtual uplink power
    noise: Array  # [L] noise plus interference
    background: Array  # [L] the part of `noise` from transmitters that do not steer around the receiver
    barrier: float  # the interior-point method's barrier parameter, which is price times slack


def opening_prices(net: Network) -> Prices:
    """The prices of a cold start.

    A budget's price is the number of its links plus one. Interference at the receivers costs so much that the
    first beams are close to zero forcing. The working set starts with some of the limits that could be passed
    most.
    """
    working = np.argsort(-net.worst_load, kind="stable")[: np.count_nonzero(net.worst_load > 1)]
    # Limits at neighbouring points are alike, so spread the choice down the ranking.
    if len(working) > 2 * NEW_LIMITS:
        place = (np.linspace(0, 1, 2 * NEW_LIMITS) ** 2 * (len(working) - 1)).astype(int)
        working = working[sorted(set(place.tolist()))]
    roomy = net.links > SMALL and net.slots.shape[1] <= net.antennas
    opening = EASY_OPENING if roomy and net.worst_load.max(initial=0) < SHALLOW else OPENING
    budget = net.real.sum(axis=1) + 1.0
    return Prices(
        working=working,
        limit=np.full(len(working), opening * net.links / max(len(working), 1)),
        budget=budget,
        cap=1 / np.maximum(net.cap, 1e-100),
        uplink=np.minimum(1e3 * DEEPEST_NULL * budget[net.serving] / np.maximum(net.snr, 1e-100), 1),
        noise=np.ones(net.links),
        background=np.zeros(net.links),
        barrier=opening,
    )


def warmed(prices: Prices, served: Array) -> Prices:
    """The prices of a warm start, for the links `served` [L].

    Links that have just been added start with a high price on interference, and the barrier is raised again.
    """
    fresh = served & (prices.uplink == 0)
    spent = float(prices.uplink @ prices.noise) / max(int(served.sum()), 1)
    return replace(
        prices,
        uplink=np.where(fresh, 1 / (1 + prices.background), prices.uplink),
        noise=np.where(fresh, 1 + prices.background, prices.noise),
        barrier=max(prices.barrier, WARM_BARRIER * min(spent, 1)),
    )


def tables_at(
    space: Workspace, kind: Kind, served: Array, weight: Array, start: Prices
) -> tuple[Links, Limits]:
    """The kernels' tables for the links `served` [L] at the prices `start`, each raised at least to the
    barrier.
    """
    net = space.net
    member = net.by_site[served[net.by_site]]
    capped = member[net.cap[member] < 1]
    cap_index = np.full(net.links, -1)
    cap_index[capped] = net.transmitters + np.arange(len(capped))
    vectors = zeros(net.links, padded(net.antennas))
    if kind != "mmse":
        fixed = fixed_directions(kind, net.own_channels * net.to_slots(served)[:, None])
        vectors[:, : net.antennas] = net.to_links(fixed.swapaxes(1, 2))
    results = ("true_noise", "norm", "cost", "signal", "slope", "lift", "shortfall")
    links = Links(
        first=np.searchsorted(net.serving[member], np.arange(net.transmitters + 1)),
        member=member,
        cap_index=cap_index,
        least_sinr=net.min_sinr * served * SINR_MARGIN,
        fair=np.array([net.objective == FAIR], np.int64),
        priority=net.priority,
        weight=weight,
        background=start.background.copy(),
        noise=start.noise.copy(),
        uplink=np.maximum(start.uplink, 1e-200) * served,
        damping=np.ones((2, net.links)),
        drift=np.zeros((2, net.links)),
        vectors=vectors,
        **{name: np.zeros(net.links) for name in results},
    )
    price = np.concatenate([start.budget, start.cap[capped] * net.cap[capped], start.limit])
    return links, _stacked(space, np.maximum(price, start.barrier), start.working, start.barrier)


def _stacked(space: Workspace, price: Array, working: Array, barrier: float) -> Limits:
    """The table of the budgets, the caps and the `working` limits, on the central path at `price`."""
    count, points = len(space.net.limit_point), space.net.point_floor.shape[1]
    first = len(price) - len(working)
    real, whole = np.zeros((4, first + count)), np.zeros((4, count), np.int64)
    real[0, : len(price)], real[1, : len(price)], whole[0, : len(working)] = price, barrier / price, working
    whole[3, working] = WORKING
    limits = Limits(
        counts=np.array([first, len(working), 0, 0]),
        price=real[0],
        slack=real[1],
        load=real[2],
        step=real[3],
        working=whole[0],
        column=whole[1],
        points=whole[2],
        every_load=np.zeros(count),
        standing=whole[3],
        scratch=np.zeros(max(count, points), np.int64),
    )
    list_points(space.layout, limits)
    return limits


def prices_of(net: Network, links: Links, limits: Limits, barrier: float) -> Prices:
    """The prices in the kernels' tables. A cap's price is rescaled from the cap to a whole budget's power."""
    capped = links.cap_index >= 0
    return Prices(
        working=limits.working[: limit_count(limits)],
        limit=limits.price[first_limit(limits) : constraint_count(limits)],
        budget=limits.price[: net.transmitters],
        cap=np.divide(limits.price[links.cap_index], net.cap, out=np.zeros(net.links), where=capped),
        uplink=links.uplink,
        noise=links.true_noise,
        background=links.background,
        barrier=barrier,
    )


def beams_of(net: Network, links: Links) -> Array:
    """The beams in solver units, complex [L, K]: each direction times the root of its signal power."""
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
