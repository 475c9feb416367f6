"""One primal-dual interior-point step on the prices of the budgets, the caps and the working set of limits.

A constraint's load is the share of it that the beams use. The step solves

    (H + diag(slack / price)) step = load - 1 + target / price,

where H, from `curvature`, is minus the derivative of the loads by the prices. The loads are those that the
new barrier `target` would bring. A cap's price affects one link, and a budget's price one transmitter. Both
are therefore eliminated transmitter by transmitter, and only the interference limits form a dense system.
"""

from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.curvature import local_hessian
from pzbf.solvers.fast.kernels.matrices import padded, real_dot, solve_positive, squared
from pzbf.solvers.fast.kernels.response import rays_a_point, spread_over_points
from pzbf.solvers.fast.kernels.state import Limits, Links, NetworkArrays, Report, Work
from pzbf.solvers.fast.kernels.working_set import constraint_count, first_limit, limit_count, point_count

TO_BOUNDARY = 0.9  # one step takes away at most this share of a price or a slack
CENTRING = 0.07  # a step aims at a barrier of this share of the present mean of price times slack
RIDGE = 1e-12  # this share is added to the Hessian's diagonal, for limits that nearly repeat each other


def _lower_barrier(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int, change: float
) -> None:
    """Predict what a `change` of the barrier adds to transmitter m's interference and power.

    The result goes into `work.at_point`, and for the links' caps into `limits.step`. At a low SINR, a link's
    power is nearly the barrier over ``t - 1 / noise``, where t is the cost of a unit of signal. A step that
    overlooked this would leave the links with almost no power, and the next would overshoot to many times the
    budgets.
    """
    points, rays, start = point_count(limits), rays_a_point(net), links.first[m]
    count, sent = links.first[m + 1] - start, 0.0
    for i in range(count):
        link = links.member[start + i]
        work.powers[i] = change * links.lift[link]
        sent += work.powers[i] * links.norm[link]
        if links.cap_index[link] >= 0:
            limits.step[links.cap_index[link]] += work.powers[i] * links.norm[link] / net.cap[link]
    work.at_point[points] = sent
    for w in range(points):
        total = sent * net.point_floor[m, limits.points[w]]
        for j in range(w * rays, (w + 1) * rays):
            for i in range(count):
                total += work.powers[i] * squared(work.heard[j, i])
        work.at_point[w] = total


def _eliminate_caps(net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int, mmse: int) -> None:
    """Eliminate the prices of m's caps from `work.hessian`, and from the right side in `work.at_point`."""
    points, count = point_count(limits), links.first[m + 1] - links.first[m]
    width = padded(net.direct.shape[1]) if mmse else 0
    for i in range(count):
        link = links.member[links.first[m] + i]
        index = links.cap_index[link]
        if index < 0:
            continue
        cross, offset = work.cap_terms[index - len(work.budget_terms)], padded(count) + i * width
        for w in range(points + 1):
            cross[w] = real_dot(work.factor, w, points, offset, offset + width)
            cross[w] += work.factor[w, i].real * work.factor[points, i].real
        pivot = cross[points] + limits.slack[index] / limits.price[index] * net.cap[link] * net.cap[link]
        pushed = cross[points + 1] = limits.step[index] * net.cap[link] / pivot
        for w in range(points + 1):
            work.at_point[w] -= cross[w] * pushed
            ratio = cross[w] / pivot
            for other in range(points + 1):
                work.hessian[w, other] -= ratio * cross[other]
        for w in range(points + 1):
            cross[w] /= pivot


