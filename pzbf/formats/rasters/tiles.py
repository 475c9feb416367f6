"""One raster of elevations: where it lies, and its values in metres."""

import hashlib
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError, require
from pzbf.core.limits import HIGHEST_GROUND_M, LOWEST_GROUND_M
from pzbf.formats.rasters import meaning
from pzbf.formats.rasters.files import SRTM, RasterFiles, as_terrain_error
from pzbf.formats.rasters.gdal import opened
from pzbf.formats.rasters.sidecars import Said, read_sidecars

# The most pixels that are unpacked in one piece: a block of a file, or a whole packed or ASCII raster.
MOST_PIXELS = 2**28
UNPACKED_TILES = 32  # the number of unpacked tiles that a process keeps in temporary files
DEEPEST_M, USUAL_VOID = -11_100.0, -9999
# An SRTM tile's columns and rows, by its bytes.
SRTM_SIZES = {2 * x * y: (x, y) for x, y in ((1201, 1201), (3601, 3601), (1801, 3601), (7201, 7201))}

Span = tuple[int, int]
Reader = Callable[[Span, Span], Array]  # from columns and rows to metres, with NaN at the voids


class OtherLayer(TerrainError):
    """The raster holds something other than elevations."""


class DoubtfulLayer(OtherLayer):
    """The raster seems to hold something other than elevations, but is used if there is no other."""


@dataclass(frozen=True)
class RasterOptions:
    """The user's answers to what rasters leave open."""

    unit: str | None = None
    depths_are_water: bool = False


