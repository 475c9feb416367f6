"""Describes the map of a move list, of grants, of a split area or of `pzbf verify`, as layers.

The layers are plain data, so that Matplotlib's figures and the HTML report can draw the same map.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import TwoSlopeNorm

from pzbf.core.arrays import Array
from pzbf.core.units import ratio_to_db
from pzbf.core.wording import dbm
from pzbf.protection.field.field_simulation import Verdict
from pzbf.report.area import palette
from pzbf.report.area.backdrop import frame_around, rings_of
from pzbf.store.results import StoredResult
from pzbf.tables.decoded import ON_MAP, Decoded
from pzbf.world.geography import CORNERS, Geography

MOST_MAPS, MOST_OF_GRANTS = 6, 4  # A figure holds at most this many maps, or this many with charts of grants.
MOST_NAMED = 16  # At most this many parts of a split area are numbered on a map and listed in its legend.
SCALE_DB = 20.0  # On the map of `pzbf verify`, the colour scale starts this far under the limit.


class Surface(NamedTuple):
    """A filled shape on a map, such as a protection area or a privacy zone."""

    label: str  # A shape with an empty label is left out of the legend.
    rings: list[Array]  # Each closed ring of the outline is an array [corners, 2] in km.
    colour: str
    width: float = 1.2  # The outline is this many typographic points wide.


class Marks(NamedTuple):
    """One kind of marker, drawn at the place of each line of a table."""

    label: str
    table: pd.DataFrame
    marker: str  # This is Matplotlib's code for the marker's shape.
    colour: str  # The legend shows this colour. A column `_colour` in the table overrides it for each mark.
    # The relative size of marks that shrink as the map fills up, such as sites. Marks with weight 0, such
    # as the worst place, keep their size.
    weight: float = 0.0


@dataclass
class Map:
    """Everything that one map shows. Its title is made of `name` and `counts`."""

    geography: Geography
    name: str
    counts: str
    frame: Array  # [2, 2] The south-west and north-east corners of the map, in km.
    surfaces: list[Surface]
    marks: list[Marks]
    # This table lists the parts of a split area whose numbers are written on the map.
    parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    caps: palette.Caps | None = None  # A map of grants has this colour scale for the caps on EIRP.
    row: Decoded | None = None  # A map of grants keeps its result's row, for the chart of sectors beside it.

    def in_view(self, marks: Marks) -> Marks:
        """The same marks, without those that lie outside the map's frame."""
        (low, high), places = self.frame, marks.table[ON_MAP]
        return marks._replace(table=marks.table[((low <= places) & (places <= high)).all(axis=1)])


def maps_of(result: StoredResult) -> list[Map]:
    """A map for the first draw of each setup, as many as fit; none if the result's figure is not a map."""

    def rows(needed: str, most: int = MOST_MAPS) -> list[Decoded]:
        return [Decoded(result, row) for row in result.first_draws(needed, most)]

    if result.plot_kind == "grants":
        granted = rows("grant_site", MOST_OF_GRANTS)
        caps = palette.Caps.of(np.concatenate([[], *(row.grants["eirp_dbm"] for row in granted)]))
        return [_of_grants(row, caps) for row in granted]
    if result.plot_kind not in ("map", "design") or result.frame["rule"].isna().all():
        return []
    if result.frame["devices_moved"].notna().any():
        return [_of_parts(row) for row in rows("part_outlines")]
    maps = [_of_list(row) for row in rows("moved")]
    for each in maps:  # Maps of the same area get the same frame, so that they can be compared.
        corners = np.vstack(
            [other.frame for other in maps if other.geography.centre == each.geography.centre]
        )
        each.frame = np.array([corners.min(axis=0), corners.max(axis=0)])
    return maps


def _frame(row: Decoded, sites: pd.DataFrame) -> Array:
    """The corners of a map that holds the zone or protection area and the given sites."""
    rings = (ring for surface in _zone(row) for ring in surface.rings)
    return frame_around(np.vstack([sites[ON_MAP], row.zone[ON_MAP], *rings]))


def _zone(row: Decoded) -> list[Surface]:
    """The shape of the protection area, or the square cells of the privacy zone."""
    if row.has("rule"):
        return [Surface("Protected area", rings_of(row.zone_shape), palette.AREA)] if row.zone_shape else []
    square = row.world.settings.cell_size_km * CORNERS[[0, 1, 3, 2, 0]]
    return [Surface("Privacy zone", list(row.zone[ON_MAP].to_numpy()[:, None] + square), palette.AREA, 0.2)]


