"""`split`: cut a protection area into fixed parts, of which only the radar's is activated.

The work is imported late, so that reading a scenario does not wait for SciPy and HiGHS.
"""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.formats.search_folders import Folder
from pzbf.problems.hiding.privacy_declarations import PrivacySettings
from pzbf.problems.move_list import check_list_scheme
from pzbf.problems.parts.density import Prior, read_area_prior
from pzbf.problems.parts.split_declarations import SplitOutcome, SplitSettings, cells_wanted
from pzbf.problems.problem import Problem, Size
from pzbf.protection.area.region import Region
from pzbf.settings.common import Settings
from pzbf.world.channels import FIELD_TRIALS, Draw
from pzbf.world.geography import Geography

if TYPE_CHECKING:
    from pzbf.problems.parts.part_lists import Parts

BYTES_A_DEVICE = 24  # in each cell: there are up to about three times as many as are asked for


class Split(Problem["Parts"]):
    settings = SplitSettings
    defaults = {"rule": "median", "protect": "cells"}
    outcome = SplitOutcome
    headline = "devices_moved"
    has_beams = steers = False
    takes_rule = lists_every_site = slow = True
    inputs: Prior

    @classmethod
    def check(cls, settings: Settings) -> None:
        check_list_scheme(settings)
        if settings.protection_points or settings.protect != "cells":
            raise InputError("split protects each part whole; leave out protection_points and protect")
        if PrivacySettings.of(settings).attacker != "hijack":
            raise InputError("split has no beams for colluders to watch; leave out attacker")
        own = SplitSettings.of(settings)
        if own.split_cells and own.split_cells < own.parts:
            raise InputError(f"split_cells, {own.split_cells}, is fewer than parts, {own.parts}")

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        size, cells = Size.of(settings, geography), cells_wanted(SplitSettings.of(settings))
        limits.check_memory(
            BYTES_A_DEVICE * cells * size.transmitters, f"{cells:,} cells and {size.transmitters:,} devices"
        )

    @classmethod
    def read_inputs(cls, settings: Settings, geography: Geography | None, folder: Folder) -> Prior:
        assert geography
        name = PrivacySettings.of(settings).prior

        def read() -> Prior:
            region = Region(geography, settings.area_scale)
            if region.shape is None:
                raise InputError("split needs an area with a surface, and this one is a point")
            return read_area_prior(name, region, folder)

        return folder.once((geography, settings.area_scale, name), read)

    def plan(self) -> "Parts":
        from pzbf.problems.parts.part_lists import make_parts
        from pzbf.protection.area.neighbours import Neighbourhood

        return make_parts(Neighbourhood(self.world), self.inputs)

    def solve(self, draw: Draw, plan: "Parts") -> SplitOutcome:
        from pzbf.problems.parts.part_lists import list_each
        from pzbf.protection.area.neighbours import Neighbourhood

        start = time.perf_counter()
        outcome = list_each(Neighbourhood(self.world), plan, draw.generator(FIELD_TRIALS))
        return replace(outcome, seconds=time.perf_counter() - start)