@dataclass(frozen=True, eq=False)
class Tile:
    """One raster's header. A stored value v is `v * scale + offset` metres above the sea."""

    files: RasterFiles
    crs: str  # WKT
    to_map: Array  # [3, 3], from a column and row, counted from the outer corner
    size: tuple[int, int]  # columns, rows
    scale: float = 1.0
    offset: float = 0.0
    nodata: float | None = None
    depths_are_water: bool = False
    unit_m: float = 1.0
    from_outside: str = ""  # what sidecars and settings change in the file's own header, for its digest

    @property
    def name(self) -> str:
        return str(self.files.main)

    @property
    def corners(self) -> Array:
        """[3, 4] in the map's coordinates, with a row of ones."""
        columns, rows = self.size
        return self.to_map @ np.array([[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]])

    @property
    def digest(self) -> str:
        own, changes = self.files.digest, self.from_outside + "water" * self.depths_are_water
        return hashlib.sha256((own + changes).encode()).hexdigest() if changes else own

    @contextmanager
    def reader(self) -> Iterator[Reader]:
        """Open the raster, and give a function that reads a window of it in metres."""
        with as_terrain_error():
            if self.files.main.packing or self.files.kind == "AAIGrid":
                metres = _unpacked(self)  # such files can only be read from their start, so that is done once
                yield lambda columns, rows: metres[slice(*rows), slice(*columns)]
            else:
                with self.direct_reader() as read:
                    yield read

    @contextmanager
    def direct_reader(self) -> Iterator[Reader]:
        main = self.files.main
        if self.files.kind != SRTM:
            with opened(self.files) as raster:
                yield partial(self._window, raster)
            return
        stored = np.frombuffer(main.read(), ">i2") if main.packing else np.memmap(main.path, ">i2", "r")
        grid = stored.reshape(self.size[::-1])
        yield lambda columns, rows: self._metres(grid[slice(*rows), slice(*columns)])

    def _window(self, raster: Any, columns: Span, rows: Span) -> Array:
        metres = self._metres(raster.read(1, window=(rows, columns)))
        if raster.driver == "GTiff" and raster.mask_flag_enums[0][0].name == "per_dataset":
            metres[raster.read_masks(1, window=(rows, columns)) == 0] = np.nan
        return metres

    def _metres(self, stored: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            metres = stored.astype(np.float32) * np.float32(self.scale) + np.float32(self.offset)
            metres[(stored == USUAL_VOID) | (stored == self.nodata)] = np.nan
        # A few distinct values above any ground may be codes for voids. More of them mean a wrong unit.
        if len(np.unique(metres[(metres > HIGHEST_GROUND_M) & (metres < 1e6)])) > 3:
            raise TerrainError(
                f"terrain: {self.files.main} has values above {HIGHEST_GROUND_M:,.0f} m, which no ground "
                "reaches; if it is in feet or decimetres, set terrain_unit"
            )
        if self.depths_are_water:
            metres[(metres < 0) & (metres >= DEEPEST_M)] = 0
        metres[(metres < LOWEST_GROUND_M) | (metres > HIGHEST_GROUND_M)] = np.nan
        return metres


@lru_cache(maxsize=UNPACKED_TILES)
def _unpacked(tile: Tile) -> Array:
    """[rows, columns] the whole tile in metres, mapped from a temporary file that ends with the process."""
    columns, rows = tile.size
    with tempfile.TemporaryFile() as file, tile.direct_reader() as read:
        for top in range(0, rows, 256):
            file.write(read((0, columns), (top, min(top + 256, rows))).tobytes())
        file.flush()
        return np.memmap(file, np.float32, "r", shape=(rows, columns))


def read_tile(files: RasterFiles, reading: RasterOptions, trusted: bool = False) -> Tile:
    """Read a raster's header.

    Raises OtherLayer if the raster holds no elevations. Raises DoubtfulLayer if it only seems not to, unless
    it is `trusted`.
    """
    if meaning.is_product_layer(files.main.name):
        raise OtherLayer("its name is that of a mask, an error layer or a hillshade")
    if files.kind == SRTM:
        return _srtm_tile(files, reading)
    said = read_sidecars(files)
    with opened(files) as raster:
        _check_layout(files, raster)
        tags = {key.lower(): word for key, word in (raster.tags() | raster.tags(1)).items()} | said.tags
        description = " ".join([raster.descriptions[0] or "", tags.get("description", "")])
        if not trusted and any(map(meaning.suggests_other_layer, (files.main.name, description))):
            raise DoubtfulLayer("its name or its description is that of a mask, a slope or the like")
        crs, to_map = _place(files, raster, said)
        stated = meaning.stated_units_m(files.main, {"unittype": raster.units[0] or ""}, [])
        stated += meaning.stated_units_m(files.main, tags, [crs, *said.systems])
        scale, offset = _scale(raster, said, tags)
        if raster.dtypes[0] == "uint8" and scale == 1 and not stated and not (trusted and reading.unit):
            words = "it holds bytes with no unit, as a hillshade or a mask does; elevations need terrain_unit"
            raise DoubtfulLayer(words) if reading.unit else OtherLayer(words)
        doubt = meaning.unit_doubt(files.main.name, description, _map_unit_m(crs))
        unit = meaning.chosen_unit_m(files.main, stated, doubt, reading.unit)
        values = scale * unit, offset * unit, raster.nodata if said.nodata is None else said.nodata
        outside = _from_outside(raster, said, values)
        return Tile(files, crs, to_map, raster.shape[::-1], *values, reading.depths_are_water, unit, outside)


def _from_outside(raster: Any, said: Said, values: tuple[float, float, float | None]) -> str:
    """A text, for the tile's digest, of what sidecars and settings change in the raster's own header.

    `values` are the scale, offset and void value in use. The text is empty if nothing is changed.
    """
    unit = meaning.unit_m(raster.units[0] or "") or 1.0
    own = raster.scales[0] * unit, raster.offsets[0] * unit, raster.nodata
    place = said.to_map, [] if raster.crs else said.systems
    return repr((values, place)) if any(place) or repr(values) != repr(own) else ""


def _srtm_tile(files: RasterFiles, reading: RasterOptions) -> Tile:
    """An SRTM tile has no header: its name gives the south-west pixel's centre, and its size the grid."""
    main = files.main
    corner = re.search(r"([ns])(\d\d)_?([ew])(\d{3})", f"{main.name} {main.path.name}".lower())
    if not corner or main.size not in SRTM_SIZES or int(corner[2]) > 90 or int(corner[4]) > 180:
        raise TerrainError(
            f"terrain: cannot read {main}; an SRTM tile is named for its corner, as N36W085.hgt, "
            "and holds 1201 or 3601 whole rows"
        )
    south = int(corner[2]) * (1 if corner[1] == "n" else -1)
    west = int(corner[4]) * (1 if corner[3] == "e" else -1)
    size = SRTM_SIZES[main.size]
    east_deg, north_deg = (1 / (count - 1) for count in size)
    to_map = [[east_deg, 0, west - east_deg / 2], [0, -north_deg, south + 1 + north_deg / 2], [0, 0, 1]]
    return Tile(files, "EPSG:4326", np.array(to_map), size, depths_are_water=reading.depths_are_water)


def _check_layout(files: RasterFiles, raster: Any) -> None:
    main, pixels = files.main, raster.width * raster.height
    if raster.count != 1 or raster.dtypes[0].startswith("complex") or raster.colorinterp[0].name == "palette":
        raise OtherLayer(
            f"it has a palette or {raster.count} bands of {raster.dtypes[0]}, not one of numbers"
        )
    is_read_whole = main.packing or files.kind == "AAIGrid"
    if np.prod(raster.block_shapes[0], dtype=float) > MOST_PIXELS or (is_read_whole and pixels > MOST_PIXELS):
        raise TerrainError(
            f"terrain: {main} cannot be read in windows; save it with gdal_translate -co TILED=YES, unzipped"
        )
    needed = pixels * (4 if main.name.lower().endswith(".flt") else np.dtype(raster.dtypes[0]).itemsize)
    if files.kind == "EHdr" and main.size < needed:  # GDAL would fill the rest with zeros
        raise TerrainError(f"terrain: {main} is cut short: its .hdr promises {needed:,} bytes")


def _place(files: RasterFiles, raster: Any, said: Said) -> tuple[str, Array]:
    """The raster's CRS, and the matrix from pixels to that map.

    An .aux.xml overrides the file, as in GDAL.
    """
    placed = said.to_map if files.sidecar("aux") or raster.transform.is_identity else None
    to_map = np.array([*placed, 0, 0, 1] if placed else raster.transform, float).reshape(3, 3)
    written = [text for text in said.systems if re.match(r"[A-Z_]+\s*\[", text)]
    crs = raster.crs.to_wkt() if raster.crs else next(iter(written), "")
    if not crs and files.kind in ("EHdr", "AAIGrid"):  # such rasters in degrees often come without their .prj
        corners = to_map @ [[0, raster.width], [0, raster.height], [1, 1]]
        in_degrees = (np.abs(corners[:2]).max(axis=1) <= [361, 91]).all() and to_map[0, 0] < 0.1
        crs = "EPSG:4326" if in_degrees else ""
    if not crs or not np.isfinite(to_map).all() or not np.linalg.det(to_map) or (to_map == np.eye(3)).all():
        raise TerrainError(
            f"terrain: {files.main} does not say where it lies; write its CRS and corners into the file, "
            "as gdal_translate -a_srs does"
        )
    return crs, to_map


def _scale(raster: Any, said: Said, tags: dict[str, str]) -> tuple[float, float]:
    """The scale and offset of the stored values.

    Each comes from the .aux.xml, or else from the band, or else from the tags that a conversion from NetCDF
    or HDF leaves.
    """
    found = []
    for aux, own, neutral, names in (
        (said.scale, raster.scales[0], 1, ("scale_factor", "scale", "z_scale")),
        (said.offset, raster.offsets[0], 0, ("add_offset", "offset", "z_offset")),
    ):
        words = (word for key, word in tags.items() if key.rpartition("#")[2] in names)
        tagged = next((float(word) for word in words if re.fullmatch(r"-?\d*\.?\d+(e[+-]?\d+)?", word)), own)
        found.append(aux if aux is not None else own if own != neutral else tagged)
    return found[0], found[1]


def _map_unit_m(crs: str) -> float | None:
    """The unit of a projected map in metres. It is None for degrees, and for a CRS that cannot be read."""
    pyproj = require("pyproj", "sites")
    try:
        system = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        return None
    return system.axis_info[0].unit_conversion_factor if system.is_projected else None
