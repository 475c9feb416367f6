"""Open all the elevation tiles in a file, an archive or a folder, and say which files were skipped."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pzbf.core.errors import TerrainError
from pzbf.formats.rasters.files import KINDS_IN_WORDS, RasterFiles, as_terrain_error, find_rasters
from pzbf.formats.rasters.meaning import UNITS
from pzbf.formats.rasters.tiles import DoubtfulLayer, OtherLayer, RasterOptions, Tile, read_tile


@dataclass(frozen=True)
class RasterCollection:
    """The rasters at a path. This is the `ElevationSource` that the terrain model is given.

    It holds no open file, so it can be sent to a worker, which opens it when it first needs an elevation.
    """

    path: Path
    options: RasterOptions = RasterOptions()

    def exists(self) -> bool:
        return self.path.exists()

    def open(self) -> tuple[tuple[Tile, ...], list[str]]:
        """The tiles, and a line for the user on each reason why files were skipped or are in doubt."""
        with as_terrain_error():
            rasters, skipped = find_rasters(self.path)
            tiles, left_out, doubts = _read_tiles(tuple(rasters), self.options)
        for files, reason in left_out.items():
            skipped.add(files.main, reason)
        if not tiles:
            reasons = "".join(f". It {line.removeprefix('warning: terrain ')}" for line in skipped.lines())
            raise TerrainError(
                f"terrain: {self.path} holds no tile of elevations; a tile is {KINDS_IN_WORDS}, plain or "
                f"packed{reasons}"
            )
        return tiles, skipped.lines() + doubts


@lru_cache(maxsize=1)
def _read_tiles(
    rasters: tuple[RasterFiles, ...], reading: RasterOptions
) -> tuple[tuple[Tile, ...], dict[RasterFiles, str], list[str]]:
    """The tiles, the reason why each other raster is left out, and up to five warnings.

    The cache gives unchanged files the same Tile objects again, so elevations that were read stay in use.
    """
    tiles, left_out, doubtful = [], {}, []
    for files in rasters:
        try:
            tiles.append(read_tile(files, reading))
        except OtherLayer as reason:
            left_out[files] = str(reason)
            doubtful += [files] * isinstance(reason, DoubtfulLayer)
    doubts = []
    for files in [] if tiles else doubtful:  # if there is no other tile, the user must have meant these
        try:
            tiles.append(read_tile(files, reading, trusted=True))
            doubts.append(f"warning: {files.main.name} is taken as elevations, though {left_out.pop(files)}")
        except OtherLayer as reason:
            left_out[files] = str(reason)
    for tile in tiles:
        if reading.unit and not math.isclose(tile.unit_m, UNITS[reading.unit], rel_tol=1e-3):
            name = tile.files.main.name
            doubts.append(f"warning: {name} states its own unit, so terrain_unit is not used for it")
    return tuple(tiles), left_out, doubts[:5]
