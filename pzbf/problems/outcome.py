"""Solve one draw of a scenario, and describe the outcome as result columns."""

import time
from typing import Any

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import privacy_bits, w_to_dbm
from pzbf.problems.beams import Beams, Demand, design_beams, whole_zone
from pzbf.problems.joint import joint_zone, meets_target, serve_draw
from pzbf.problems.zone import GrantedZone, step_one
from pzbf.protection.interference import Field, find_peaks
from pzbf.settings.scenario import Scenario
from pzbf.solvers.scaled.bound import rate_bound
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography
from pzbf.world.world import Deployment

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


def make_plan(deployment: Deployment, scheme: Scheme) -> Plan:
    """The zone. It is a function of long-term settings and design draws alone."""
    problem = deployment.scenario.problem
    if problem == "rate":
        return np.ones(len(deployment.cell_km), bool)
    return joint_zone(deployment, scheme) if problem == "joint" else step_one(deployment, scheme)


def solve_draw(draw: Draw, plan: Plan, scheme: Scheme) -> Outcome:
    """The result columns of one draw. `seconds` leaves out the plan and the bound."""
    deployment, scenario = draw.deployment, draw.deployment.scenario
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
        return outcome | _off_the_air(deployment, "outage: no cell can be protected")

    start = time.perf_counter()
    try:
        if isinstance(plan, GrantedZone):
            zone = plan.zone
            grants = zone.grant_w[deployment.serving] * draw.nearest_links(zone.kept)
            if scenario.problem == "zone":
                return outcome | {
                    "links_served": int(zone.kept.sum()),
                    "link_power_w": grants.tolist(),
                    "peak_interference_dbm": w_to_dbm(zone.load[mask].max() * deployment.limit_w),
                    "peak_in_cells_dbm": w_to_dbm(plan.peak_in_cells_w),
                }
            allowance = np.where(zone.load > 0, zone.load, 1) * deployment.limit_w
            beams = design_beams(draw, Demand(mask, allowance, grants, None), scheme)
        elif scenario.problem == "joint":
            beams = serve_draw(draw, mask, scheme)
        else:
            beams = design_beams(draw, whole_zone(deployment, mask, scenario.max_excluded), scheme)
    except InfeasibleError as error:
        return outcome | _off_the_air(deployment, str(error)) | {"seconds": time.perf_counter() - start}
    outcome["seconds"] = time.perf_counter() - start
    return outcome | _describe(deployment, mask, beams)


def _off_the_air(deployment: Deployment, message: str) -> Outcome:
    problem, zeros = deployment.scenario.problem, [0.0] * len(deployment.serving)
    outcome: Outcome = {"status": "infeasible", "message": message, "links_served": 0, "link_power_w": zeros}
    if problem != "zone":
        outcome |= {"sum_rate": 0.0, "link_rate": zeros}
    return outcome | ({"service_met": False} if problem == "joint" else {})


def _describe(deployment: Deployment, mask: Array, beams: Beams) -> Outcome:
    scenario, score = deployment.scenario, beams.score
    peaks = beams.peaks or find_peaks(Field(deployment, beams.beams), np.flatnonzero(mask))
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
        outcome["service_met"] = meets_target(deployment, beams)
        if not outcome["service_met"]:
            outcome["message"] = "meets the limit, but misses the service target"
    if score.broken:
        outcome |= {"status": "failed", "message": "the scheme's beams break " + " and ".join(score.broken)}
    if scenario.compute_bound:
        outcome["rate_bound"] = rate_bound(beams.instance)
    if scenario.keep_beams:
        outcome["beams"] = np.ascontiguousarray(beams.beams).view(float).ravel().tolist()
    return outcome
