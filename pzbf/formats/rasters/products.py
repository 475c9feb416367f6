"""What the names of rasters tell of the public products that they belong to."""

import re

from pzbf.core.wording import some_of
from pzbf.formats.rasters.tiles import Tile

USGS_OVERLAP = 6  # pixels by which a tile of USGS's reaches past each side of its square
_USGS = re.compile(r"USGS_1_[ns]\d\d[ew]\d{3}", re.IGNORECASE)
# The names that its own distribution, its open buckets and OpenTopography give the Copernicus DEM.
_COPERNICUS = re.compile(r"copernicus|(?<![a-z])(cop|glo)[-_]?(dem|30|90)(?!\d)", re.IGNORECASE)


def is_usgs(tile: Tile) -> bool:
    return bool(_USGS.search(tile.files.main.name))


def surface_warnings(tiles: list[Tile]) -> list[str]:
    """A warning if some of a study's tiles give the top of trees and buildings in place of the ground."""
    names = [tile.files.main.name for tile in tiles if _COPERNICUS.search(tile.files.main.name)]
    if not names:
        return []
    if any(map(is_usgs, tiles)):
        extent, remedy = "some of the terrain", ""
    else:
        extent = "the terrain"
        remedy = " In the United States, 'pzbf fetch CONFIG' fills an empty terrain folder from USGS."
    return [
        f"warning: {extent} is the Copernicus DEM ({some_of(names, 2)}), which includes trees and "
        "buildings. It shields the radar too much, so on the standard's bare earth a design may be several "
        f"dB over the limit.{remedy}"
    ]
