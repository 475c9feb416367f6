"""The map of a protection area: its terrain, its points, and the devices kept and moved."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pzbf.core.arrays import Array
from pzbf.core.wording import dbm
from pzbf.report.area.backdrop import draw_ground, draw_region, frame_around, lay_out
from pzbf.report.area.devices import Devices
from pzbf.report.pictures import style
from pzbf.report.pictures.maps import columns_for
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.store.results import Result

MOST_PANELS = 6


def draw_area(sheet: Sheet, result: Result) -> None:
    """A map for each point's first draw, all on the same frame."""
    rows = result.first_draws("moved", MOST_PANELS)
    tables = [Devices.of(result, row) for row in rows]
    frames = [
        _frame([each for each in tables if each.world.geography.centre == devices.world.geography.centre])
        for devices in tables
    ]
    entries: dict[str, Artist] = {}
    notes, columns = status_notes(result.frame), columns_for(len(rows))
    for number, (axes, row, devices) in enumerate(zip(lay_out(sheet, frames), rows, tables, strict=True)):
        axes.set_title(_title(result, row))
        last = number % columns == columns - 1 or number == len(rows) - 1
        notes += [note for note in draw_ground(axes, devices.world.geography, last) if note not in notes]
        entries |= (
            draw_region(axes, devices.region) | _draw_points(axes, devices) | _draw_devices(axes, devices)
        )
    if (points := result.groups(result.swept).ngroups) > MOST_PANELS:
        notes.append(f"{len(rows)} of the sweep's {points:,} points are drawn.")
    sheet.finish([(handle, label) for label, handle in entries.items()], notes)


def _title(result: Result, row: pd.Series) -> str:
    counts = f"{row['devices_kept']:,.0f} of {row['devices_near']:,.0f} devices kept"
    if not pd.isna(row["sum_rate"]):
        counts += f", {row['sum_rate']:,.0f} bit/s/Hz"
    if np.isfinite(worst := row["peak_in_cells_dbm"] or np.nan):
        counts += f"\nworst place found: {dbm(round(worst, 2))}"
    return f"{style.printable(result.caption(row))}\n{counts}"


def _frame(tables: list[Devices]) -> Array:
    """The corners, in km, of a rectangle around the areas and their neighbours."""
    places = []
    for devices in tables:
        places += [devices.site_km[devices.near], devices.region.to_km(devices.points)]
        places += [np.reshape(devices.region.shape.bounds, (2, 2))] if devices.region.shape else []
    return frame_around(np.vstack(places))


def _draw_points(axes: Axes, devices: Devices) -> dict[str, Artist]:
    region, entries = devices.region, dict[str, Artist]()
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
