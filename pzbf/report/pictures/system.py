"""The drawing of the system: the radar's hiding place, and one of the transmitters that protect it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Wedge

from pzbf.core.wording import dbm
from pzbf.report.pictures import picture, style, zone_maps
from pzbf.report.pictures.layout import Entries
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.store.results import StoredResult, served_links
from pzbf.world.channels import Draw
from pzbf.world.world import World

PATTERN_SPAN_DB = 25


def draw_system(sheet: Sheet, result: StoredResult) -> None:
    entries: Entries = []
    for row in result.first_draws("zone_mask", 1):
        world, mask = result.world(row), np.asarray(row["zone_mask"])
        served = served_links(world, row)
        mixed = np.flatnonzero((served > 0) & (served < world.links))
        site = int(mixed[0]) if len(mixed) else int(served.argmax())
        overview, close_up = sheet.panels(2, columns=2)
        reach = max(zone_maps.near_reach(world), 1.08 * np.abs(world.site_km).max()) * 1.1
        entries = zone_maps.draw_cells(overview, world, mask) + zone_maps.frame_map(overview, world, reach)
        entries += zone_maps.draw_sites(overview, world, served)
        overview.set_title(f"(a) A privacy zone with a limit of {dbm(row['threshold_dbm'])}")
        _annotate(overview, world, mask, site)
        entries += _one_transmitter(close_up, world, row, site)
    sheet.finish(entries, status_notes(result.frame))


def _annotate(axes: Axes, world: World, mask: np.ndarray, site: int) -> None:
    place, radius = world.site_km[site], world.settings.ez_radius_km
    axes.plot(*place, "o", markersize=11, markerfacecolor="none", color="black", markeredgewidth=0.6)
    outward = 15 * place / (np.hypot(*place) or 1)
    axes.annotate("(b)", tuple(place), tuple(outward), textcoords="offset points", **style.CENTRED)
    if mask.any():
        cells = world.cell_km[mask]
        text = f"The radar may be in\nany of these {mask.sum()} cells"
        target = tuple(cells[cells[:, 1].argmin()])
        arrow = {"arrowstyle": "->", "color": style.GREY, "shrinkB": 2}
        axes.annotate(
            text, target, (0, -0.52 * radius), arrowprops=arrow, **style.CENTRED, **style.small_text()
        )


def _one_transmitter(axes: Axes, world: World, row: pd.Series, site: int) -> Entries:
    radius, mask = world.settings.coverage_radius_m, np.asarray(row["zone_mask"])
    own = world.serving == site
    places, on = Draw(world, int(row["draw"])).offsets_m()[own], np.asarray(row["link_power_w"])[own] > 0
    reach = 1.25 * radius
    axes.set(
        xlim=(-reach, reach), ylim=(-reach, reach), xlabel="East (m)", ylabel="North (m)", aspect="equal"
    )
    axes.set_title("(b) One transmitter spares the zone")
    axes.add_patch(Circle((0, 0), radius, fill=False, color=style.GREY, linestyle=":"))
    if mask.any():
        first, last = np.degrees(picture.zone_sector(world, site, mask))
        axes.add_patch(Wedge((0, 0), reach, first, last, color=style.SKY, alpha=0.35, linewidth=0))
    bearing = np.linspace(0, 2 * np.pi, 1441)
    level = picture.pattern_dbm(picture.row_interference(world, row), site, bearing)
    outline = 0.9 * radius * np.clip(1 + (level - level.max()) / PATTERN_SPAN_DB, 0, 1) * np.exp(1j * bearing)
    axes.plot(0, 0, "^", color="black", markersize=7, zorder=5)
    return [
        (
            axes.plot(outline.real, outline.imag, color=style.PURPLE, linewidth=1)[0],
            f"Beam pattern, top {PATTERN_SPAN_DB} dB",
        ),
        (axes.plot(places[on].real, places[on].imag, "o", color=style.GREEN)[0], "Receiver served"),
        (
            axes.plot(places[~on].real, places[~on].imag, "o", color=style.GREY, markerfacecolor="white")[0],
            "Receiver excluded",
        ),
        (Line2D([], [], color=style.GREY, linestyle=":"), "Coverage"),
        (Patch(color=style.SKY, alpha=0.35, linewidth=0), "Toward the zone"),
    ]
