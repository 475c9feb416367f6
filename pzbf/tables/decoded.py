"""Unpacks the list-valued columns of a result's row into tables.

`pzbf.Row`, the exports and the maps all read these tables, so that they agree.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.problems.parts.area_cells import from_numbers
from pzbf.protection.area.neighbours import around_whole_area
from pzbf.protection.area.region import Region
from pzbf.settings.area_rule import LIST_SCHEMES, STANDARD
from pzbf.store.results import StoredResult, served_links, site_power_w
from pzbf.world.area_study import Roster
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap
from pzbf.world.world import World

NAMING = ["position", "name", "latitude", "longitude"]  # Every table identifies a site by these columns.
ON_MAP = ["east_km", "north_km"]
REASONS = ["level_dbm", "margin_db", "binding_latitude", "binding_longitude", "binding_azimuth_deg"]
# Tables and exports use these column names. A column of the user's site file that has one of them gets the
# prefix own_, so that neither hides the other.
RESERVED_COLUMNS = {
    *(*NAMING, *ON_MAP, *REASONS, "cause", "near", "moved", "path_loss_db", "links", "links_served"),
    *("power_w", "height_m", "indoor", "kind", "row", "label", "list", "part", "geometry"),
    *("from_azimuth_deg", "to_azimuth_deg", "eirp_dbm", "_colour", "_cap_dbm", "_parts"),
    *("n1", "n2", "bitmap", "power_dbm", "beams_allowed", "azimuth_deg", "downtilt_deg"),
}


def roster_of(geography: Geography) -> Roster:
    """The sites that a row describes: every device in the file for a move list, else the network's sites."""
    if geography.roster:
        return geography.roster
    count, places = len(geography.links), np.full((len(geography.links), 2), np.nan)
    if geography.area_study:
        places = geography.area_study.places
    elif geography.centre:
        places = LocalMap(*geography.centre).to_degrees(geography.site_km).round(7)
    position = np.where(geography.position < 0, np.arange(count), geography.position)
    names = geography.names or [f"transmitter {site}" for site in range(count)]
    return Roster(places, position, names, int(geography.links.sum()), geography.own_columns)


