"""Tiles that share one grid, read as a single raster, a block at a time."""

import re
from collections import deque
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError, require
from pzbf.core.threads import SharedLock
from pzbf.world.terrain.bilinear import BLOCK, UNCOVERED, UNREAD, Sampling, sample
from pzbf.world.terrain.elevation_source import ElevationTile

HELD_BLOCKS = 1024  # the most blocks of pixels in memory, which take 270 MB
MOST_BLOCKS = 2**24  # the most blocks in the rectangle round one mosaic's tiles
ALIGNED = 0.02  # pixels by which a tile's corners may miss the grid
# Words by which a CRS names another file.
OTHER_FILES = re.compile(r"grids(?!=@null[ \"])|parameterfile|init=|file=", re.IGNORECASE)
# The five shares of a path's length at which its course is given exactly.
NODES = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
TO_QUARTIC = np.linalg.inv(np.vander(NODES, increasing=True)).T


def sampling(pixels: Array, steps: Array, profiles: Array, slots: Array, pool: Array) -> Sampling:
    """The input of `sample` for N paths, given their pixel columns and rows [N, 2, 5] at NODES."""
    curves = np.ascontiguousarray((pixels - pixels[..., :1]) @ TO_QUARTIC)
    curves[..., 0] = pixels[..., 0]
    wanted = np.zeros(slots.shape, np.uint8)
    return Sampling(curves=curves, steps=steps, profiles=profiles, slots=slots, pool=pool, wanted=wanted)


class BlockCache:
    """The blocks of pixels that are in memory. When it is full, the oldest block is dropped."""

    def __init__(self, blocks: int) -> None:
        self.blocks = np.empty((blocks, BLOCK + 1, BLOCK + 1), np.float32)
        self._held: deque[tuple[Array, int, int]] = deque()
        self.lock = SharedLock()  # several threads compute paths at once

    def claim(self, slots: Array, row: int, column: int) -> Array:
        """Make room for the block at this row and column of a mosaic's `slots`, and return it full of NaN."""
        slot = len(self._held)
        if slot == len(self.blocks):
            owner, *place = self._held.popleft()
            slot, owner[*place] = owner[*place], UNREAD
        self._held.append((slots, row, column))
        slots[row, column] = slot
        self.blocks[slot] = np.nan
        return self.blocks[slot]

    def clear(self) -> None:
        while self._held:
            owner, *place = self._held.pop()
            owner[*place] = UNREAD


