"""Build the geography of a scenario that names a site list or an area."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.formats.areas import read_area
from pzbf.formats.sites.cbrs import read_cbrs
from pzbf.formats.sites.delimited import read_csv
from pzbf.formats.sites.site import SiteList
from pzbf.formats.text import read_data
from pzbf.scenarios.scenario import Scenario
from pzbf.world import area
from pzbf.world.geography import PLACE_SETTINGS, SITE_FIELDS, Geography, ring, square_grid
from pzbf.world.paths import PATH_MODELS
from pzbf.world.projection import LocalMap

EZ_EDGE_KM = 0.001  # a site this near the EZ's circle counts as outside it


def read_sites(path: Path) -> SiteList:
    """A CSV or CBRS JSON site list, plain or zipped. The content tells which, not the name."""
    text = read_data(path, (".csv", ".json", ".tsv", ".txt", ".config"))
    start = "".join(text[:2000].split())[:2]
    return read_cbrs(path, text) if start[:1] == "{" or start in ("[{", "[[", "[]") else read_csv(path, text)


class Geographies:
    """Reads each file, and builds each geography, once. `notes` tells the user what was left out."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._site_lists: dict[Path, SiteList] = {}
        self._built: dict[tuple[Any, ...], Geography] = {}

    def geography(self, scenario: Scenario, folder: Path) -> Geography | None:
        """None stands for the paper's ring and square. Paths are relative to `folder`."""
        for library in PATH_MODELS[scenario.propagation].libraries:
            require(library, "sites")
        if not scenario.sites and not scenario.area:
            return None
        key = (folder, *(getattr(scenario, name) for name in PLACE_SETTINGS))
        if key not in self._built:
            self._built[key] = self._build(scenario, folder)
        return self._built[key]

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _build(self, scenario: Scenario, folder: Path) -> Geography:
        polygons = read_area(_located(folder, scenario.area), scenario.area_name) if scenario.area else []
        centre = scenario.centre or area.middle(polygons)
        local = LocalMap(*centre)
        geography = (
            self._sites(scenario, _located(folder, scenario.sites), local)
            if scenario.sites
            else ring(scenario)
        )
        on_air = np.hypot(*geography.site_km.T) >= scenario.ez_radius_km - EZ_EDGE_KM
        if polygons:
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
        self._note(f"{scenario.sites or 'the ring'}: {counts}")
        return replace(geography.with_sites(on_air), centre=list(centre), off_air=off_air)

    def _sites(self, scenario: Scenario, path: Path, local: LocalMap) -> Geography:
        if path not in self._site_lists:
            self._site_lists[path] = read_sites(path)
        sites = self._site_lists[path]
        if {"transmitters", "receivers"} & scenario.given().keys():
            self._note("transmitters and receivers describe the ring; with sites, set receivers_per_site")
        for note in sites.notes:
            self._note(f"{scenario.sites}: {note}")
        km, turn = local.to_km(sites.column("latitude"), sites.column("longitude"))
        distance = np.hypot(*km.T)
        _check_not_swapped(sites, distance, local)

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
                self._note(f"{scenario.sites}: {unknown:,} sites give no category, and are kept")
        given: dict[str, Any] = {name: sites.column(name) for name in SITE_FIELDS}
        given["azimuth_deg"] = (given["azimuth_deg"] + turn) % 360
        return Geography(
            site_km=km,
            links=np.nan_to_num(sites.column("receivers"), nan=scenario.receivers_per_site).astype(int),
            cell_km=square_grid(scenario.candidate_cells, scenario.cell_size_km),
            names=[site.name for site in sites.sites],
            **given,
        ).with_sites(keep)


def _located(folder: Path, name: str) -> Path:
    """A typed path; backslashes are taken as Windows means them."""
    path = folder / Path(name).expanduser()
    return path if path.exists() else folder / Path(name.replace("\\", "/")).expanduser()


def _check_not_swapped(sites: SiteList, distance_km: Array, local: LocalMap) -> None:
    """Refuse sites that are out of all range, or far away but close by with their coordinates exchanged."""
    if distance_km.min() > area.FARTHEST_KM:
        raise InputError(
            f"the nearest site in {sites.path} is {distance_km.min():,.0f} km from the centre; "
            "are latitude and longitude swapped, in the file or in centre?"
        )
    far = np.flatnonzero((distance_km > area.FARTHEST_KM / 4) & (np.abs(sites.column("longitude")) <= 90))
    if len(far):
        mirrored = np.hypot(*local.to_km(sites.column("longitude")[far], sites.column("latitude")[far])[0].T)
        for index in far[mirrored < distance_km[far] / 20]:
            raise InputError(
                f"{sites.path}, {sites.sites[index].place}: the site is {distance_km[index]:,.0f} km "
                "from the centre; its latitude and longitude look swapped"
            )
