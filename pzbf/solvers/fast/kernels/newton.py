"""One primal-dual interior-point step on the prices of the budgets, caps and watched limits.

The step solves ``(H + diag(slack / price)) step = load - 1 + target / price``, where H is minus the
derivative of the loads by the prices, from `curvature`, and the loads are those that the barrier `target`
would bring. A cap's price touches one link and a budget's one transmitter, so both are eliminated there, and
only the watched limits meet in a dense system.
"""

from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.curvature import local_hessian
from pzbf.solvers.fast.kernels.matrices import padded, real_dot, solve_positive, squared
from pzbf.solvers.fast.kernels.response import rays_a_point, spread_over_points
from pzbf.solvers.fast.kernels.state import Limits, Links, NetworkArrays, Report, Work
from pzbf.solvers.fast.kernels.working_set import first_watched, point_count, row_count, watched_count

TO_BOUNDARY = 0.9  # the most that a price or a slack falls in one step
CENTRING = 0.07  # the share of the present gap that a step aims at
RIDGE = 1e-12  # of H's diagonal, for limits that nearly repeat each other


def _lower_barrier(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int, change: float
) -> None:
    """Set `work.at_point` to what a change of the barrier adds to m's interference and power; caps too.

    At a low SINR a link's power is nearly the barrier over ``t - 1 / noise``. A step that overlooked this
    would leave the links with almost no power, and the next would overshoot to many times the budgets.
    """
    points, rays, start = point_count(limits), rays_a_point(net), links.first[m]
    count, sent = links.first[m + 1] - start, 0.0
    for i in range(count):
        link = links.member[start + i]
        work.powers[i] = change * links.lift[link]
        sent += work.powers[i] * links.norm[link]
        if links.cap_row[link] >= 0:
            limits.step[links.cap_row[link]] += work.powers[i] * links.norm[link] / net.cap[link]
    work.at_point[points] = sent
    for w in range(points):
        total = sent * net.point_floor[m, limits.points[w]]
        for j in range(w * rays, (w + 1) * rays):
            for i in range(count):
                total += work.powers[i] * squared(work.heard[j, i])
        work.at_point[w] = total


def _eliminate_caps(net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int, mmse: int) -> None:
    """Take the caps out of `work.hessian`, and add to `work.at_point` what that adds to the right side."""
    points, count = point_count(limits), links.first[m + 1] - links.first[m]
    width = padded(net.direct.shape[1]) if mmse else 0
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


def _eliminate_budget(net: NetworkArrays, limits: Limits, work: Work, m: int) -> None:
    """Take the budget out too, and add what is left to the system of the watched limits."""
    points, first, hessian = point_count(limits), first_watched(limits), work.hessian
    pivot = max(hessian[points, points], 0.0) + limits.slack[m] / limits.price[m]
    work.site_rows[m, points] = (limits.step[m] + work.at_point[points]) / pivot
    for w in range(points):
        ratio = work.site_rows[m, w] = hessian[points, w] / pivot
        work.at_point[w] -= hessian[points, w] * work.site_rows[m, points]
        hessian[w, w] *= 1 + RIDGE
        for other in range(points):
            hessian[w, other] -= ratio * hessian[points, other]
    for v in range(watched_count(limits)):
        share = work.share[v] = net.limit_weight[m, limits.watched[v]]
        if share > 0:
            w = limits.column[v]
            limits.step[first + v] += share * work.at_point[w]
            for other in range(v + 1):
                work.system[v, other] += share * hessian[w, limits.column[other]] * work.share[other]


def _substitute(net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int) -> None:
    """The steps of transmitter m's budget and caps, given those of the watched limits."""
    points, moved = point_count(limits), work.at_point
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


@Kernel
def newton_step(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, mmse: int, barrier: float, target: float
) -> None:
    """Set `limits.step` [M + Q + V], aiming at ``price * slack = target`` nats on every row."""
    watched, first = watched_count(limits), first_watched(limits)
    for row in range(row_count(limits)):
        limits.step[row] = limits.load[row] - 1 + target / limits.price[row]
    for v in range(watched):
        for other in range(v):
            work.system[v, other] = 0
        work.system[v, v] = limits.slack[first + v] / limits.price[first + v]
    for m in range(len(work.site_rows)):
        if links.first[m + 1] > links.first[m]:
            local_hessian(net, links, limits, work, m, mmse)
            _lower_barrier(net, links, limits, work, m, target - barrier)
            _eliminate_caps(net, links, limits, work, m, mmse)
            _eliminate_budget(net, limits, work, m)
    solve_positive(work.system, limits.step, first, watched)
    for m in range(len(work.site_rows)):
        if links.first[m + 1] > links.first[m]:
            _substitute(net, links, limits, work, m)
        else:
            limits.step[m] *= limits.price[m] / limits.slack[m]


@Kernel
def choose_barrier(limits: Limits, report: Report, least: float) -> None:
    """Report the barrier to aim at, in nats: the share `CENTRING` of the gap or of the error, or `least`."""
    price, slack, rows = limits.price, limits.slack, row_count(limits)
    error = mean = 0.0
    for row in range(rows):
        error += abs(limits.load[row] + slack[row] - 1) * price[row] / rows
        mean += price[row] * slack[row] / rows
    report.values[0] = max(CENTRING * mean, min(CENTRING * error, mean), least)


@Kernel
def take_step(limits: Limits, report: Report, barrier: float, target: float) -> None:
    """``price += length * step`` [M + Q + V], as far as all stay positive; report the barrier, in nats."""
    price, slack, rows = limits.price, limits.slack, row_count(limits)
    reach = TO_BOUNDARY
    for row in range(rows):
        reach = max(reach, -limits.step[row] / price[row])
    length = TO_BOUNDARY / reach
    for row in range(rows):
        slack_step = (target - slack[row] * limits.step[row]) / price[row] - slack[row]
        price[row] += length * limits.step[row]
        slack[row] = max(slack[row] + length * slack_step, slack[row] * (1 - TO_BOUNDARY))
    report.values[0] = barrier + length * (target - barrier)
