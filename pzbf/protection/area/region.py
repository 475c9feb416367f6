"""Where the radar may be: the area at its scale, and the points that stand for it."""

import copy
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap

EDGE_POINTS, INNER_POINTS = 48, 16  # that pzbf chooses, about
CLOSEST_KM = 0.5  # between two of them
FINER_EDGE, FINER_INSIDE = 8, 3  # the search's grids, against those


class Region:
    """Places ending in `_km` are on the map, [P, 2]; the others are a longitude and a latitude."""

    def __init__(self, geography: Geography, scale: float = 1.0) -> None:
        assert geography.area_study and geography.centre
        self._shapely, self._study, self._scale = require("shapely", "sites"), geography.area_study, scale
        self.local = LocalMap(*geography.centre)
        parts = [self._shapely.Polygon(shell, holes) for shell, *holes in self._study.polygons_km]
        whole = self._shapely.make_valid(self._shapely.MultiPolygon(parts), method="structure")
        # It shrinks toward the centre, or toward the nearest place to that in the area.
        self._heart_km = self._nearest(whole, np.zeros((1, 2)))[0] if parts else np.zeros(2)
        self.shape: Any = self._shapely.transform(whole, self._shrunk) if parts and scale else None
        if self.shape is not None:
            self._shapely.prepare(self.shape)
        self._points: Array | None = None

    def part(self, shape: Any) -> "Region":
        """A part of the area, with points of its own."""
        part = copy.copy(self)
        part.shape, part._points = shape, None
        self._shapely.prepare(shape)
        return part

    def _shrunk(self, places_km: Array) -> Array:
        return self._heart_km + self._scale * (places_km - self._heart_km)

    def _nearest(self, shape: Any, places_km: Array) -> Array:
        lines = self._shapely.shortest_line(shape, self._shapely.points(places_km))
        return self._shapely.get_coordinates(lines)[::2]

    def nearest(self, places_km: Array) -> Array:
        """[N, 2] the place in the area that is nearest to each of these; itself, if it is in the area."""
        nearest, outside = places_km.copy(), ~self.holds(places_km)
        nearest[outside] = self._nearest(self.shape, places_km[outside])
        return nearest

    def to_km(self, places: Array) -> Array:
        return self.local.to_km(places[:, 1], places[:, 0])[0]

    @property
    def area_km2(self) -> float | None:
        """None if only points are given."""
        if self.shape is not None:
            return float(self.shape.area)
        return 0.0 if len(self.points) == 1 else None

    @property
    def chosen(self) -> bool:
        """Whether the points are pzbf's own sample of a surface."""
        return self.shape is not None and not len(self._study.points)

    def holds(self, places_km: Array) -> Array:
        if self.shape is None:
            return np.zeros(len(places_km), bool)
        return self._shapely.intersects_xy(self.shape, *places_km.T)

    @property
    def points(self) -> Array:
        """[P, 2] the user's, scaled with the area; or points spread evenly over its edge and its inside."""
        if self._points is None:
            self._points = self._choose_points()
        return self._points

    def _choose_points(self) -> Array:
        given = self._study.points
        if not self._scale:
            return self.local.to_degrees(self._heart_km[None])
        if len(given):
            return given if self._scale == 1 else self.local.to_degrees(self._shrunk(self.to_km(given)))
        return self.local.to_degrees(np.vstack([self._edge(self._edge_km), self._inside(self._inner_km)]))

    def samples(self) -> Array:
        """[Q, 2] the points; and, if pzbf chose them, the finer grids on which it searches between them."""
        if not self.chosen:
            return self.points
        return np.vstack([self.points, self.local.to_degrees(self.search_grids())])

    def search_grids(self) -> Array:
        """[Q, 2] in km, `stride_km` apart on the edge and `inner_stride_km` apart inside."""
        return np.vstack([self._edge(self.stride_km), self._inside(self.inner_stride_km)])

    @property
    def stride_km(self) -> float:
        return self._edge_km / FINER_EDGE

    @property
    def inner_stride_km(self) -> float:
        return self._inner_km / FINER_INSIDE

    @property
    def _edge_km(self) -> float:
        return max(self.shape.length / EDGE_POINTS, CLOSEST_KM)

    @property
    def _inner_km(self) -> float:
        return max(np.sqrt(self.shape.area / INNER_POINTS), self._edge_km / 2, CLOSEST_KM)

    def _edge(self, spacing_km: float) -> Array:
        return np.vstack(self.rings(self.shape, spacing_km))

    def rings(self, shape: Any, spacing_km: float) -> list[Array]:
        """Places along each ring; a hole shorter than the spacing gets none."""
        shapely, found = self._shapely, []
        for part in shapely.get_parts(shape):
            for number, ring in enumerate(shapely.get_rings(part)):
                if count := max(round(ring.length / spacing_km), 0 if number else 1):
                    along = shapely.line_interpolate_point(ring, np.arange(count) / count, normalized=True)
                    found.append(shapely.get_coordinates(along))
        return found

    def _inside(self, spacing_km: float) -> Array:
        """The nodes of a square grid that lie in the area; the grid is centred on each of its parts."""
        found = []
        for part in self._shapely.get_parts(self.shape):
            low, high = np.reshape(part.bounds, (2, 2))
            east, north = (np.arange(-count, count + 1) for count in (high - low) // (2 * spacing_km))
            grid = (low + high) / 2 + spacing_km * np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
            found.append(grid[self._shapely.contains_xy(part, *grid.T)])
        return np.vstack(found)


def highest_apart(places_km: Array, heights: Array, side_km: float, kind: Array | int = 0) -> Array:
    """The positions of the highest place of each `kind` [N] in each square of a grid, the highest first."""
    order = np.argsort(-heights, kind="stable")
    east, north = np.rint(places_km[order] / side_km).T
    key = east + 1j * (north + 2**24 * np.broadcast_to(kind, len(order))[order])
    return order[np.sort(np.unique(key, return_index=True)[1])]
