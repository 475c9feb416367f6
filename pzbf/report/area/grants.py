"""The map of a network's grants: each site in the colour of its lowest cap, with its sectors."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pzbf.core.wording import dbm
from pzbf.report.area.backdrop import draw_region, frame_around, lay_out
from pzbf.report.area.devices import Devices
from pzbf.report.pictures import maps, style
from pzbf.report.series import status_notes
from pzbf.store.results import Result

MOST_PANELS = 4
MOST_FANS = 400  # sites whose sectors are drawn; more would hide each other
FAN_STEPS = 9


def draw_grants(figure: Figure, result: Result) -> None:
    """A map for each point, all on one scale."""
    rows = result.first_draws("grant_site", MOST_PANELS)
    caps = np.concatenate([[], *(row["grant_eirp_dbm"] for row in rows)])
    low, high = np.quantile(caps, [0.01, 1]) if len(caps) else (0, 1)
    shades = ScalarMappable(Normalize(low, max(high, low + 1)), "viridis")
    notes = status_notes(result.frame) + ([] if rows else ["Only coordination: grants has grants."])
    entries: dict[str, Artist] = {}
    frames = [_frame(result, row) for row in rows]
    for axes, row in zip(lay_out(figure, frames), rows, strict=True):
        entries |= _draw_zone(axes, result, row) | _draw_sites(axes, result, row, shades)
        carried = f"{row['links_served']:,.0f} links, {row['sum_rate']:,.0f} bit/s/Hz"
        worst = dbm(round(row["peak_granted_dbm"], 2))
        axes.set_title(
            f"{style.printable(result.caption(row), 50)}\n{carried}\nwhole grants, worst place: {worst}"
        )
    if rows:
        figure.colorbar(shades, ax=figure.axes, shrink=0.7, extend="min", label="Cap on mean EIRP (dBm)")
    style.add_footer(figure, [(handle, label) for label, handle in entries.items()], notes)


def _frame(result: Result, row: pd.Series) -> Any:
    world = result.world(row)
    places = [world.site_km, world.cell_km]
    if study := world.geography.area_study:
        places += [np.array(part[0]) for part in study.polygons_km]
    return frame_around(np.vstack(places))


def _draw_zone(axes: Axes, result: Result, row: pd.Series) -> dict[str, Artist]:
    if not pd.isna(row["rule"]):
        return draw_region(axes, Devices.of(result, row).region)
    axes.add_collection(maps.zone_outline(result.world(row), np.asarray(row["zone_mask"]), style.GREEN))
    return {"Privacy zone": Line2D([], [], color=style.GREEN)}


def _draw_sites(axes: Axes, result: Result, row: pd.Series, shades: ScalarMappable) -> dict[str, Artist]:
    site_km, site = result.world(row).site_km, np.asarray(row["grant_site"], int)
    caps, lowest = np.asarray(row["grant_eirp_dbm"], float), np.full(len(site_km), np.inf)
    np.minimum.at(lowest, site, caps)
    on_air, size = np.isfinite(lowest), float(np.clip(8000 / len(site_km), 2, 18))
    dots: dict[str, Any] = {"s": size, "linewidths": 0, "zorder": 3, "rasterized": size < 3}
    axes.scatter(*site_km[on_air].T, color=shades.to_rgba(lowest[on_air]), **dots)
    axes.scatter(*site_km[~on_air].T, marker="X", color=style.VERMILLION, **dots)
    middle = shades.cmap(0.5)
    entries: dict[str, Artist] = {
        "A site, by its lowest cap": Line2D([], [], marker="o", ls="none", color=middle)
    }
    if not on_air.all():
        entries["No grant"] = Line2D([], [], marker="X", ls="none", markeredgewidth=0, color=style.VERMILLION)
    if 0 < on_air.sum() <= MOST_FANS:
        start, end = np.reshape(row["grant_azimuths_deg"], (-1, 2)).T
        width = np.where(end > start, end - start, end - start + 360)
        turn = np.radians(start[:, None] + width[:, None] * np.linspace(0, 1, FAN_STEPS))
        radius_km = np.ptp(axes.get_xlim()) * np.clip(0.35 / np.sqrt(on_air.sum()), 0.02, 0.1)
        rim = radius_km * np.stack([np.sin(turn), np.cos(turn)], axis=-1)
        fans = site_km[site, None] + np.pad(rim, ((0, 0), (1, 0), (0, 0)))
        axes.add_collection(
            PolyCollection(list(fans), facecolors=shades.to_rgba(caps), linewidths=0, zorder=2)
        )
        entries["A sector, by its cap"] = Patch(color=middle)
    return entries
