"""The problem `joint`: the largest fixed zone that the beams can protect while they adapt to the fading.

The zone is chosen on *design draws*, which come from a random stream of their own, and the result is reported
on fresh draws. The *service target* is a sum rate of `min_sum_rate` with at most `max_excluded` links
unserved. Only the service is statistical: the interference limit is met in every draw.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.statistics import wilson_interval
from pzbf.core.streams import Stream
from pzbf.problems.beams import Beams, LinkLimits, design_for_cells
from pzbf.problems.outcome import Outcome, column
from pzbf.problems.problem import Problem
from pzbf.problems.scoring import cell_columns
from pzbf.settings.declare import Group, setting
from pzbf.world.channels import Draw


class ServiceTarget(Group):
    """How reliably the network must meet its service target while it protects the zone of `joint`."""

    title = "Problem joint"

    reliability: float = setting(
        "float", 0.95, "Share of the design draws that must meet the service target.", "", 0.01, 1
    )
    design_draws: int = setting("int", 20, "Number of draws on which the zone is chosen.", "", 1, 10_000)


@dataclass(frozen=True, kw_only=True)
class JointOutcome(Outcome):
    service_met: bool | None = column(
        "bool", "In problem joint, whether this draw meets the service target.", "Share of draws on target"
    )


@dataclass(frozen=True)
class ServiceShare:
    """The columns that say in what share of a setup's draws the service target was met."""

    service_share: float = column(
        "float", "In problem joint, the share of the setup's draws that meet the target.", "Share on target"
    )
    service_share_low: float = column("float", "Lower end of its 95% Wilson interval.")
    service_share_high: float = column("float", "Upper end of that interval.")


class Joint(Problem[Array]):
    """The plan is the zone, as a mask over the candidate cells. Each draw designs beams that protect it."""

    settings = ServiceTarget
    defaults = {"max_excluded": 0}
    outcome = JointOutcome
    totals = ServiceShare
    headline = "privacy_bits"
    slow = True

    def plan(self) -> Array:
        """The largest zone for which a share `reliability` of the design draws meets the service target.

        The cells are ranked by the interference that they would get if every site sent its whole power
        equally in all directions, the least first. A zone of size n is the first n cells. Beams for one zone
        also protect every smaller one, so a draw that has passed need not be solved again when the zone
        shrinks.
        """
        world, target = self.world, ServiceTarget.of(self.world.settings)
        interference = (world.budget_w * (world.links > 0)) @ world.path_gain(world.cell_km)
        rank = np.argsort(np.argsort((interference / interference.max()).round(9), kind="stable"))
        passed_at = np.zeros(target.design_draws, int)  # the largest zone's size that each draw has passed

        def try_draw(number: int, size: int) -> bool:
            """Solve a design draw for the zone of this size, and record it if the draw passes."""
            if self._serves(Draw(world, number, Stream.DESIGN_DRAWS), rank < size):
                passed_at[number] = size
            return passed_at[number] >= size

        needed = math.ceil(target.reliability * target.design_draws - 1e-9)
        size = len(rank)
        for number in range(target.design_draws):
            try_draw(number, size)
            failing = np.flatnonzero(passed_at[: number + 1] < size).tolist()
            if len(failing) > target.design_draws - needed:
                # Too many draws fail, so bisect for the largest zone at which a failing draw passes.
                high = size
                while high - (size := int(passed_at[failing].max())) > 1:
                    middle = (size + high) // 2
                    if not any(try_draw(draw, middle) for draw in failing):
                        high = middle
            if not size or np.count_nonzero(passed_at >= size) >= needed:
                break
        return rank < size

    def plan_again(self, zone: Array) -> Array:
        """The stored zone is the whole plan, so the slow search for it is not repeated."""
        return zone

    def _serves(self, draw: Draw, zone: Array) -> bool:
        """Whether a design draw can meet the service target while it protects `zone`."""
        least_rate = self.world.settings.min_sum_rate
        try:
            beams = design_for_cells(draw, self.protection, self.scheme, zone, target=least_rate)
        except InfeasibleError:
            return False
        beams.check_design_draw()
        return self._meets_target(beams.score.links_served, beams.score.sum_rate)

    def _meets_target(self, links_served: int, sum_rate: float) -> bool:
        settings = self.world.settings
        least_links = max(len(self.world.serving) - (settings.max_excluded or 0), 1)
        return links_served >= least_links and sum_rate >= settings.min_sum_rate

    def solve(self, draw: Draw, plan: Array) -> Outcome:
        """Design beams for a reported draw. If need be, more than `max_excluded` links go unserved."""

        def design() -> Beams:
            try:
                return design_for_cells(draw, self.protection, self.scheme, plan)
            except InfeasibleError:
                links = LinkLimits.of(self.world)._replace(max_excluded=None)
                return design_for_cells(draw, self.protection, self.scheme, plan, links)

        columns = cell_columns(self.protection, plan, design)
        met = columns["status"] == "ok" and self._meets_target(columns["links_served"], columns["sum_rate"])
        if columns["status"] == "ok" and not met:
            columns["message"] = "meets the limit, but misses the service target"
        return JointOutcome(**columns, service_met=met)

    @classmethod
    def total(cls, outcomes: Iterable[Mapping[str, Any]]) -> ServiceShare:
        """The share of draws that met the service target. A draw that failed counts as having missed it."""
        met = [bool(outcome.get("service_met")) for outcome in outcomes]
        return ServiceShare(sum(met) / len(met), *wilson_interval(sum(met), len(met)))
