"""The problem `split`: cut a protection area into fixed parts, and protect only the radar's part.

Fewer devices must then leave the channel, but an attacker learns which part holds the radar.
"""

import numpy as np

from pzbf.core import limits
from pzbf.core.errors import InputError, SolverError
from pzbf.core.streams import Stream
from pzbf.privacy import partition
from pzbf.problems.hiding.inputs import PrivacySettings
from pzbf.problems.move_list import MoveList
from pzbf.problems.parts import area_cells
from pzbf.problems.parts.attack import attack
from pzbf.problems.parts.density import PriorDensity, read_area_prior
from pzbf.problems.parts.part_lists import Parts, SplitOutcome, list_each
from pzbf.problems.problem import Problem, Size
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.settings.area_rule import STANDARD
from pzbf.settings.common import Settings
from pzbf.settings.declare import Group, setting
from pzbf.world.channels import FIELD_TRIALS, Draw

# The memory for each pair of a device and a requested cell. It allows for the cutting, which can make about
# three times as many cells as were requested.
BYTES_A_DEVICE = 24


class SplitSettings(Group):
    """How an area is cut into parts, of which only the radar's is activated."""

    title = "Problem split"

    parts: int = setting(
        "int", 4, "Number of parts. Each has at least 95% of an equal share of the prior.", "", 1, 64
    )
    split: str = setting(
        "word", "best", "best moves the fewest devices; blocks are compact.", choices=("best", "blocks")
    )
    split_cells: int | None = setting(
        "int", None, "Fewest rectangles to build the parts of. Unset: 256, or 24 per part.", "", 1, 4096
    )


def cells_wanted(own: SplitSettings) -> int:
    """The number of small cells to build the parts from.

    The default has at least 24 cells for each part, so that the parts' probabilities of holding the radar can
    be within 5% of equal.
    """
    return own.split_cells or max(256, 24 * own.parts)


class Split(Problem[Parts]):
    """The plan is the area's parts. Each draw makes their move lists, with its own Monte Carlo trials."""

    settings = SplitSettings
    defaults = {"rule": "median", "protect": "cells"}
    outcome = SplitOutcome
    headline = "devices_moved"
    has_beams = steers = False
    takes_rule = lists_every_site = slow = True
    inputs: PriorDensity
    read_inputs = staticmethod(read_area_prior)

    @classmethod
    def check(cls, settings: Settings) -> None:
        MoveList.check(settings)
        if settings.protection_points or settings.protect != "cells":
            raise InputError("split protects each part whole; leave out protection_points and protect")
        if PrivacySettings.of(settings).attacker != "hijack":
            raise InputError("split has no beams for colluders to watch; leave out attacker")
        own = SplitSettings.of(settings)
        if own.split_cells and own.split_cells < own.parts:
            raise InputError(f"split_cells, {own.split_cells}, is fewer than parts, {own.parts}")

    @classmethod
    def check_size(cls, settings: Settings, size: Size) -> None:
        cells = cells_wanted(SplitSettings.of(settings))
        limits.check_memory(
            BYTES_A_DEVICE * cells * size.transmitters, f"{cells:,} cells and {size.transmitters:,} devices"
        )

    def plan(self) -> Parts:
        """Cut the area into small cells, and group the cells into parts.

        The search estimates a part's cost from WInnForum's standard move list at its cells' corners, even if
        the parts will then get optimised lists.
        """
        settings, own, prior = self.world.settings, SplitSettings.of(self.world.settings), self.inputs
        near, rng = Neighbourhood(self.world), np.random.default_rng([settings.seed, Stream.SPLIT])
        polygons = area_cells.cut_up(near.region.shape, prior, cells_wanted(own))
        by_standard, by_any = area_cells.moved_by_each(near, polygons, rng)
        cells = area_cells.as_cells(polygons, prior, by_standard)
        part = (partition.best if own.split == "best" else partition.blocks)(cells, own.parts)
        if not partition.is_fair(cells, part, own.parts):
            raise SolverError(
                f"{len(polygons):,} cells give no {own.parts} parts that each have 95% of an equal share; "
                "raise split_cells"
            )
        # Number the parts from the one that moves the most devices to the one that moves the fewest.
        sizes = [by_standard[part == number].any(axis=0).sum() for number in range(own.parts)]
        part = np.argsort(np.argsort(-np.array(sizes), kind="stable"))[part]
        needed = by_standard if settings.scheme == STANDARD else by_any
        shapes = area_cells.outlines(polygons, part)
        return Parts(
            shapes,
            np.bincount(part, cells.weight),
            np.array([needed[part == number].any(axis=0) for number in range(own.parts)]),
            partition.least_mean(cells.weight, needed, own.parts),
            attack(shapes, prior, rng),
        )

    def solve(self, draw: Draw, plan: Parts) -> SplitOutcome:
        return list_each(Neighbourhood(self.world), plan, draw.generator(FIELD_TRIALS))
