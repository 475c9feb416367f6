"""The largest power grants that a zone allows."""

import numpy as np
from scipy.optimize import minimize

from pzbf.core.arrays import Array
from pzbf.solvers.zone.problem import ZoneProblem

HEADROOM = 1 - 1e-9


def largest_grants(problem: ZoneProblem, kept: Array, zone: Array) -> Array:
    """[M] each kept link's grant, maximising the sum of their logarithms.

    With a price on each point of the zone, a link's best grant is the reciprocal of what a watt costs,
    clipped to its range. The prices minimise the dual function.
    """
    least = problem.least_w
    most = np.maximum(np.minimum(problem.most_w, problem.budget_w / np.maximum(kept, 1)), least)
    free = (kept > 0) & (most > least * (1 + 1e-9))
    gain = problem.load_per_w[:, zone].reshape(len(kept), -1)
    tight = (kept * most) @ gain > HEADROOM
    if not tight.any():
        return most
    if not free.any():
        return least
    room = np.maximum(HEADROOM - (kept * least) @ gain[:, tight], 0)
    gain, count, low, high = gain[np.ix_(free, tight)], kept[free] / kept[free].sum(), least[free], most[free]
    gain = gain * kept[free].sum()
    available = room + (count * low) @ gain

    def best_at(price: Array) -> Array:
        return np.clip(1 / np.maximum(gain @ (price / available), 1e-200), low, high)

    def dual(price: Array) -> tuple[float, Array]:
        grant = best_at(price)
        unused = 1 - (count * grant) @ gain / available
        return count @ np.log(grant / low) + price @ unused, unused

    worst = (count @ gain / available).round(12)
    price = (worst == worst.max()) / np.count_nonzero(worst == worst.max())
    if np.abs(np.minimum(dual(price)[1], price)).max() > 1e-9:
        options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 500, "maxcor": 20}
        price = minimize(
            dual, price, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(price), options=options
        ).x
    rise = best_at(price) - low
    used = (count * rise) @ gain
    grants = least.copy()
    grants[free] += rise * (room[used > room] / used[used > room]).min(initial=1)
    return grants
