"""`joint`: the largest zone that can be held still while the beams follow the fading."""

import math

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, SolverError
from pzbf.problems.parts.beams import Beams, design_beams, whole_zone
from pzbf.protection.protection import Protection
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import DESIGN_STREAM, Draw
from pzbf.world.world import World


def meets_target(world: World, beams: Beams) -> bool:
    """Whether a draw serves all but `max_excluded` links and reaches `min_sum_rate`."""
    scenario, score = world.settings, beams.score
    least_links = max(len(world.serving) - (scenario.max_excluded or 0), 1)
    return not score.broken and score.links_served >= least_links and score.sum_rate >= scenario.min_sum_rate


def joint_zone(protection: Protection, scheme: Scheme) -> Array:
    """[C] mask of the longest run of the least loaded cells that enough design draws can serve.

    Beams for a zone also protect every smaller one, so a draw that passes once is never solved again.
    """
    world, scenario = protection.world, protection.world.settings
    load = (world.budget_w * (world.links > 0)) @ world.path_gain(world.cell_km)
    rank = np.argsort(np.argsort((load / load.max()).round(9), kind="stable"))

    proven = [0] * scenario.design_draws  # the largest size at which each draw is known to pass

    def passes(number: int, size: int) -> bool:
        demand = whole_zone(protection, rank < size, scenario.max_excluded)
        try:
            beams = design_beams(
                Draw(world, number, DESIGN_STREAM), protection, demand, scheme, scenario.min_sum_rate
            )
        except InfeasibleError:
            return False
        if beams.score.broken:
            raise SolverError(
                "on a design draw, the scheme's beams break " + " and ".join(beams.score.broken)
            )
        if meets_target(world, beams):
            proven[number] = size
        return proven[number] >= size

    needed = math.ceil(scenario.reliability * scenario.design_draws - 1e-9)
    size, passed = len(rank), 0
    failing: list[int] = []
    for number in range(scenario.design_draws):
        if passes(number, size):
            passed += 1
        else:
            failing.append(number)
        if len(failing) > scenario.design_draws - needed:
            # One failure too many: bisect for the largest size at which any of the failing draws passes.
            high = size
            while high - (size := max(proven[draw] for draw in failing)) > 1:
                middle = (size + high) // 2
                if not any(passes(draw, middle) for draw in failing):
                    high = middle
            if not size:
                break
            passed += sum(proven[draw] >= size for draw in failing)
            failing = [draw for draw in failing if proven[draw] < size]
        if passed >= needed:
            break
    return rank < size


def serve_draw(draw: Draw, protection: Protection, zone: Array, scheme: Scheme) -> Beams:
    """Beams for a fresh draw. If the quota cannot be kept, more links go; the limit never gives way."""
    world = draw.world
    try:
        return design_beams(
            draw, protection, whole_zone(protection, zone, world.settings.max_excluded), scheme
        )
    except InfeasibleError:
        return design_beams(draw, protection, whole_zone(protection, zone, None), scheme)
