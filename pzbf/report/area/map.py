"""The map of a protection area: its terrain, its points, and the devices kept and moved."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.core.wording import dbm
from pzbf.report.area.devices import Devices
from pzbf.report.pictures import style
from pzbf.report.series import status_notes
from pzbf.store.results import Result

MOST_PANELS = 6
PIXELS = 400
GROUND = LinearSegmentedColormap.from_list("ground", ["#f4f1e6", "#d9cfb0", "#a39171", "#6b5d4b"])
SEA = (0.89, 0.94, 0.97, 1.0)


def draw_area(figure: Figure, result: Result) -> None:
    """A map for each point's first draw, all on the same frame."""
    rows = result.first_draws("moved", MOST_PANELS)
    tables = [Devices.of(result, row) for row in rows]
    columns = max(min(len(rows), 2 if len(rows) == 4 else 3), 1)
    lines = max(-(-len(rows) // columns), 1)
    entries: dict[str, Artist] = {}
    notes = status_notes(result.frame)
    for number, (row, devices) in enumerate(zip(rows, tables, strict=True)):
        alike = [each for each in tables if each.world.geography.centre == devices.world.geography.centre]
        low, high = _frame(alike)
        if not number:
            side, shape = 5.6 if len(rows) < 2 else 4.4, np.clip((high - low)[1] / (high - low)[0], 0.5, 1.4)
            figure.set_size_inches(side * columns + 0.8, (side * shape + 1.0) * lines)
        axes = figure.add_subplot(lines, columns, number + 1)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", title=_title(result, row))
        axes.set(xlabel="East (km)", ylabel="North (km)")
        last = number % columns == columns - 1 or number == len(rows) - 1
        notes += [note for note in _draw_ground(axes, devices, low, high, last) if note not in notes]
        entries |= _draw_region(axes, devices) | _draw_devices(axes, devices)
    if (points := result.groups(result.swept).ngroups) > MOST_PANELS:
        notes.append(f"{len(rows)} of the sweep's {points:,} points are drawn.")
    style.add_footer(figure, [(handle, label) for label, handle in entries.items()], notes)


def _title(result: Result, row: pd.Series) -> str:
    counts = f"{row['devices_kept']:,.0f} of {row['devices_near']:,.0f} devices kept"
    if not pd.isna(row["sum_rate"]):
        counts += f", {row['sum_rate']:,.0f} bit/s/Hz"
    if np.isfinite(worst := row["peak_in_cells_dbm"] or np.nan):
        counts += f"\nworst place found: {dbm(round(worst, 2))}"
    return f"{style.printable(result.caption(row), 50)}\n{counts}"


def _frame(tables: list[Devices]) -> tuple[Array, Array]:
    """The corners, in km, of a rectangle around the areas and their neighbours."""
    places = []
    for devices in tables:
        places += [devices.site_km[devices.near], devices.region.to_km(devices.points)]
        places += [np.reshape(devices.region.shape.bounds, (2, 2))] if devices.region.shape else []
    low, high = np.vstack(places).min(axis=0), np.vstack(places).max(axis=0)
    longest = max((high - low).max(), 1.0)
    half = np.maximum(high - low, longest / 2) / 2 + 0.04 * longest
    return (low + high) / 2 - half, (low + high) / 2 + half


def _draw_ground(axes: Axes, devices: Devices, low: Array, high: Array, with_scale: bool) -> list[str]:
    """Shaded relief from the result's coarse copy of the terrain; and what to say of it."""
    terrain = devices.world.geography.terrain
    if not terrain or (relief := terrain.relief_m) is None:
        return ["The ground is taken as sea level."]
    grid = np.stack(np.meshgrid(*np.linspace(low, high, PIXELS).T), axis=-1).reshape(-1, 2)
    metres = terrain.ground().known_m(devices.region.local.to_degrees(grid)).reshape(PIXELS, PIXELS)
    if np.isnan(metres).all():
        return ["The terrain has no tile here."]
    scale = Normalize(np.nanmin(relief), max(np.nanquantile(relief, 0.998), np.nanmin(relief) + 1))
    known = np.where(np.isnan(metres), np.nanmin(metres), metres)
    step = (high - low) * 1e3 / PIXELS
    shade = LightSource(315, 45).hillshade(known, vert_exag=3, dx=step[0], dy=-step[1])
    colours = GROUND(scale(known))
    colours[..., :3] *= 0.8 + 0.2 * shade[..., None]
    colours[metres == 0] = SEA
    colours[np.isnan(metres)] = 0
    axes.imshow(colours, origin="lower", extent=(low[0], high[0], low[1], high[1]), zorder=0)
    if with_scale:
        bar = axes.inset_axes((1.03, 0, 0.035, 1))
        axes.figure.colorbar(ScalarMappable(scale, GROUND), cax=bar, extend="max", label="Elevation (m)")
    return ["White ground has no elevation here."] if np.isnan(metres).mean() > 0.02 else []


def _draw_region(axes: Axes, devices: Devices) -> dict[str, Artist]:
    region, entries = devices.region, dict[str, Artist]()
    if region.shape:
        shapely = require("shapely", "sites")
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region.shape)))
        outline = Path.make_compound_path(
            *(Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
        )
        look: dict[str, Any] = {"facecolor": (style.GREEN, 0.15), "edgecolor": style.GREEN, "linewidth": 1.2}
        axes.add_patch(PathPatch(outline, zorder=1, **look))
        entries["Protected area"] = Patch(**look)
    size = 7 if len(devices.points) == 1 else 3.5 if len(devices.points) < 100 else 2.5
    marks: dict[str, tuple[Array, dict[str, Any]]] = {
        "Protection point": (devices.points, {"marker": "D", "markersize": size, "color": style.GREEN})
    }
    if devices.worst_place is not None:
        marks["Worst place found"] = (
            devices.worst_place[None],
            {"marker": "*", "markersize": 11, "color": "yellow"},
        )
    for label, (places, look) in marks.items():
        look |= {"linestyle": "none", "markeredgecolor": "black", "markeredgewidth": 0.4, "zorder": 5}
        entries[label] = axes.plot(*region.to_km(places).T, **look)[0]
    return entries


def _draw_devices(axes: Axes, devices: Devices) -> dict[str, Artist]:
    places, entries = devices.site_km, dict[str, Artist]()
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    seen = ((low <= places) & (places <= high)).all(axis=1)
    size = float(np.clip(6000 / max(devices.near.sum(), 1), 1.5, 20))
    groups = (
        ("Not near, or on another channel", seen & ~devices.near, "s", "#aaaaaa", 0.5),
        ("Moved", devices.moved, "X", style.VERMILLION, 1.5),
        ("Kept", devices.near & ~devices.moved, "o", style.BLUE, 0.8),
    )
    for label, chosen, marker, colour, share in groups:
        if chosen.any():
            look: dict[str, Any] = {"marker": marker, "color": colour}
            east, north = places[chosen].T
            axes.scatter(east, north, s=size * share, linewidths=0, zorder=3, rasterized=size < 3, **look)
            entries[label] = Line2D([], [], linestyle="none", markeredgewidth=0, **look)
    return entries
