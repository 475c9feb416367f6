"""Build the geography of a scenario that names a site list or an area."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pzbf.core.errors import InputError, require
from pzbf.core.objects import object_of
from pzbf.core.units import w_to_dbm
from pzbf.formats.areas import Area, AreaFile, read_points
from pzbf.formats.frequencies import Channel
from pzbf.formats.itu import read_itu_maps
from pzbf.formats.search_folders import located
from pzbf.formats.sites import Reading, SiteList, read_sites
from pzbf.formats.sites.site import CATEGORY_CAP_DBM
from pzbf.formats.sites.table import read_cells
from pzbf.scenarios.geodata import departures, terrain
from pzbf.scenarios.geodata.area_data import unused_attributes
from pzbf.scenarios.geodata.channel import study_channel
from pzbf.scenarios.geodata.departures import note_defaults
from pzbf.scenarios.geodata.emissions import EMISSION_SETTINGS, READING_SETTINGS, Emissions
from pzbf.scenarios.geodata.ground_checks import check_ground
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.geodata.placing import on_the_map, placed
from pzbf.scenarios.geodata.site_antennas import downtilts_deg
from pzbf.scenarios.scenario import Scenario
from pzbf.settings.declare import mapping_items
from pzbf.world import area
from pzbf.world.geography import PLACE_SETTINGS, SITE_FIELDS, Geography, ring, square_grid
from pzbf.world.path_models import path_model
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.air import AirMaps
from pzbf.world.world import World

EZ_EDGE_KM = 0.001  # a site this near the EZ's circle counts as outside it
# Beside the geography, these decide whether a site passes its category's cap, and whether ITM is valid.
_WARNING_SETTINGS = (
    *("budget_dbm", "antennas", "antenna_rows", "antenna_spacing", "antenna_efficiency", "subarray_elements"),
    *("propagation", "frequency_mhz", "site_height_m", "pu_height_m", "terrain_roughness_m"),
    *("itm_climate", "refractivity", "protect"),
)


T = TypeVar("T")


def _values(scenario: Scenario, names: tuple[str, ...]) -> tuple[Any, ...]:
    return tuple(getattr(scenario, name) for name in names)


class Geographies:
    """Reads each file, and builds each geography, once. `notes` tells the user what was left out."""

    def __init__(self) -> None:
        self.notes = Notes()
        self._made: dict[tuple[Any, ...], Any] = {}

    def _once(self, key: tuple[Any, ...], make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def geography(self, scenario: Scenario, folder: Path) -> Geography | None:
        """None stands for the paper's ring and square. Paths are relative to `folder`."""
        for library in path_model(scenario).libraries:
            require(library, "sites")
        if scenario.itu_maps and scenario.propagation != "itm":
            self.notes.add(f"warning: itu_maps is not used with propagation: {scenario.propagation}")
        key = ("geography", folder, *_values(scenario, (*PLACE_SETTINGS, *READING_SETTINGS)))
        if scenario.rule:
            key += _values(scenario, ("problem", "site_height_m", "frequency_mhz"))
        geography = None
        if scenario.sites or scenario.area or scenario.terrain or scenario.itu_maps:
            geography = self._once(key, lambda: self._finished(scenario, folder))
        if scenario.rule:
            return geography
        key += _values(scenario, _WARNING_SETTINGS)
        self._once(key, lambda: self._warn(scenario, folder, geography or ring(scenario)))
        return geography

    def warn_of_defaults(
        self, given: dict[str, Any], scenario: Scenario, geography: Geography, folder: Path
    ) -> None:
        """Say where a default stands in for the standard's value or the area's. `given` are the user's."""
        if geography.area_study:
            departures.warn_of_defaults(given, geography.area_study, self.notes)
        elif scenario.area:
            key = ("area", folder, scenario.area, scenario.area_name)
            found = self._once(key, lambda: self._area(scenario, folder))
            departures.warn_of_unused_radar(given, found, self.notes)

    def area_file(self, path: Path, point: bool) -> AreaFile:
        return self._once(("areas", path, point), lambda: AreaFile.read(path, point))

    def _area(self, scenario: Scenario, folder: Path) -> Area | None:
        if not scenario.area:
            return None
        area = self.area_file(located(folder, scenario.area), bool(scenario.rule)).area(scenario.area_name)
        for note in [*area.notes, *(unused_attributes(area) if scenario.rule else ())]:
            self.notes.add(f"{scenario.area}: {note}")
        return area

    def _area_geography(self, scenario: Scenario, folder: Path) -> Geography:
        from pzbf.scenarios.geodata.rule_geography import area_geography  # late, as it brings SciPy

        sites, area = self._site_list(scenario, folder), self._area(scenario, folder)
        points = np.array([area.point] if area and area.point else [], float).reshape(-1, 2)
        if scenario.protection_points:
            points = read_points(located(folder, scenario.protection_points), notes := list[str]())
            for note in notes:
                self.notes.add(f"{scenario.protection_points}: {note}")
        channel = study_channel(scenario, sites, area, self.notes)
        key = ("emissions", folder, scenario.problem, channel, *_values(scenario, EMISSION_SETTINGS))
        devices = self._once(key, lambda: Emissions.of(sites, scenario, channel, folder, self.notes))
        self._note_defaults(sites, scenario, channel)
        return area_geography(scenario, folder, devices, area, points, self.notes)

    def _note_defaults(self, sites: SiteList, scenario: Scenario, channel: Channel | None) -> None:
        self._once(("defaults", id(sites)), lambda: note_defaults(sites, scenario, channel, self.notes))

    def _finished(self, scenario: Scenario, folder: Path) -> Geography:
        """The geography, checked against its rasters and with the part of ITU's maps that its paths cross."""
        if scenario.rule:
            geography = self._area_geography(scenario, folder)
        else:
            geography = self._build(scenario, folder) if scenario.sites or scenario.area else ring(scenario)
            geography = terrain.with_terrain(geography, scenario, folder) if scenario.terrain else geography
        if scenario.itu_maps and scenario.propagation == "itm":
            path = located(folder, scenario.itu_maps)
            maps = self._once(("maps", path), lambda: AirMaps.whole(*read_itu_maps(path)))
            radius_km = geography.radius_km + scenario.cell_size_km
            geography = replace(geography, air=maps.around(np.array(geography.centre)[::-1], radius_km))
        check_ground(geography, scenario, self.notes)
        return geography

    def _warn(self, scenario: Scenario, folder: Path, geography: Geography) -> None:
        doubtful = path_model(scenario)(scenario, geography).doubtful_paths()
        paths = len(geography.links) * len(geography.cell_km)
        self.notes.count(
            "paths",
            doubtful,
            f"warning: ITM calls {doubtful:,} of the {paths:,} paths from a site to a cell probably invalid "
            "(its warnings 3 and 4); check the heights and the roughness",
        )
        if not scenario.sites:
            return
        sites = self._site_list(scenario, folder)
        category = sites.column("category")[np.searchsorted(sites.column("position"), geography.position)]
        world, (low, high) = World(scenario, geography), scenario.channel_mhz or (0, 10)
        eirp_dbm = w_to_dbm(world.budget_w * world.array.peak_gain / max((high - low) / 10, 1))
        for name, cap in CATEGORY_CAP_DBM.items():
            over = eirp_dbm[(category == name) & (eirp_dbm > cap + 1e-6)]
            self.notes.count(
                f"{sites.path} {name}",
                len(over),
                f"{scenario.sites}: warning: {len(over):,} Category {name} sites pass that category's cap of "
                f"{cap:g} dBm, with an EIRP of up to {over.max(initial=cap):.1f} dBm; "
                "give them an eirp to hold them to it",
            )

    def _build(self, scenario: Scenario, folder: Path) -> Geography:
        polygons = found.polygons if (found := self._area(scenario, folder)) else []
        centre = scenario.centre or (area.middle(polygons) if polygons else None)
        local = LocalMap(*centre) if centre else None
        geography = self._sites(scenario, folder, local) if scenario.sites else ring(scenario)
        on_air = np.hypot(*geography.site_km.T) >= scenario.ez_radius_km - EZ_EDGE_KM
        if polygons and local:
            shape = area.project(polygons, local)
            cells = area.cells_inside(shape, scenario.cell_size_km)
            geography = replace(geography, cell_km=cells, outline_km=area.outline(shape))
            steps = np.array([1, 1j]) / scenario.cell_size_km
            on_air &= ~np.isin(np.round(geography.site_km @ steps), np.round(cells @ steps))
            on_air &= ~require("shapely", "sites").contains_xy(shape, *geography.site_km.T)
        where = "the EZ or the area" if polygons else "the EZ"
        if not geography.links[on_air].any():
            raise InputError(
                f"no site with receivers is on the air: {np.count_nonzero(~on_air):,} lie inside {where}"
            )
        off_air = int(np.count_nonzero(~on_air))
        counts = f"{on_air.sum():,} sites on the air, {off_air:,} off the air inside {where}"
        self.notes.add(f"{scenario.sites or 'the ring'}: {counts}")
        return replace(
            geography.with_sites(on_air),
            centre=list(centre) if centre else None,
            off_air=off_air + geography.off_air,
        )

    def _site_list(self, scenario: Scenario, folder: Path) -> SiteList:
        path = located(folder, scenario.sites or "")
        reading = Reading(mapping_items(scenario.site_columns), scenario.mast_sectors)
        cells = object_of(scenario.sites or "")
        read = partial(read_cells, str(scenario.sites), cells) if cells else partial(read_sites, path)
        as_read = self._once(("sites", path, reading), lambda: read(reading))
        key = ("placed", path, reading, *_values(scenario, ("centre", "area", "rule")))
        sites = self._once(key, lambda: placed(as_read, scenario))
        if {"transmitters", "receivers"} & scenario.given().keys():
            self.notes.add("transmitters and receivers describe the ring; with sites, set receivers_per_site")
        for note in sites.notes:
            self.notes.add(f"{scenario.sites}: {note}")
        return sites

    def _sites(self, scenario: Scenario, folder: Path, local: LocalMap | None) -> Geography:
        sites = self._site_list(scenario, folder)
        path = sites.path
        km, turn = on_the_map(sites, local, scenario)
        distance = np.hypot(*km.T)
        keep = distance <= (scenario.neighbourhood_km or np.inf)
        if not keep.any():
            raise InputError(
                f"{path} has no site within neighbourhood_km, {scenario.neighbourhood_km:g}; "
                f"the nearest is {distance.min():,.1f} km from the centre"
            )
        if scenario.site_category != "both":
            category = sites.column("category")
            keep &= (category == scenario.site_category) | (category == "")
            if not keep.any():
                raise InputError(
                    f"{path} has no site of site_category {scenario.site_category} in the neighbourhood"
                )
            if unknown := np.count_nonzero(keep & (category == "")):
                self.notes.add(f"{scenario.sites}: {unknown:,} sites give no category, and are kept")
        channel = (scenario.channel_mhz[0], scenario.channel_mhz[1]) if scenario.channel_mhz else None
        self._note_defaults(sites, scenario, channel)
        if any(site.pattern for site in sites.sites):
            self.notes.add(
                f"{scenario.sites}: its patterns are not used; only move lists, under a rule, use them"
            )
        given: dict[str, Any] = {name: sites.column(name) for name in SITE_FIELDS}
        given["downtilt_deg"] = downtilts_deg(sites, scenario, self.notes)
        given["azimuth_deg"] = (given["azimuth_deg"] + turn) % 360
        given |= {"height_m": terrain.heights_m(sites, scenario, folder), "eirp_dbm": sites.eirp_dbm(channel)}
        if not scenario.terrain and (above_sea := np.count_nonzero(keep & sites.column("above_sea"))):
            self.notes.add(
                f"{scenario.sites}: warning: {above_sea:,} heights are above sea level (AMSL); "
                "with no terrain, they are taken as above ground"
            )
        silent = keep & np.isneginf(given["eirp_dbm"])
        lack = "no live grant" + (" in {:g} to {:g} MHz".format(*channel) if channel else "")
        if silent.sum() == keep.sum():
            raise InputError(f"{path}: every site is off the air, with {lack}")
        if silent.any():
            self.notes.add(f"{scenario.sites}: {silent.sum():,} sites are off the air, with {lack}")
        return Geography(
            site_km=km,
            links=np.nan_to_num(sites.column("receivers"), nan=scenario.receivers_per_site).astype(int),
            cell_km=square_grid(scenario.candidate_cells, scenario.cell_size_km),
            names=[site.name for site in sites.sites],
            own_columns=sites.own_columns,
            off_air=int(silent.sum()),
            **given,
        ).with_sites(keep & ~silent)
