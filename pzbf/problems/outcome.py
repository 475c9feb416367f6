"""Solve one draw of a scenario, and describe the outcome as result columns."""

import time
from typing import Any

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import privacy_bits, w_to_dbm
from pzbf.problems.joint import joint_zone, meets_target, serve_draw
from pzbf.problems.parts.beams import Beams, Demand, design_beams, whole_zone
from pzbf.problems.zone import GrantedZone, step_one
from pzbf.protection.protection import Protection
from pzbf.scenarios.scenario import Scenario
from pzbf.solvers.scaled.bound import rate_bound
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography
from pzbf.world.world import World

Outcome = dict[str, Any]
Plan = GrantedZone | Array  # what is decided before any reported draw: Step 1's answer, or a mask of cells


def check_size(scenario: Scenario, geography: Geography | None) -> None:
    """Refuse a scenario that is too large, before anything is allocated for it."""
    sites, links, cells = scenario.transmitters, scenario.receivers, scenario.candidate_cells
    widest = -(-links // sites)
    if geography:
        sites, links, cells = len(geography.links), int(geography.links.sum()), len(geography.cell_km)
        widest = int(geography.links.max())
    points = cells * (4 if scenario.protect == "cells" else 1)
    if scenario.problem == "zone":
        limits.check_memory(
            64.0 * sites * points + 200.0 * links, f"{sites:,} transmitters and {cells:,} cells"
        )
    else:
        limits.check_beam_memory(sites, links, scenario.antennas, points, widest)


def make_plan(protection: Protection, scheme: Scheme) -> Plan:
    """The zone. It is a function of long-term settings and design draws alone."""
    world, problem = protection.world, protection.world.settings.problem
    if problem == "rate":
        return np.ones(len(world.cell_km), bool)
    return joint_zone(protection, scheme) if problem == "joint" else step_one(protection, scheme)


def solve_draw(draw: Draw, protection: Protection, plan: Plan, scheme: Scheme) -> Outcome:
    """The result columns of one draw. `seconds` leaves out the plan and the bound."""
    world, scenario = draw.world, draw.world.settings
    mask = plan.zone.mask if isinstance(plan, GrantedZone) else plan
    cells = int(mask.sum())
    outcome: Outcome = {
        "status": "ok",
        "message": "",
        "zone_cells": cells,
        "zone_cells_bound": plan.zone.cells_bound if isinstance(plan, GrantedZone) else None,
        "privacy_bits": privacy_bits(cells),
        "zone_area_km2": cells * scenario.cell_size_km**2,
        "zone_mask": mask.tolist(),
        "seconds": 0.0,
    }
    if not cells:
        return outcome | _off_the_air(world, "outage: no cell can be protected")

    start = time.perf_counter()
    try:
        if isinstance(plan, GrantedZone):
            zone = plan.zone
            grants = zone.grant_w[world.serving] * draw.nearest_links(zone.kept)
            if scenario.problem == "zone":
                return outcome | {
                    "links_served": int(zone.kept.sum()),
                    "link_power_w": grants.tolist(),
                    "peak_interference_dbm": w_to_dbm(zone.load[mask].max() * protection.limit_w),
                    "peak_in_cells_dbm": w_to_dbm(plan.peak_in_cells_w),
                }
            allowance = np.where(zone.load > 0, zone.load, 1) * protection.limit_w
            beams = design_beams(draw, protection, Demand(mask, allowance, grants, None), scheme)
        elif scenario.problem == "joint":
            beams = serve_draw(draw, protection, mask, scheme)
        else:
            beams = design_beams(
                draw, protection, whole_zone(protection, mask, scenario.max_excluded), scheme
            )
    except InfeasibleError as error:
        return outcome | _off_the_air(world, str(error)) | {"seconds": time.perf_counter() - start}
    outcome["seconds"] = time.perf_counter() - start
    return outcome | _describe(protection, mask, beams)


def _off_the_air(world: World, message: str) -> Outcome:
    problem, zeros = world.settings.problem, [0.0] * len(world.serving)
    outcome: Outcome = {"status": "infeasible", "message": message, "links_served": 0, "link_power_w": zeros}
    if problem != "zone":
        outcome |= {"sum_rate": 0.0, "link_rate": zeros}
    return outcome | ({"service_met": False} if problem == "joint" else {})


def _describe(protection: Protection, mask: Array, beams: Beams) -> Outcome:
    world, scenario, score = protection.world, protection.world.settings, beams.score
    peaks = beams.peaks or protection.peaks(beams.beams, np.flatnonzero(mask))
    at_points, in_cells = float(score.interference_w.max()), float(peaks.watts.max())
    outcome: Outcome = {
        "message": beams.message,
        "sum_rate": score.sum_rate,
        "links_served": score.links_served,
        "peak_interference_dbm": w_to_dbm(
            max(at_points, in_cells) if scenario.protect == "cells" else at_points
        ),
        "peak_in_cells_dbm": w_to_dbm(max(at_points, in_cells)),
        "iterations": max(len(beams.history) - 1, 0),
        "history": [float(value) for value in beams.history],
        "link_power_w": score.link_power_w.tolist(),
        "link_rate": score.link_rate.tolist(),
        "breaks_limit": bool(score.broken),
    }
    if scenario.problem == "joint":
        outcome["service_met"] = meets_target(world, beams)
        if not outcome["service_met"]:
            outcome["message"] = "meets the limit, but misses the service target"
    if score.broken:
        outcome |= {"status": "failed", "message": "the scheme's beams break " + " and ".join(score.broken)}
    if scenario.compute_bound:
        outcome["rate_bound"] = rate_bound(beams.instance)
    if scenario.keep_beams:
        outcome["beams"] = np.ascontiguousarray(beams.beams).view(float).ravel().tolist()
    return outcome
