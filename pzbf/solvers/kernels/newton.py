"""One primal-dual interior-point step on the prices of the budgets, caps and watched limits.

The step solves ``(H + diag(slack / price)) step = load - 1 + target / price``, where H is minus the
derivative of the loads by the prices. If a unit of link l's signal puts ``b_c = u^H R_c u`` on point c, its
transmitter adds ``Re(F F^H)`` to H among the points, where row c of F holds, for each link,

    sqrt(-ds/dt) b_c              as the link's power falls, and
    sqrt(2 s) X (R_c u - b_c h)   as an MMSE beam turns away at constant signal, with X^H X = (T + nu I)^-1.

Power is one more point, with R = I. A cap's price touches one link and a budget's one transmitter, so both
are eliminated there, and only the watched limits meet in a dense system.
"""

import math

from pzbf.solvers.compiled.lanes import WIDTH, load, plus, store, zero
from pzbf.solvers.compiled.library import Kernel
from pzbf.solvers.kernels.matrices import (
    invert_root,
    multiply,
    padded,
    real_dot,
    real_gram,
    solve_positive,
    squared,
)
from pzbf.solvers.kernels.response import (
    cap_price,
    copy_row,
    gather_points,
    group_size,
    rays_a_point,
    set_columns,
    spread_over_points,
)
from pzbf.solvers.kernels.state import Layout, Limits, Links, Work

TO_BOUNDARY = 0.9  # the most that a price or a slack falls in one step
CENTRING = 0.07  # the share of the present gap, or of the present error, that a step aims at
RIDGE = 1e-12  # of H's diagonal, for limits that nearly repeat each other


def _link_factor(net: Layout, links: Links, limits: Limits, work: Work, m: int, i: int, row: int) -> None:
    """The entries of F for transmitter m's link i. `work.mapped` has X h at `row`, if any, then X u."""
    link, points, rays = links.member[links.first[m] + i], len(limits.points), rays_a_point(net)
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


