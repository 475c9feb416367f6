"""One draw under grants: the sites' beams, both promises, and the outcome."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import ratio_to_db, w_to_dbm
from pzbf.problems.area.device_columns import area_outcome, unused_sites
from pzbf.problems.area.reason_columns import beam_reasons, reason_columns
from pzbf.problems.grants.database import Granted
from pzbf.problems.grants.grant_outcome import GrantOutcome
from pzbf.problems.grants.site_beams import SiteDesigns, Sites
from pzbf.problems.scoring import links_under_min_rate, score_columns, stress_excess_db, zone_outcome
from pzbf.protection.area.radiation import PathsToward, Radiation, judged_quantile
from pzbf.protection.grants.grant import Grants
from pzbf.protection.grants.grant_regions import AreaRegion, GrantRegion
from pzbf.protection.grants.sent_interference import worst_sent_ratio
from pzbf.settings.area_rule import LIST_SCHEMES
from pzbf.world.channels import FIELD_TRIALS, Draw
from pzbf.world.projection import LocalMap
from pzbf.world.world import World


def design_under_grants(
    draw: Draw, zone: GrantRegion, granted: Granted, sites: Callable[[], Sites]
) -> GrantOutcome:
    """`sites` makes the draw's sites, which design their own beams."""
    start, world = time.perf_counter(), draw.world
    columns = _grant_columns(world, granted.grants)
    columns["peak_granted_dbm"] = w_to_dbm(granted.peak * zone.protection.limit_w)
    try:
        designs = sites().design(granted.barred)
        columns |= _beam_columns(draw, zone, granted, designs)
    except InfeasibleError as error:
        silent = np.zeros(len(world.serving))
        columns |= _zone_columns(zone, granted, silent, 0.0, None)
        columns |= {"status": "infeasible", "message": str(error), "sum_rate": 0.0, "links_served": 0}
        columns |= dict.fromkeys(("link_power_w", "link_rate"), silent.tolist())
    return replace(GrantOutcome(**columns), seconds=time.perf_counter() - start)


def _beam_columns(draw: Draw, zone: GrantRegion, granted: Granted, designs: SiteDesigns) -> dict[str, Any]:
    settings, rng, score = draw.world.settings, draw.generator(FIELD_TRIALS), designs.score
    worst = worst_sent_ratio(zone, designs.beams, granted.points, True, rng)
    load = (
        worst[0]
        if zone.protection.whole_cells
        else worst_sent_ratio(zone, designs.beams, granted.points, False, rng)[0]
    )
    if load > 1 and not score.broken:
        score = replace(score, broken=(f"the interference limit by {ratio_to_db(load):.3g} dB",))
    columns = _zone_columns(zone, granted, score.link_power_w, load, worst)
    if isinstance(zone, AreaRegion):
        columns |= _reason_columns(zone, granted, designs.beams, load, worst)
    remark = score.remark if score.left_out_rate > 1e-4 * score.sum_rate else ""
    return (
        columns
        | score_columns(settings, designs.beams, score, columns["message"] or remark)
        | {
            "rate_bound": designs.rate_bound if settings.compute_bound else None,
            "links_under_min_rate": links_under_min_rate(settings, score),
            "stress_excess_db": stress_excess_db(
                zone.protection, np.arange(len(draw.world.cell_km)), designs.beams, draw
            ),
            "grant_excess_db": ratio_to_db(designs.grant_use),
        }
    )


def _reason_columns(
    zone: AreaRegion, granted: Granted, beams: Array, load: float, worst: tuple[float, Array]
) -> dict[str, Any]:
    """A quantile is simulated only at the worst rows, so every row's mean is raised in their proportion."""
    near, radiation = zone.near, Radiation(zone.world, beams)
    pairs = near.pairs(granted.points)
    loads = radiation.mean_ratios(PathsToward.over(near, pairs))
    if judged_quantile(zone.world) and loads.any():
        loads *= load / loads.max()
    return reason_columns(near, *beam_reasons(near, radiation, pairs, loads, worst))


def _zone_columns(
    zone: GrantRegion, granted: Granted, link_power_w: Array, load: float, worst: tuple[float, Array] | None
) -> dict[str, Any]:
    """Those of the cells or of the area. Loads are in units of the limit, as for `area_outcome`."""
    world, limit_w = zone.world, zone.protection.limit_w
    if isinstance(zone, AreaRegion):
        listed = world.settings.scheme in LIST_SCHEMES
        moved = granted.barred | (False if listed else unused_sites(world, link_power_w))
        return vars(area_outcome(zone.near, zone.near.pairs(granted.points), moved, load, worst))
    peaks = (
        {"peak_interference_dbm": w_to_dbm(load * limit_w), "peak_in_cells_dbm": w_to_dbm(worst[0] * limit_w)}
        if worst
        else {}
    )
    return vars(zone_outcome(world, np.ones(len(world.cell_km), bool))) | peaks


def _grant_columns(world: World, grants: Grants) -> dict[str, Any]:
    """The sectors of the sites that are on the air, each site's in clockwise order."""
    arcs, centre = grants.arcs, world.geography.centre
    sectors = np.flatnonzero(grants.on_air[arcs.site])
    sectors = sectors[np.lexsort((-sectors, arcs.site[sectors]))]
    site, turn_deg = arcs.site[sectors], np.zeros(len(world.links))
    if centre:
        turn_deg = LocalMap(*centre).true_north_deg(world.site_km)
    on_map_deg = 90 - np.degrees(arcs.ends[sectors, ::-1] + world.broadside[site, None])
    ends_deg = (on_map_deg - turn_deg[site, None]).round(4) % 360
    ends_deg[(arcs.width[site] >= 2 * np.pi) & (arcs.count[site] == 1)] = 0, 360
    return {
        "grant_site": site.tolist(),
        "grant_azimuths_deg": ends_deg.round(4).ravel().tolist(),
        "grant_eirp_dbm": w_to_dbm(grants.cap_w[sectors]).tolist(),
    }
