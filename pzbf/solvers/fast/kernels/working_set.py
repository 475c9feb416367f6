"""Constraint generation: the working set of interference limits, which are the ones that carry a price.

Few limits bind, and the cost of a Newton step grows with the square of the number priced. So limits join the
set when they come near to binding, and may leave when they are slack. A limit's load is the share of it that
the beams use.
"""

from pzbf.core.arrays import Array
from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.state import Limits, NetworkArrays

NEW_LIMITS = 10  # so many limits may join in one step
MANY = 80  # a working set of this size may instead grow by half in one step
NEAR = 0.7  # a limit of which the beams use less than this share never joins
CHEAP = 4e-3  # a limit may leave if its price is under this share of the working set's total price
SLACK = 0.02  # and only if at least this share of it is unused

FIRST, LIMITS, POINTS, JOINED = range(4)  # the entries of `Limits.counts`
WORKING, FORGOTTEN = 1, 2  # the flags of `Limits.standing`


def first_limit(limits: Limits) -> int:
    """The index of the first interference limit among the priced constraints, after budgets and caps."""
    return limits.counts[FIRST]


def limit_count(limits: Limits) -> int:
    """The number of limits in the working set."""
    return limits.counts[LIMITS]


def point_count(limits: Limits) -> int:
    """The number of protection points at which the working set's limits lie."""
    return limits.counts[POINTS]


def constraint_count(limits: Limits) -> int:
    """The number of constraints that carry a price: the budgets, the caps and the working set."""
    return limits.counts[FIRST] + limits.counts[LIMITS]


def _list_points(net: NetworkArrays, limits: Limits) -> None:
    column, count = limits.scratch, 0
    for v in range(limit_count(limits)):
        column[net.limit_point[limits.working[v]]] = -1
    for v in range(limit_count(limits)):
        point = net.limit_point[limits.working[v]]
        if column[point] < 0:
            column[point], limits.points[count] = count, point
            count += 1
        limits.column[v] = column[point]
    limits.counts[POINTS] = count


@Kernel
def list_points(net: NetworkArrays, limits: Limits) -> None:
    """List the working set's distinct protection points in `points`, and each limit's place in `column`."""
    _list_points(net, limits)


def _sort_by_load(order: Array, count: int, load: Array) -> None:
    """Sort the first `count` limits in `order` by falling `load`, with Shell's method."""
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
    """Remove from the working set the limits that are slack and have a low price.

    A limit that has left once and returned stays for good. Otherwise, with many antennas, the set would
    cycle.
    """
    first, count, kept, total = first_limit(limits), limit_count(limits), 0, 0.0
    for v in range(count):
        total += limits.price[first + v]
    cheap = CHEAP * min(1.0, MANY / count) * total
    for v in range(count):
        n, index, to = limits.working[v], first + v, first + kept
        idle = limits.price[index] < cheap and limits.slack[index] > SLACK and limits.load[index] < 1 - SLACK
        if idle and limits.standing[n] == WORKING:
            limits.standing[n] = FORGOTTEN
        else:
            limits.working[kept], limits.price[to] = n, limits.price[index]
            limits.slack[to], limits.load[to] = limits.slack[index], limits.load[index]
            kept += 1
    limits.counts[LIMITS] = kept


@Kernel
def revise_working_set(net: NetworkArrays, limits: Limits, barrier: float, overload: float) -> None:
    """Add some limits whose `every_load` passes `overload`, or that of every limit in the working set.

    The most loaded are favoured. But limits at neighbouring points are alike, so the choice is spread down
    the ranking. A limit joins on the interior-point method's central path, with ``price * slack = barrier``.
    """
    load, order, before = limits.every_load, limits.scratch, limit_count(limits)
    bar, waiting = NEAR, 0
    for v in range(before):
        bar = max(bar, load[limits.working[v]])
    for n in range(len(load)):
        if load[n] > min(bar, overload) and not limits.standing[n] & WORKING:
            order[waiting] = n
            waiting += 1
    _sort_by_load(order, waiting, load)
    if before > 2 * NEW_LIMITS:
        _forget(limits)
    wanted = NEW_LIMITS if before < MANY else before // 2
    limits.counts[JOINED] = 0
    for i in range(min(wanted, waiting)):
        n = order[i if waiting <= wanted else i * i * (waiting - 1) // ((wanted - 1) * (wanted - 1))]
        if not limits.standing[n] & WORKING:
            index, slack = constraint_count(limits), min(max(abs(1 - load[n]), 0.03), 0.5)
            limits.price[index], limits.slack[index], limits.load[index] = barrier / slack, slack, load[n]
            limits.working[limit_count(limits)] = n
            limits.standing[n] += WORKING
            limits.counts[LIMITS] += 1
            limits.counts[JOINED] += 1
    _list_points(net, limits)
