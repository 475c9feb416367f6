"""The Hessian H: how fast one transmitter's interference at the priced points falls as their prices rise.

A link has the direction u, the signal power s, the channel h, and the cost t for a unit of signal. R_c is the
covariance of the leakage to protection point c, so a unit of signal puts ``b_c = u^H R_c u`` there. Then
``H = Re(F F^H)``, where row c of the matrix F holds, for each link,

    sqrt(-ds/dt) b_c              as the link's power falls, and
    sqrt(2 s) X (R_c u - b_c h)   as an MMSE beam turns away at constant signal.

Here ``X^H X = (T + nu I)^-1`` is the inverse of the link's price matrix, from `response`. F has one more row,
the last, for the transmitter's power, which is treated like a point with R = I.
"""

import math

from pzbf.core.compiled.lanes import WIDTH, load, plus, plus_products, store, summed, zero
from pzbf.solvers.fast.kernels.matrices import (
    block,
    invert_root,
    multiply,
    padded,
    real_dot,
    real_gram,
    squared,
)
from pzbf.solvers.fast.kernels.response import (
    cap_price,
    copy_row,
    gather_points,
    group_size,
    rays_a_point,
    set_columns,
)
from pzbf.solvers.fast.kernels.state import Limits, Links, NetworkArrays, Work
from pzbf.solvers.fast.kernels.working_set import point_count


def _link_factor(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int, i: int, row: int
) -> None:
    """Set the entries of the Hessian's factor F for link i of transmitter m.

    For an MMSE beam, the matrix `work.mapped` holds X h in row `row` and X u in the next. For a fixed
    direction, `row` is -1.
    """
    link, points, rays = links.member[links.first[m] + i], point_count(limits), rays_a_point(net)
    width = padded(net.direct.shape[1])
    offset = padded(links.first[m + 1] - links.first[m]) + i * width
    falling, turning = math.sqrt(links.slope[link]), math.sqrt(2 * links.signal[link])
    for w in range(points + 1):
        floor = net.point_floor[m, limits.points[w]] if w < points else 1.0
        first, last = w * rays, min(w + 1, points) * rays
        unit_load = floor * links.norm[link]
        for j in range(first, last):
            unit_load += squared(work.heard[j, i])
        work.factor[w, i] = falling * unit_load
        for k in range(0, width if row >= 0 else 0, WIDTH):
            lane = plus(zero(), floor, load(work.mapped, row + 1, k))
            lane = plus(lane, -unit_load, load(work.mapped, row, k))
            for j in range(first, last):
                lane = plus(lane, work.heard[j, i].conjugate(), load(work.mapped, j, k))
            store(work.factor, w, offset + k, plus(zero(), turning, lane))


def _paired_factors(net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int) -> None:
    """Prepare the factors of `_paired_hessian`, in its symbols.

    `work.across` gets conj(Y)^T, then the weighted conj(Z)^T, then the real right factor. `work.down` gets
    the real left factor.
    """
    antennas, points, count = len(work.columns), point_count(limits), links.first[m + 1] - links.first[m]
    low, on_power = antennas + count, 0.0
    for w in range(points + 1):
        floor = net.point_floor[m, limits.points[w]] if w < points else 1.0
        work.down[w, count] = work.across[low + count + 1, w] = floor
        for k in range(antennas):
            work.across[k, w] = work.mapped[w, k].conjugate() if w < points else 0
    for i in range(count):
        link, row = links.member[links.first[m] + i], points + 2 * i
        twice = 2 * links.signal[link]
        slope = links.slope[link] - twice * real_dot(work.mapped, row, row, 0, antennas)
        on_power += twice * real_dot(work.mapped, row + 1, row + 1, 0, antennas)
        for k in range(0, antennas, WIDTH):
            store(work.own, i, k, plus(zero(), twice, load(work.mapped, row + 1, k)))
        for w in range(points + 1):
            heard = work.heard[w, i] if w < points else 0j
            work.across[antennas + i, w] = complex(twice * heard.real, -twice * heard.imag)
            work.down[w, i] = squared(heard) + work.down[w, count] * links.norm[link]
            work.across[low + i, w] = slope * work.down[w, i]
    multiply(work.factor, work.heard, work.own, points, count, antennas)
    for w in range(points + 1):
        total = zero()
        for k in range(0, antennas if w < points else 0, WIDTH):
            total = plus_products(total, load(work.mapped, w, k), load(work.factor, w, k))
        work.down[w, count + 1] = summed(total) + work.down[w, count] * on_power / 2
        work.across[low + count, w] = work.down[w, count + 1]


def _paired_hessian(net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int) -> None:
    """The Hessian H in a third of the work, where each point has one ray a and all links share X.

        H = Re(Y Y^H * conj(Z diag(2 s) Z^H)) + B diag(-ds/dt - 2 s |X h|^2) B^T + f p^T + p f^T

    The first product is element by element, with rows ``X a_c`` of Y and ``Z[c, l] = u_l^H a_c``. B holds
    each b_c, f the floors, and p the terms between a point's ray and power.
    """
    _paired_factors(net, links, limits, work, m)
    antennas, points, count = len(work.columns), point_count(limits), links.first[m + 1] - links.first[m]
    middle, low = work.across[antennas:], work.across[antennas + count :]
    for i in range(count):
        work.heard[points, i] = 0  # the last row, which is for the transmitter's power, has no ray
    for row in range(0, points + 1, 4):
        for column in range(0, row + 1, WIDTH):
            first = block(work.mapped, work.across, row, points, column, antennas)
            second = block(work.heard, middle, row, points, column, count)
            real = block(work.down, low, row, points, column, count + 2)
            for i in range(4):
                store(work.products, i, column, plus_products(real[i], first[i], second[i]))
        for w in range(row, min(row + 4, points + 1)):
            for other in range(w + 1):
                parts = work.products[w - row, other]
                work.hessian[w, other] = work.hessian[other, w] = parts.real + parts.imag


def local_hessian(net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int, mmse: int) -> None:
    """Set `work.hessian` [W + 1, W + 1] to transmitter m's Hessian, over W points and its power."""
    antennas, start, size = net.direct.shape[1], links.first[m], group_size(links, m)
    rows, count = gather_points(net, limits, work, m)[0], set_columns(links, work, m, False)
    multiply(work.heard, work.rows, work.columns, rows, antennas, count)
    for group in range(count // size):
        if mmse:
            for i in range(size):
                link = links.member[start + group * size + i]
                copy_row(work.rows, rows + 2 * i, net.direct, link, antennas)
                copy_row(work.rows, rows + 2 * i + 1, links.vectors, link, antennas)
            first = links.member[start + group * size]
            if size < count:
                invert_root(work, work.matrix[m], cap_price(net, links, limits, first), antennas)
            whitener = work.root_transposed if size < count else work.matrix[m]
            multiply(work.mapped, work.rows, whitener, rows + 2 * size, antennas, antennas)
            if size == count and links.cap_index[first] < 0 and rows == point_count(limits) and rows > 0:
                _paired_hessian(net, links, limits, work, m)
                return
        for i in range(size):
            _link_factor(net, links, limits, work, m, group * size + i, rows + 2 * i if mmse else -1)
    for w in range(point_count(limits) + 1):
        for i in range(count, padded(count)):
            work.factor[w, i] = 0
    length = padded(count) + (count * padded(antennas) if mmse else 0)
    real_gram(work.hessian, work.factor, point_count(limits) + 1, length)
