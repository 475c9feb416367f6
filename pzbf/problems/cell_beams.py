"""The paper's Problem 1, the plain `problem: rate`: the best beams that protect every candidate cell."""

from functools import partial

import numpy as np

from pzbf.problems.beams import design_for_cells
from pzbf.problems.outcome import Outcome
from pzbf.problems.problem import Size
from pzbf.problems.rate import Rate, suggesting_grants
from pzbf.problems.scoring import cell_columns
from pzbf.settings.common import Settings
from pzbf.world.channels import Draw


class CellBeams(Rate[None]):
    """One solver, which knows the channels of the whole network, designs all the beams of each draw."""

    has_plan = False

    @classmethod
    @suggesting_grants()
    def check_size(cls, settings: Settings, size: Size) -> None:
        super().check_size(settings, size)

    @suggesting_grants()
    def solve(self, draw: Draw, plan: None) -> Outcome:
        zone = np.ones(len(self.world.cell_km), bool)
        design = partial(design_for_cells, draw, self.protection, self.scheme, zone)
        return Outcome(**cell_columns(self.protection, zone, design))
