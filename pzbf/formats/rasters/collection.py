"""A download as one surface: its tiles in mosaics, and what the user should know of them."""

import math
from functools import lru_cache
from itertools import combinations, islice
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError
from pzbf.formats.rasters.files import KINDS_IN_WORDS, RasterFiles, find_rasters
from pzbf.formats.rasters.meaning import UNITS
from pzbf.formats.rasters.products import USGS_OVERLAP, is_usgs, surface_warnings
from pzbf.formats.rasters.tiles import DoubtfulLayer, OtherLayer, RasterOptions, Tile, read_tile
from pzbf.world.terrain.mosaic import BlockCache, Mosaic, elevations_m, mosaics, same_grid

SAMPLES = 64  # along each side of an overlap
AGREED_M, SLOPE = 5.0, 0.1  # tiles may differ by so much; on different grids also by this share of a pixel
MOST_PAIRS = 200  # of overlapping tiles that are compared, for one study


def open_rasters(source: Path, reading: RasterOptions) -> tuple[list[Mosaic], list[str]]:
    """The mosaics, finest first; and a line for each reason why files are skipped or doubted."""
    rasters, skipped = find_rasters(source)
    layers, left_out, doubts = _layers(tuple(rasters), reading)
    for files, reason in left_out.items():
        skipped.add(files.main, reason)
    if not layers:
        reasons = [line.removeprefix("warning: terrain ") for line in skipped.lines()]
        raise TerrainError(
            f"terrain: {source} holds no tile of elevations; a tile is {KINDS_IN_WORDS}, plain or packed"
            + "".join(f". It {reason}" for reason in reasons)
        )
    return layers, skipped.lines() + doubts


@lru_cache(maxsize=1)
def _layers(
    rasters: tuple[RasterFiles, ...], reading: RasterOptions
) -> tuple[list[Mosaic], dict[RasterFiles, str], list[str]]:
    """Also the rasters that are left out, and warnings. Blocks once read serve later calls too."""
    tiles, left_out, doubtful = [], {}, []
    for files in rasters:
        try:
            tiles.append(read_tile(files, reading))
        except OtherLayer as reason:
            left_out[files] = str(reason)
            doubtful += [files] * isinstance(reason, DoubtfulLayer)
    doubts = []
    for files in [] if tiles else doubtful:  # with nothing better, the user must have meant these
        try:
            tiles.append(read_tile(files, reading, trusted=True))
            doubts.append(f"warning: {files.main.name} is taken as elevations, though {left_out.pop(files)}")
        except OtherLayer as reason:
            left_out[files] = str(reason)
    own = [
        tile
        for tile in tiles
        if reading.unit and not math.isclose(tile.unit_m, UNITS[reading.unit], rel_tol=1e-3)
    ]
    doubts += [
        f"warning: {t.files.main.name} states its own unit, so terrain_unit is not used for it" for t in own
    ]
    return mosaics(tiles), left_out, doubts[:5]


def warnings_of(near: list[tuple[Mosaic, Tile]]) -> list[str]:
    """What the user should know of the tiles that a study uses."""
    return surface_warnings([tile for _, tile in near]) + disagreements(near)


def disagreements(near: list[tuple[Mosaic, Tile]]) -> list[str]:
    """A warning for each of the first few pairs that overlap and differ. The earlier tile is the one used."""
    boxes = {tile: layer.box_deg(tile) for layer, tile in near}
    pixel_m = {tile: layer.pixel_m for layer, tile in near}

    def overlap(first: Tile, second: Tile) -> tuple[float, ...] | None:
        other = boxes[second] - 360 * round((boxes[second][0] - boxes[first][0]) / 360) * np.array(
            [1, 0, 1, 0]
        )
        low, high = np.maximum(boxes[first][:2], other[:2]), np.minimum(boxes[first][2:], other[2:])
        # USGS renews its tiles one by one, so neighbours may well differ in the margin that they share.
        seam_pixels = 3 + 2 * USGS_OVERLAP * (is_usgs(first) or is_usgs(second))
        wide = (high - low > seam_pixels * max(pixel_m[first], pixel_m[second]) / 111e3).all()
        return (*low, *high) if wide else None

    lines = []
    pairs = ((*pair, box) for pair in combinations(boxes, 2) if (box := overlap(*pair)))
    for first, second, box in islice(pairs, MOST_PAIRS):
        allowed_m = AGREED_M + (
            0 if same_grid(first, second) else SLOPE * max(pixel_m[first], pixel_m[second])
        )
        if len(apart_m := _apart_m(first, second, box)) and np.quantile(apart_m, 0.99) > allowed_m:
            lines.append(
                f"warning: the tiles {first.files.main} and {second.files.main} overlap, and disagree by "
                f"up to {apart_m.max():,.0f} m; the first is used. Remove the one that is wrong."
            )
    return lines[:5]


@lru_cache(maxsize=10 * MOST_PAIRS)
def _apart_m(first: Tile, second: Tile, box: tuple[float, ...]) -> Array:
    """How far the two differ, at the places of a grid over the box where both have a value."""
    axes = np.linspace(box[:2], box[2:], SAMPLES + 2)[1:-1].T
    places, pool = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), BlockCache(64)
    one, other = (elevations_m([Mosaic([tile], pool)], places) for tile in (first, second))
    return np.abs(one - other)[~np.isnan(one - other)]
