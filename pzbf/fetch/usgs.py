"""USGS's bare earth at one arc-second, which the standard prescribes; and what fills its gaps.

USGS has no tile of the open sea, nor of some land abroad, and its tiles are void in places off the coast and
past the border. It does not say which gaps are water. The Copernicus DEM does, so that fills them.
"""

from functools import partial
from http import HTTPStatus
from pathlib import Path

import numpy as np
from scipy import ndimage

from pzbf.core.arrays import Array
from pzbf.core.atomic import storing
from pzbf.fetch import copernicus
from pzbf.fetch.degree_tiles import Cell, read_square, sea_path, write_sea, write_tile
from pzbf.fetch.transfer import STAGING, Client, Item
from pzbf.formats.rasters.tiles import USUAL_VOID, Tile
from pzbf.scenarios.geodata.tile_warnings import USGS_OVERLAP

URL = "https://prd-tnm.s3.amazonaws.com/StagedProducts/Elevation/1/TIFF/current"
TILES = "USGS_1_*.tif"
RESOLUTION = 30  # in metres, near enough
LICENCE = "Elevations from the U.S. Geological Survey's 3D Elevation Program are in the public domain."
# West, south, east and north of boxes round the United States.
UNITED_STATES = (
    (-125, 24, -66, 50),  # the contiguous states
    (-180, 51, -129, 72),  # Alaska
    (172, 51, 180, 54),  # the Aleutians past the date line
    (-179, 18, -154, 29),  # Hawaii
    (-68, 17, -64, 19),  # Puerto Rico and the Virgin Islands
    (144, 13, 147, 21),  # Guam and the Northern Marianas
    (-171, -15, -168, -11),  # American Samoa
)
FILL = "fill"  # the folder, among the tiles, of those that stand in for USGS's
WATER, LAND = "sea", "Copernicus"  # the first word in the name of a filling of voids
FILLED_OVERLAP = 2  # voids are filled this many pixels past the square, to meet a neighbour on another grid
SEA_M = 1.0  # a filling that stays this near to sea level is water
SHORE_PIXELS = 3  # the two sources may differ by this many pixels on where the water begins

_read = partial(read_square, overlap=USGS_OVERLAP)


def in_united_states(cells: set[Cell]) -> bool:
    return any(
        west <= x < east and south <= y < north
        for x, y in cells
        for west, south, east, north in UNITED_STATES
    )


def _item(cell: Cell, folder: Path, url: str) -> Item:
    """The download of a square's USGS tile, which is named for its north-west corner."""
    west, north = cell[0], cell[1] + 1
    corner = f"{'ns'[north < 0]}{abs(north):02d}{'ew'[west < 0]}{abs(west):03d}"
    name = f"USGS_1_{corner}.tif"
    return Item(f"{url.rstrip('/')}/{corner}/{name}", folder / name, check=partial(_read, cell))


def fetch_tiles(buckets: copernicus.Buckets, cells: set[Cell], url: str, dry_run: bool) -> None:
    """Fetch USGS's tiles from `url` into `buckets.folder`, and fill their gaps from Copernicus."""
    client, folder = buckets.client, buckets.folder
    tiles = _offered(client, {cell: _item(cell, folder, url) for cell in sorted(cells)}, folder)
    other_land = buckets.land(cells - tiles.keys(), folder / FILL)
    sea = cells - tiles.keys() - other_land.keys()
    client.say(
        f"the paths cross {len(cells):,} squares of a degree: USGS has {len(tiles):,}, {len(sea):,} are open "
        f"sea, and {len(other_land):,} hold land that only Copernicus has"
    )
    for item in () if dry_run else tiles.values():
        for path in () if item.path.exists() else _fillings(item.path):
            with storing(path):  # this filling was made for an earlier download, whose voids may differ
                path.unlink()
    client.fetch(list(tiles.values()), "elevation tiles from USGS", dry_run)
    if other_land:
        client.fetch(list(other_land.values()), "elevation tiles from Copernicus", dry_run)
    if dry_run:
        client.say("a tile that turns out to have voids also needs that of Copernicus")
        return
    for cell in sea:
        write_sea(cell, folder)
    for path in (path for cell in tiles for path in _stand_ins(cell, folder)):
        with storing(path):  # the substitute would hide USGS's tile, which has now come
            (folder / STAGING).mkdir(exist_ok=True)
            path.replace(folder / STAGING / path.name)
    _fill_voids(buckets, {cell: item.path for cell, item in tiles.items()})


