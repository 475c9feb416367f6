"""Where in an area the radar is likely to be."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.formats.search_folders import Folder, located
from pzbf.problems.hiding.prior_file import read_prior
from pzbf.protection.area.region import Region


@dataclass(frozen=True, eq=False)
class Prior:
    """A density on `support`, a shape in km. `table` [rows, columns] covers `box`, its southern row first."""

    support: Any
    table: Array
    box: Array  # west, south, east, north

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(
            self.support.wkb + repr(self.table.shape).encode() + self.table.tobytes()
        ).hexdigest()

    @cached_property
    def _below(self) -> Any:
        """The table's integral from its south-west corner, as a function of north and east."""
        from scipy.interpolate import RegularGridInterpolator

        (rows, columns), (west, south, east, north) = self.table.shape, self.box
        sums = np.pad(self.table.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        return RegularGridInterpolator(
            (np.linspace(south, north, rows + 1), np.linspace(west, east, columns + 1)), sums
        )

    def weights(self, shapes: Array) -> Array:
        """[N] in no unit: each shape's area on the support, times the table's mean over the box round it."""
        shapely = require("shapely", "sites")
        boxes = np.clip(shapely.bounds(shapes), self.box[[0, 1, 0, 1]], self.box[[2, 3, 2, 3]])
        corners = self._below(boxes[:, [[3, 2], [3, 0], [1, 2], [1, 0]]])
        total = corners @ [1, -1, -1, 1]
        total[total < 1e-12 * self.table.sum()] = 0  # rounding, where the table has zeros
        mean = total / np.maximum((boxes[:, 2:] - boxes[:, :2]).prod(axis=1), 1e-300)
        return shapely.area(shapely.intersection(shapes, self.support)) * mean


def read_area_prior(name: str | None, region: Region, folder: Folder) -> Prior:
    """From an area that holds the radar, or weights over the box round the area. Unset: uniform."""
    shapely = require("shapely", "sites")
    support, table, box = region.shape, np.ones((1, 1)), np.array(region.shape.bounds)
    if name:
        found = read_prior(located(folder.path, name), region.local, box)
        if isinstance(found, np.ndarray):
            table = found / max(found.max(), 1e-300)
            support = support if table.all() else support & _where_positive(table, box)
        else:
            support = support & found
    pieces = shapely.get_parts(shapely.get_parts(support))
    if not shapely.area(pieces).any():
        raise InputError(f"prior: {name} leaves the radar no place in the area")
    return Prior(shapely.multipolygons(pieces[shapely.area(pieces) > 0]), table, box)


def _where_positive(table: Array, box: Array) -> Any:
    """The box round the table's positive weights, so that the attacker's grid is spent there."""
    row, column = np.nonzero(table)
    if not len(row):
        return require("shapely", "sites").Polygon()
    steps = np.array([[column.min(), row.min()], [column.max() + 1, row.max() + 1]]) / table.shape[::-1]
    return require("shapely", "sites").box(*(box[:2] + steps * (box[2:] - box[:2])).ravel())
