"""The terrain that a scenario names."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.formats.rasters.tiles import RasterOptions
from pzbf.formats.search_folders import located
from pzbf.formats.sites import SiteList
from pzbf.settings.common import Settings
from pzbf.settings.radar_paths import SEA_LEVEL
from pzbf.world.geography import CORNERS, Geography
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.ground import open_ground
from pzbf.world.terrain.study_terrain import Terrain


def source(settings: Settings, folder: Path) -> str:
    assert settings.terrain
    return SEA_LEVEL if settings.terrain == SEA_LEVEL else str(located(folder, settings.terrain).resolve())


def _reading(settings: Settings) -> RasterOptions:
    return RasterOptions(settings.terrain_unit, settings.terrain_depths == "water")


def heights_m(sites: SiteList, settings: Settings, folder: Path) -> Array:
    """[N] above ground. Unknown ground counts as 0 here; a path that starts on it is refused later."""
    ground_m, above_sea = np.zeros(len(sites.sites)), sites.column("above_sea")
    if settings.terrain and above_sea.any():
        places = np.column_stack([sites.column("longitude"), sites.column("latitude")])[above_sea]
        ground = open_ground(source(settings, folder), reading=_reading(settings))
        ground_m[above_sea] = np.nan_to_num(ground.known_m(places))
    return sites.heights_m(ground_m.round(3))


def around(places: Array, settings: Settings, folder: Path) -> Terrain:
    """The terrain for paths among `places` [N, 2] of longitude and latitude."""
    return Terrain.around(
        source(settings, folder), settings.terrain_gaps == SEA_LEVEL, _reading(settings), places
    )


def with_terrain(geography: Geography, settings: Settings, folder: Path) -> Geography:
    """The geography, with the terrain under its sites and cells."""
    if settings.terrain == SEA_LEVEL:
        return replace(geography, terrain=Terrain(SEA_LEVEL))
    cells = geography.cell_km
    middle, sides = (cells.min(axis=0) + cells.max(axis=0)) / 2, np.ptp(cells, axis=0) + settings.cell_size_km
    places = LocalMap(*geography.centre or ()).to_degrees(
        np.vstack([geography.site_km, middle + sides * CORNERS])
    )
    return replace(geography, terrain=around(places, settings, folder))
