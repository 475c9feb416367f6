"""A move list that holds: WInnForum's, or ours."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.protection.area.list_guard import CheckedList, ListConstraints, ListGuard
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.constraint_generation import generate_constraints
from pzbf.solvers.movelist.optimised_list import most_devices
from pzbf.solvers.movelist.standard import standard_list


def make_list(
    near: Neighbourhood, standard: bool, rng: np.random.Generator, report: bool = True
) -> CheckedList:
    """A move list with its check. Its `design` is the mask [M] of the devices moved."""
    guard = ListGuard(near, standard, rng, report)
    moved = guard.must_move

    def solve(constraints: ListConstraints) -> Array:
        nonlocal moved
        exposure = constraints.exposure
        bar.update(1)
        if standard:
            louder = replace(exposure, level=exposure.level / guard.reserve)
            moved = moved | (exposure.near & ~standard_list(louder, rng, constraints.unmet))
            return moved
        if constraints.restart:
            moved = guard.must_move
        moved = moved | (
            exposure.near & ~most_devices(exposure, constraints.limit, exposure.near & ~moved, rng)
        )
        return moved

    with inner_progress(None, "round", "move list", guard.searches_area) as bar:
        return generate_constraints(guard, solve)
