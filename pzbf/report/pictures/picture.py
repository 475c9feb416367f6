"""The picture of one design: interference over the EZ, and one transmitter's pattern."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pzbf.core.arrays import Array
from pzbf.core.units import w_to_dbm
from pzbf.core.wording import dbm
from pzbf.protection.interference import Interference
from pzbf.protection.protection import Protection
from pzbf.report.pictures import style, zone_maps
from pzbf.report.pictures.layout import Entries
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.solvers.schemes import SCHEMES
from pzbf.store.results import StoredResult, site_power_w, stored_beams
from pzbf.world.geography import CORNERS, square_grid
from pzbf.world.world import World

HEAT_EVALUATIONS = 60_000_000  # transmitters times pixels
HEAT_PATHS = 250_000  # the same, where each needs a profile of the terrain
SPAN_DB = (15, 35)  # of the colour scale, below and above the limit


def row_interference(world: World, row: pd.Series) -> Interference:
    """A row's interference: from its beams; or, if it has none, from what Step 1 charges its grants."""
    if (beams := stored_beams(row)) is not None:
        return Protection(world).interference(beams)
    baseline = row["scheme"] in SCHEMES and SCHEMES[row["scheme"]].baseline
    return Protection(world).charged(site_power_w(world, row), baseline)


def pattern_dbm(interference: Interference, site: int, bearing: Array) -> Array:
    """A transmitter's EIRP toward bearings in radians anticlockwise from east, its error floor included."""
    watts = interference.eirp_w(site, bearing - interference.world.broadside[site])
    return w_to_dbm(np.maximum(watts, 1e-30))


def zone_sector(world: World, site: int, mask: Array) -> Array:
    """The least and the greatest bearing from a transmitter to the zone."""
    corners = (
        world.cell_km[mask, None] + world.settings.cell_size_km * CORNERS - world.site_km[site]
    ) @ np.array([1, 1j])
    middle = corners.mean()
    turns = np.angle(corners * middle.conj())
    return np.angle(middle) + np.array([turns.min(), turns.max()])


def loudest_site(world: World, row: pd.Series) -> int:
    """The transmitter that would load the cells most if it did not steer; if possible, one on the map."""
    load = site_power_w(world, row) * world.path_gain(world.cell_km).max(axis=1)
    in_view = load * (np.abs(world.site_km).max(axis=1) < zone_maps.near_reach(world))
    return int((in_view if in_view.any() else load).argmax())


def draw_design(sheet: Sheet, result: StoredResult) -> None:
    entries: Entries = []
    notes = status_notes(result.frame)
    for row in result.first_draws("zone_mask", 1):
        world = result.world(row)
        interference, mask = row_interference(world, row), np.asarray(row["zone_mask"])
        site = loudest_site(world, row)
        heat, polar = sheet.panels(2, columns=2, polar=[1])
        entries = _heat_map(sheet, heat, interference, mask, site, zone_maps.zone_title(result, row))
        entries += _pattern(polar, interference, mask, site)
        if not pd.isna(row["peak_in_cells_dbm"]):
            notes.insert(
                0, f"The worst place inside the zone is at {dbm(round(row['peak_in_cells_dbm'], 2))}."
            )
        if not pd.isna(row["sum_rate"]):
            notes.insert(0, f"Draw {row['draw']}: {row['sum_rate']:,.0f} bit/s/Hz.")
        if interference.beams is None:
            notes.insert(0, "There are no beams: this is what Step 1 charges the grants in every direction.")
        if world.geography.terrain and world.geography.terrain.relief:
            notes.append("The map is computed over a coarse copy of the terrain, and level past its edge.")
    sheet.finish(entries, notes)


def _heat_map(
    sheet: Sheet, axes: Any, interference: Interference, mask: Array, site: int, title: str
) -> Entries:
    world = interference.world
    reach, limit = zone_maps.near_reach(world), world.settings.threshold_dbm
    most = HEAT_PATHS if world.settings.terrain else HEAT_EVALUATIONS
    pixels = int(np.clip(np.sqrt(most / len(world.links)), 50, 420))
    watts = interference.estimate(square_grid(pixels**2, 2 * reach / pixels)).reshape(pixels, pixels)
    image = axes.imshow(
        w_to_dbm(np.maximum(watts, 1e-40)),
        origin="lower",
        extent=(-reach, reach, -reach, reach),
        cmap="RdBu_r",
        norm=TwoSlopeNorm(limit, limit - SPAN_DB[0], limit + SPAN_DB[1]),
    )
    bar = sheet.colour_bar(image, [axes], extend="both", label="Interference (dBm); white is the limit")
    bar.ax.set_yscale("linear")
    bar.set_ticks(range(round(limit) - 10, round(limit) + SPAN_DB[1], 10))
    axes.set_title(title)
    zone_maps.frame_map(axes, world, reach, "black")
    axes.add_collection(zone_maps.zone_outline(world, mask, "black"))
    edge: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.5}
    size = np.clip(3000 / len(world.links), 2, 28)
    axes.scatter(*world.site_km.T, s=size, marker="^", color="white", zorder=4, **edge)
    axes.scatter(*world.site_km[site], s=110, marker="*", color=style.ORANGE, zorder=5, **edge)
    marker: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "black", "markeredgewidth": 0.5}
    return [
        (Line2D([], [], color="black", linewidth=1.4), "Privacy zone"),
        (Line2D([], [], color="black", linestyle="--", linewidth=1), "Exclusion zone (EZ)"),
        (Line2D([], [], marker="^", color="white", **marker), "Transmitter"),
        (
            Line2D([], [], marker="*", color=style.ORANGE, markersize=11, **marker),
            "The one whose pattern is shown",
        ),
    ]


def _pattern(axes: Any, interference: Interference, mask: Array, site: int) -> Entries:
    world = interference.world
    bearing = np.linspace(0, 2 * np.pi, 2881)
    level = pattern_dbm(interference, site, bearing)
    top = 10 * np.ceil(level.max() / 10 + 0.1)
    bottom = np.clip(10 * np.floor(level.min() / 10) - 10, top - 70, top - 30)
    axes.plot(bearing, np.maximum(level, bottom), color=style.VERMILLION, linewidth=1.1)
    axes.set_rlim(bottom, top)
    axes.set_rticks(np.arange(top - 10, bottom, -10 if top - bottom <= 50 else -20))
    axes.set_thetagrids([0, 90, 180, 270], ["E", "N", "W", "S"])
    axes.set_rlabel_position(np.degrees(world.broadside[site]) + 180)
    axes.tick_params(axis="y", labelsize=style.small_text()["fontsize"])
    names = world.geography.names
    name = style.printable(names[site], 40) if names and names[site] else f"transmitter {site}"
    axes.set_title(f"EIRP (dBm) of {name}, all links together")
    if not mask.any():
        return []
    shade: dict[str, Any] = {"color": style.SKY, "alpha": 0.35, "linewidth": 0}
    axes.fill_between(np.linspace(*zone_sector(world, site, mask)), bottom, top, **shade)
    return [(Patch(**shade), "The zone's sector")]
