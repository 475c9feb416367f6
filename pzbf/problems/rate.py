"""`rate`, the paper's Problem 1: the largest sum rate with every candidate cell protected."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.problems.parts.beams import design_beams, whole_zone
from pzbf.problems.parts.outcome import Outcome
from pzbf.problems.parts.problem import Problem
from pzbf.problems.parts.scoring import beams_outcome
from pzbf.world.channels import Draw


class Rate(Problem[Array]):
    shares_plan = False

    def plan(self) -> Array:
        return np.ones(len(self.world.cell_km), bool)

    def solve(self, draw: Draw, plan: Array) -> Outcome:
        demand = whole_zone(self.protection, plan, self.world.settings.max_excluded)
        return beams_outcome(
            self.protection, plan, lambda: design_beams(draw, self.protection, demand, self.scheme)
        )
