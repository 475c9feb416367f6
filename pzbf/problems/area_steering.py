"""Steering under an area's rule: sites aim nulls at a real protection area, instead of leaving the channel.

This is `problem: rate` with a `rule`. There is a constraint for each protection point of the area and each
azimuth of the radar's antenna.
"""

from dataclasses import replace

import numpy as np

from pzbf.problems.area_columns import (
    AreaOutcome,
    area_outcome,
    beam_reason_columns,
    moved_sites,
    outcome_with_no_links,
)
from pzbf.problems.beams import LinkLimits, design_beams
from pzbf.problems.move_list import barred_sites
from pzbf.problems.problem import Size, built_in_scheme
from pzbf.problems.rate import Rate, suggesting_grants
from pzbf.problems.scoring import beam_columns, no_beams_columns
from pzbf.protection.area.beam_guard import AreaGuard
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.constraint_generation import AREA_BEAMS, InfeasibleRoundError
from pzbf.settings.common import Settings
from pzbf.world.channels import FIELD_TRIALS, Draw

# Steered beams put nulls on the protection points and leak between them. Protecting a whole area therefore
# takes about this many rounds of constraint generation, each of which adds points and needs more memory.
STEERED_ROUNDS = 10


class AreaSteering(Rate[None]):
    """One solver, which knows the channels of the whole network, designs all the beams of each draw.

    A site inside the area is off the air. If the scheme names a move list, so is each site on that list.
    """

    outcome = AreaOutcome
    has_plan = False

    @classmethod
    @suggesting_grants()
    def check_size(cls, settings: Settings, size: Size) -> None:
        """Check the memory, allowing for the protection points that constraint generation will add."""
        scheme = built_in_scheme(settings)
        if size.has_surface and settings.protect == "cells" and not (scheme and scheme.baseline):
            size = size._replace(points=size.points + STEERED_ROUNDS * AREA_BEAMS.max_new_points)
        super().check_size(settings, size)

    @suggesting_grants()
    def solve(self, draw: Draw, plan: None) -> AreaOutcome:
        world = self.world
        if not len(world.serving):
            return outcome_with_no_links(world)
        near, rng = Neighbourhood(world), draw.generator(FIELD_TRIALS)
        barred = barred_sites(near, rng)
        links = LinkLimits.of(world).without(barred[world.serving])
        try:
            beams = design_beams(draw, self.scheme, AreaGuard(self.protection, near, ~barred, rng), links)
        except InfeasibleRoundError as error:
            pairs = near.pairs(error.constraints.toward.points)
            area = area_outcome(near, pairs, barred | (world.links > 0), 0.0, None)
            return replace(area, **no_beams_columns(world, str(error)), peak_interference_dbm=None)

        moved = moved_sites(world, barred, beams.score.link_power_w)
        pairs, found = near.pairs(beams.last.constraints.toward.points), beams.last.findings
        area = area_outcome(near, pairs, moved, float(found.at_points.quantile.max()), found.worst)
        # A point far under the limit gets no Monte Carlo trials and so no quantile. Its mean is used instead.
        ratios = np.maximum(found.at_points.quantile, found.at_points.mean)
        columns = beam_columns(self.protection, beams)
        columns |= beam_reason_columns(near, found.radiation, pairs, ratios, found.worst)
        columns["message"] = columns["message"] or area.message
        return replace(area, **columns)