def _local_hessian(net: Layout, links: Links, limits: Limits, work: Work, m: int, mmse: int) -> None:
    """Transmitter m's F, and its part of H among the W points and its power, in `work`."""
    antennas, start, size = net.direct.shape[1], links.first[m], group_size(links, m)
    rows, count = gather_points(net, limits, work, m)[0], set_columns(links, work, m, False)
    multiply(work.heard, work.rows, work.columns, rows, antennas, count)
    for group in range(count // size):
        if mmse:
            for i in range(size):
                link = links.member[start + group * size + i]
                copy_row(work.rows, rows + 2 * i, net.direct, link, antennas)
                copy_row(work.rows, rows + 2 * i + 1, links.vectors, link, antennas)
            nu = cap_price(net, links, limits, links.member[start + group * size])
            invert_root(work, work.matrix[m], nu, antennas)
            multiply(work.mapped, work.rows, work.root_transposed, rows + 2 * size, antennas, antennas)
        for i in range(size):
            _link_factor(net, links, limits, work, m, group * size + i, rows + 2 * i if mmse else -1)
    for w in range(len(limits.points) + 1):
        for i in range(count, padded(count)):
            work.factor[w, i] = 0
    length = padded(count) + (count * padded(antennas) if mmse else 0)
    real_gram(work.hessian, work.factor, len(limits.points) + 1, length)


def _eliminate_caps(net: Layout, links: Links, limits: Limits, work: Work, m: int, mmse: int) -> None:
    """Take the caps out of `work.hessian`, and set `work.at_point` to what that adds to the right side."""
    points, count = len(limits.points), links.first[m + 1] - links.first[m]
    width = padded(net.direct.shape[1]) if mmse else 0
    for w in range(points + 1):
        work.at_point[w] = 0
    for i in range(count):
        link = links.member[links.first[m] + i]
        row = links.cap_row[link]
        if row < 0:
            continue
        cross, offset = work.cap_rows[row - len(work.site_rows)], padded(count) + i * width
        for w in range(points + 1):
            cross[w] = real_dot(work.factor, w, points, offset, offset + width)
            cross[w] += work.factor[w, i].real * work.factor[points, i].real
        pivot = cross[points] + limits.slack[row] / limits.price[row] * net.cap[link] * net.cap[link]
        pushed = cross[points + 1] = limits.step[row] * net.cap[link] / pivot
        for w in range(points + 1):
            work.at_point[w] -= cross[w] * pushed
            ratio = cross[w] / pivot
            for other in range(points + 1):
                work.hessian[w, other] -= ratio * cross[other]
        for w in range(points + 1):
            cross[w] /= pivot


def _eliminate_budget(net: Layout, limits: Limits, work: Work, m: int) -> None:
    """Take the budget out too, and add what is left to the system of the watched limits."""
    points, first, hessian = len(limits.points), len(limits.price) - len(limits.watched), work.hessian
    pivot = max(hessian[points, points], 0.0) + limits.slack[m] / limits.price[m]
    work.site_rows[m, points] = (limits.step[m] + work.at_point[points]) / pivot
    for w in range(points):
        ratio = work.site_rows[m, w] = hessian[points, w] / pivot
        work.at_point[w] -= hessian[points, w] * work.site_rows[m, points]
        hessian[w, w] *= 1 + RIDGE
        for other in range(points):
            hessian[w, other] -= ratio * hessian[points, other]
    for v in range(len(limits.watched)):
        share = work.share[v] = net.limit_weight[m, limits.watched[v]]
        if share > 0:
            w = limits.column[v]
            limits.step[first + v] += share * work.at_point[w]
            for other in range(v + 1):
                work.system[v, other] += share * hessian[w, limits.column[other]] * work.share[other]


def _substitute(net: Layout, links: Links, limits: Limits, work: Work, m: int) -> None:
    """The steps of transmitter m's budget and caps, given those of the watched limits."""
    points, moved = len(limits.points), work.at_point
    spread_over_points(moved, net, limits, limits.step, m)
    step = work.site_rows[m, points]
    for w in range(points):
        step -= work.site_rows[m, w] * moved[w]
    limits.step[m] = moved[points] = step
    for i in range(links.first[m], links.first[m + 1]):
        row = links.cap_row[links.member[i]]
        if row >= 0:
            cross = work.cap_rows[row - len(work.site_rows)]
            step = cross[points + 1]
            for w in range(points + 1):
                step -= cross[w] * moved[w]
            limits.step[row] = step * net.cap[links.member[i]]


def newton_step(net: Layout, links: Links, limits: Limits, work: Work, mmse: int, target: float) -> None:
    """Set `limits.step`, aiming at ``price * slack = target`` nats on every row."""
    watched, first = len(limits.watched), len(limits.price) - len(limits.watched)
    for row in range(len(limits.price)):
        limits.step[row] = limits.load[row] - 1 + target / limits.price[row]
    for v in range(watched):
        for other in range(v):
            work.system[v, other] = 0
        work.system[v, v] = limits.slack[first + v] / limits.price[first + v]
    for m in range(len(work.site_rows)):
        if links.first[m + 1] > links.first[m]:
            _local_hessian(net, links, limits, work, m, mmse)
            _eliminate_caps(net, links, limits, work, m, mmse)
            _eliminate_budget(net, limits, work, m)
    solve_positive(work.system, limits.step, first, watched)
    for m in range(len(work.site_rows)):
        if links.first[m + 1] > links.first[m]:
            _substitute(net, links, limits, work, m)
        else:
            limits.step[m] *= limits.price[m] / limits.slack[m]


@Kernel
def move_prices(net: Layout, links: Links, limits: Limits, work: Work, mmse: int, least: float) -> None:
    """Step as far as keeps every price and slack positive, aiming at a barrier of at least `least` nats."""
    price, slack, rows = limits.price, limits.slack, len(limits.price)
    error = mean = 0.0
    for row in range(rows):
        error += abs(limits.load[row] + slack[row] - 1) * price[row] / rows
        mean += price[row] * slack[row] / rows
    target = max(CENTRING * mean, min(CENTRING * error, mean), least)
    newton_step(net, links, limits, work, mmse, target)
    reach = TO_BOUNDARY
    for row in range(rows):
        reach = max(reach, -limits.step[row] / price[row])
    length = TO_BOUNDARY / reach
    for row in range(rows):
        slack_step = (target - slack[row] * limits.step[row]) / price[row] - slack[row]
        price[row] += length * limits.step[row]
        slack[row] = max(slack[row] + length * slack_step, slack[row] * (1 - TO_BOUNDARY))
