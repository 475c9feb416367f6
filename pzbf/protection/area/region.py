"""The geometry of a protection area: its shape, its first protection points, and grids to search it on."""

import copy
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap

# If the user gives no protection points, about this many are put on the area's edge and this many inside it.
EDGE_POINTS, INNER_POINTS = 48, 16
CLOSEST_KM = 0.5  # However small an area is, its protection points are spaced at least this far apart.
# The grids on which the worst place is sought are this many times finer than the spacing of the protection
# points, along the area's edge and inside it.
FINER_EDGE, FINER_INSIDE = 8, 3


class Region:
    """The area in which the radar may be, shrunk by the factor `scale`.

    Its `shape` is a shapely geometry in km, or None if the area consists only of protection points. Arrays of
    places have the shape [places, 2]. They hold km east and north on the local map if their name ends in
    `_km`, and otherwise longitude and latitude.
    """

    def __init__(self, geography: Geography, scale: float = 1.0) -> None:
        assert geography.area_study and geography.centre
        self._shapely, self._study, self._scale = require("shapely", "sites"), geography.area_study, scale
        self.local = LocalMap(*geography.centre)
        parts = [self._shapely.Polygon(shell, holes) for shell, *holes in self._study.polygons_km]
        whole = self._shapely.make_valid(self._shapely.MultiPolygon(parts), method="structure")
        # The area shrinks toward the map's centre or, if that lies outside it, toward its nearest place.
        self._anchor_km = self._nearest(whole, np.zeros((1, 2)))[0] if parts else np.zeros(2)
        self.shape: Any = self._shapely.transform(whole, self._shrunk) if parts and scale else None
        if self.shape is not None:
            self._shapely.prepare(self.shape)
        self._points: Array | None = None

    def part(self, shape: Any) -> "Region":
        """The region of one part of the area, a shapely geometry in km. Its points are chosen anew."""
        part = copy.copy(self)
        part.shape, part._points = shape, None
        self._shapely.prepare(shape)
        return part

    def _shrunk(self, places_km: Array) -> Array:
        return self._anchor_km + self._scale * (places_km - self._anchor_km)

    def _nearest(self, shape: Any, places_km: Array) -> Array:
        lines = self._shapely.shortest_line(shape, self._shapely.points(places_km))
        return self._shapely.get_coordinates(lines)[::2]

    def nearest(self, places_km: Array) -> Array:
        """Project places onto the area: each one outside it moves to the nearest place on its edge."""
        nearest, outside = places_km.copy(), ~self.holds(places_km)
        nearest[outside] = self._nearest(self.shape, places_km[outside])
        return nearest

    def to_km(self, places: Array) -> Array:
        """Convert longitudes and latitudes to km east and north on the local map."""
        return self.local.to_km(places[:, 1], places[:, 0])[0]

    @property
    def area_km2(self) -> float | None:
        """The area's size. It is 0 for a single point, and None for several points with no outline."""
        if self.shape is not None:
            return float(self.shape.area)
        return 0.0 if len(self.points) == 1 else None

    @property
    def chosen(self) -> bool:
        """Whether pzbf chose the protection points as a sample of the area, because the user gave none."""
        return self.shape is not None and not len(self._study.points)

    def holds(self, places_km: Array) -> Array:
        """Whether each place lies inside the area or on its edge."""
        if self.shape is None:
            return np.zeros(len(places_km), bool)
        return self._shapely.intersects_xy(self.shape, *places_km.T)

    @property
    def points(self) -> Array:
        """The longitudes and latitudes of the protection points from which a design starts.

        They are the user's points, scaled with the area, or else points spread over its edge and its inside.
        """
        if self._points is None:
            self._points = self._choose_points()
        return self._points

    def _choose_points(self) -> Array:
        given = self._study.points
        if not self._scale:
            return self.local.to_degrees(self._anchor_km[None])
        if len(given):
            return given if self._scale == 1 else self.local.to_degrees(self._shrunk(self.to_km(given)))
        return self.local.to_degrees(self._grids(self._edge_spacing_km, self._inner_spacing_km))

    def samples(self) -> Array:
        """The protection points and, if pzbf chose them, the finer grids that it searches between them."""
        if not self.chosen:
            return self.points
        return np.vstack([self.points, self.local.to_degrees(self.search_grids())])

    def search_grids(self) -> Array:
        """The places, in km, along the edge and inside the area, from which the worst place is sought."""
        return self._grids(self.stride_km, self.inner_stride_km)

    @property
    def stride_km(self) -> float:
        """The spacing of the search grid along the area's edge."""
        return self._edge_spacing_km / FINER_EDGE

    @property
    def inner_stride_km(self) -> float:
        """The spacing of the square search grid inside the area."""
        return self._inner_spacing_km / FINER_INSIDE

    @property
    def _edge_spacing_km(self) -> float:
        return max(self.shape.length / EDGE_POINTS, CLOSEST_KM)

    @property
    def _inner_spacing_km(self) -> float:
        return max(np.sqrt(self.shape.area / INNER_POINTS), self._edge_spacing_km / 2, CLOSEST_KM)

    def rings(self, shape: Any, spacing_km: float) -> list[Array]:
        """Evenly spaced places along each boundary ring of a shapely geometry.

        An outer ring gets at least one place. A hole shorter than half the spacing gets none.
        """
        shapely, found = self._shapely, []
        for part in shapely.get_parts(shape):
            for number, ring in enumerate(shapely.get_rings(part)):
                if count := max(round(ring.length / spacing_km), 0 if number else 1):
                    along = shapely.line_interpolate_point(ring, np.arange(count) / count, normalized=True)
                    found.append(shapely.get_coordinates(along))
        return found

    def _grids(self, edge_km: float, inner_km: float) -> Array:
        """Places `edge_km` apart along the area's edge, then a square grid `inner_km` apart inside it.

        Each polygon of the area gets a grid of its own, centred on its bounding box.
        """
        found = self.rings(self.shape, edge_km)
        for part in self._shapely.get_parts(self.shape):
            low, high = np.reshape(part.bounds, (2, 2))
            east, north = (np.arange(-count, count + 1) for count in (high - low) // (2 * inner_km))
            grid = (low + high) / 2 + inner_km * np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
            found.append(grid[self._shapely.contains_xy(part, *grid.T)])
        return np.vstack(found)


def highest_apart(places_km: Array, heights: Array, side_km: float, kind: Array | int = 0) -> Array:
    """Thin out places, keeping only the one with the greatest height in each square of side `side_km`.

    Returns the indices of the places kept, the highest first. If `kind` gives each place an integer label,
    then a square keeps its highest place of each label.
    """
    order = np.argsort(-heights, kind="stable")
    east, north = np.rint(places_km[order] / side_km).T
    key = east + 1j * (north + 2**24 * np.broadcast_to(kind, len(order))[order])
    return order[np.sort(np.unique(key, return_index=True)[1])]
