"""`joint`: the largest zone that can be held still while the beams follow the fading."""

import math

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, SolverError
from pzbf.problems.beams import Beams, design_beams, whole_zone
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import DESIGN_STREAM, Draw
from pzbf.world.world import Deployment


def meets_target(deployment: Deployment, beams: Beams) -> bool:
    """Whether a draw serves all but `max_excluded` links and reaches `min_sum_rate`."""
    scenario, score = deployment.scenario, beams.score
    least_links = max(len(deployment.serving) - (scenario.max_excluded or 0), 1)
    return not score.broken and score.links_served >= least_links and score.sum_rate >= scenario.min_sum_rate


def joint_zone(deployment: Deployment, scheme: Scheme) -> Array:
    """[C] mask of the longest run of the least loaded cells that enough design draws can serve.

    Beams for a zone also protect every smaller one, so a draw that passes once is never solved again.
    """
    scenario = deployment.scenario
    load = (deployment.budget_w * (deployment.links > 0)) @ deployment.path_gain(deployment.cell_km)
    rank = np.argsort(np.argsort((load / load.max()).round(9), kind="stable"))

    proven = [0] * scenario.design_draws  # the largest size at which each draw is known to pass

    def passes(number: int, size: int) -> bool:
        demand = whole_zone(deployment, rank < size, scenario.max_excluded)
        try:
            beams = design_beams(
                Draw(deployment, number, DESIGN_STREAM), demand, scheme, scenario.min_sum_rate
            )
        except InfeasibleError:
            return False
        if beams.score.broken:
            raise SolverError(
                "on a design draw, the scheme's beams break " + " and ".join(beams.score.broken)
            )
        if meets_target(deployment, beams):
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


def serve_draw(draw: Draw, zone: Array, scheme: Scheme) -> Beams:
    """Beams for a fresh draw. If the quota cannot be kept, more links go; the limit never gives way."""
    deployment = draw.deployment
    try:
        return design_beams(draw, whole_zone(deployment, zone, deployment.scenario.max_excluded), scheme)
    except InfeasibleError:
        return design_beams(draw, whole_zone(deployment, zone, None), scheme)
