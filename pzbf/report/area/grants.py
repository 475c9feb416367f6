"""The figure of a network's grants: a map of the sites by their lowest caps, beside every site's sectors."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from pzbf.core.arrays import Array
from pzbf.core.wording import dbm
from pzbf.report.area.backdrop import draw_region, frame_around, frame_map
from pzbf.report.area.devices import Devices
from pzbf.report.pictures import maps, style
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.store.results import Result

MOST_POINTS = 4
MOST_AS_VECTORS = 2000  # sectors; more are drawn as pixels


def draw_grants(sheet: Sheet, result: Result) -> None:
    """A map and a chart of sectors for each point, all on one scale."""
    rows = result.first_draws("grant_site", MOST_POINTS)
    caps = np.concatenate([[], *(row["grant_eirp_dbm"] for row in rows)])
    low, high = np.quantile(caps, [0.01, 1]) if len(caps) else (0, 1)
    shades = ScalarMappable(Normalize(low, max(high, low + 1)), "viridis")
    notes = status_notes(result.frame) + ([] if rows else ["Only coordination: grants has grants."])
    entries: dict[str, Artist] = {}
    panels = sheet.panels(2 * len(rows), columns=2)
    for row, on_map, chart in zip(rows, panels[::2], panels[1::2], strict=True):
        site_km, zone_km = result.world(row).site_km, _zone_places(result, row)
        frame_map(on_map, frame_around(np.vstack([site_km, zone_km])))
        entries |= _draw_zone(on_map, result, row) | _draw_sites(on_map, site_km, row, shades)
        carried = f"{row['links_served']:,.0f} links, {row['sum_rate']:,.0f} bit/s/Hz"
        on_map.set_title(f"{style.printable(result.caption(row))}\n{carried}")
        _draw_sectors(chart, row, KDTree(zone_km).query(site_km)[0], shades)
        worst = dbm(round(row["peak_granted_dbm"], 2))
        chart.set_title(f"Each site's sectors\nworst place with all caps used: {worst}")
    if rows:
        sheet.colour_bar(shades, panels, extend="min", label="Cap on mean EIRP (dBm)")
    if (points := result.groups(result.swept).ngroups) > MOST_POINTS:
        notes.append(f"{len(rows)} of the sweep's {points:,} points are drawn.")
    sheet.finish([(handle, label) for label, handle in entries.items()], notes)


def _zone_places(result: Result, row: pd.Series) -> Array:
    """[N, 2] the cells' centres, and the corners of the area, in km."""
    world = result.world(row)
    study = world.geography.area_study
    return np.vstack([world.cell_km, *(np.array(part[0]) for part in (study.polygons_km if study else ()))])


def _draw_zone(axes: Axes, result: Result, row: pd.Series) -> dict[str, Artist]:
    if not pd.isna(row["rule"]):
        return draw_region(axes, Devices.of(result, row).region)
    axes.add_collection(maps.zone_outline(result.world(row), np.asarray(row["zone_mask"]), style.GREEN))
    return {"Privacy zone": Line2D([], [], color=style.GREEN)}


def _draw_sites(axes: Axes, site_km: Array, row: pd.Series, shades: ScalarMappable) -> dict[str, Artist]:
    site = np.asarray(row["grant_site"], int)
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
    return entries


def _draw_sectors(axes: Axes, row: pd.Series, distance_km: Array, shades: ScalarMappable) -> None:
    """A strip for each site with a grant, in order of distance, with each sector in the colour of its cap."""
    sites, site = np.unique(np.asarray(row["grant_site"], int), return_inverse=True)
    line = distance_km[sites].argsort(kind="stable").argsort()[site] + 1
    start, end = np.reshape(row["grant_azimuths_deg"], (-1, 2)).T
    caps, across_north = np.asarray(row["grant_eirp_dbm"], float), end <= start
    # A sector across north is drawn in two pieces.
    left = np.r_[start, np.zeros(across_north.sum())]
    right = np.r_[np.where(across_north, 360, end), end[across_north]]
    line, caps = np.r_[line, line[across_north]], np.r_[caps, caps[across_north]]
    corners = np.array([[left, line - 0.5], [right, line - 0.5], [right, line + 0.5], [left, line + 0.5]])
    strips = PolyCollection(
        list(corners.transpose(2, 0, 1)), facecolors=shades.to_rgba(caps), linewidths=0, antialiaseds=False
    )
    strips.set_rasterized(len(caps) > MOST_AS_VECTORS)
    axes.add_collection(strips)
    axes.set(xlim=(left.min(), right.max()) if len(caps) else (0, 360), ylim=(0.5, max(len(sites), 1) + 0.5))
    axes.set(xlabel="Azimuth (degrees from north)", ylabel="Sites, nearest first")
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
