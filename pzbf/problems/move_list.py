"""The problem `move-list`: which devices must leave the channel to protect a radar's protection area.

The devices keep their antennas and powers as they are, and no beams are designed.
"""

from dataclasses import replace

from pzbf.core.errors import InputError
from pzbf.problems.area.device_columns import AreaOutcome, list_outcome
from pzbf.problems.area.lists import make_list
from pzbf.problems.area.reason_columns import list_reasons, reason_columns
from pzbf.problems.problem import Problem, Size
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.settings.area_rule import STANDARD
from pzbf.settings.common import Settings
from pzbf.solvers.movelist.optimised_list import most_possible
from pzbf.world.channels import FIELD_TRIALS, Draw
from pzbf.world.geography import Geography


def check_list_scheme(settings: Settings) -> None:
    """Refuse a scheme that makes no move list."""
    if settings.scheme not in ("fast", STANDARD):
        raise InputError(f"{settings.problem} has the schemes fast and standard, not '{settings.scheme}'")


class MoveList(Problem[None]):
    """There is no plan: each draw makes its own list, since the list depends on its Monte Carlo trials."""

    defaults = {"rule": "median"}
    outcome = AreaOutcome
    headline = "devices_kept"
    has_plan = has_beams = steers = False
    takes_rule = lists_every_site = True

    @classmethod
    def check(cls, settings: Settings) -> None:
        check_list_scheme(settings)

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        Size.of(settings, geography)  # This refuses too many paths from devices to protection points.

    def solve(self, draw: Draw, plan: None) -> AreaOutcome:
        near = Neighbourhood(self.world)
        listed = make_list(near, draw.generator(FIELD_TRIALS))
        outcome, exposure = list_outcome(near, listed), listed.constraints.exposure
        # With `area_scale` under 1, some counted devices are near no protection point. Any list keeps those.
        bound = most_possible(exposure) + (outcome.devices_near or 0) - int(exposure.near.sum())
        return replace(outcome, **reason_columns(near, *list_reasons(near, listed)), devices_kept_bound=bound)
