"""Step 1 for a network: long-term information only, with no fading."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.units import dbm_to_w
from pzbf.protection.peaks import find_peaks
from pzbf.protection.protection import Protection
from pzbf.solvers.schemes import Scheme
from pzbf.solvers.zone.design import Zone, design_zone
from pzbf.solvers.zone.problem import ZoneProblem


@dataclass(frozen=True)
class GrantedZone:
    """Step 1's answer, with the worst interference that its grants are charged anywhere in the zone."""

    zone: Zone
    peak_in_cells_w: float


def zone_problem(protection: Protection, baseline: bool = False) -> ZoneProblem:
    world, scenario = protection.world, protection.world.settings
    return ZoneProblem(
        load_per_w=protection.load_per_w(baseline),
        links=world.links,
        least_w=world.least_grant_w,
        most_w=dbm_to_w(scenario.link_max_dbm),
        budget_w=world.budget_w,
        max_excluded=0 if baseline else scenario.max_excluded or 0,
    )


def step_one(protection: Protection, scheme: Scheme) -> GrantedZone:
    """Design the zone, then search its cells for the worst place.

    With protect: cells, a cell that the search finds over the limit is charged more, and Step 1 runs again.
    """
    problem, scenario = zone_problem(protection, scheme.baseline), protection.world.settings
    while True:
        zone = design_zone(problem, scheme.zone, scenario.max_nodes)
        if not zone.mask.any():
            return GrantedZone(zone, 0.0)
        charged = protection.charged(zone.kept * zone.grant_w, scheme.baseline)
        peaks = find_peaks(charged, np.flatnonzero(zone.mask))
        over = peaks.watts > protection.limit_w
        if not protection.whole_cells or not over.any():
            return GrantedZone(zone, float(peaks.watts.max()))
        cells, load = peaks.cells[over], peaks.watts[over] / protection.limit_w
        problem.load_per_w[:, cells] *= 1.001 * (load / zone.load[cells])[:, None]
