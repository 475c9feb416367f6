"""Elevation rasters on disk: GeoTIFF, SRTM .hgt and USGS GridFloat.

GDAL can follow a file to other files and to the network. So each tile is opened by the one driver that its
name stands for, and GDAL is kept from looking for overviews, masks and metadata beside it.
"""

import hashlib
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError, require, shown
from pzbf.world.itm.profile import HIGHEST_M, LOWEST_M

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".hgt.zip": "SRTMHGT", ".flt": "EHdr"}
KINDS = "a GeoTIFF (.tif), an SRTM tile (.hgt) or a GridFloat (.flt with its .hdr)"
HINTS = {
    "SRTMHGT": "; an SRTM tile is named for its corner, as N36W085.hgt, and holds 1201 or 3601 rows",
    "EHdr": "; a GridFloat needs its .hdr file beside it",
}
METRES = dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0)
METRES |= dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048)
METRES |= dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937)
MOST_FILES = 200_000  # in a folder of tiles and the folders under it
MOST_BLOCK_PIXELS = 2**28  # GDAL unpacks a whole block of a file to read any of it


@dataclass(frozen=True, eq=False)
class Tile:
    """One raster's header. A stored value v is `v * scale + offset` metres above the sea."""

    path: Path
    crs: str  # WKT
    to_map: Array  # [3, 3], from a column and row, counted from the outer corner
    size: tuple[int, int]  # columns, rows
    scale: float
    offset: float

    @property
    def corners(self) -> Array:
        """[3, 4] in the map's coordinates, with a row of ones."""
        columns, rows = self.size
        return self.to_map @ np.array([[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]])

    def read(self, raster: Any, columns: tuple[int, int], rows: tuple[int, int]) -> Array:
        """A window of the open raster, in metres, with NaN at the voids."""
        stored = raster.read(1, window=(rows, columns))
        with np.errstate(over="ignore", invalid="ignore"):
            metres = stored.astype(np.float32) * np.float32(self.scale) + np.float32(self.offset)
            void = ~((metres >= LOWEST_M) & (metres <= HIGHEST_M))
            if raster.nodata is not None:
                void |= stored == raster.nodata
        if raster.driver == "GTiff" and raster.mask_flag_enums[0][0].name == "per_dataset":
            void |= raster.read_masks(1, window=(rows, columns)) == 0
        metres[void] = np.nan
        return metres


def tile_paths(source: Path) -> list[Path]:
    """The raster at `source`, or those in the folder and under it."""
    if source.is_file():
        if source.suffix.lower() in (".hdr", ".prj") and source.with_suffix(".flt").is_file():
            return [source.with_suffix(".flt")]
        if not _driver(source):
            raise TerrainError(
                f"terrain: {source} is not {KINDS}; unzip it, or convert it with gdal_translate"
            )
        return [source]
    if not source.is_dir():
        raise TerrainError(f"terrain: there is no file or folder {source}; name one, or write sea-level")
    found, seen = [], 0
    for folder, folders, names in os.walk(source):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        found += [Path(folder, name) for name in names if not name.startswith(".") and _driver(Path(name))]
        if (seen := seen + len(names) + 1) > MOST_FILES:
            raise TerrainError(
                f"terrain: {source} holds more than {MOST_FILES:,} files; name the tiles' own folder"
            )
    if not found:
        raise TerrainError(f"terrain: the folder {source} holds no tile; a tile is {KINDS}, unzipped")
    return sorted(found)


def parts(path: Path) -> list[Path]:
    """The files that make up one tile."""
    beside = (".hdr", ".HDR", ".prj", ".PRJ") if _driver(path) == "EHdr" else ()
    return [path, *(path.with_suffix(suffix) for suffix in beside if path.with_suffix(suffix).is_file())]


