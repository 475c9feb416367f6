"""`rate`, the paper's Problem 1: the largest sum rate with every candidate cell protected.

Under a `rule`, a real area's points and azimuths take the place of the cells.
"""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.problems.beams import design_beams, whole_zone
from pzbf.problems.outcome import Outcome
from pzbf.problems.problem import Problem
from pzbf.problems.scoring import beams_outcome
from pzbf.world.channels import Draw


class Rate(Problem[Array]):
    shares_plan = False
    takes_rule = True

    def plan(self) -> Array:
        return np.ones(len(self.world.cell_km), bool)

    def solve(self, draw: Draw, plan: Array) -> Outcome:
        if self.world.settings.rule:
            from pzbf.problems.area.steering import steer  # late, as it brings SciPy and HiGHS

            return steer(draw, self.protection, self.scheme)
        demand = whole_zone(self.protection, plan, self.world.settings.max_excluded)
        return beams_outcome(
            self.protection, plan, lambda: design_beams(draw, self.protection, demand, self.scheme)
        )
