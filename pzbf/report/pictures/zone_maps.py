"""Maps of the EZ, the candidate cells, the zone and the transmitters."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from pzbf.core.arrays import Array
from pzbf.report.pictures import fitting, style
from pzbf.report.pictures.layout import Entries
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.store.results import StoredResult, served_links
from pzbf.world.geography import CORNERS
from pzbf.world.world import World

MOST_PANELS = 6
MOST_LABELS = 40  # transmitters; with more, their counts are not written out
_AROUND = CORNERS[[0, 1, 3, 2]]


def columns_for(maps: int) -> int:
    return max(min(maps, 2 if maps == 4 else 3), 1)


def zone_outline(world: World, mask: Array, colour: str) -> LineCollection:
    """The sides of the zone's cells that border no other cell of it."""
    size, centres = world.settings.cell_size_km, world.cell_km[mask]
    corners = centres[:, None] + size * _AROUND
    sides = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 2)
    _, first, counts = np.unique(
        np.rint(sides.sum(axis=1) / size).astype(int), axis=0, return_index=True, return_counts=True
    )
    return LineCollection(
        list(sides[first[counts == 1]]), colors=colour, linewidths=1.4, capstyle="projecting"
    )


def frame_map(axes: Axes, world: World, reach: float, colour: str = style.VERMILLION) -> Entries:
    """Axes in km out to `reach`, with the EZ's circle and the area's outline."""
    axes.set(
        xlim=(-reach, reach), ylim=(-reach, reach), xlabel="East (km)", ylabel="North (km)", aspect="equal"
    )
    axes.add_patch(Circle((0, 0), world.settings.ez_radius_km, fill=False, color=colour, linestyle="--"))
    entries: Entries = [
        (Line2D([], [], color=style.VERMILLION, linestyle="--", linewidth=1), "Exclusion zone (EZ)")
    ]
    if rings := world.geography.outline_km:
        axes.add_collection(LineCollection(rings, colors=style.GREEN, linewidths=1.2, zorder=3))
        entries.append((Line2D([], [], color=style.GREEN), "Protected area"))
    return entries


def near_reach(world: World) -> float:
    """A half-width that holds the EZ and the cells."""
    return 1.2 * max(world.settings.ez_radius_km, np.abs(world.cell_km).max() + world.settings.cell_size_km)


def draw_cells(axes: Axes, world: World, mask: Array) -> Entries:
    squares = world.cell_km[:, None] + world.settings.cell_size_km * _AROUND
    colours = np.where(mask, style.BLUE, style.PALE).tolist()
    axes.add_collection(
        PolyCollection(
            list(squares), facecolors=colours, edgecolors="white", linewidths=0.4 * (len(mask) < 1500)
        )
    )
    return [(Patch(color=style.BLUE), "Privacy zone"), (Patch(color=style.PALE), "Other candidate cells")]


def draw_sites(axes: Axes, world: World, served: Array) -> Entries:
    links, places = world.links, world.site_km
    groups = (
        (served == links, "^", "black", "Transmitter, all links served"),
        ((served < links) & (served > 0), "s", style.ORANGE, "Some links excluded"),
        ((served == 0) & (links > 0), "X", style.VERMILLION, "All links excluded"),
    )
    size = float(np.clip(3000 / len(links), 2, 34))
    entries: Entries = []
    for chosen, marker, colour, label in groups:
        if chosen.any():
            east, north = places[chosen].T
            axes.scatter(east, north, s=size, marker=marker, color=colour, linewidths=0, zorder=4)
            entries.append(
                (Line2D([], [], marker=marker, color=colour, linestyle="none", markeredgewidth=0), label)
            )
    labelled = np.flatnonzero(groups[1][0])  # the marker says it all for the others
    for site in labelled if len(links) <= MOST_LABELS else ():
        offset = (0, 8) if world.settings.sites else -15 * places[site] / np.hypot(*places[site])
        words = f"{served[site]}/{links[site]}"
        count = axes.annotate(
            words, places[site], offset, textcoords="offset points", **style.CENTRED, **style.small_text()
        )
        count.set_label(fitting.OPTIONAL)
    if len(labelled) and len(links) <= MOST_LABELS:
        entries.append((Line2D([], [], linestyle="none"), "7/9: seven of nine links served"))
    return entries


def zone_title(result: StoredResult, row: pd.Series) -> str:
    return style.printable(result.caption(row)) + (
        f"\n{row['zone_cells']:,.0f} of {len(row['zone_mask']):,} cells, {row['privacy_bits']:.2f} bits; "
        f"{row['links_served']:,.0f} of {len(row['link_power_w']):,} links"
    )


def draw_map(sheet: Sheet, result: StoredResult) -> None:
    """A map for each setup's first draw. One map of far-flung sites also gets a close-up."""
    views = []
    rows = result.first_draws("zone_mask", MOST_PANELS)
    for row in rows:
        world = result.world(row)
        near = near_reach(world)
        far = max(1.08 * np.abs(world.site_km).max(), near)
        views += [
            (row, world, reach) for reach in ([far, near] if far > 2.5 * near and len(rows) == 1 else [far])
        ]
    entries: dict[str, Artist] = {}
    panels = sheet.panels(len(views), columns_for(len(views)))
    for axes, (row, world, reach) in zip(panels, views, strict=True):
        axes.set_title(zone_title(result, row))
        drawn = draw_cells(axes, world, np.asarray(row["zone_mask"])) + frame_map(axes, world, reach)
        if reach > (near := near_reach(world)):  # leave out the empty side of a one-sided network
            low = np.minimum(world.site_km.min(axis=0) - 0.06 * reach, -near)
            high = np.maximum(world.site_km.max(axis=0) + 0.06 * reach, near)
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        entries |= {
            label: handle for handle, label in drawn + draw_sites(axes, world, served_links(world, row))
        }
    notes = result.note_on_undrawn(len(rows), MOST_PANELS)
    sheet.finish([(handle, label) for label, handle in entries.items()], notes + status_notes(result.frame))