class Mosaic:
    """Tiles on one grid, interpolated bilinearly, also across their seams.

    Where tiles overlap, the first one that is not void counts.
    """

    def __init__(self, tiles: list[ElevationTile], pool: BlockCache) -> None:
        self.tiles, self._pool = tiles, pool
        self._project, self._turn = _projection(tiles[0])
        to_pixel = np.linalg.inv(tiles[0].to_map)
        starts = np.array([(to_pixel @ tile.corners)[:2, 0] for tile in tiles]).round().astype(int)
        origin = starts.min(axis=0) - 1  # a spare pixel, for the outer half of those on the edge
        self._starts = starts - origin
        self._ends = self._starts + [tile.size for tile in tiles]
        self._to_pixel = to_pixel[:2] - np.outer(origin + 0.5, [0, 0, 1])
        shape = (self._ends.max(axis=0) // BLOCK + 1)[::-1]
        if shape.prod(dtype=float) > MOST_BLOCKS:
            raise TerrainError(
                f"terrain: {tiles[0].name} and the tiles on its grid span more than "
                f"{MOST_BLOCKS * BLOCK**2:.0e} pixels; keep those near the study"
            )
        self._slots = np.full(shape, UNCOVERED, np.int32)
        first_blocks, last_blocks = (self._starts - 1) // BLOCK, self._ends // BLOCK + 1
        for (west, north), (east, south) in zip(first_blocks, last_blocks, strict=True):
            self._slots[north:south, west:east] = UNREAD
        corners = np.hstack([tile.corners for tile in tiles])
        self._span = corners[0].min(), corners[0].max()

    @property
    def pixel_m(self) -> float:
        """The side of a square with a pixel's area, taking a degree as on the equator."""
        unit = 4e7 / self._turn if self._turn else _crs(self.tiles[0].crs).axis_info[0].unit_conversion_factor
        return float(abs(np.linalg.det(self.tiles[0].to_map)) ** 0.5 * unit)

    def _pixels(self, longitude: Array, latitude: Array) -> list[Array]:
        """The pixel columns and rows [N, 2, nodes] of some places.

        A map in degrees repeats every 360 degrees, so the list has an array for each repeat that may meet the
        tiles.
        """
        x, y = self._project(longitude, latitude)
        x, y = (np.where(np.isfinite(value), value, np.nan) for value in (x, y))
        shifts = [0.0]
        if self._turn and np.isfinite(x).any():
            x = np.unwrap(x, period=self._turn)
            low, high = np.nanmin(x) - 1, np.nanmax(x) + 1
            turns = (0, self._turn, -self._turn)
            shifts = [turn for turn in turns if low + turn <= self._span[1] and high + turn >= self._span[0]]
        return [self._to_pixel @ np.stack([x + shift, y, np.ones_like(x)], axis=1) for shift in shifts]

    def fill(self, longitude: Array, latitude: Array, steps: Array, profiles: Array) -> None:
        """Replace the NaNs of `profiles` [N, most steps + 1] by elevations, wherever the tiles have one.

        `longitude` and `latitude` [N, 5] give each path at the shares NODES of its length. Blocks are read as
        the paths need them.
        """
        for pixels in self._pixels(longitude, latitude):
            paths = sampling(pixels, steps, profiles, self._slots, self._pool.blocks)
            with self._pool.lock.reading():
                sample(paths)
            if not paths.wanted.any():
                continue
            with self._pool.lock.writing():
                paths.wanted[:] = 0  # another thread may have read some blocks since, or dropped others
                sample(paths)
                blocks, held = np.argwhere(paths.wanted), len(self._pool.blocks)
                for first in range(0, len(blocks), held):
                    self._read(blocks[first : first + held])
                    sample(paths)

    def tiles_near(self, longitude: Array, latitude: Array) -> list[ElevationTile]:
        """The tiles that meet the rectangle, on this grid, around some places [N]."""
        near = np.zeros(len(self.tiles), bool)
        for pixels in self._pixels(longitude[None], latitude[None]):
            if not np.isfinite(pixels).all():
                return self.tiles
            low, high = pixels[0].min(axis=1) - 2, pixels[0].max(axis=1) + 2
            near |= ((self._starts <= high) & (self._ends >= low)).all(axis=1)
        return [tile for tile, meets in zip(self.tiles, near, strict=True) if meets]

    def box_deg(self, tile: ElevationTile) -> Array:
        """The west, south, east and north of one tile in degrees.

        East exceeds west, even at the date line.
        """
        x, y, _ = tile.corners
        if not _in_degrees(tile.crs):
            x, y = self._project(x, y, direction="INVERSE")
            x = np.unwrap(x, period=360)
        return np.nan_to_num([x.min(), y.min(), x.max(), y.max()], posinf=0, neginf=0)

    def _read(self, blocks: Array) -> None:
        corners = blocks[:, ::-1] * BLOCK
        try:
            targets = [self._pool.claim(self._slots, row, column) for row, column in blocks.tolist()]
            overlaps = (self._starts <= corners.max(axis=0) + BLOCK) & (self._ends > corners.min(axis=0))
            for index in np.flatnonzero(overlaps.all(axis=1)):
                tile, start = self.tiles[index], self._starts[index]
                low, high = np.maximum(corners, start), np.minimum(corners + BLOCK + 1, self._ends[index])
                if not len(met := np.flatnonzero((low < high).all(axis=1))):
                    continue
                with tile.reader() as read:
                    for i in met:
                        (west, north), (east, south) = low[i] - corners[i], high[i] - corners[i]
                        part = targets[i][north:south, west:east]
                        window = zip((low[i] - start).tolist(), (high[i] - start).tolist(), strict=True)
                        np.copyto(part, read(*window), where=np.isnan(part))
        except BaseException:
            self._pool.clear()  # a block that was half read would pass for a void
            raise


def elevations_m(layers: Iterable[Any], places: Array) -> Array:
    """[N] the elevations at places [N, 2], each from the first layer that has one there, or else NaN."""
    found, still = np.full((len(places), 1), np.nan), np.repeat(places.T[:, :, None], len(NODES), axis=2)
    for layer in layers if len(places) else []:
        layer.fill(still[0], still[1], np.zeros(len(places), np.int64), found)
    return found[:, 0]


@lru_cache(maxsize=1)
def mosaics(tiles: tuple[ElevationTile, ...]) -> list[Mosaic]:
    """One mosaic for each grid among the tiles, the finest first. The cache keeps the blocks once read."""
    groups: list[list[ElevationTile]] = []
    for tile in tiles:
        home = next((group for group in groups if same_grid(group[0], tile)), None)
        if home is None:
            groups.append([tile])
        else:
            home.append(tile)
    pool = BlockCache(HELD_BLOCKS)
    return sorted((Mosaic(group, pool) for group in groups), key=lambda mosaic: mosaic.pixel_m)


def same_grid(first: ElevationTile, other: ElevationTile) -> bool:
    if first.crs != other.crs and not (_in_degrees(first.crs) and _in_degrees(other.crs)):
        return False
    offset = (np.linalg.solve(first.to_map, other.corners) - np.linalg.solve(other.to_map, other.corners))[:2]
    return bool(np.abs(offset - offset[:, :1].round()).max() <= ALIGNED)


@lru_cache
def _crs(text: str) -> Any:
    return require("pyproj", "sites").CRS(text).to_2d()


@lru_cache
def _in_degrees(text: str) -> bool:
    """Whether this is WGS 84, or a datum such as NAD83 that the standard does not tell from it."""
    crs = _crs(text)
    return bool(
        crs.is_geographic
        and not crs.is_derived
        and abs(crs.ellipsoid.semi_minor_metre - 6356752.314) < 0.01
        and crs.prime_meridian.longitude == 0
        and abs(crs.axis_info[0].unit_conversion_factor - np.pi / 180) < 1e-12
    )


def _projection(tile: ElevationTile) -> tuple[Any, float]:
    """A function from longitude and latitude to the tile's map, and 360 degrees in the unit of the map's x.

    The second value is 0 for a projected map.
    """
    pyproj = require("pyproj", "sites")
    try:
        if _in_degrees(tile.crs):
            return (lambda longitude, latitude: (longitude, latitude)), 360.0
        crs = _crs(tile.crs)
        if OTHER_FILES.search(tile.crs + crs.to_wkt()):
            raise TerrainError(
                f"terrain: the CRS of {tile.name} refers to other files; reproject it with gdalwarp"
            )
        pyproj.network.set_network_enabled(False)
        transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise TerrainError(f"terrain: the CRS of {tile.name} is no map of the earth ({error})") from error
    turn = 2 * np.pi / crs.axis_info[0].unit_conversion_factor if crs.is_geographic else 0.0
    return transformer.transform, turn
