"""The prior of the problem `split`: a probability density for the radar's position in a protection area."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # SciPy loads `interpolate` on first use, so runs of other problems do not wait for it.

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.formats.search_folders import Folder, located
from pzbf.problems.hiding.inputs import PrivacySettings
from pzbf.problems.hiding.prior_file import read_prior
from pzbf.protection.area.region import Region
from pzbf.settings.common import Settings
from pzbf.world.geography import Geography


@dataclass(frozen=True, eq=False)
class PriorDensity:
    """An unnormalised density: a table of weights, restricted to the region where the radar can be."""

    support: Any  # the Shapely geometry, in km, outside which the density is zero
    table: Array  # [rows, columns] weights on a regular grid over `box`, with the southern row first
    box: Array  # the west, south, east and north edges of that grid, in km

    @cached_property
    def digest(self) -> str:
        content = self.support.wkb + repr(self.table.shape).encode() + self.table.tobytes()
        return hashlib.sha256(content).hexdigest()

    @cached_property
    def _integral(self) -> Any:
        """The summed-area table: the weights' integral from the south-west corner to any (north, east)."""
        (rows, columns), (west, south, east, north) = self.table.shape, self.box
        sums = np.pad(self.table.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        return scipy.interpolate.RegularGridInterpolator(
            (np.linspace(south, north, rows + 1), np.linspace(west, east, columns + 1)), sums
        )

    def weights(self, shapes: Array) -> Array:
        """The unnormalised probability that the radar is in each of the Shapely geometries `shapes`.

        It is the shape's area within the support, times the table's mean over the shape's bounding box.
        """
        shapely = require("shapely", "sites")
        boxes = np.clip(shapely.bounds(shapes), self.box[[0, 1, 0, 1]], self.box[[2, 3, 2, 3]])
        corners = self._integral(boxes[:, [[3, 2], [3, 0], [1, 2], [1, 0]]])
        total = corners @ [1, -1, -1, 1]
        total[total < 1e-12 * self.table.sum()] = 0  # Remove rounding errors where the weights are zero.
        mean = total / np.maximum((boxes[:, 2:] - boxes[:, :2]).prod(axis=1), 1e-300)
        return shapely.area(shapely.intersection(shapes, self.support)) * mean


def read_area_prior(settings: Settings, geography: Geography | None, folder: Folder) -> PriorDensity:
    """The density that the setting `prior` gives for the area. Setups that would read the same share it."""
    assert geography
    name, scale = PrivacySettings.of(settings).prior, settings.area_scale
    return folder.once((geography, scale, name), lambda: _read(name, Region(geography, scale), folder))


def _read(name: str | None, region: Region, folder: Folder) -> PriorDensity:
    """Read the prior from the file `name`, or make a uniform one if there is no name.

    The file holds an area that includes the radar, or weights over the protection area's bounding box.
    """
    if region.shape is None:
        raise InputError("split needs an area with a surface, and this one is a point")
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
    return PriorDensity(shapely.multipolygons(pieces[shapely.area(pieces) > 0]), table, box)


def _where_positive(table: Array, box: Array) -> Any:
    """The smallest rectangle that includes all of the table's positive weights.

    The attacker's grid has a fixed number of cells over the support, so a smaller support makes them finer.
    """
    row, column = np.nonzero(table)
    if not len(row):
        return require("shapely", "sites").Polygon()
    steps = np.array([[column.min(), row.min()], [column.max() + 1, row.max() + 1]]) / table.shape[::-1]
    return require("shapely", "sites").box(*(box[:2] + steps * (box[2:] - box[:2])).ravel())