def _offered(client: Client, items: dict[Cell, Item], folder: Path) -> dict[Cell, Item]:
    """The tiles that are here, or that the host may have. Only a 404 shows that it has none.

    So that a whole folder needs no network, known sea is not asked for again, and a stand-in from Copernicus
    stays unless the host now offers the tile.
    """
    offered = {cell: item for cell, item in items.items() if item.path.exists()}
    unknown = [cell for cell in items if cell not in offered and not sea_path(cell, folder).exists()]
    for cell, (status, _) in zip(unknown, client.ask([items[cell] for cell in unknown]), strict=True):
        if status == HTTPStatus.OK or (status != HTTPStatus.NOT_FOUND and not _stand_ins(cell, folder)):
            offered[cell] = items[cell]
    return offered


def _stand_ins(cell: Cell, folder: Path) -> list[Path]:
    """The whole tiles of Copernicus that take the place of USGS's in a square."""
    paths = (folder / FILL / copernicus.tile_name(cell, resolution) for resolution in copernicus.PRODUCTS)
    return [path for path in paths if path.exists()]


def _filling(tile: Path, kind: str) -> Path:
    """The path of the tile that fills a USGS tile's voids.

    Its name tells a run whether Copernicus is in it.
    """
    return tile.parent / FILL / f"{kind}_in_voids_of_{tile.name}"


def _fillings(tile: Path) -> list[Path]:
    return [path for kind in (WATER, LAND) if (path := _filling(tile, kind)).exists()]


def _voids(metres: Array) -> Array:
    """Which pixels of a tile are to be filled. The rest of its overlap is its neighbours' to cover."""
    voids, inner = np.zeros(metres.shape, bool), slice(edge := USGS_OVERLAP - FILLED_OVERLAP, -edge)
    voids[inner, inner] = np.isnan(metres[inner, inner])
    return voids


def _fill_voids(buckets: copernicus.Buckets, tiles: dict[Cell, Path]) -> None:
    """Give each tile that has voids a second one, on the same grid, that has values only there."""
    unfilled = [
        cell for cell, path in tiles.items() if not _fillings(path) and _voids(_read(cell, path)[1]).any()
    ]
    land = buckets.land(unfilled, buckets.folder / STAGING)
    if land:
        buckets.client.fetch(list(land.values()), "tiles from Copernicus, for the voids in USGS's")
    for cell in unfilled:
        tile, metres = _read(cell, tiles[cell])
        voids = _voids(metres)
        filling = np.zeros_like(metres)  # a square that Copernicus lacks too is open sea
        if cell in land:
            filling = _resampled(*read_square(cell, land[cell].path), tile)
        offshore = ndimage.minimum_filter(voids, 2 * SHORE_PIXELS + 1)
        kind = WATER if (np.abs(filling[offshore]) <= SEA_M).all() else LAND
        filling[~voids] = USUAL_VOID
        write_tile(_filling(tiles[cell], kind), filling, tile.crs, tile.to_map, nodata=USUAL_VOID, tiled=True)


def _resampled(source: Tile, metres: Array, target: Tile) -> Array:
    """The source's elevations [rows, columns], bilinear at the target's pixels; past its edge, the nearest.

    The standard does not tell NAD83 from WGS 84, so both maps are taken as one.
    """
    from_index = np.array([[0, 1, 0.5], [1, 0, 0.5], [0, 0, 1]])  # a row and column, to that pixel's centre
    to_source = np.linalg.solve(source.to_map @ from_index, target.to_map @ from_index)
    return ndimage.affine_transform(
        metres, to_source[:2, :2], to_source[:2, 2], target.size[::-1], order=1, mode="nearest"
    )
