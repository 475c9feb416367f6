"""The terrain that a scenario names."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.formats.rasters.collection import RasterCollection
from pzbf.formats.rasters.tiles import RasterOptions
from pzbf.formats.search_folders import located
from pzbf.formats.sites import SiteList
from pzbf.settings.common import Settings
from pzbf.settings.radar_paths import SEA_LEVEL
from pzbf.world.geography import CORNERS, Geography
from pzbf.world.terrain.ground import Ground
from pzbf.world.terrain.study_terrain import Terrain


def _named_terrain(settings: Settings, folder: Path) -> Terrain:
    """The terrain that the settings name, before it is fitted to a study's extent. No file is opened yet."""
    if not settings.terrain or settings.terrain == SEA_LEVEL:
        return Terrain(SEA_LEVEL)
    options = RasterOptions(settings.terrain_unit, settings.terrain_depths == "water")
    rasters = RasterCollection(located(folder, settings.terrain).resolve(), options)
    return Terrain(str(rasters.path), settings.terrain_gaps == SEA_LEVEL, rasters=rasters, **vars(options))


def heights_m(sites: SiteList, settings: Settings, folder: Path) -> Array:
    """[N] each site's height above the ground, in metres, also where its file gives it above the sea.

    Ground of unknown elevation counts as sea level here. A later check reports any site that stands on it.
    """
    ground_m, above_sea = np.zeros(len(sites.sites)), sites.column("above_sea")
    if above_sea.any() and (rasters := _named_terrain(settings, folder).rasters):
        ground_m[above_sea] = np.nan_to_num(Ground.of(rasters).known_m(sites.places[above_sea]))
    return sites.heights_m(ground_m.round(3))


def around(places: Array, settings: Settings, folder: Path) -> Terrain:
    """The terrain for paths among `places` [N, 2] of longitude and latitude."""
    return _named_terrain(settings, folder).around(places)


def with_terrain(geography: Geography, settings: Settings, folder: Path) -> Geography:
    """The geography, with the terrain under its sites and cells."""
    if settings.terrain == SEA_LEVEL:
        return replace(geography, terrain=Terrain(SEA_LEVEL))
    cells = geography.cell_km
    middle, sides = (cells.min(axis=0) + cells.max(axis=0)) / 2, np.ptp(cells, axis=0) + settings.cell_size_km
    places_km = np.vstack([geography.site_km, middle + sides * CORNERS])
    return replace(geography, terrain=around(geography.local_map.to_degrees(places_km), settings, folder))
