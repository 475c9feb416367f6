"""Tiles of the Copernicus DEM, from their open buckets. A cell is a tile's south-west corner, in degrees."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, require
from pzbf.fetch.transfer import STAGING, Client, Fault, Item
from pzbf.world.rasters.files import RasterFiles
from pzbf.world.rasters.packing import Part
from pzbf.world.rasters.tiles import Reading, read_tile

URL = "https://copernicus-dem-{resolution}m.s3.amazonaws.com"
LICENCE = (
    "Elevations: Copernicus DEM, free under its licence, which asks for this credit: (c) DLR e.V. 2010-2014 "
    "and (c) Airbus Defence and Space GmbH 2014-2018, provided under COPERNICUS by the European Union and "
    "ESA; all rights reserved."
)
TENTHS_OF_SECONDS = {30: 10, 90: 30}  # a pixel's side, as a tile's name gives it, by that in metres
WORLDWIDE = 90  # the finer product withholds a few countries
SEA_PIXELS = 500  # along a degree. One more on each side covers the half pixel that a neighbour's tile lacks.
_NAME = re.compile(r"Copernicus_DSM_COG_\d\d_([NS]\d\d_00_[EW]\d{3})_00_DEM")

Cell = tuple[int, int]  # longitude and latitude


def _corner(cell: Cell) -> str:
    west, south = cell
    return f"{'NS'[south < 0]}{abs(south):02d}_00_{'EW'[west < 0]}{abs(west):03d}"


def _name(cell: Cell, resolution: int) -> str:
    return f"Copernicus_DSM_COG_{TENTHS_OF_SECONDS[resolution]}_{_corner(cell)}_00_DEM"


def fetch_tiles(
    client: Client, cells: set[Cell], folder: Path, url: str, resolution: int, dry_run: bool
) -> None:
    """A cell that the bucket's list lacks is open sea, and gets a small tile of zeros that pzbf makes."""
    items, sea = [], sorted(cells)
    for metres in dict.fromkeys((resolution, WORLDWIDE)):
        if not sea:
            break
        bucket = url.rstrip("/").replace("{resolution}", str(metres))
        land = _land(client, bucket, folder / STAGING / f"tileList-{metres}.txt")
        for cell in (cell for cell in sea if _corner(cell) in land):
            name = _name(cell, metres)
            items.append(
                Item(f"{bucket}/{name}/{name}.tif", folder / f"{name}.tif", check=partial(_check, cell))
            )
        sea = [cell for cell in sea if _corner(cell) not in land]
    client.say(f"the paths cross {len(cells):,} squares of a degree, of which {len(sea):,} are open sea")
    client.fetch(items, "elevation tiles", dry_run)
    for cell in () if dry_run else sea:
        _write_sea(cell, folder / "sea" / f"sea_{_corner(cell)}.tif")


def _land(client: Client, bucket: str, path: Path) -> set[str]:
    """The corners of the tiles that the bucket lists. The list is kept, so that later calls work offline."""
    listing = Item(f"{bucket}/tileList.txt", path, check=_corners)
    if not listing.is_present():
        client.download(listing)
    return _corners(path)


def _corners(path: Path) -> set[str]:
    found = [_NAME.fullmatch(line) for line in path.read_text(encoding="ascii", errors="replace").split()]
    if not found or not all(found):
        raise Fault("what comes is no list of tiles")
    return {name[1] for name in found if name}


def _check(cell: Cell, path: Path) -> None:
    """A tile has no published checksum, so it must cover its square and give an elevation at every pixel."""
    try:
        tile = read_tile(RasterFiles(Part(path), "GTiff", (), ()), Reading(), trusted=True)
        with tile.reader() as read:
            voids = np.isnan(read((0, tile.size[0]), (0, tile.size[1])))
    except InputError as error:
        raise Fault("what comes is no whole GeoTIFF of elevations") from error
    corners = np.array([tile.corners[:2].min(axis=1), tile.corners[:2].max(axis=1)])
    if not np.allclose(corners, np.add(cell, [[0], [1]]), rtol=0, atol=0.02):
        raise Fault("what comes is the tile of another place")
    if voids.any():
        raise Fault(f"what comes has {voids.sum():,} pixels that are no elevation")


def _write_sea(cell: Cell, path: Path) -> None:
    if path.exists():
        return
    rasterio, side, pixel = require("rasterio", "sites"), SEA_PIXELS + 2, 1 / SEA_PIXELS
    place = {
        "crs": "EPSG:4326",
        "transform": rasterio.Affine(pixel, 0, cell[0] - pixel, 0, -pixel, cell[1] + 1 + pixel),
    }
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", side, side, 1, dtype="int16", compress="deflate", **place) as raster:
            raster.write(np.zeros((side, side), np.int16), 1)
        with replacing(path) as file:
            file.write(memory.read())
