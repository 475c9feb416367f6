"""A network as the kernels see it, with their scratch space."""

import copy
import math
from functools import cached_property
from typing import Literal

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.compiled.array_table import address
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.fast.kernels.matrices import padded
from pzbf.solvers.fast.kernels.state import Faint, Limits, NetworkArrays, Work
from pzbf.solvers.fast.kernels.working_set import watched_count

Kind = Literal["mmse", "mrc", "zf"]  # how the directions of the beams are chosen

NOTABLE = 0.01  # of the noise; interference that no transmitter steers around is followed if it can pass this
LEAST_ROOM = 64  # scratch space starts with room for this many limits, and doubles


def zeros(*shape: int) -> Array:
    """Complex zeros that start on a cache line, so that no lane straddles two."""
    count = math.prod(shape)
    raw = np.zeros(2 * count + 8)
    start = -address(raw) % 64 // 8
    return raw[start : start + 2 * count].view(complex).reshape(shape)


def _limits(net: Network) -> dict[str, Array]:
    m, points, rays, k = net.paths.shape
    return {
        "paths": net.paths.reshape(m, points * rays, k),
        "point_floor": net.point_floor,
        "limit_point": net.limit_point,
        "limit_weight": net.limit_weight,
    }


class Core:
    """What all solves of one network share. `work` is valid only from one kernel to the next of a step."""

    def __init__(self, net: Network) -> None:
        self.net, self.room = net, -1
        site, column = pairs = np.nonzero(net.steered)
        audience = np.bincount(site, minlength=net.transmitters)
        self.widest_audience = int(audience.max())
        self.layout = NetworkArrays(
            **_limits(net),
            direct=net.direct,
            own_error=net.own_error,
            cap=net.cap,
            serving=net.serving,
            first_pair=np.concatenate([[0], audience.cumsum()]),
            hearer=net.near.hearer[pairs],
            channel=net.near.gains[site, column] * np.sqrt(net.gain_scale[pairs])[:, None],
            error=net.error[pairs],
        )

    def with_limits_of(self, net: Network) -> "Core":
        """The core of a network that has the same channels, and other limits or another objective."""
        other = copy.copy(self)
        other.net, other.room = net, -1
        arrays = {name: getattr(self.layout, name) for name in NetworkArrays.declared}
        other.layout = NetworkArrays(**arrays | _limits(net))
        return other

    @cached_property
    def faint(self) -> Faint | None:
        """Held channels [M, H, K] outside each audience; None if ``INR < NOTABLE``, in units of noise."""
        net, outside = self.net, ~self.net.steered
        most = net.near.at_receivers(net.mean_inr * outside) + net.distant_noise(np.ones(net.transmitters))
        if most.max() < NOTABLE:
            return None
        return Faint(
            channel=net.near.gains,
            hearer=np.ascontiguousarray(net.near.hearer),
            scale=net.gain_scale * outside,
            error=net.error * outside,
        )

    def make_room(self, limits: Limits) -> None:
        """See that `work` is large enough for `limits`. What `respond` left in it is kept."""
        if watched_count(limits) <= self.room:
            return
        net = self.net
        (m, points, rays, k), n = net.paths.shape, net.slots.shape[1]
        matrix = self.work.matrix if self.room >= 0 else zeros(m, k, padded(k))
        self.room = watched = min(max(2 * watched_count(limits), LEAST_ROOM), len(net.limit_point))
        places, side = min(watched, points), max(k, n)
        rows = places * rays + self.widest_audience
        self.work: Work = Work(
            matrix=matrix,
            point_price=np.zeros(places),
            at_point=np.zeros(places + 1),
            rows=zeros(rows + 2 * n, padded(k)),
            row_price=np.zeros(rows),
            row_pair=np.zeros(rows, np.int64),
            mapped=zeros(rows + 2 * n, padded(k)),
            own=zeros(n, padded(k)),
            columns=zeros(k, padded(n)),
            heard=zeros(rows + 1, padded(n)),
            powers=np.zeros(max(points * max(rays, 1), net.near.gains.shape[1])),
            root=zeros(side, padded(side)),
            root_transposed=zeros(side, padded(side)),
            root_conjugated=zeros(side, padded(side)),
            factor=zeros(places + 1, padded(n) + n * padded(k)),
            across=zeros(k + 2 * n + 2, padded(places + 1)),
            down=np.zeros((places + 1, n + 2)),
            products=zeros(4, padded(places + 1)),
            hessian=np.zeros((places + 1, places + 1)),
            site_rows=np.zeros((m, places + 1)),
            cap_rows=np.zeros((np.count_nonzero(net.cap < 1), places + 2)),
            share=np.zeros(watched),
            system=np.zeros((watched, watched)),
        )