class Decoded:
    """One row of a result, as tables. A table that does not apply to the row has its columns but no lines."""

    def __init__(self, result: StoredResult, row: pd.Series) -> None:
        self.result, self.row = result, row

    def has(self, column: str) -> bool:
        """Whether the row has a value in this column."""
        return bool(np.ndim(self.row[column])) or not pd.isna(self.row[column])

    def listed(self, column: str, kind: type = float) -> Array:
        """The list in a column, as an array. It is empty if the row has no value there."""
        return np.asarray(self.row[column] if self.has(column) else [], kind)

    @cached_property
    def world(self) -> World:
        if self.has("geography") and self.row["geography"] not in self.result.geographies:
            raise InputError(
                "the frame does not hold this row's sites; give pzbf.read the result file's path"
            )
        return self.result.world(self.row)

    @cached_property
    def roster(self) -> Roster:
        """The names, places and positions in the site file of all the sites that the row describes."""
        return roster_of(self.world.geography)

    @cached_property
    def local(self) -> LocalMap | None:
        """The projection from degrees to the row's map in km; None if the network has no real location."""
        return LocalMap(*centre) if (centre := self.world.geography.centre) else None

    @cached_property
    def own_columns(self) -> dict[str, list[str]]:
        """The extra columns of the user's site file, renamed where their headings clash with pzbf's."""
        columns, taken = {}, set(RESERVED_COLUMNS)
        for heading, cells in self.roster.own_columns.items():
            while heading.lower() in taken:
                heading = f"own_{heading}"
            taken.add(heading.lower())
            columns[_whole_characters([heading])[0]] = _whole_characters(cells)
        return columns

    @cached_property
    def sites(self) -> pd.DataFrame:
        """A line for each site, in the order of the site file, with what the design did with it."""
        world, roster = self.world, self.roster
        columns: dict[str, Any] = {"position": roster.position, "name": _whole_characters(roster.names)}
        columns |= self._placed(None if world.geography.roster else world.site_km, roster.places)
        if self.has("moved") or self.has("part_moved"):
            columns |= self._fates()
        if self.has("device_position"):
            columns |= self._reasons(columns)
        if self.has("link_power_w"):
            columns |= {"links": world.links, "links_served": served_links(world, self.row)}
            columns["power_w"] = site_power_w(world, self.row)
        if not self.has("rule"):
            columns |= {"height_m": world.geography.height_m, "indoor": world.geography.indoor}
        return pd.DataFrame(columns | self.own_columns)

    def _fates(self) -> dict[str, Any]:
        """The columns that say which devices are near the protection area, and which must move.

        If the area is split into parts, a device counts as moved if any part moves it.
        """
        geography, roster = self.world.geography, self.roster
        moved = np.isin(roster.position, np.r_[self.listed("moved", int), self.listed("part_moved", int)])
        fates = {"near": moved.copy(), "moved": moved}
        if self.has("path_loss_db"):
            fates["path_loss_db"] = self.listed("path_loss_db")
            fates["near"] |= ~np.isnan(fates["path_loss_db"])
        if self.has("part_moved") or self.world.settings.area_scale < 1:
            fates["near"][roster.index(geography.position[around_whole_area(geography)])] = True
        return fates

    def _reasons(self, sites: dict[str, Any]) -> dict[str, Any]:
        """The columns that explain each device's outcome: its level, margin, binding constraint and cause.

        The numbers are NaN for a device that is too far away to count. Only a moved device has a cause.
        """
        values = np.full((len(REASONS), len(sites["position"])), np.nan)
        stored = (self.listed("device_level_dbm"), self.listed("device_margin_db"))
        device = self.roster.index(self.listed("device_position", int))
        values[:, device] = *stored, *self.listed("device_binding").reshape(-1, 3).T
        level_dbm, margin_db, _, longitude, _ = values
        longitude[:] = within_180(longitude)
        region = Region(self.world.geography, self.world.settings.area_scale)
        causes = {
            "inside the area": region.holds(np.column_stack([sites[name] for name in ON_MAP])),
            "over the limit alone": level_dbm > self.row["threshold_dbm"],
            "over the limit with the devices that stay": margin_db < 0,
            "fits, but its beams get no power": self.has("link_power_w")
            and self.row["scheme"] not in LIST_SCHEMES,
            "fits, but the standard's order moves it": self.row["scheme"] == STANDARD,
            "fits, but the list keeps a reserve": True,
        }
        cause = np.select([sites["moved"] & holds for holds in causes.values()], list(causes), "")
        return dict(zip(REASONS, values, strict=True)) | {"cause": cause}

    @cached_property
    def main_interferers(self) -> pd.DataFrame:
        """The devices that cause most of the interference at the worst place, with their shares of it."""
        position = self.listed("worst_devices", int)
        names = _whole_characters([self.roster.names[device] for device in self.roster.index(position)])
        return pd.DataFrame({"position": position, "name": names, "share": self.listed("worst_shares")})

    @cached_property
    def links(self) -> pd.DataFrame:
        """A line for each link, in the order of the beams, placed where the random draw put its receiver."""
        world, power_w = self.world, self.listed("link_power_w")
        site = world.serving[: len(power_w)]
        offset_km = Draw(world, int(self.row["draw"])).offsets_m() / 1e3 if len(site) else np.zeros(0)
        columns = {"link": np.arange(len(site)), "position": self.roster.position[site]}
        columns |= self._placed(world.site_km[site] + np.column_stack([offset_km.real, offset_km.imag]))
        rate = self.listed("link_rate") if self.has("link_rate") else np.nan
        return pd.DataFrame(columns | {"served": power_w > 0, "power_w": power_w, "rate": rate})

    @cached_property
    def grants(self) -> pd.DataFrame:
        """A line for each sector of azimuths of each site, with the cap on the site's mean EIRP there.

        The stored column `grant_site` indexes the network's sites, so it is converted to positions in the
        file.
        """
        start, end = self.listed("grant_azimuths_deg").reshape(-1, 2).T
        sectors = self.sites[NAMING].iloc[self.listed("grant_site", int)].reset_index(drop=True)
        return sectors.assign(
            from_azimuth_deg=start, to_azimuth_deg=end, eirp_dbm=self.listed("grant_eirp_dbm")
        )

    @cached_property
    def codebook(self) -> pd.DataFrame:
        """A line for each site on the air, with its bitmap of allowed beams, its power, place and aim."""
        world, site = self.world, self.listed("codebook_site", int)
        named = self.sites[NAMING].iloc[site].reset_index(drop=True)
        bitmaps = self.listed("codebook_bitmap", str)
        azimuth_deg = 90 - np.degrees(world.broadside[site])
        if self.local and len(site):  # Away from its centre, the map's north is not true north.
            azimuth_deg -= self.local.true_north_deg(world.site_km[site])
        return named[["position", "name"]].assign(
            n1=world.array.columns,
            n2=world.array.rows,
            bitmap=bitmaps,
            power_dbm=self.listed("codebook_power_dbm"),
            beams_allowed=np.array([int(bitmap, 16).bit_count() for bitmap in bitmaps.tolist()], int),
            latitude=named["latitude"],
            longitude=named["longitude"],
            azimuth_deg=(azimuth_deg.round(4) % 360).round(4),
            downtilt_deg=world.downtilt_deg[site],
        )

    @cached_property
    def part_shapes(self) -> list[Any]:
        """The parts into which the protection area is split, as shapely geometries in km."""
        return list(from_numbers(self.row["part_outlines"])) if self.has("part_outlines") else []

    @cached_property
    def parts(self) -> pd.DataFrame:
        """A line for each part of a split area, placed at the spot in it that is farthest from its edge."""
        shapes, numbers = self.part_shapes, np.arange(1, len(self.part_shapes) + 1)
        circles = [require("shapely", "sites").maximum_inscribed_circle(shape) for shape in shapes]
        return pd.DataFrame(
            {
                "name": [f"part {number}" for number in numbers],
                "part": numbers,
                "share": self.listed("part_share"),
                "area_km2": [shape.area for shape in shapes],
                "devices_moved": self.listed("part_devices_moved", int),
                "attacker_bits": self.listed("part_bits"),
                "attacker_error_km": self.listed("part_error_km"),
                **self._placed(np.reshape([circle.coords[0] for circle in circles], (-1, 2))),
            }
        )

    @cached_property
    def part_lists(self) -> pd.DataFrame:
        """A line for each part of a split area and each device that must move when the radar is in it."""
        sizes = self.listed("part_devices_moved", int)
        lines = self.sites[NAMING].iloc[self.roster.index(self.listed("part_moved", int))]
        lines.insert(0, "part", np.repeat(np.arange(1, len(sizes) + 1), sizes))
        return lines.reset_index(drop=True)

    @cached_property
    def zone(self) -> pd.DataFrame:
        """A line for each cell of the privacy zone or, for a real protection area, each protection point."""
        if self.has("rule"):
            points = self.listed("protected_points").reshape(-1, 2)[:, ::-1]
            return pd.DataFrame({"point": np.arange(len(points))} | self._placed(None, points))
        cells = np.flatnonzero(self.listed("zone_mask", bool))
        return pd.DataFrame({"cell": cells} | self._placed(self.world.cell_km[cells]))

    @cached_property
    def zone_shape(self) -> Any:
        """The privacy zone or protection area as a shapely geometry in km; None if it is only points."""
        world, shapely = self.world, require("shapely", "sites")
        if self.has("rule"):
            return Region(world.geography, world.settings.area_scale).shape
        # Cells are joined in units of half a side, where corners are integers and neighbours meet exactly.
        half = world.settings.cell_size_km / 2
        steps = np.rint(self.zone[ON_MAP].to_numpy() / half)
        cells = shapely.box(*(steps - 1).T, *(steps + 1).T)
        return shapely.transform(shapely.union_all(cells), lambda corners: corners * half)

    @cached_property
    def worst_place(self) -> pd.DataFrame:
        """One line with the place of most interference if the area was searched for it, or else no lines."""
        return pd.DataFrame(self._placed(None, self.listed("worst_place").reshape(-1, 2)[:, ::-1]))

    def _placed(self, km: Array | None, places: Array | None = None) -> dict[str, Array]:
        """The columns latitude, longitude, east_km and north_km of some places.

        Give their positions on the map as `km`, their longitudes and latitudes as `places`, or both. Each is
        an array [places, 2].
        """
        if km is None:
            assert self.local and places is not None
            km = self.local.to_km(places[:, 1], places[:, 0])[0] if len(places) else places
        elif places is None:
            places = self.local.to_degrees(km).round(7) if self.local and len(km) else np.nan * km
        longitude = within_180(places[:, 0])
        return {"latitude": places[:, 1], "longitude": longitude, "east_km": km[:, 0], "north_km": km[:, 1]}


def within_180(longitude: Array) -> Array:
    """Bring longitudes into the range -180 to 180, since some site lists give them from 0 to 360."""
    return np.where(longitude > 180, np.round(longitude - 360, 9), longitude)


def _whole_characters(texts: list[str]) -> list[str]:
    """Replace unpaired Unicode surrogates by question marks. JSON can hold them, but tables cannot."""
    return [text if text.isascii() else text.encode(errors="replace").decode() for text in texts]
