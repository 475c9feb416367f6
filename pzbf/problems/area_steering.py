"""`rate` under a rule: the sites keep their arrays and links, and the rule's rows protect the radar."""

import time
from dataclasses import replace

import numpy as np

from pzbf.core.units import dbm_to_w
from pzbf.problems.area.device_columns import AreaOutcome, area_outcome, unused_sites
from pzbf.problems.area.lists import make_list
from pzbf.problems.area.reason_columns import beam_reasons, reason_columns
from pzbf.problems.beams import Demand, design_beams
from pzbf.problems.scoring import beams_outcome, no_beams
from pzbf.protection.area.beam_guard import AreaGuard
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.constraint_generation import InfeasibleRoundError
from pzbf.protection.protection import Protection
from pzbf.settings.area_rule import LIST_SCHEMES, STANDARD
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import FIELD_TRIALS, Draw

# Of the beams' outcome, those that speak of cells; a rule has none.
OF_CELLS = ("zone_cells", "privacy_bits", "zone_mask", "zone_area_km2", "peak_in_cells_dbm")


def steer(draw: Draw, protection: Protection, scheme: Scheme) -> AreaOutcome:
    """A site in the area is off the air. A list's scheme also silences the sites that its list moves."""
    start, world, settings = time.perf_counter(), draw.world, draw.world.settings
    near, rng = Neighbourhood(world), draw.generator(FIELD_TRIALS)
    if not len(world.serving):
        return replace(_with_no_links(near), seconds=time.perf_counter() - start)
    listed = settings.scheme in LIST_SCHEMES
    moved = make_list(near, settings.scheme == STANDARD, rng, report=False).design if listed else near.inside
    guard, silent = AreaGuard(protection, near, ~moved, rng), moved[world.serving]
    quota = None if settings.max_excluded is None else settings.max_excluded + int(silent.sum())
    whole = np.ones(1, bool)
    demand = Demand(whole, np.array([protection.limit_w]), ~silent * dbm_to_w(settings.link_max_dbm), quota)
    try:
        designed = design_beams(draw, protection, demand, scheme, guard=guard)
    except InfeasibleRoundError as error:
        beams, constraints, found = no_beams(world, whole, str(error)), error.constraints, None
    else:
        beams = beams_outcome(protection, whole, lambda: designed)
        constraints, found = designed.last.constraints, designed.last.findings

    if not listed or not found:
        moved = moved | unused_sites(world, np.asarray(beams.link_power_w))
    pairs = near.pairs(constraints.toward.points)
    ratio, worst = (float(found.at_points.quantile.max()), found.worst) if found else (0.0, None)
    area = area_outcome(near, pairs, moved, ratio, worst)
    shared = {
        name: value for name, value in vars(beams).items() if value is not None and name not in OF_CELLS
    }
    outcome = replace(replace(area, **shared), message=beams.message or area.message)
    if not found:
        outcome = replace(outcome, peak_interference_dbm=None)
    else:
        loads = np.maximum(found.at_points.quantile, found.at_points.mean)  # a quiet point gets no trials
        reasons = beam_reasons(near, found.radiation, pairs, loads, worst)
        outcome = replace(outcome, **reason_columns(near, *reasons))
    return replace(outcome, seconds=time.perf_counter() - start)


def _with_no_links(near: Neighbourhood) -> AreaOutcome:
    area = area_outcome(near, near.pairs(near.region.points), near.inside, 0.0, None)
    message = "no site with receivers is near the area, on its channel"
    return replace(area, message=message, sum_rate=0.0, links_served=0, link_power_w=[], link_rate=[])