def _eliminate_budget(net: NetworkArrays, limits: Limits, work: Work, m: int) -> None:
    """Eliminate the price of m's budget, and add what remains to the Newton system of the working set."""
    points, first, hessian = point_count(limits), first_limit(limits), work.hessian
    pivot = max(hessian[points, points], 0.0) + limits.slack[m] / limits.price[m]
    work.budget_terms[m, points] = (limits.step[m] + work.at_point[points]) / pivot
    for w in range(points):
        ratio = work.budget_terms[m, w] = hessian[points, w] / pivot
        work.at_point[w] -= hessian[points, w] * work.budget_terms[m, points]
        hessian[w, w] *= 1 + RIDGE
        for other in range(points):
            hessian[w, other] -= ratio * hessian[points, other]
    for v in range(limit_count(limits)):
        share = work.share[v] = net.limit_weight[m, limits.working[v]]
        if share > 0:
            w = limits.column[v]
            limits.step[first + v] += share * work.at_point[w]
            for other in range(v + 1):
                work.system[v, other] += share * hessian[w, limits.column[other]] * work.share[other]


def _substitute(net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int) -> None:
    """Find the steps of transmitter m's budget and caps from those of the working set."""
    points, moved = point_count(limits), work.at_point
    spread_over_points(moved, net, limits, limits.step, m)
    step = work.budget_terms[m, points]
    for w in range(points):
        step -= work.budget_terms[m, w] * moved[w]
    limits.step[m] = moved[points] = step
    for i in range(links.first[m], links.first[m + 1]):
        index = links.cap_index[links.member[i]]
        if index >= 0:
            cross = work.cap_terms[index - len(work.budget_terms)]
            step = cross[points + 1]
            for w in range(points + 1):
                step -= cross[w] * moved[w]
            limits.step[index] = step * net.cap[links.member[i]]


@Kernel
def newton_step(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, mmse: int, barrier: float, target: float
) -> None:
    """Set `limits.step`, the prices' step, which aims at ``price * slack = target`` on each constraint."""
    working, first = limit_count(limits), first_limit(limits)
    for index in range(constraint_count(limits)):
        limits.step[index] = limits.load[index] - 1 + target / limits.price[index]
    for v in range(working):
        for other in range(v):
            work.system[v, other] = 0
        work.system[v, v] = limits.slack[first + v] / limits.price[first + v]
    for m in range(len(work.budget_terms)):
        if links.first[m + 1] > links.first[m]:
            local_hessian(net, links, limits, work, m, mmse)
            _lower_barrier(net, links, limits, work, m, target - barrier)
            _eliminate_caps(net, links, limits, work, m, mmse)
            _eliminate_budget(net, limits, work, m)
    solve_positive(work.system, limits.step, first, working)
    for m in range(len(work.budget_terms)):
        if links.first[m + 1] > links.first[m]:
            _substitute(net, links, limits, work, m)
        else:
            limits.step[m] *= limits.price[m] / limits.slack[m]


@Kernel
def choose_barrier(limits: Limits, report: Report, least: float) -> None:
    """Report the barrier that the next step should aim at, in nats. It is at least `least`.

    It is a share `CENTRING` of the mean of price times slack. While the slacks disagree with the loads, it
    stays higher, at that share of the priced disagreement, but never above that mean.
    """
    price, slack, count = limits.price, limits.slack, constraint_count(limits)
    error = mean = 0.0
    for index in range(count):
        error += abs(limits.load[index] + slack[index] - 1) * price[index] / count
        mean += price[index] * slack[index] / count
    report.values[0] = max(CENTRING * mean, min(CENTRING * error, mean), least)


@Kernel
def take_step(limits: Limits, report: Report, barrier: float, target: float) -> None:
    """Move the prices along `limits.step`, as far as keeps them positive, and report the barrier reached."""
    price, slack, count = limits.price, limits.slack, constraint_count(limits)
    reach = TO_BOUNDARY
    for index in range(count):
        reach = max(reach, -limits.step[index] / price[index])
    length = TO_BOUNDARY / reach
    for index in range(count):
        slack_step = (target - slack[index] * limits.step[index]) / price[index] - slack[index]
        price[index] += length * limits.step[index]
        slack[index] = max(slack[index] + length * slack_step, slack[index] * (1 - TO_BOUNDARY))
    report.values[0] = barrier + length * (target - barrier)
