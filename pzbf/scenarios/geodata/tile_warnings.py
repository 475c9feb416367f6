"""Warn of terrain tiles that may mislead a study: surface models, and tiles that overlap and disagree."""

import re
from functools import lru_cache
from itertools import combinations, islice
from pathlib import PurePath

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.wording import some_of
from pzbf.world.terrain.elevation_source import ElevationTile
from pzbf.world.terrain.mosaic import BlockCache, Mosaic, elevations_m, same_grid

USGS_OVERLAP = 6  # pixels by which a USGS tile reaches past each side of its square of one degree
SAMPLES = 64  # places along each side of an overlap at which two tiles are compared
AGREED_M = 5.0  # two tiles may differ by this much without a warning
SLOPE = 0.1  # tiles on different grids may also differ by this share of the larger pixel's side
MOST_PAIRS = 200  # the most pairs of overlapping tiles that are compared for one study
_USGS = re.compile(r"USGS_1_[ns]\d\d[ew]\d{3}", re.IGNORECASE)
# The Copernicus DEM's file names, in its own distribution, in its open buckets and at OpenTopography.
_COPERNICUS = re.compile(r"copernicus|(?<![a-z])(cop|glo)[-_]?(dem|30|90)(?!\d)", re.IGNORECASE)


def tile_warnings(near: list[tuple[Mosaic, ElevationTile]]) -> list[str]:
    """The warnings about the tiles that a study uses. `near` has each with its mosaic, in order of use."""
    return _surface_warnings([tile for _, tile in near]) + _disagreements(near)


def _is_usgs(tile: ElevationTile) -> bool:
    return bool(_USGS.search(PurePath(tile.name).name))


def _surface_warnings(tiles: list[ElevationTile]) -> list[str]:
    """A warning if some of a study's tiles give the top of trees and buildings in place of the ground."""
    names = [name for tile in tiles if _COPERNICUS.search(name := PurePath(tile.name).name)]
    if not names:
        return []
    if any(map(_is_usgs, tiles)):
        extent, remedy = "some of the terrain", ""
    else:
        extent = "the terrain"
        remedy = " In the United States, 'pzbf fetch CONFIG' fills an empty terrain folder from USGS."
    return [
        f"warning: {extent} is the Copernicus DEM ({some_of(names, 2)}), which includes trees and "
        "buildings. It shields the radar too much, so on the standard's bare earth a design may be several "
        f"dB over the limit.{remedy}"
    ]


def _disagreements(near: list[tuple[Mosaic, ElevationTile]]) -> list[str]:
    """A warning for each of the first five pairs of tiles that overlap and give different elevations."""
    boxes = {tile: layer.box_deg(tile) for layer, tile in near}
    pixel_m = {tile: layer.pixel_m for layer, tile in near}

    def overlap(first: ElevationTile, second: ElevationTile) -> tuple[float, ...] | None:
        turns = round((boxes[second][0] - boxes[first][0]) / 360)  # the two may count longitude differently
        other = boxes[second] - 360 * turns * np.array([1, 0, 1, 0])
        low, high = np.maximum(boxes[first][:2], other[:2]), np.minimum(boxes[first][2:], other[2:])
        # USGS renews its tiles one by one, so neighbours may well differ in the margin that they share.
        seam_pixels = 3 + 2 * USGS_OVERLAP * (_is_usgs(first) or _is_usgs(second))
        wide = (high - low > seam_pixels * max(pixel_m[first], pixel_m[second]) / 111e3).all()
        return (*low, *high) if wide else None

    lines = []
    pairs = ((*pair, box) for pair in combinations(boxes, 2) if (box := overlap(*pair)))
    for first, second, box in islice(pairs, MOST_PAIRS):
        shift_m = 0 if same_grid(first, second) else max(pixel_m[first], pixel_m[second])
        allowed_m = AGREED_M + SLOPE * shift_m
        if len(apart_m := _apart_m(first, second, box)) and np.quantile(apart_m, 0.99) > allowed_m:
            lines.append(
                f"warning: the tiles {first.name} and {second.name} overlap, and disagree by "
                f"up to {apart_m.max():,.0f} m; the first is used. Remove the one that is wrong."
            )
    return lines[:5]


@lru_cache(maxsize=10 * MOST_PAIRS)
def _apart_m(first: ElevationTile, second: ElevationTile, box: tuple[float, ...]) -> Array:
    """The difference between two tiles in metres, at each place of a grid over `box` where both have data."""
    axes = np.linspace(box[:2], box[2:], SAMPLES + 2)[1:-1].T
    places, pool = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), BlockCache(64)
    one, other = (elevations_m([Mosaic([tile], pool)], places) for tile in (first, second))
    return np.abs(one - other)[~np.isnan(one - other)]
