"""The parts of a split area: their map, and their export."""

from dataclasses import dataclass
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.formats import attributes
from pzbf.problems.split.cells import from_numbers
from pzbf.report.area.backdrop import draw_ground, frame_around, lay_out, shape_patch
from pzbf.report.area.devices import roster_of
from pzbf.report.exports import geojson
from pzbf.report.pictures import fitting, style
from pzbf.report.pictures.layout import Entries
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.report.tables import write_csv
from pzbf.store.results import Result
from pzbf.world.projection import LocalMap
from pzbf.world.world import World

MOST_PANELS, MOST_NAMED = 6, 16
COLOURS = (
    style.VERMILLION,
    style.BLUE,
    style.GREEN,
    style.ORANGE,
    style.PURPLE,
    style.SKY,
    "#882255",
    "#999933",
)


@dataclass(frozen=True)
class Parts:
    """The k parts of one row."""

    world: World
    local: LocalMap
    shapes: Array  # [k] in km
    moved: list[Array]  # each part's devices, by their places in the roster

    @classmethod
    def of(cls, result: Result, row: pd.Series) -> "Parts":
        world = result.world(row)
        moved = roster_of(world.geography).index(np.asarray(row["part_moved"], int))
        lists = np.split(moved, np.cumsum(row["part_devices_moved"])[:-1])
        return cls(world, LocalMap(*world.geography.centre or ()), from_numbers(row["part_outlines"]), lists)


def draw_parts(sheet: Sheet, result: Result) -> None:
    """A map for each point. A device has the colour of the highest-numbered part that moves it."""
    rows = result.first_draws("part_outlines", MOST_PANELS)
    splits, shapely = [Parts.of(result, row) for row in rows], require("shapely", "sites")
    places = [each.local.to_km(*roster_of(each.world.geography).places.T[::-1])[0] for each in splits]
    frames = [
        frame_around(np.vstack([shapely.get_coordinates(each.shapes), site_km[np.concatenate(each.moved)]]))
        for each, site_km in zip(splits, places, strict=True)
    ]
    notes = status_notes(result.frame)
    panels = zip(lay_out(sheet, frames), rows, splits, places, ascii_lowercase, strict=False)
    for axes, row, parts, site_km, letter in panels:
        notes += [note for note in draw_ground(axes, parts.world.geography, False) if note not in notes]
        _draw_split(axes, parts, site_km)
        name = f"({letter}) " * (len(rows) > 1) + style.printable(result.describe(row, result.swept))
        moved = (
            f"{row['devices_moved']:,.0f} devices move on average, {row['worst_part_moved']:,.0f} at worst"
        )
        axes.set_title(f"{name}\n{moved}")
    if (most := max((len(parts.moved) for parts in splits), default=0)) > MOST_NAMED:
        notes.append(f"The first {MOST_NAMED} of {most:,} parts are named.")
    devices: Entries = [
        (Line2D([], [], marker="o", ls="none", color=colour), words)
        for colour, words in (
            (COLOURS[0], "A device, in the colour of the highest-numbered part that moves it"),
            ("#aaaaaa", "A device that never moves"),
        )
    ]
    sheet.finish([_part_entry(splits, number) for number in range(min(most, MOST_NAMED))] + devices, notes)


def _fill(number: int) -> dict[str, Any]:
    return {"facecolor": (COLOURS[number % len(COLOURS)], 0.35), "edgecolor": "black", "linewidth": 0.6}


def _part_entry(splits: list[Parts], number: int) -> tuple[Artist, str]:
    """How many devices must leave the channel if the radar is in this part, on each map that has it."""
    counts = [
        f"{len(parts.moved[number]):,}" + f" in ({letter})" * (len(splits) > 1)
        for parts, letter in zip(splits, ascii_lowercase, strict=False)
        if number < len(parts.moved)
    ]
    return Patch(**_fill(number)), f"Radar in part {number + 1}, devices moved: {', '.join(counts)}"


def _draw_split(axes: Axes, parts: Parts, site_km: Array) -> None:
    shapely, colours = require("shapely", "sites"), np.tile(to_rgba("#aaaaaa"), (len(site_km), 1))
    for number, (shape, moved) in enumerate(zip(parts.shapes, parts.moved, strict=True)):
        colours[moved] = to_rgba(COLOURS[number % len(COLOURS)])
        axes.add_patch(shape_patch(shape, **_fill(number)))
        if number < MOST_NAMED:
            east, north = shapely.get_coordinates(shapely.maximum_inscribed_circle(shape))[0]
            name = axes.text(east, north, str(number + 1), **style.CENTRED, **style.small_text(), zorder=4)
            name.set_label(fitting.OPTIONAL)
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    seen = ((low <= site_km) & (site_km <= high)).all(axis=1)
    (east, north), dot = site_km[seen].T, float(np.clip(6000 / max(seen.sum(), 1), 1.0, 16))
    axes.scatter(east, north, s=dot, color=colours[seen], linewidths=0, zorder=3, rasterized=dot < 3)


def export_parts(result: Result, asked: pd.DataFrame, source: Path, out: Path) -> str:
    """Write the first of the rows `asked` that has parts: their outlines, or in a CSV their lists."""
    usable = asked[asked["part_outlines"].notna() & (asked["status"] != "failed")]
    if usable.empty:
        raise InputError(f"{source} has no parts to export: the rows asked for failed")
    row = usable.iloc[0]
    parts = Parts.of(result, row)
    if out.suffix.lower() == ".csv":
        roster = roster_of(parts.world.geography)
        latitude, longitude = roster.places[:, 1].tolist(), geojson.within_180(roster.places[:, 0]).tolist()
        lines = (
            [number, int(roster.position[device]), roster.names[device], latitude[device], longitude[device]]
            for number, moved in enumerate(parts.moved, 1)
            for device in moved
        )
        write_csv(out, ["part", "position", "name", "latitude", "longitude"], lines)
    else:
        geojson.write_features(out, [_feature(parts, row, number) for number in range(len(parts.shapes))])
    return f"wrote {out}: {len(parts.shapes)} parts, from {result.which(row, len(asked))}"


def _feature(parts: Parts, row: pd.Series, number: int) -> dict[str, Any]:
    own = {
        "name": f"part {number + 1}",
        "part": number + 1,
        "share": row["part_share"][number],
        "area_km2": parts.shapes[number].area,
        "devices_moved": row["part_devices_moved"][number],
        "attacker_bits": row["part_bits"][number],
        "attacker_error_km": row["part_error_km"][number],
    }
    inherited = {key: value for key, value in _attributes(parts.world).items() if key.lower() not in own}
    return geojson.feature(geojson.on_earth(parts.shapes[number], parts.local), own | inherited)


def _attributes(world: World) -> dict[str, Any]:
    """The area's own. Where the scenario set another value, the lists were made for that, so it stands."""
    settings, study = world.settings, world.geography.area_study
    assert study
    found: dict[str, Any] = dict(study.attributes)
    for name, key in attributes.SETTINGS.items():
        if getattr(settings, name) != study.defaults.get(name):
            found[key] = getattr(settings, name)
    if (azimuths := settings.radar_azimuths_deg) and list(azimuths) != list(
        study.defaults.get("radar_azimuths_deg", ())
    ):
        found["minAzimuthDeg"], found["maxAzimuthDeg"] = azimuths
    if settings.neighbourhood_km:
        found = {key: value for key, value in found.items() if not key.endswith(attributes.DISTANCE)}
        found |= {kind + attributes.DISTANCE: settings.neighbourhood_km for kind in ("catA", "catB")}
    return found
