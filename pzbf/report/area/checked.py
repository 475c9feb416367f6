"""The map of `pzbf verify` under a rule: the load at the places that it tried, and the worst of them."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.lines import Line2D

from pzbf.core.units import db_to_ratio, ratio_to_db
from pzbf.protection.field.field_simulation import Verdict
from pzbf.report.area.backdrop import draw_ground, frame_around, frame_map, shape_patch
from pzbf.report.pictures import style
from pzbf.report.pictures.sheet import Sheet

FAINTEST_DB = -20.0  # of the colour scale, against the limit
FAINT = "#8fa3b8"


def draw_checked(sheet: Sheet, axes: Axes, verdict: Verdict) -> tuple[dict[str, Artist], list[str]]:
    """Returns its entries for the legend, and its notes."""
    assert verdict.geography
    areas = verdict.areas
    places_km, sites_km = (
        np.vstack([getattr(area, name) for area in areas]) for name in ("mapped_km", "on_air_km")
    )
    loads = np.concatenate([area.mapped_loads for area in areas])
    order = np.argsort(loads)
    loud = loads[order] > db_to_ratio(FAINTEST_DB)
    heard, faint = order[loud], order[~loud]
    bounds = [np.reshape(area.shape.bounds, (2, 2)) for area in areas if area.shape]
    frame_map(axes, frame_around(np.vstack([places_km, sites_km, *bounds])))
    notes = draw_ground(axes, verdict.geography, with_scale=False)
    for area in areas:
        if area.shape:
            axes.add_patch(shape_patch(area.shape, facecolor="none", edgecolor=style.GREEN, linewidth=1))

    east, north = places_km.T
    axes.scatter(sites_km[:, 0], sites_km[:, 1], s=2, color="black", linewidths=0, zorder=2, rasterized=True)
    axes.scatter(east[faint], north[faint], s=1, color=FAINT, linewidths=0, zorder=2, rasterized=True)
    excess_db = ratio_to_db(loads[heard])
    dots = axes.scatter(
        east[heard],
        north[heard],
        c=excess_db,
        s=np.where(excess_db > 0, 9, 4),
        cmap="RdBu_r",
        norm=TwoSlopeNorm(0, FAINTEST_DB, excess_db.max(initial=3)),
        linewidths=0,
        zorder=3,
        rasterized=True,
    )
    name = "Interference" if verdict.exact else "Mean interference"
    sheet.colour_bar(dots, [axes], label=f"{name} over the limit (dB)")
    (star,) = axes.plot(
        *verdict.worst.place_km,
        "*",
        color="yellow",
        markeredgecolor="black",
        markeredgewidth=0.5,
        markersize=11,
    )
    star.set_zorder(4)
    on_air = "Device on the air" if len(areas) == 1 else "Device on the air for some part"
    entries: dict[str, Artist] = {
        "Worst place": star,
        on_air: Line2D([], [], linestyle="none", marker=".", color="black"),
        f"Place more than {-FAINTEST_DB:g} dB under the limit": Line2D(
            [], [], linestyle="none", marker=".", color=FAINT
        ),
    }
    return entries, notes
