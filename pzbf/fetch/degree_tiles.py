"""Tiles that each cover a square of one degree: check one that was downloaded, or write one."""

from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, require
from pzbf.fetch.transfer import Fault
from pzbf.formats.archive import PackedFile
from pzbf.formats.rasters.files import RasterFiles
from pzbf.formats.rasters.tiles import RasterOptions, Tile, read_tile

# The pixels of a sea tile along a degree. One more on each side covers the half pixel that a neighbouring
# tile lacks.
SEA_PIXELS = 500
MISPLACED_DEG = 0.02  # how far a tile's corners may lie from where they belong

Cell = tuple[int, int]  # the longitude and latitude of a square's south-west corner


def corner_name(cell: Cell) -> str:
    west, south = cell
    return f"{'NS'[south < 0]}{abs(south):02d}_00_{'EW'[west < 0]}{abs(west):03d}"


def read_square(cell: Cell, path: Path, overlap: int = 0) -> tuple[Tile, Array]:
    """A tile, and its [rows, columns] elevations in metres, with NaN at the voids.

    Tiles have no published checksums. So this raises Fault unless the whole file can be read, and covers
    its square and `overlap` more pixels on each side.
    """
    try:
        tile = read_tile(RasterFiles(PackedFile(path), "GTiff", (), ()), RasterOptions(), trusted=True)
        with tile.reader() as read:
            metres = read((0, tile.size[0]), (0, tile.size[1]))
    except InputError as error:
        raise Fault("what comes is no whole GeoTIFF of elevations") from error
    margin_deg = overlap * np.abs(tile.to_map.diagonal()[:2])
    corners = [tile.corners[:2].min(axis=1) + margin_deg, tile.corners[:2].max(axis=1) - margin_deg]
    if not np.allclose(corners, np.add(cell, [[0], [1]]), rtol=0, atol=MISPLACED_DEG):
        raise Fault("what comes is the tile of another place")
    return tile, metres


def sea_path(cell: Cell, folder: Path) -> Path:
    return folder / "sea" / f"sea_{corner_name(cell)}.tif"


def write_sea(cell: Cell, folder: Path) -> None:
    """A small tile of zeros, for a square of open sea."""
    if (path := sea_path(cell, folder)).exists():
        return
    side, pixel = SEA_PIXELS + 2, 1 / SEA_PIXELS
    to_map = np.array([[pixel, 0, cell[0] - pixel], [0, -pixel, cell[1] + 1 + pixel]])
    write_tile(path, np.zeros((side, side), np.int16), "EPSG:4326", to_map)


def write_tile(path: Path, metres: Array, crs: str, to_map: Array, **layout: object) -> None:
    """Write elevations [rows, columns] as a GeoTIFF.

    `to_map` is the matrix from pixels to the map, as in a Tile, and `layout` holds further options for
    rasterio.
    """
    rasterio = require("rasterio", "sites")
    place = {"crs": crs, "transform": rasterio.Affine(*to_map[:2].ravel())}
    layout |= {"dtype": metres.dtype, "compress": "deflate"}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", *metres.shape[::-1], 1, **layout, **place) as raster:
            raster.write(metres, 1)
        with replacing(path) as file:
            file.write(memory.read())
