"""Which limits carry a price. Few of them bind, and a Newton step costs the square of their number."""

from pzbf.core.arrays import Array
from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.state import Limits, NetworkArrays

NEW_LIMITS = 10  # may join in one step; or half as many as are watched, once those are `MANY`
MANY = 80
NEAR = 0.7  # a limit that is less loaded than this never joins
CHEAP = 4e-3  # of the watched limits' prices together; a limit under it may be forgotten
SLACK = 0.02  # if it is also this far from binding

FIRST, LIMITS, POINTS, JOINED = range(4)  # the entries of `Limits.counts`
WATCHED, FORGOTTEN = 1, 2  # the flags of `Limits.standing`


def first_watched(limits: Limits) -> int:
    return limits.counts[FIRST]


def watched_count(limits: Limits) -> int:
    return limits.counts[LIMITS]


def point_count(limits: Limits) -> int:
    return limits.counts[POINTS]


def row_count(limits: Limits) -> int:
    return limits.counts[FIRST] + limits.counts[LIMITS]


def _list_points(net: NetworkArrays, limits: Limits) -> None:
    column, count = limits.scratch, 0
    for v in range(watched_count(limits)):
        column[net.limit_point[limits.watched[v]]] = -1
    for v in range(watched_count(limits)):
        point = net.limit_point[limits.watched[v]]
        if column[point] < 0:
            column[point], limits.points[count] = count, point
            count += 1
        limits.column[v] = column[point]
    limits.counts[POINTS] = count


@Kernel
def list_points(net: NetworkArrays, limits: Limits) -> None:
    """Set `points` and `column` from `watched`."""
    _list_points(net, limits)


def _sort_by_load(order: Array, count: int, load: Array) -> None:
    """Shell's sort of the first `count` limits, the most loaded first."""
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for i in range(gap, count):
            moving, j = order[i], i
            while j >= gap and load[order[j - gap]] < load[moving]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = moving


def _forget(limits: Limits) -> None:
    """Drop the cheap and slack. A limit that has come back is kept, or with many antennas the set cycles."""
    first, count, kept, total = first_watched(limits), watched_count(limits), 0, 0.0
    for v in range(count):
        total += limits.price[first + v]
    cheap = CHEAP * min(1.0, MANY / count) * total
    for v in range(count):
        n, row, to = limits.watched[v], first + v, first + kept
        idle = limits.price[row] < cheap and limits.slack[row] > SLACK and limits.load[row] < 1 - SLACK
        if idle and limits.standing[n] == WATCHED:
            limits.standing[n] = FORGOTTEN
        else:
            limits.watched[kept], limits.price[to] = n, limits.price[row]
            limits.slack[to], limits.load[to] = limits.slack[row], limits.load[row]
            kept += 1
    limits.counts[LIMITS] = kept


@Kernel
def revise_watch(net: NetworkArrays, limits: Limits, barrier: float, overload: float) -> None:
    """Watch some limits whose `every_load` [N] passes `overload`, or that of every watched one.

    The most loaded are favoured; but neighbours are alike, so the choice is spread down the ranks. A limit
    joins on the central path, with ``price * slack = barrier``, in nats.
    """
    load, order, before = limits.every_load, limits.scratch, watched_count(limits)
    bar, waiting = NEAR, 0
    for v in range(before):
        bar = max(bar, load[limits.watched[v]])
    for n in range(len(load)):
        if load[n] > min(bar, overload) and not limits.standing[n] & WATCHED:
            order[waiting] = n
            waiting += 1
    _sort_by_load(order, waiting, load)
    if before > 2 * NEW_LIMITS:
        _forget(limits)
    wanted = NEW_LIMITS if before < MANY else before // 2
    limits.counts[JOINED] = 0
    for i in range(min(wanted, waiting)):
        n = order[i if waiting <= wanted else i * i * (waiting - 1) // ((wanted - 1) * (wanted - 1))]
        if not limits.standing[n] & WATCHED:
            row, slack = row_count(limits), min(max(abs(1 - load[n]), 0.03), 0.5)
            limits.price[row], limits.slack[row], limits.load[row] = barrier / slack, slack, load[n]
            limits.watched[watched_count(limits)] = n
            limits.standing[n] += WATCHED
            limits.counts[LIMITS] += 1
            limits.counts[JOINED] += 1
    _list_points(net, limits)
