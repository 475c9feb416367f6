"""Step 1 as arrays, and its reduction to the choices that matter.

At the least grant, a cell's load depends only on how many links each transmitter keeps. So the whole
choice is one count x_m of excluded links for each transmitter. With the paper's v_c for a cell in the zone,

    maximise    sum_c v_c
    subject to  v_c * sum_m (links_m - x_m) * least_w_m * load_per_w_mcp <= 1     at each point p of cell c
                sum_m x_m <= max_excluded                                         the paper's N_re

A load is interference as a share of the limit, so it has no unit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array

ROUNDING = 1e-12  # a cell fits only with this share of its limit to spare


@dataclass(frozen=True)
class ZoneProblem:
    """M transmitters and C candidate cells. A cell fits if all its P protection points meet the limit."""

    load_per_w: Array  # [M, C, P] share of the limit that one granted watt uses
    links: Array  # [M]
    least_w: Array  # [M] the least grant of a link
    most_w: float  # the largest grant of a link
    budget_w: Array  # [M]
    max_excluded: int

    @property
    def affordable(self) -> Array:
        """[M] the most links that each budget can give the least grant."""
        return np.minimum(self.links, np.floor(self.budget_w / self.least_w * (1 + ROUNDING))).astype(int)

    def loads(self, site_power_w: Array) -> Array:
        """[C] the share of the limit used at each cell's worst point, for powers [M] in watts."""
        return np.tensordot(site_power_w, self.load_per_w, 1).max(axis=1)


@dataclass(frozen=True)
class ReducedProblem:
    """What is left to decide: exclusions at N transmitters, for the cells that may or may not fit."""

    relief: Array  # [N, cells, P] the share of the limit at each point that excluding one link frees
    excess: Array  # [cells, P] the share of the limit that must be freed for the point to meet it
    most: Array  # [N] links that can be excluded
    quota: int  # links that may be excluded in all

    def fits(self, excluded: Array) -> Array:
        """[..., cells] where ``sum_n x_n * relief_ncp >= excess_cp`` at every point, for x [..., N]."""
        return (np.tensordot(excluded, self.relief, 1) - self.excess).min(axis=-1) >= 0

    def sampled(self, cells: int) -> "ReducedProblem":
        """At most `cells` of the cells, spread over them all. Neighbours are alike, so little is lost."""
        if len(self.excess) <= cells:
            return self
        chosen = np.sort(np.random.default_rng(0).choice(len(self.excess), cells, replace=False))
        return ReducedProblem(self.relief[:, chosen], self.excess[chosen], self.most, self.quota)

    def readmit(self, excluded: Array) -> Array:
        """Serve excluded links again, cheapest first, for as long as no cell is lost.

        A link costs ``max(relief / spare)``, its largest share of a point's spare load. One step takes at
        most a quarter of that spare, or one link, before the costs are compared again. Counts are [N].
        """
        zone = self.fits(excluded)
        relief = self.relief[:, zone].reshape(len(excluded), -1)
        excluded, spare = excluded.copy(), excluded @ relief - self.excess[zone].ravel()
        while True:
            sites = np.flatnonzero(excluded)
            share = (relief[sites] / np.maximum(spare, 1e-200)).max(axis=1, initial=0)
            if not len(sites) or share.min() > 1:
                return excluded
            site = sites[share.argmin()]
            count = int(np.clip(0.25 / max(share.min(), 1e-9), 1, excluded[site]))
            excluded[site] -= count
            spare = spare - count * relief[site]

    def cell_count(self, excluded: Array) -> int:
        """How many cells fit with the counts [N]."""
        return int(self.fits(excluded).sum())


# A method for Step 1. It takes the problem and a cap on branch-and-bound nodes. It returns how many links to
# exclude at each transmitter, and a bound on the zone's cells if it has proved one.
ZoneSolver = Callable[[ReducedProblem, int], tuple[Array, int | None]]


def fill(value: Array, most: Array, quota: int) -> Array:
    """The counts [..., N] that spend the quota on the transmitters of highest `value` [..., N]."""
    order = np.argsort(-value, axis=-1, kind="stable")
    available = most[order]
    counts = np.empty(value.shape, int)
    np.put_along_axis(counts, order, np.clip(quota - available.cumsum(axis=-1) + available, 0, available), -1)
    return counts


def rounded(excluded: Array, most: Array, quota: int) -> Array:
    """Round counts down, then spend what is left of the quota on the largest remainders."""
    whole = np.clip(np.floor(excluded + 1e-6).astype(int), 0, most)
    return whole + fill(excluded - whole, np.minimum(most - whole, 1), quota - int(whole.sum()))


def reduce(problem: ZoneProblem, quota: int) -> tuple[ReducedProblem, Array, int]:
    """Settle the cells that always or never fit, and the transmitters that need never exclude.

    ``excess = sum_m links_m least_w_m load_per_w_m - 1`` is a share of the limit. A cell always fits if it
    has none. It never fits if, at one of its points, even the `quota` links that load that point most give
    less relief.
    Returns the problem that is left, the indices [N] of its transmitters, and how many cells always fit.
    """
    most = problem.affordable
    excess = np.tensordot(most * problem.least_w, problem.load_per_w, 1) - (1 - ROUNDING)
    cells = np.flatnonzero((excess > 0).any(axis=1))
    always = len(excess) - len(cells)
    if not quota:
        cells = cells[:0]
    relief = problem.load_per_w[:, cells] * problem.least_w[:, None, None]
    by_point = relief.transpose(1, 2, 0)
    possible = ((fill(by_point, most, quota) * by_point).sum(axis=2) >= excess[cells]).all(axis=1)
    relief, excess = relief[:, possible], excess[cells[possible]]

    # A transmitter is never needed if the quota's worth of other links each relieve every point more.
    sites = np.flatnonzero(most)
    if excess.size and most.sum() > quota:
        weakest, strongest = relief.min(axis=(1, 2)), relief.max(axis=(1, 2))
        sites = sites[strongest[sites] >= weakest[fill(weakest, most, quota) > 0].min()]
    quota = min(quota, int(most[sites].sum()))
    return ReducedProblem(relief[sites], excess, most[sites], quota), sites, always
