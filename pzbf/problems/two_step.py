"""`zone` and `two-step`: the paper's Step 1, on long-term information alone, and its Step 2."""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.units import dbm_to_w, w_to_dbm
from pzbf.problems.beams import Demand, design_beams
from pzbf.problems.outcome import Outcome, column
from pzbf.problems.problem import Problem, Size
from pzbf.problems.scoring import OUTAGE, beams_outcome, off_the_air, zone_outcome
from pzbf.protection.peaks import find_peaks
from pzbf.settings.common import Settings
from pzbf.solvers.zone.zone_design import ZoneDesign, design_zone
from pzbf.solvers.zone.zone_program import ZoneProblem
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography


@dataclass(frozen=True)
class GrantedZone:
    """Step 1's answer, with the worst interference that its grants are charged anywhere in the zone."""

    zone: ZoneDesign
    peak_in_cells_w: float

    def grants_w(self, draw: Draw) -> Array:
        """[L] each link's grant; the farthest receivers of a draw are the ones that get none."""
        return self.zone.grant_w[draw.world.serving] * draw.nearest_links(self.zone.kept)


@dataclass(frozen=True, kw_only=True)
class TwoStepOutcome(Outcome):
    zone_cells_bound: int | None = column(
        "int", "Step 1, where proven: no choice of links gives more.", "Bound on cells"
    )


class _Granting(Problem[GrantedZone]):
    """A problem whose plan is Step 1."""

    defaults = {"max_excluded": 0}
    outcome = TwoStepOutcome

    @classmethod
    def check(cls, settings: Settings) -> None:
        if settings.link_min_dbm > settings.link_max_dbm:
            raise InputError(
                f"link_min_dbm, {settings.link_min_dbm:g}, is above link_max_dbm, {settings.link_max_dbm:g}"
            )

    def plan(self) -> GrantedZone:
        """Design the zone, then search its cells for the worst place.

        With protect: cells, a cell that the search finds over the limit is charged more, and Step 1 repeats.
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
                return GrantedZone(zone, 0.0)
            charged = protection.charged(zone.kept * zone.grant_w, baseline)
            peaks = find_peaks(charged, np.flatnonzero(zone.mask))
            over = peaks.watts > protection.limit_w
            if not protection.whole_cells or not over.any():
                return GrantedZone(zone, float(peaks.watts.max()))
            cells, load = peaks.cells[over], peaks.watts[over] / protection.limit_w
            problem.load_per_w[:, cells] *= 1.001 * (load / zone.load[cells])[:, None]


class StepOne(_Granting):
    """The largest zone, the links kept and their grants."""

    headline = "privacy_bits"
    has_beams = steers = False

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        size = Size.of(settings, geography)
        limits.check_memory(
            64.0 * size.transmitters * size.points + 200.0 * size.links,
            f"{size.transmitters:,} transmitters and {size.cells:,} cells",
        )

    def solve(self, draw: Draw, plan: GrantedZone) -> Outcome:
        zone = plan.zone
        if zone.mask.any():
            outcome = replace(
                zone_outcome(self.world, zone.mask),
                links_served=int(zone.kept.sum()),
                link_power_w=plan.grants_w(draw).tolist(),
                peak_interference_dbm=w_to_dbm(zone.load[zone.mask].max() * self.protection.limit_w),
                peak_in_cells_dbm=w_to_dbm(plan.peak_in_cells_w),
            )
        else:
            outcome = off_the_air(self.world, zone.mask, OUTAGE)
        return TwoStepOutcome(**vars(outcome), zone_cells_bound=zone.cells_bound)


class TwoStep(_Granting):
    """Step 1; then beams with its grants as caps, and with its load as each cell's limit."""

    takes_objective = True

    def solve(self, draw: Draw, plan: GrantedZone) -> Outcome:
        zone, protection = plan.zone, self.protection
        allowance_w = np.where(zone.load > 0, zone.load, 1) * protection.limit_w
        demand = Demand(zone.mask, allowance_w, plan.grants_w(draw), None)
        outcome = beams_outcome(
            protection, zone.mask, lambda: design_beams(draw, protection, demand, self.scheme)
        )
        return TwoStepOutcome(**vars(outcome), zone_cells_bound=zone.cells_bound)
