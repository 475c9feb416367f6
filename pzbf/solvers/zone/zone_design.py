"""Step 1 from end to end: most cells, then most links, then the largest grants."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pzbf.core.arrays import Array
from pzbf.solvers.zone.zone_program import ROUNDING, ZoneProblem, ZoneSolver, reduce

HEADROOM = 1 - 1e-9  # the most of a limit that is used, so that it holds however a checker rounds


@dataclass(frozen=True)
class ZoneDesign:
    """A zone and the grants that keep it. An empty zone is an outage, with no link kept."""

    mask: Array  # [C]
    kept: Array  # [M] links
    grant_w: Array  # [M] for each kept link
    load: Array  # [C] share of the limit, recomputed from the grants
    cells_bound: int | None  # no choice of links gives more cells


def design_zone(problem: ZoneProblem, solver: ZoneSolver, max_nodes: int) -> ZoneDesign:
    """Let `solver` choose the links to exclude. The zone is the cells that meet the limit at the least
    grants.
    """
    kept = problem.affordable
    quota = problem.max_excluded - int((problem.links - kept).sum())
    mask = np.zeros(problem.load_per_w.shape[1], bool)
    bound: int | None = 0
    if quota >= 0:
        reduced, sites, always = reduce(problem, quota)
        if reduced.excess.size:
            excluded, bound = solver(reduced, max_nodes)
            kept[sites] -= excluded
        bound = None if bound is None else bound + always
        mask = problem.loads(kept * problem.least_w) <= 1 - ROUNDING / 2
    if not mask.any():
        return ZoneDesign(mask, 0 * kept, np.zeros(len(kept)), np.zeros(len(mask)), bound)
    grants = largest_grants(problem, kept, mask)
    return ZoneDesign(mask, kept, grants, problem.loads(kept * grants), bound and max(bound, int(mask.sum())))


def largest_grants(problem: ZoneProblem, kept: Array, zone: Array) -> Array:
    """[M] the grant p, in watts, of each link that a transmitter keeps.

        maximise    sum_m kept_m * log(p_m)
        subject to  sum_m kept_m * p_m * load_per_w_mcp <= 1     at each point p of each cell c of the zone
                    least_w_m <= p_m <= min(most_w, budget_w_m / kept_m)

    With a price on each point of the zone, a link's best grant is the reciprocal of what a watt costs,
    clipped to its range. The prices minimise the dual function, whose gradient is each point's unused share.
    Last, the grants' rise over the least is scaled down by whatever the prices leave over a limit.

    kept: links [M]. zone: a mask [C] of cells that fit at the least grants.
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
