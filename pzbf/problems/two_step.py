"""The paper's two-step scheme: the problems `zone` (Step 1 alone) and `two-step` (both steps).

Step 1 sees no fading. It finds the largest zone, the links to keep, and a power for each link, assuming a
fixed antenna gain toward the zone. Step 2 designs the beams of each draw within those powers.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.units import dbm_to_w, w_to_dbm
from pzbf.problems.beams import LinkLimits, design_for_cells
from pzbf.problems.outcome import Outcome, column
from pzbf.problems.problem import Problem, Size
from pzbf.problems.scoring import OUTAGE, cell_columns, off_air_columns, zone_columns
from pzbf.protection.peaks import find_peaks
from pzbf.settings.common import Settings
from pzbf.solvers.zone.zone_design import ZoneDesign, design_zone
from pzbf.solvers.zone.zone_program import ZoneProblem
from pzbf.world.channels import Draw


@dataclass(frozen=True)
class StepOnePlan:
    """The result of Step 1: the zone, the links that are kept, and the power that each is granted."""

    zone: ZoneDesign
    peak_in_cells_w: float  # the worst interference anywhere in the zone, at Step 1's assumed antenna gain

    def link_power_w(self, draw: Draw) -> Array:
        """The power granted to each link of a draw. A site that must drop links drops the farthest."""
        return self.zone.grant_w[draw.world.serving] * draw.nearest_links(self.zone.kept)


@dataclass(frozen=True, kw_only=True)
class TwoStepOutcome(Outcome):
    """The columns of the problems `zone` and `two-step`."""

    zone_cells_bound: int | None = column(
        "int", "A proven upper bound on the zone_cells of Step 1, where one is known.", "Bound on cells"
    )


class _PlansStepOne(Problem[StepOnePlan]):
    """The base of the two problems whose plan is Step 1."""

    defaults = {"max_excluded": 0}
    outcome = TwoStepOutcome

    @classmethod
    def check(cls, settings: Settings) -> None:
        if settings.link_min_dbm > settings.link_max_dbm:
            raise InputError(
                f"link_min_dbm, {settings.link_min_dbm:g}, is above link_max_dbm, {settings.link_max_dbm:g}"
            )

    def plan(self) -> StepOnePlan:
        """Solve Step 1, and then search the zone's cells for the place with the worst interference.

        Step 1 sees only a few protection points of each cell. With `protect: cells`, the search may find a
        cell over the limit between them. That cell's path gains are then scaled up by the factor by which
        Step 1 underestimated its interference, and Step 1 is solved again.
        """
        world, protection, baseline = self.world, self.protection, self.scheme.baseline
        problem = ZoneProblem(
            load_per_w=protection.ratio_per_w(baseline),
            links=world.links,
            least_w=world.least_grant_w,
            most_w=dbm_to_w(world.settings.link_max_dbm),
            budget_w=world.budget_w,
            max_excluded=0 if baseline else world.settings.max_excluded or 0,
        )
        while True:
            zone = design_zone(problem, self.scheme.zone, world.settings.max_nodes)
            if not zone.mask.any():
                return StepOnePlan(zone, 0.0)
            charged = protection.charged(zone.kept * zone.grant_w, baseline)
            peaks = find_peaks(charged, np.flatnonzero(zone.mask))
            over = peaks.watts > protection.limit_w
            if not protection.whole_cells or not over.any():
                return StepOnePlan(zone, float(peaks.watts.max()))
            cells, ratio = peaks.cells[over], peaks.watts[over] / protection.limit_w
            problem.load_per_w[:, cells] *= 1.001 * (ratio / zone.load[cells])[:, None]


class StepOne(_PlansStepOne):
    """The problem `zone`, which reports Step 1 and designs no beams."""

    headline = "privacy_bits"
    has_beams = steers = False

    @classmethod
    def check_size(cls, settings: Settings, size: Size) -> None:
        limits.check_memory(
            64.0 * size.transmitters * size.points + 200.0 * size.links,
            f"{size.transmitters:,} transmitters and {size.cells:,} cells",
        )

    def solve(self, draw: Draw, plan: StepOnePlan) -> Outcome:
        zone = plan.zone
        outcome = TwoStepOutcome(**zone_columns(self.world, zone.mask), zone_cells_bound=zone.cells_bound)
        if not zone.mask.any():
            return replace(outcome, **off_air_columns(self.world, OUTAGE))
        return replace(
            outcome,
            links_served=int(zone.kept.sum()),
            link_power_w=plan.link_power_w(draw).tolist(),
            peak_interference_dbm=w_to_dbm(zone.load[zone.mask].max() * self.protection.limit_w),
            peak_in_cells_dbm=w_to_dbm(plan.peak_in_cells_w),
        )


class TwoStep(_PlansStepOne):
    """The problem `two-step`: Step 1, and then the beams of each draw.

    Each link's power is capped at what Step 1 granted it, and each cell's interference at what Step 1
    computed for that cell. Step 2 may drop further links.
    """

    takes_objective = True

    def solve(self, draw: Draw, plan: StepOnePlan) -> Outcome:
        zone, protection, links = plan.zone, self.protection, LinkLimits(plan.link_power_w(draw), None)
        limit_w = np.where(zone.load > 0, zone.load, 1) * protection.limit_w
        design = partial(design_for_cells, draw, protection, self.scheme, zone.mask, links, limit_w)
        columns = cell_columns(protection, zone.mask, design)
        return TwoStepOutcome(**columns, zone_cells_bound=zone.cells_bound)
