"""Computes a stored row's beams again, from its settings and its random draw, as results seldom keep them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.problems.beams import LinkLimits, design_for_cells, make_instance
from pzbf.problems.problem import scheme_for
from pzbf.problems.registry import problem_for
from pzbf.protection.area.beam_guard import AreaGuard
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.protection import Protection
from pzbf.scenarios.scenario import Scenario
from pzbf.solvers.instance import Instance
from pzbf.solvers.schemes import Attempt, Options
from pzbf.world.channels import FIELD_TRIALS, Draw
from pzbf.world.world import World

# Two designs count as the same if no link's power differs by more than this share of the largest link power.
SAME_DESIGN = 1e-3


class Redesign(NamedTuple):
    """A stored row's design, computed again."""

    beams: Array  # The beams are complex [links, antennas], in square-root watts.
    instance: Instance | None  # This is the last problem that the beamforming scheme was asked to solve.
    same: bool  # This says whether the links' powers match those that the row stores.


def design_again(world: World, row: pd.Series) -> Redesign:
    """Solve the row's problem again. `world` must use the original terrain, not the result's coarse copy."""
    changes = {"keep_beams": True, "compute_bound": False, "stress_db": None}
    world = World(Scenario.from_checked(vars(world.settings) | changes), world.geography)
    scheme, recorded = scheme_for(world.settings), list[Instance]()

    def recording(instance: Instance, options: Options) -> Attempt:
        recorded[:] = [instance]
        return scheme.beams(instance, options)

    draw, zone, kind = Draw(world, int(row["draw"])), _zone(row), problem_for(world.settings)
    problem = kind(world, replace(scheme, beams=recording))
    with threadpool_limits(1):
        if kind.has_beams:
            outcome = problem.solve(draw, problem.plan_again(zone))
            if outcome.beams is None or not np.array_equal(outcome.zone_mask or [], zone):
                raise SolverError(
                    f"this pzbf does not find row {row.name}'s design again; "
                    "run the scenario with keep_beams: true"
                )
            beams = np.array(outcome.beams).view(complex).reshape(len(world.serving), -1)
        else:
            # Such a row averages over many zones, and stores one as an example. Design the beams for it.
            beams = design_for_cells(draw, problem.protection, problem.scheme, zone).beams
    powers = np.asarray(row["link_power_w"])
    same = np.allclose(np.linalg.norm(beams, axis=1) ** 2, powers, rtol=0, atol=SAME_DESIGN * powers.max())
    return Redesign(beams, recorded[0] if recorded else None, bool(same))


def central_instance(world: World, row: pd.Series) -> Instance:
    """The rate problem that a central solver for the whole network would start from.

    It limits the mean interference at the first protection points, before constraint generation adds any.
    """
    protection, draw, zone = Protection(world), Draw(world, int(row["draw"])), _zone(row)
    links = LinkLimits.of(world)
    if not world.settings.rule:
        limit_w = np.full(len(zone), protection.limit_w)
        return make_instance(draw, links, protection.first_constraints(np.flatnonzero(zone), limit_w)[1])
    near = Neighbourhood(world)
    guard = AreaGuard(protection, near, ~near.inside, draw.generator(FIELD_TRIALS))
    links = links.without(near.inside[world.serving])
    return make_instance(draw, links, guard.first.for_evaluator())


def _zone(row: pd.Series) -> Array:
    """The mask of the candidate cells in the row's privacy zone. It is empty for a real protection area."""
    return np.asarray([] if row["zone_mask"] is None else row["zone_mask"], bool)
