"""`rate`, the paper's Problem 1: the best beams for an `objective`, with every candidate cell protected.

Under a `rule`, a real area's points and azimuths take the place of the cells. With `coordination: grants`,
the plan is the grants, and a codebook's bitmaps. These are imported late, as they bring SciPy and HiGHS.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from pzbf.core.errors import InputError, TerrainError
from pzbf.problems.beams import design_beams, whole_zone
from pzbf.problems.grants.grant_outcome import GrantOutcome
from pzbf.problems.grants.size import check_grants_size
from pzbf.problems.outcome import Outcome
from pzbf.problems.problem import Problem, Size, built_in_scheme, check_beams_size
from pzbf.problems.scoring import beams_outcome
from pzbf.protection.constraint_generation import AREA_BEAMS
from pzbf.settings.codebook_panels import CODEBOOK
from pzbf.settings.common import Settings
from pzbf.settings.study import GRANTS
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography

if TYPE_CHECKING:
    from pzbf.problems.codebook.restriction import Restricted
    from pzbf.problems.grants.database import Granted
    from pzbf.protection.grants.grant_regions import GrantRegion

STEERED_ROUNDS = 10  # that nulls on the points take to cover a whole area, in a network of any size


@contextmanager
def _naming_grants() -> Iterator[None]:
    """Around work that may prove too large for one solver."""
    try:
        yield
    except TerrainError:
        raise
    except InputError as error:
        remedy = "Or set coordination: grants, with which each site designs its own beams"
        raise InputError(f"{str(error).rstrip('.')}. {remedy}.") from error


class Rate(Problem["Granted | Restricted | None"]):
    outcome = GrantOutcome
    takes_rule = takes_grants = takes_objective = True

    @classmethod
    def shares_plan(cls, settings: Settings) -> bool:
        return settings.coordination == GRANTS

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        size, scheme = Size.of(settings, geography), built_in_scheme(settings)
        if settings.coordination == GRANTS:
            check_grants_size(settings, size)
            return
        surface = (
            geography and geography.area_study and geography.area_study.polygons_km and settings.area_scale
        )
        if surface and settings.protect == "cells" and not (scheme and scheme.baseline):
            size = size._replace(points=size.points + STEERED_ROUNDS * AREA_BEAMS.max_new_points)
        with _naming_grants():
            check_beams_size(settings, size)

    @cached_property
    def zone(self) -> "GrantRegion":
        from pzbf.protection.grants.grant_regions import grant_region

        return grant_region(self.protection)

    def plan(self) -> "Granted | Restricted | None":
        if self.world.settings.coordination != GRANTS or not len(self.world.serving):
            return None
        from pzbf.problems.codebook.restriction import make_bitmaps
        from pzbf.problems.grants.database import make_grants

        if self.world.settings.scheme == CODEBOOK:
            return make_bitmaps(self.zone)
        return make_grants(self.zone, steers=not self.scheme.baseline)

    def _solve_under_grants(self, draw: Draw, plan: "Granted | Restricted") -> Outcome:
        from pzbf.problems.codebook.restriction import Restricted
        from pzbf.problems.codebook_beams import design_with_bitmaps
        from pzbf.problems.grants.evaluation import design_under_grants
        from pzbf.problems.grants.site_beams import SolvingSites

        if isinstance(plan, Restricted):
            return design_with_bitmaps(draw, self.zone, plan)
        sites = partial(SolvingSites, draw, plan.grants, self.protection, self.scheme)
        return design_under_grants(draw, self.zone, plan, sites)

    def solve(self, draw: Draw, plan: "Granted | Restricted | None") -> Outcome:
        if plan:
            return self._solve_under_grants(draw, plan)
        with _naming_grants():
            if self.world.settings.rule:
                from pzbf.problems.area_steering import steer

                return steer(draw, self.protection, self.scheme)
            every = np.ones(len(self.world.cell_km), bool)
            demand = whole_zone(self.protection, every, self.world.settings.max_excluded)
            return beams_outcome(
                self.protection, every, lambda: design_beams(draw, self.protection, demand, self.scheme)
            )
