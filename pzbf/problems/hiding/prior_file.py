"""Reads the file that the setting `prior` names, for the problems `privacy` and `split`.

The file says where the radar is likely to be. It holds an area that includes the radar, a plain table of
weights, or a georeferenced grid of weights from a GIS.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.areas import polygons_of
from pzbf.formats.grids import TextGrid, is_text_grid, read_text_grid
from pzbf.formats.shapes import FORMATS, SUFFIXES
from pzbf.formats.source import Source, read_file
from pzbf.formats.weights import Shape, read_numbers
from pzbf.world import area
from pzbf.world.projection import LocalMap

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# A georeferenced grid is used as it is if the edges of the area's bounding box lie this near its own, as a
# fraction of the grid's side, and if it has the shape that the caller prefers. Otherwise it is resampled.
SAME_EDGE = 0.03
SAMPLES = 512  # Resampling takes about this many samples along each side of the bounding box.
RESAMPLED = (128, 128)  # the shape of a resampled grid, if the caller accepts any shape


def read_prior(path: Path, local: LocalMap | None, box_km: Array, shapes: tuple[Shape, ...] = ()) -> Any:
    """Read a prior, as a table of weights or as a Shapely geometry in km.

    A table is [rows, columns] over the bounding box, with the southern row first.

    local: the map projection, or None if the scenario has no place on the Earth.
    box_km: the west, south, east and north edges of the box round the cells or the area, on that map.
    shapes: the shapes of table that the caller can use, the preferred one first. If empty, any will do.
    """

    def read(sources: list[Source]) -> Any:
        source = sources[0]
        if source.data.startswith(TIFF_STARTS):
            raise InputError(f"{path} is a GeoTIFF; export it as an Esri ASCII grid, in degrees")
        if source.is_workbook or not any(fits(source) for fits, _ in FORMATS):
            if source.is_workbook or not is_text_grid(source):
                return _checked(path, read_numbers(source, shapes))
            grid = read_text_grid(source)
            _checked(path, grid.table[::-1])
            return _resampled(path, grid, local, box_km, shapes) if local else grid.table
        if local is None:
            raise InputError(f"{path} is an area, so it needs centre: [latitude, longitude]")
        return area.project(polygons_of(path, sources), local)

    try:
        return read_file(path, (*SUFFIXES, (".asc",)), read)
    except InputError as error:
        raise InputError(f"prior: {error}") from error


def _checked(path: Path, table: Array) -> Array:
    """Return the table of weights, unless one of them is negative or not finite."""
    if not np.isfinite(table).all():
        raise InputError(f"{path} has a weight that is not finite")
    if (table < 0).any():
        row, column = np.argwhere(table < 0)[0]
        raise InputError(
            f"{path} has a negative weight, {table[row, column]:g}, in row {row + 1}, column {column + 1}"
        )
    return table


def _resampled(
    path: Path, grid: TextGrid, local: LocalMap, box_km: Array, shapes: tuple[Shape, ...]
) -> Array:
    """Resample a grid in degrees onto the bounding box. Places outside the grid get a weight of zero.

    Each new weight is the mean of several samples. A grid that cannot be placed is stretched over the box,
    with a warning.
    """
    rows, columns = shapes[0] if shapes else RESAMPLED
    each = max(SAMPLES // max(rows, columns), 1)  # the samples along one side of each new cell
    east = box_km[0] + (box_km[2] - box_km[0]) * (np.arange(columns * each) + 0.5) / (columns * each)
    north = box_km[1] + (box_km[3] - box_km[1]) * (np.arange(rows * each) + 0.5) / (rows * each)
    degrees = local.to_degrees(np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2))
    corner, size = grid.bounds[:2], grid.bounds[2:] - grid.bounds[:2]
    middle = corner[0] + size[0] / 2
    degrees[:, 0] = (degrees[:, 0] - middle + 180) % 360 - 180 + middle
    share = (degrees - corner) / size  # each sample's position in the grid, from 0 to 1 on both axes
    inside = ((share >= 0) & (share < 1)).all(axis=1)
    if np.abs(grid.bounds[1::2]).max() > 91 or not inside.any():
        warnings.warn(
            f"prior: the corners of {path} are not a longitude and latitude at the area, so the grid is "
            "stretched over the box round the area; to place it, export it in degrees",
            stacklevel=1,
        )
        return grid.table
    same_edges = np.abs([share.min(axis=0), 1 - share.max(axis=0)]).max() < SAME_EDGE
    if same_edges and (not shapes or grid.table.shape == shapes[0]):
        return grid.table
    if inside.mean() < 1 - 4 * SAME_EDGE:
        warnings.warn(
            f"prior: {path} covers {inside.mean():.0%} of the box round the area; the rest gets no weight",
            stacklevel=1,
        )
    column, row = (share[inside] * grid.table.shape[::-1]).astype(int).T
    samples = np.zeros(len(share))
    samples[inside] = grid.table[row, column]
    return samples.reshape(rows, each, columns, each).mean(axis=(1, 3))
