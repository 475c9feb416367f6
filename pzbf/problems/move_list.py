"""Move lists, the sets of devices that must leave a radar's channel, and the problem `move-list`.

In that problem the devices keep their antennas and powers as they are, and no beams are designed.
"""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.progress import inner_progress
from pzbf.problems.area_columns import AreaOutcome, list_outcome, list_reasons, reason_columns
from pzbf.problems.problem import Problem, Size
from pzbf.protection.area.list_guard import CheckedList, ListConstraints, ListGuard
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.constraint_generation import generate_constraints
from pzbf.settings.area_rule import LIST_SCHEMES, STANDARD
from pzbf.settings.common import Settings
from pzbf.solvers.movelist.optimised_list import most_devices, most_possible
from pzbf.solvers.movelist.standard import standard_list
from pzbf.world.channels import FIELD_TRIALS, Draw


def barred_sites(near: Neighbourhood, rng: np.random.Generator) -> Array:
    """A mask of the sites that get no beams: those in the area, and on any list that the scheme names."""
    listed = near.world.settings.scheme in LIST_SCHEMES
    return make_list(near, rng, report=False).design if listed else near.inside


def make_list(near: Neighbourhood, rng: np.random.Generator, report: bool = True) -> CheckedList:
    """Make and check a move list. The result's `design` is the mask of the devices that move.

    With `scheme: standard` the list is that of WInnForum's standard algorithm. Otherwise it is optimised to
    keep the most devices. With `report`, the area is searched for its worst place even if only its points are
    protected.
    """
    standard = near.world.settings.scheme == STANDARD
    guard = ListGuard(near, standard, rng, report)
    moved = guard.must_move

    def solve(constraints: ListConstraints) -> Array:
        nonlocal moved
        exposure = constraints.exposure
        bar.update(1)
        if standard:
            # WInnForum's algorithm aims at the limit itself. On real terrain a list for a whole area must
            # stay 1 dB under the limit, so the algorithm is given every device's interference raised by that
            # much.
            scaled = replace(exposure, level=exposure.level / guard.reserve)
            moved = moved | (exposure.near & ~standard_list(scaled, rng, constraints.unmet))
            return moved
        if constraints.restart:
            moved = guard.must_move
        kept = most_devices(exposure, constraints.limit, exposure.near & ~moved, rng)
        moved = moved | (exposure.near & ~kept)
        return moved

    with inner_progress(None, "round", "move list", guard.searches_area) as bar:
        return generate_constraints(guard, solve)


class MoveList(Problem[None]):
    """There is no plan: each draw makes its own list, since the list depends on its Monte Carlo trials."""

    defaults = {"rule": "median"}
    outcome = AreaOutcome
    headline = "devices_kept"
    has_plan = has_beams = steers = False
    takes_rule = lists_every_site = True

    @classmethod
    def check(cls, settings: Settings) -> None:
        if settings.scheme not in ("fast", STANDARD):
            raise InputError(f"{settings.problem} has the schemes fast and standard, not '{settings.scheme}'")

    @classmethod
    def check_size(cls, settings: Settings, size: Size) -> None:
        """A list has no beams to hold, and `Size.of` has already refused an area study that is too large."""

    def solve(self, draw: Draw, plan: None) -> AreaOutcome:
        near = Neighbourhood(self.world)
        listed = make_list(near, draw.generator(FIELD_TRIALS))
        outcome, exposure = list_outcome(near, listed), listed.constraints.exposure
        # With `area_scale` under 1, `devices_near` also counts devices that are near only the full-size area.
        # Any list keeps those, so they are added to the bound.
        bound = most_possible(exposure) + (outcome.devices_near or 0) - int(exposure.near.sum())
        return replace(outcome, **reason_columns(near, *list_reasons(near, listed)), devices_kept_bound=bound)
