"""Which limits carry a price. Few of them bind, and a Newton step costs the square of their number."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.kernels.state import Limits
from pzbf.solvers.scaled.network import Network

NEW_LIMITS = 10  # may join in one step; or half as many as are watched, if those are many
MANY = 80
NEAR = 0.7  # a limit that is less loaded than this never joins
CHEAP = 4e-3  # of the watched limits' prices together; a limit under it may be forgotten
SLACK = 0.02  # if it is also this far from binding


def spread(limits: Array, load: Array, count: int) -> Array:
    """Up to `count` of the limits, favouring the most loaded. Neighbours are alike, so not only those."""
    ranked = limits[np.argsort(-load[limits], kind="stable")]
    if len(ranked) <= count:
        return ranked
    place = ((np.arange(count) / (count - 1)) ** 2 * (len(ranked) - 1)).astype(int)
    return ranked[place[np.diff(place, prepend=-1) > 0]]


def stacked(net: Network, watched: Array, price: Array, slack: Array, load: Array) -> Limits:
    """The table of the budgets, the caps and the `watched` limits, whose rows the other arrays give."""
    points, column = watched, np.arange(len(watched))
    if net.instance.limit_point is not None:
        points, column = np.unique(net.limit_point[watched], return_inverse=True)
    step = np.zeros(len(price))
    return Limits(
        price=price, slack=slack, load=load, step=step, watched=watched, column=column, points=points
    )


class Watch:
    """Adds the worst of the overloaded limits, and forgets those that are cheap and slack.

    A limit that has come back is kept: with many antennas the set would otherwise cycle.
    """

    def __init__(self, net: Network, tolerance: float) -> None:
        self.net, self.overload = net, 1 + tolerance
        self.forgotten = np.zeros(len(net.limit_point), bool)

    def update(self, limits: Limits, load: Array, barrier: float) -> tuple[Limits, bool]:
        """The table for the next step, from every limit's `load` [N]; and whether any limit joined."""
        watched = limits.watched
        first = len(limits.price) - len(watched)
        waiting = load > min(load[watched].max(initial=NEAR), self.overload)
        waiting[watched] = False
        new = spread(np.flatnonzero(waiting), load, NEW_LIMITS if len(watched) < MANY else len(watched) // 2)
        keep = np.ones(len(limits.price), bool)
        if len(watched) > 2 * NEW_LIMITS:
            price = limits.price[first:]
            cheap = price < CHEAP * min(1, MANY / len(watched)) * price.sum()
            idle = cheap & (limits.slack[first:] > SLACK) & (limits.load[first:] < 1 - SLACK)
            keep[first:] = ~idle | self.forgotten[watched]
            self.forgotten[watched] |= idle
        if not len(new) and keep.all():
            return limits, False
        slack = np.minimum(np.maximum(np.abs(1 - load[new]), 0.03), 0.5)
        return stacked(
            self.net,
            np.concatenate([watched[keep[first:]], new]),
            np.concatenate([limits.price[keep], barrier / slack]),
            np.concatenate([limits.slack[keep], slack]),
            np.concatenate([limits.load[keep], load[new]]),
        ), bool(len(new))
