"""Maps of what an attacker believes, beside the zone and the radar."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pzbf.report.pictures import style, zone_maps
from pzbf.report.pictures.layout import Entries
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.store.results import StoredResult
from pzbf.world.geography import CORNERS
from pzbf.world.world import World

MOST_MAPS = 6
RULED_OUT = "#f2f2f2"


def draw_belief(sheet: Sheet, result: StoredResult) -> None:
    """One example for each setup. With the same prior, the radar is in the same cell in all."""
    rows = result.first_draws("attacker_belief", MOST_MAPS)
    columns = zone_maps.columns_for(len(rows))
    panels = sheet.panels(len(rows), columns)
    cells = max((len(row["attacker_belief"]) for row in rows), default=1)
    shades = ScalarMappable(LogNorm(0.1 / cells, 1), colormaps["Blues"].with_extremes(under=RULED_OUT))
    for number, (axes, row) in enumerate(zip(panels, rows, strict=True)):
        _one_map(axes, result.world(row), row, shades)
        name = style.printable(result.describe(row, result.swept))
        axes.set_title(
            f"{name}\nmean error {row['attacker_error_km']:.2f} km, {row['attacker_bits']:.1f} bits"
        )
        axes.set_xlabel("East (km)" if number >= len(rows) - columns else "")
        axes.set_ylabel("" if number % columns else "North (km)")
    if rows:
        label = "The attacker's probability for the cell"
        sheet.colour_bar(shades, panels, label=label, format="{x:g}")
    entries: Entries = [
        (Line2D([], [], marker="*", color=style.VERMILLION, markersize=10, linestyle="none"), "Radar"),
        (Line2D([], [], color="black", linewidth=1.4), "Zone (the first, if it changes)"),
        (Patch(facecolor=RULED_OUT, edgecolor=style.PALE), "All but ruled out"),
    ]
    notes = status_notes(result.frame) + ([] if rows else ["Only problem privacy has an attacker's belief."])
    sheet.finish(entries, notes + result.note_on_undrawn(len(rows), MOST_MAPS))


def _one_map(axes: Axes, world: World, row: pd.Series, shades: ScalarMappable) -> None:
    squares = world.cell_km[:, None] + world.settings.cell_size_km * CORNERS[[0, 1, 3, 2]]
    colours = shades.to_rgba(np.maximum(row["attacker_belief"], 1e-30))
    edges = 0.4 * (len(squares) < 1500)
    axes.add_collection(
        PolyCollection(list(squares), facecolors=colours, edgecolors="white", linewidths=edges)
    )
    axes.add_collection(zone_maps.zone_outline(world, np.asarray(row["zone_mask"]), "black"))
    east, north = world.cell_km[int(row["radar_cell"])]
    axes.plot(
        east, north, "*", color=style.VERMILLION, markersize=11, markeredgecolor="white", markeredgewidth=0.6
    )
    axes.set_aspect("equal")
    axes.margins(0.02)
    axes.autoscale_view()
