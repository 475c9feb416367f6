"""Step 1 for a deployment: long-term information only, with no fading."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.units import dbm_to_w
from pzbf.protection.interference import Field, find_peaks
from pzbf.solvers.schemes import Scheme
from pzbf.solvers.zone.design import Zone, design_zone
from pzbf.solvers.zone.problem import ZoneProblem
from pzbf.world.world import Deployment


@dataclass(frozen=True)
class GrantedZone:
    """Step 1's answer, with the worst interference that its grants are charged anywhere in the zone."""

    zone: Zone
    peak_in_cells_w: float


def zone_problem(deployment: Deployment, baseline: bool = False) -> ZoneProblem:
    scenario = deployment.scenario
    whole_cells = scenario.protect == "cells"
    gains = deployment.corner_gains() if whole_cells else deployment.path_gain(deployment.cell_km)[:, :, None]
    gains *= deployment.charged_gain(baseline) / deployment.limit_w
    return ZoneProblem(
        load_per_w=gains,
        links=deployment.links,
        least_w=deployment.least_grant_w,
        most_w=dbm_to_w(scenario.link_max_dbm),
        budget_w=deployment.budget_w,
        max_excluded=0 if baseline else scenario.max_excluded or 0,
    )


def step_one(deployment: Deployment, scheme: Scheme) -> GrantedZone:
    """Design the zone, then search its cells for the worst place.

    With protect: cells, a cell that the search finds over the limit is charged more, and Step 1 runs again.
    """
    problem, scenario = zone_problem(deployment, scheme.baseline), deployment.scenario
    while True:
        zone = design_zone(problem, scheme.zone, scenario.max_nodes)
        if not zone.mask.any():
            return GrantedZone(zone, 0.0)
        field = Field(deployment, eirp_w=zone.kept * zone.grant_w * deployment.charged_gain(scheme.baseline))
        peaks = find_peaks(field, np.flatnonzero(zone.mask))
        over = peaks.watts > deployment.limit_w
        if scenario.protect == "centres" or not over.any():
            return GrantedZone(zone, float(peaks.watts.max()))
        cells, load = peaks.cells[over], peaks.watts[over] / deployment.limit_w
        problem.load_per_w[:, cells] *= 1.001 * (load / zone.load[cells])[:, None]
