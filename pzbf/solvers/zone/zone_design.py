"""Step 1 from end to end: most cells, then most links, then the largest grants."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.zone.power_grants import largest_grants
from pzbf.solvers.zone.zone_program import ROUNDING, ZoneProblem, ZoneSolver, reduce


@dataclass(frozen=True)
class ZoneDesign:
    """A zone and the grants that keep it. An empty zone is an outage, with no link kept."""

    mask: Array  # [C]
    kept: Array  # [M] links
    grant_w: Array  # [M] for each kept link
    load: Array  # [C] share of the limit, recomputed from the grants
    cells_bound: int | None  # no choice of links gives more cells


def design_zone(problem: ZoneProblem, solver: ZoneSolver, max_nodes: int) -> ZoneDesign:
    """The cells [C] with ``loads(kept * least_w) <= 1``, a share of the limit, once `solver` excludes."""
    kept = problem.affordable
    quota = problem.max_excluded - int((problem.links - kept).sum())
    mask = np.zeros(problem.load_per_w.shape[1], bool)
    bound: int | None = 0
    if quota >= 0:
        core, sites, always = reduce(problem, quota)
        if core.excess.size:
            excluded, bound = solver(core, max_nodes)
            kept[sites] -= excluded
        bound = None if bound is None else bound + always
        mask = problem.loads(kept * problem.least_w) <= 1 - ROUNDING / 2
    if not mask.any():
        return ZoneDesign(mask, 0 * kept, np.zeros(len(kept)), np.zeros(len(mask)), bound)
    grants = largest_grants(problem, kept, mask)
    return ZoneDesign(mask, kept, grants, problem.loads(kept * grants), bound and max(bound, int(mask.sum())))
