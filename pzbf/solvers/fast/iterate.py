"""The kernels' tables from a set of prices, and back."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.settings.objectives import FAIR
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.fast.directions import Kind, fixed_directions
from pzbf.solvers.fast.kernels.fixed_point import SINR_MARGIN
from pzbf.solvers.fast.kernels.matrices import padded
from pzbf.solvers.fast.kernels.state import Limits, Links
from pzbf.solvers.fast.kernels.working_set import (
    WATCHED,
    first_watched,
    list_points,
    row_count,
    watched_count,
)
from pzbf.solvers.fast.prices import Prices
from pzbf.solvers.fast.workspace import Core, zeros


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
