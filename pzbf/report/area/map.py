"""Draws the maps of move lists, grants, split areas and `pzbf verify` with Matplotlib."""

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from pzbf.core.wording import dbm
from pzbf.protection.field.field_simulation import Verdict
from pzbf.report.area.backdrop import draw_ground, frame_map, rings_patch
from pzbf.report.area.layers import MOST_NAMED, Map, map_of_verdict, maps_of
from pzbf.report.area.palette import Caps
from pzbf.report.pictures import fitting, style
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.pictures.zone_maps import columns_for
from pzbf.report.series import status_notes
from pzbf.store.results import StoredResult
from pzbf.tables.decoded import ON_MAP

MOST_AS_VECTORS = 2000  # A chart with more sectors than this is rasterised, to keep the file small.


def draw_maps(sheet: Sheet, result: StoredResult) -> None:
    """Draw a result's maps. A map of grants gets a chart of its sectors, and the others show the terrain."""
    maps, of_grants = maps_of(result), result.plot_kind == "grants"
    notes, columns = status_notes(result.frame), 2 if of_grants else columns_for(len(maps))
    panels, entries = sheet.panels(len(maps) * (1 + of_grants), columns), dict[str, Artist]()
    lettered = len(maps) > 1 and not maps[0].parts.empty
    for number, (each, axes) in enumerate(zip(maps, panels[:: 1 + of_grants], strict=True)):
        frame_map(axes, each.frame)
        letter = f"({ascii_lowercase[number]}) " * lettered
        axes.set_title(f"{letter}{style.printable(each.name)}\n{each.counts}")
        entries |= _draw_surfaces(axes, each) | _draw_marks(axes, each)
        if each.caps:
            _draw_sectors(panels[2 * number + 1], each, each.caps)
        else:
            with_scale = (number % columns == columns - 1 or number == len(maps) - 1) and each.parts.empty
            notes += draw_ground(axes, each.geography, with_scale)
    if maps and maps[0].caps:
        shades = ScalarMappable(Normalize(*maps[0].caps), "viridis")
        sheet.colour_bar(shades, panels, extend="min", label="Cap on mean EIRP (dBm)")
    elif of_grants:
        notes.append("Only coordination: grants has grants.")
    if maps:
        notes += result.note_on_undrawn(len(maps), len(maps))
    if (most := max((len(each.surfaces) for each in maps), default=0)) > MOST_NAMED:
        notes.append(f"The first {MOST_NAMED} of {most:,} parts are named.")
    ordered = sorted(entries.items(), key=lambda entry: not isinstance(entry[1], Patch))
    legend = [(handle, label + _devices_moved(maps, label)) for label, handle in ordered]
    sheet.finish(legend, list(dict.fromkeys(notes)))


def draw_checked(sheet: Sheet, axes: Axes, verdict: Verdict) -> tuple[dict[str, Artist], list[str]]:
    """Draw the map of `pzbf verify`. Returns its entries for the legend, and its notes."""
    layers, scale = map_of_verdict(verdict)
    frame_map(axes, layers.frame)
    entries = _draw_surfaces(axes, layers) | _draw_marks(axes, layers)
    name = "Interference" if verdict.exact else "Mean interference"
    sheet.colour_bar(scale, [axes], label=f"{name} over the limit (dB)")
    return entries, draw_ground(axes, layers.geography, with_scale=False)


def _devices_moved(maps: list[Map], label: str) -> str:
    """The text after a part's label in the legend, which says how many devices it moves on each map."""
    counts = [
        f"{count:,}" + f" in ({letter})" * (len(maps) > 1)
        for each, letter in zip(maps, ascii_lowercase, strict=False)
        for surface, count in zip(each.surfaces, each.parts.get("devices_moved", []), strict=False)
        if surface.label == label
    ]
    return f", devices moved: {', '.join(counts)}" if counts else ""


