"""A move list that holds: WInnForum's, or ours."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.protection.area.list_guard import ListGuard
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.constraint_generation import hold
from pzbf.solvers.movelist.optimised_list import most_devices
from pzbf.solvers.movelist.standard import standard_list


def make_list(
    near: Neighbourhood, standard: bool, rng: np.random.Generator, report: bool = True
) -> tuple[Array, ListGuard]:
    """The mask [M] of the devices moved, and the guard that judged it."""
    guard = ListGuard(near, standard, rng, report)
    moved = guard.too_loud

    def solve() -> Array:
        nonlocal moved
        exposure = guard.exposure
        bar.update(1)
        if standard:
            louder = replace(exposure, level=exposure.level / guard.reserve)
            moved = moved | (exposure.near & ~standard_list(louder, rng, guard.unmet))
            return moved
        # Once patience is out no device comes back, so a place that has held once stays held.
        if guard.new_points and guard.searches < guard.pace.patience:
            moved = guard.too_loud
        moved = moved | (exposure.near & ~most_devices(exposure, guard.limit, exposure.near & ~moved, rng))
        return moved

    with inner_progress(None, "round", "move list", guard.searched) as bar:
        return hold(guard, solve), guard
