"""Step 1 for a deployment: long-term information only, with no fading."""

from dataclasses import dataclass

import numpy as np

from pzbf.model.deployment import Deployment
from pzbf.model.field import Field, find_peaks
from pzbf.model.units import dbm_to_w
from pzbf.solvers.schemes import Scheme
from pzbf.solvers.zone.design import Zone, design_zone
from pzbf.solvers.zone.problem import ZoneProblem


@dataclass(frozen=True)
class GrantedZone:
    """Step 1's answer, with the worst interference that its grants are charged anywhere in the zone."""

    zone: Zone
    peak_in_cells_w: float


def charged_gain(deployment: Deployment, baseline: bool) -> float:
    """The gain that Step 1 charges each link in every direction."""
    ratio = 1.0 if baseline else deployment.scenario.gain_ratio
    return ratio * deployment.array.peak_gain + deployment.error_gain


def zone_problem(deployment: Deployment, baseline: bool = False) -> ZoneProblem:
    scenario = deployment.scenario
    whole_cells = scenario.protect == "cells"
    gains = deployment.corner_gains() if whole_cells else deployment.path_gain(deployment.cell_km)[:, :, None]
    gains *= charged_gain(deployment, baseline) / deployment.limit_w
    return ZoneProblem(
        load_per_w=gains,
        links=deployment.links,
        least_w=deployment.least_grant_w,
        most_w=dbm_to_w(scenario.link_max_dbm),
        budget_w=deployment.budget_w,
        max_excluded=0 if baseline else scenario.max_excluded or 0,
    )


def step_one(deployment: Deployment, scheme: Scheme) -> GrantedZone:
    zone = design_zone(zone_problem(deployment, scheme.baseline), scheme.zone, deployment.scenario.max_nodes)
    if not zone.mask.any():
        return GrantedZone(zone, 0.0)
    field = Field(deployment, eirp_w=zone.kept * zone.grant_w * charged_gain(deployment, scheme.baseline))
    return GrantedZone(zone, float(find_peaks(field, np.flatnonzero(zone.mask)).watts.max()))