def stamp(path: Path) -> tuple[int, ...]:
    """Changes whenever one of the tile's files does."""
    try:
        states = [part.stat() for part in parts(path)]
    except OSError as error:
        raise TerrainError(f"terrain: cannot read {path}: {error.strerror}") from error
    return tuple(value for state in states for value in (state.st_size, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=MOST_FILES)
def digest(path: Path, _stamp: tuple[int, ...]) -> str:
    """Of the tile's content. An SRTM tile's place is in its name, so that counts too."""
    total = hashlib.sha256(path.name.upper().encode() if _driver(path) == "SRTMHGT" else b"")
    for part in parts(path):
        with part.open("rb") as file:
            total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()


@contextmanager
def opened(path: Path, header_only: bool = False) -> Iterator[Any]:
    """The tile as a rasterio dataset. GDAL's errors, in opening or in reading, become a TerrainError."""
    rasterio, driver = require("rasterio", "sites"), _driver(path)
    options = {
        "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE" if driver == "EHdr" else "EMPTY_DIR",
        "GDAL_PAM_ENABLED": "NO",
        "GTIFF_REPORT_COMPD_CS": "YES",  # for the unit of height
        "GDAL_CACHEMAX": 64 * 2**20,
    }
    if not path.is_file():
        raise TerrainError(f"terrain: {path} is not a file")
    try:
        with rasterio.Env(**options), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            opener = partial(_open_part, path) if driver == "EHdr" and not header_only else None
            with rasterio.open(
                path.name if opener else path.absolute(), driver=driver, opener=opener
            ) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise TerrainError(f"terrain: cannot read {path} ({cause}){HINTS.get(driver, '')}") from error


def _open_part(tile: Path, name: str, mode: str = "rb") -> BinaryIO:
    """In reading a GridFloat's values GDAL would open a mask beside it, so it is handed only these files."""
    for part in parts(tile):
        if part.name == Path(name).name:
            return part.open("rb")
    raise FileNotFoundError(name)


def read_tile(path: Path) -> Tile:
    with opened(path, header_only=True) as raster:
        if raster.count != 1 or raster.dtypes[0].startswith("complex"):
            raise TerrainError(
                f"terrain: {path} has {raster.count} bands of {raster.dtypes[0]}; elevations are one band"
            )
        if np.prod(raster.block_shapes[0], dtype=float) > MOST_BLOCK_PIXELS:
            raise TerrainError(
                f"terrain: {path} cannot be read in windows; save it with gdal_translate -co TILED=YES"
            )
        needed = 4 * raster.width * raster.height
        if raster.driver == "EHdr" and path.stat().st_size < needed:  # GDAL would fill the rest with zeros
            raise TerrainError(f"terrain: {path} is cut short: its .hdr promises {needed:,} bytes")
        to_map = np.array(raster.transform, float).reshape(3, 3)
        placed = np.isfinite(to_map).all() and np.linalg.det(to_map) and not raster.transform.is_identity
        crs = raster.crs.to_wkt() if raster.crs else _assumed_crs(raster)
        if not placed or crs is None:
            raise TerrainError(
                f"terrain: {path} does not say where it lies; write its CRS and corners into the file, "
                "as gdal_translate -a_srs does"
            )
        unit = (raster.units[0] or "").strip().lower()
        if unit not in METRES:
            raise TerrainError(
                f"terrain: {path} holds values in {shown(unit)}; elevations are in metres or feet"
            )
        size, metres = (raster.width, raster.height), METRES[unit]
        return Tile(path, crs, to_map, size, raster.scales[0] * metres, raster.offsets[0] * metres)


def _assumed_crs(raster: Any) -> str | None:
    """USGS's GridFloat is in degrees, and often travels without its .prj."""
    west, south, east, north = raster.bounds
    in_degrees = (
        max(abs(west), abs(east)) <= 361 and max(abs(south), abs(north)) <= 91 and raster.res[0] < 0.1
    )
    return "EPSG:4326" if raster.driver == "EHdr" and in_degrees else None


def _driver(path: Path) -> str:
    return next((driver for suffix, driver in DRIVERS.items() if path.name.lower().endswith(suffix)), "")
