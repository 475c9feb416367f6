"""A network in the form that the compiled kernels take, with their scratch space."""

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
from pzbf.solvers.fast.kernels.working_set import limit_count

Kind = Literal["mmse", "mrc", "zf"]  # how the directions of the beams are chosen

# Interference that no transmitter steers around is counted only if it can pass this share of the noise.
NOTABLE = 0.01
LEAST_ROOM = 64  # the scratch space starts with room for this many priced limits, and doubles when it is full


def zeros(*shape: int) -> Array:
    """Complex zeros that start on a cache line, so that no vector load straddles two lines."""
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


class Workspace:
    """What all solves of one network share: its arrays in `layout`, and the scratch space `work`.

    The contents of `work` are valid only from one kernel to the next within one step.
    """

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

    def with_limits_of(self, net: Network) -> "Workspace":
        """A workspace for a network that has the same channels, but other limits or another objective."""
        other = copy.copy(self)
        other.net, other.room = net, -1
        arrays = {name: getattr(self.layout, name) for name in NetworkArrays.declared}
        other.layout = NetworkArrays(**arrays | _limits(net))
        return other

    @cached_property
    def faint(self) -> Faint | None:
        """The channels that no transmitter steers around, or None if their interference is negligible."""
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
        """Enlarge `work` if the working set has outgrown it. The matrices that `respond` left are kept."""
        if limit_count(limits) <= self.room:
            return
        net = self.net
        (m, points, rays, k), n = net.paths.shape, net.slots.shape[1]
        matrix = self.work.matrix if self.room >= 0 else zeros(m, k, padded(k))
        self.room = working = min(max(2 * limit_count(limits), LEAST_ROOM), len(net.limit_point))
        places, side = min(working, points), max(k, n)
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
            budget_terms=np.zeros((m, places + 1)),
            cap_terms=np.zeros((np.count_nonzero(net.cap < 1), places + 2)),
            share=np.zeros(working),
            system=np.zeros((working, working)),
        )
