"""Makes a move list: the set of devices that must leave the radar's channel to meet its limit."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.protection.area.list_guard import CheckedList, ListConstraints, ListGuard
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.constraint_generation import generate_constraints
from pzbf.settings.area_rule import LIST_SCHEMES, STANDARD
from pzbf.solvers.movelist.optimised_list import most_devices
from pzbf.solvers.movelist.standard import standard_list


def barred_sites(near: Neighbourhood, rng: np.random.Generator) -> Array:
    """A mask of the sites that get no beams: those in the area, and on any list that the scheme names."""
    return (
        make_list(near, rng, report=False).design
        if near.world.settings.scheme in LIST_SCHEMES
        else near.inside
    )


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
            # The standard's algorithm aims at the limit itself, so a reserve is kept by raising the levels.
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