def _draw_surfaces(axes: Axes, layers: Map) -> dict[str, Artist]:
    """Draw a map's filled shapes and the numbers of its parts. Returns their entries for the legend."""
    entries: dict[str, Artist] = {}
    for label, rings, colour, width in layers.surfaces:
        look: dict[str, Any] = {"facecolor": (colour, 0.15), "edgecolor": colour, "linewidth": width}
        if not layers.parts.empty:
            look = {"facecolor": (colour, 0.35), "edgecolor": "black", "linewidth": 0.6}
        axes.add_patch(rings_patch(rings, **look))
        entries |= {label: Patch(**look)} if label else {}
    for part in layers.parts.itertuples():
        text: dict[str, Any] = {**style.CENTRED, **style.small_text(), "label": fitting.OPTIONAL}
        axes.text(part.east_km, part.north_km, str(part.part), zorder=4, **text)
    return entries


def _draw_marks(axes: Axes, layers: Map) -> dict[str, Artist]:
    """Draw a map's markers, smaller the more there are. Returns their entries for the legend."""
    marks, entries = list(map(layers.in_view, layers.marks)), dict[str, Artist]()
    dot = float(np.clip(6000 / max(sum(len(each.table) for each in marks), 1), 1.5, 20))
    for label, table, marker, colour, weight in marks:
        if table.empty:
            continue
        # Marks with no weight, such as protection points, do not shrink with the sites, and get an outline.
        size = dot * weight or (121 if marker == "*" else float(np.clip(800 / len(table), 6, 12)))
        edge, look = 0 if weight else 0.4, dict[str, Any](marker=marker, zorder=3 if weight else 5)
        colours = table["_colour"].tolist() if "_colour" in table else colour
        east, north = table[ON_MAP].to_numpy().T
        axes.scatter(
            east, north, size, colours, edgecolors="black", linewidths=edge, rasterized=dot < 3, **look
        )
        if label:
            entries[label] = Line2D([], [], ls="none", color=colour, mec="black", mew=edge, **look)
    return entries


def _draw_sectors(axes: Axes, layers: Map, scale: Caps) -> None:
    """Chart the grants: a strip for each site, in which each sector of azimuths has its cap's colour.

    The sites are in order of their distance from the zone.
    """
    assert layers.row
    row, grants = layers.row, layers.row.grants
    sites = row.sites.set_index("position").loc[grants["position"].unique()]
    zone_km = np.vstack([row.zone[ON_MAP], *(ring for surface in layers.surfaces for ring in surface.rings)])
    distance_km = KDTree(zone_km).query(sites[ON_MAP].to_numpy())[0]
    line = grants["position"].map(sites.assign(km=distance_km)["km"].rank(method="first")).to_numpy()
    start, end, caps = grants[["from_azimuth_deg", "to_azimuth_deg", "eirp_dbm"]].to_numpy().T
    across_north = end <= start  # A sector that spans north is drawn in two pieces.
    left = np.r_[start, np.zeros(across_north.sum())]
    right = np.r_[np.where(across_north, 360, end), end[across_north]]
    line, caps = np.r_[line, line[across_north]], np.r_[caps, caps[across_north]]
    corners = np.array([[left, line - 0.5], [right, line - 0.5], [right, line + 0.5], [left, line + 0.5]])
    strips = PolyCollection(
        list(corners.transpose(2, 0, 1)), facecolors=scale.colours(caps), linewidths=0, antialiaseds=False
    )
    strips.set_rasterized(len(caps) > MOST_AS_VECTORS)
    axes.add_collection(strips)
    axes.set(xlim=(left.min(), right.max()) if len(caps) else (0, 360), ylim=(0.5, max(len(sites), 1) + 0.5))
    axes.set(xlabel="Azimuth (degrees from north)", ylabel="Sites, nearest first")
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    worst = dbm(round(row.row["peak_granted_dbm"], 2))
    axes.set_title(f"Each site's sectors\nworst place with all caps used: {worst}")
