"""`move-list`: the devices that must leave a protection area's channel, with their antennas as they are."""

import time
from dataclasses import replace

from pzbf.core.errors import InputError
from pzbf.problems.area.device_columns import AreaOutcome, area_outcome
from pzbf.problems.problem import Problem, Size
from pzbf.settings.area_rule import STANDARD
from pzbf.settings.common import Settings
from pzbf.world.channels import FIELD_TRIALS, Draw
from pzbf.world.geography import Geography


def check_list_scheme(settings: Settings) -> None:
    if settings.scheme not in ("fast", STANDARD):
        raise InputError(f"{settings.problem} has the schemes fast and standard, not '{settings.scheme}'")


class MoveList(Problem[None]):
    defaults = {"rule": "median"}
    outcome = AreaOutcome
    headline = "devices_kept"
    has_beams = steers = False
    takes_rule = lists_every_site = True

    @classmethod
    def shares_plan(cls, settings: Settings) -> bool:
        return False

    @classmethod
    def check(cls, settings: Settings) -> None:
        check_list_scheme(settings)

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        Size.of(settings, geography)  # it counts the neighbours, and there are no beams to count

    def plan(self) -> None:
        """A list is made for each draw, as its trials are the draw's own."""

    def solve(self, draw: Draw, plan: None) -> AreaOutcome:
        # Late, so that reading a scenario does not wait for SciPy and HiGHS.
        from pzbf.problems.area.lists import make_list
        from pzbf.problems.area.reason_columns import list_reasons, reason_columns
        from pzbf.protection.area.neighbours import Neighbourhood
        from pzbf.solvers.movelist.optimised_list import most_possible

        start, near = time.perf_counter(), Neighbourhood(self.world)
        listed = make_list(near, self.world.settings.scheme == STANDARD, draw.generator(FIELD_TRIALS))
        found, exposure = listed.findings, listed.constraints.exposure
        outcome = area_outcome(near, listed.constraints.pairs, listed.design, found.ratio, found.worst)
        # Devices that count, but are near no point of a smaller area, are kept by any list.
        bound = most_possible(exposure) + (outcome.devices_near or 0) - int(exposure.near.sum())
        columns = reason_columns(near, *list_reasons(near, listed))
        return replace(outcome, **columns, devices_kept_bound=bound, seconds=time.perf_counter() - start)