def _of_list(row: Decoded) -> Map:
    """The map of a move list: the devices kept, moved and far away, and the place of most interference."""
    values, sites, fates = row.row, row.sites, palette.fates(row.sites)
    counts = f"{values['devices_kept']:,.0f} of {values['devices_near']:,.0f} devices kept"
    if row.has("sum_rate"):
        counts += f", {values['sum_rate']:,.0f} bit/s/Hz"
    if np.isfinite(worst := values["peak_in_cells_dbm"] or np.nan):
        counts += f"\nworst place found: {dbm(round(worst, 2))}"
    marks = [
        Marks(label, sites[fates == label], marker, colour, weight)
        for (label, colour), marker, weight in zip(palette.FATES.items(), "sXo", (0.5, 1.5, 0.8), strict=True)
    ]
    marks.append(Marks("Protection point", row.zone, "D", palette.AREA))
    marks.append(Marks("Worst place found", row.worst_place, "*", palette.WORST))
    frame = _frame(row, sites[sites["near"]])
    return Map(row.world.geography, row.result.caption(values), counts, frame, _zone(row), marks)


def _of_grants(row: Decoded, caps: palette.Caps) -> Map:
    """The map of grants, on which each site has the colour of its lowest cap on EIRP."""
    lowest = row.sites["position"].map(row.grants.groupby("position")["eirp_dbm"].min())
    granted = row.sites.assign(_cap_dbm=lowest)[lowest.notna()]
    granted = granted.assign(_colour=caps.colours(granted["_cap_dbm"]))
    marks = [
        Marks("A site, by its lowest cap", granted, "o", palette.SHADES[len(palette.SHADES) // 2], 1.0),
        Marks("No grant", row.sites[lowest.isna()], "X", palette.MOVED, 1.0),
    ]
    counts = f"{row.row['links_served']:,.0f} links, {row.row['sum_rate']:,.0f} bit/s/Hz"
    name, frame = row.result.caption(row.row), _frame(row, row.sites)
    return Map(row.world.geography, name, counts, frame, _zone(row), marks, caps=caps, row=row)


def _of_parts(row: Decoded) -> Map:
    """The map of a split area. A device has the colour of the highest-numbered part that moves it."""
    values, sites = row.row, row.sites
    colours = dict(zip(row.parts["part"], np.resize(palette.PARTS, len(row.parts)).tolist(), strict=True))
    surfaces = [
        Surface(f"Radar in part {part}" * (part <= MOST_NAMED), rings_of(shape), colours[part])
        for part, shape in zip(colours, row.part_shapes, strict=True)
    ]
    moved, movers = sites[sites["moved"]], row.part_lists.groupby("position")["part"].agg(list)
    moved = moved.assign(_parts=moved["position"].map(movers))
    moved = moved.assign(_colour=[colours[max(parts)] for parts in moved["_parts"]])
    label = "A device, in the colour of the highest-numbered part that moves it"
    marks = [
        Marks("A device that never moves", sites[~sites["moved"]], "o", palette.FAR, 0.8),
        Marks(label, moved, "o", palette.PARTS[0], 0.8),
    ]
    counts = (
        f"{values['devices_moved']:,.0f} devices move on average, {values['worst_part_moved']:,.0f} at worst"
    )
    name = row.result.describe(values, row.result.swept)
    return Map(row.world.geography, name, counts, _frame(row, moved), surfaces, marks, row.parts[:MOST_NAMED])


def map_of_verdict(verdict: Verdict) -> tuple[Map, ScalarMappable]:
    """The map of `pzbf verify`, which colours each place tried by its interference, and its colour scale."""
    assert verdict.geography
    areas = verdict.areas
    sites = pd.DataFrame(np.vstack([area.on_air_km for area in areas]), columns=ON_MAP)
    ratios = np.concatenate([area.mapped_ratios for area in areas])
    order = np.argsort(ratios)  # The places with most interference are drawn last, and so on top.
    places = pd.DataFrame(np.vstack([area.mapped_km for area in areas])[order], columns=ON_MAP)
    excess_db = ratio_to_db(ratios[order])
    scale = ScalarMappable(TwoSlopeNorm(0, -SCALE_DB, excess_db.max(initial=3)), "RdBu_r")
    coloured = places.assign(_colour=scale.to_rgba(excess_db.clip(-SCALE_DB)).tolist())
    faint, over = excess_db <= -SCALE_DB, excess_db > 0
    marks = [
        Marks("Device on the air" + " for some part" * (len(areas) > 1), sites, "^", "black", 1.5),
        Marks(f"Place more than {SCALE_DB:g} dB under the limit", places[faint], "o", palette.FAINT, 0.7),
        Marks("", coloured[~faint & ~over], "o", "", 2.0),
        Marks("", coloured[over], "o", "", 4.0),
        Marks("Worst place", pd.DataFrame([verdict.worst.place_km], columns=ON_MAP), "*", palette.WORST),
    ]
    surfaces = [Surface("Protected area", rings_of(area.shape), palette.AREA) for area in areas if area.shape]
    frame = frame_around(np.vstack([places, sites, *(ring for each in surfaces for ring in each.rings)]))
    return Map(verdict.geography, "", "", frame, surfaces, marks), scale
