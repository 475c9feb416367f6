"""Evaluates one draw under grants: the sites' beams, their interference at the radar, and the columns.

Valid grants and beams that keep to them already imply the interference limit. It is checked here all the
same, from the beams themselves.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import ratio_to_db, w_to_dbm
from pzbf.problems.area_columns import AreaOutcome, Worst, area_outcome, beam_reason_columns, moved_sites
from pzbf.problems.grants.database import GrantPlan
from pzbf.problems.grants.site_beams import SiteDesigner, SiteDesigns
from pzbf.problems.outcome import Columns, column
from pzbf.problems.scoring import no_beams_columns, score_columns, stress_excess_db, zone_columns
from pzbf.protection.area.radiation import PathsToward, Radiation, judged_quantile
from pzbf.protection.grants.grant import Grants
from pzbf.protection.grants.grant_regions import AreaRegion, GrantRegion
from pzbf.protection.grants.sent_interference import worst_sent_ratio
from pzbf.world.channels import FIELD_TRIALS, Draw
from pzbf.world.projection import LocalMap
from pzbf.world.world import World


@dataclass(frozen=True, kw_only=True)
class GrantedBeamsOutcome(AreaOutcome):
    """The columns of beams under grants. Those that describe an area's devices need a `rule`."""

    peak_granted_dbm: float | None = column(
        "float",
        "Interference at the worst protected place if every site sends all that its grant allows.",
        "Peak of the grants (dBm)",
        ".2f",
    )
    grant_excess_db: float | None = column(
        "float",
        "The most by which any site's beams, or a codebook's allowed beams, exceed its grant at any azimuth.",
        "Over the grant (dB)",
    )
    grant_site: list[int] | None = column("ints", "The transmitter of each granted sector, counted from 0.")
    grant_azimuths_deg: list[float] | None = column(
        "floats", "The two edges of each granted sector in turn, clockwise from true north."
    )
    grant_eirp_dbm: list[float] | None = column("floats", "The cap on the mean EIRP in each granted sector.")


def evaluate_draw(
    draw: Draw, region: GrantRegion, plan: GrantPlan, sites: Callable[[], SiteDesigner]
) -> GrantedBeamsOutcome:
    """Let the sites design their beams within the grants, and evaluate the whole network.

    `sites` is a function that returns the designer of the sites' beams. The designer holds all the channels,
    and building it here lets them be freed before the search for the worst interference.
    """
    world = draw.world
    try:
        columns = _beam_columns(draw, region, plan, sites().design(plan.barred))
    except InfeasibleError as error:
        columns = _region_columns(region, plan, np.zeros(len(world.serving)), 0.0, None)
        columns |= no_beams_columns(world, str(error))
    peak_dbm = w_to_dbm(plan.peak * region.protection.limit_w)
    return GrantedBeamsOutcome(**columns, **_grant_columns(world, plan.grants), peak_granted_dbm=peak_dbm)


def _beam_columns(draw: Draw, region: GrantRegion, plan: GrantPlan, designs: SiteDesigns) -> Columns:
    """Find the worst interference of the sites' beams, and return the columns that depend on the beams."""
    settings, rng, score = draw.world.settings, draw.generator(FIELD_TRIALS), designs.score
    worst = worst_sent_ratio(region, designs.beams, plan.points, True, rng)
    ratio = worst[0]
    if not region.protection.whole_cells:  # The limit then applies only at the protection points.
        ratio = worst_sent_ratio(region, designs.beams, plan.points, False, rng)[0]
    if ratio > 1 and not score.broken:
        score = replace(score, broken=(f"the interference limit by {ratio_to_db(ratio):.3g} dB",))
    columns = _region_columns(region, plan, score.link_power_w, ratio, worst)
    if isinstance(region, AreaRegion):
        columns |= _reason_columns(region, plan, designs.beams, ratio, worst)
    remark = score.remark if score.left_out_rate > 1e-4 * score.sum_rate else ""
    columns |= score_columns(settings, designs.beams, score, columns.get("message") or remark)
    cells = np.arange(len(draw.world.cell_km))
    return columns | {
        "rate_bound": designs.rate_bound if settings.compute_bound else None,
        "stress_excess_db": stress_excess_db(region.protection, cells, designs.beams, draw),
        "grant_excess_db": ratio_to_db(designs.grant_ratio),
    }


def _reason_columns(region: AreaRegion, plan: GrantPlan, beams: Array, ratio: float, worst: Worst) -> Columns:
    """The columns of each device's level and margin, given the beams' highest interference-to-limit `ratio`.

    If the limit is on a quantile, that was simulated only for the worst few constraints. The quantiles of the
    others are estimated by scaling all the means, so that the highest becomes `ratio`.
    """
    near, radiation = region.near, Radiation(region.world, beams)
    pairs = near.pairs(plan.points)
    ratios = radiation.mean_ratios(PathsToward.over(near, pairs))
    if judged_quantile(region.world) and ratios.any():
        ratios *= ratio / ratios.max()
    return beam_reason_columns(near, radiation, pairs, ratios, worst)


def _region_columns(
    region: GrantRegion, plan: GrantPlan, link_power_w: Array, ratio: float, worst: Worst
) -> Columns:
    """The columns that describe the protected cells or area, and the peak interference there.

    `ratio` is the highest interference-to-limit ratio where the limit applies. `worst` is the highest
    anywhere, with its place, or None if there are no beams.
    """
    world, limit_w = region.world, region.protection.limit_w
    if isinstance(region, AreaRegion):
        moved = moved_sites(world, plan.barred, link_power_w)
        return vars(area_outcome(region.near, region.near.pairs(plan.points), moved, ratio, worst))
    columns = zone_columns(world, np.ones(len(world.cell_km), bool))
    if worst:
        columns["peak_interference_dbm"] = w_to_dbm(ratio * limit_w)
        columns["peak_in_cells_dbm"] = w_to_dbm(worst[0] * limit_w)
    return columns


def _grant_columns(world: World, grants: Grants) -> Columns:
    """The columns that list the grants: each sector of each site on the air, in clockwise order.

    The sectors' ends are converted from radians anticlockwise from the array's broadside to degrees clockwise
    from true north.
    """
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
