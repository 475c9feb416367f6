"""`joint`: the largest zone that can be held still while the beams follow the fading."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.statistics import wilson_interval
from pzbf.core.streams import Stream
from pzbf.problems.beams import Beams, design_beams, whole_zone
from pzbf.problems.outcome import Outcome, column
from pzbf.problems.problem import Problem
from pzbf.problems.scoring import beams_outcome
from pzbf.settings.declare import Group, setting
from pzbf.world.channels import Draw


class ServiceTarget(Group):
    """How surely the zone of `joint` must leave the network its service."""

    title = "Problem joint"

    reliability: float = setting(
        "float", 0.95, "Share of design draws that must meet the target.", "", 0.01, 1
    )
    design_draws: int = setting("int", 20, "Draws that choose the zone.", "", 1, 10_000)


@dataclass(frozen=True, kw_only=True)
class JointOutcome(Outcome):
    service_met: bool | None = column(
        "bool", "joint: this draw meets the service target.", "Share of draws on target"
    )


@dataclass(frozen=True)
class ServiceShare:
    service_share: float = column(
        "float", "joint: share of the point's draws that meet the target.", "Share on target"
    )
    service_share_low: float = column("float", "Lower end of its 95% Wilson interval.")
    service_share_high: float = column("float", "Upper end of that interval.")


class Joint(Problem[Array]):
    settings = ServiceTarget
    defaults = {"max_excluded": 0}
    outcome = JointOutcome
    totals = ServiceShare
    headline = "privacy_bits"
    slow = True

    def plan(self) -> Array:
        """[C] mask of the longest run of the least loaded cells that enough design draws can serve.

        Beams for a zone also protect every smaller one, so a draw that passes once is never solved again.
        """
        world, target = self.world, ServiceTarget.of(self.world.settings)
        load = (world.budget_w * (world.links > 0)) @ world.path_gain(world.cell_km)
        rank = np.argsort(np.argsort((load / load.max()).round(9), kind="stable"))
        proven = [0] * target.design_draws  # the largest size at which each draw is known to pass

        def passes(number: int, size: int) -> bool:
            if self._serves(Draw(world, number, Stream.DESIGN_DRAWS), rank < size):
                proven[number] = size
            return proven[number] >= size

        needed = math.ceil(target.reliability * target.design_draws - 1e-9)
        size, passed = len(rank), 0
        failing: list[int] = []
        for number in range(target.design_draws):
            if passes(number, size):
                passed += 1
            else:
                failing.append(number)
            if len(failing) > target.design_draws - needed:
                # One failure too many: bisect for the largest size at which any of the failing draws passes.
                high = size
                while high - (size := max(proven[draw] for draw in failing)) > 1:
                    middle = (size + high) // 2
                    if not any(passes(draw, middle) for draw in failing):
                        high = middle
                if not size:
                    break
                passed += sum(proven[draw] >= size for draw in failing)
                failing = [draw for draw in failing if proven[draw] < size]
            if passed >= needed:
                break
        return rank < size

    def plan_again(self, zone: Array) -> Array:
        return zone

    def _serves(self, draw: Draw, zone: Array) -> bool:
        """Whether a design draw can meet the target with `zone` protected."""
        settings = self.world.settings
        try:
            beams = self._beams(draw, zone, settings.max_excluded, settings.min_sum_rate)
        except InfeasibleError:
            return False
        beams.check_design_draw()
        return self._meets_target(beams.score.links_served, beams.score.sum_rate)

    def _beams(self, draw: Draw, zone: Array, max_excluded: int | None, goal: float | None = None) -> Beams:
        demand = whole_zone(self.protection, zone, max_excluded)
        return design_beams(draw, self.protection, demand, self.scheme, goal)

    def _meets_target(self, links_served: int, sum_rate: float) -> bool:
        settings = self.world.settings
        least_links = max(len(self.world.serving) - (settings.max_excluded or 0), 1)
        return links_served >= least_links and sum_rate >= settings.min_sum_rate

    def solve(self, draw: Draw, plan: Array) -> Outcome:
        """Beams for a fresh draw. If the quota cannot be kept, more links go; the limit never gives way."""

        def design() -> Beams:
            try:
                return self._beams(draw, plan, self.world.settings.max_excluded)
            except InfeasibleError:
                return self._beams(draw, plan, None)

        outcome = beams_outcome(self.protection, plan, design)
        met = outcome.status == "ok" and self._meets_target(outcome.links_served or 0, outcome.sum_rate or 0)
        if outcome.status == "ok" and not met:
            outcome = replace(outcome, message="meets the limit, but misses the service target")
        return JointOutcome(**vars(outcome), service_met=met)

    @classmethod
    def total(cls, outcomes: Iterable[Mapping[str, Any]]) -> ServiceShare:
        """A draw that failed counts as one that missed the target."""
        met = [bool(outcome.get("service_met")) for outcome in outcomes]
        return ServiceShare(sum(met) / len(met), *wilson_interval(sum(met), len(met)))
