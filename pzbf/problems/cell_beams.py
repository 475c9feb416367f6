"""The paper's Problem 1, the plain `problem: rate`: the best beams that protect every candidate cell."""

import numpy as np

from pzbf.problems.beams import design_for_cells
from pzbf.problems.outcome import Outcome
from pzbf.problems.rate import Rate, suggesting_grants
from pzbf.problems.scoring import cell_columns
from pzbf.settings.common import Settings
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography


class CellBeams(Rate[None]):
    """One solver, which knows the channels of the whole network, designs all the beams of each draw."""

    has_plan = False

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        with suggesting_grants():
            super().check_size(settings, geography)

    @suggesting_grants()
    def solve(self, draw: Draw, plan: None) -> Outcome:
        protection, zone = self.protection, np.ones(len(self.world.cell_km), bool)
        return Outcome(
            **cell_columns(protection, zone, lambda: design_for_cells(draw, protection, self.scheme, zone))
        )
