"""Where the radar may be: the area at its scale, the points that stand for it, and its worst places."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap

EDGE_POINTS, INNER_POINTS = 48, 16  # that pzbf chooses, about
CLOSEST_KM = 0.5  # between two of them
FINER_EDGE, FINER_INSIDE = 8, 3  # the search's grids, against those
FACING = 64  # places opposite the nearest sites, which the search tries too
AROUND = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
# How many places are climbed, and in how many halvings of the stride.
QUICK, THOROUGH = (12, 4), (64, 5)
WARM = 0.2  # of the highest load; the scan starts beside places above this
HOT = 0.7  # of the highest peak; it goes on beside peaks above this
PEAKS = 96, 192  # that a scan expects and that are then computed, in a quick search and in a thorough one

# From S stretches [S, 2, 2] in km, each one's likely worst place [S, 2] and its height [S].
Scan = Callable[[Array], tuple[Array, Array]]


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

    def part(self, shape: Any) -> "Region":
        """A part of the area, with points of its own."""
        part = copy.copy(self)
        vars(part).pop("points", None)
        part.shape = shape
        self._shapely.prepare(shape)
        return part

    def _shrunk(self, places_km: Array) -> Array:
        return self._heart_km + self._scale * (places_km - self._heart_km)

    def _nearest(self, shape: Any, places_km: Array) -> Array:
        lines = self._shapely.shortest_line(shape, self._shapely.points(places_km))
        return self._shapely.get_coordinates(lines)[::2]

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

    @cached_property
    def points(self) -> Array:
        """[P, 2] the user's, scaled with the area; or points spread evenly over its edge and its inside."""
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
        return np.vstack([self.points, self.local.to_degrees(self._search_grids())])

    def _search_grids(self) -> Array:
        return np.vstack(
            [self._edge(self._edge_km / FINER_EDGE), self._inside(self._inner_km / FINER_INSIDE)]
        )

    @property
    def _edge_km(self) -> float:
        return max(self.shape.length / EDGE_POINTS, CLOSEST_KM)

    @property
    def _inner_km(self) -> float:
        return max(np.sqrt(self.shape.area / INNER_POINTS), self._edge_km / 2, CLOSEST_KM)

    def _edge(self, spacing_km: float) -> Array:
        return np.vstack(self._rings(self.shape, spacing_km))

    def _rings(self, shape: Any, spacing_km: float) -> list[Array]:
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

    def search(
        self, load: Callable[[Array], Array], scan: Scan | None, sites_km: Array, thorough: bool = False
    ) -> tuple[Array, Array]:
        """Places [Q, 2] in degrees near each ``argmax load``, and their loads [Q], highest first, well apart.

        `load` gives the worst load at each of some places. It is tried on grids over the edge and the inside,
        opposite the nearest of `sites_km`, and where `scan` expects peaks; then the highest places are
        climbed. A load leaps wherever a device enters the beam or the neighbourhood, so this is no proof.
        """
        stride = self._edge_km / FINER_EDGE
        tried = np.vstack([self._search_grids(), self._facing(sites_km, stride / 8)])
        loads = load(self.local.to_degrees(tried))
        if scan and len(peaks := self._scanned(scan, tried[loads > WARM * loads.max()], thorough)):
            tried, loads = np.vstack([tried, peaks]), np.r_[loads, load(self.local.to_degrees(peaks))]
        tops = _apart(tried, loads, stride / 2)
        climbs, halvings = THOROUGH if thorough else QUICK
        climbing = tops[:climbs]
        for _ in range(halvings):
            stride /= 2
            around = self._nearest(self.shape, (tried[climbing, None] + stride * AROUND).reshape(-1, 2))
            heights = load(self.local.to_degrees(around)).reshape(len(climbing), -1)
            best = heights.argmax(axis=1) + len(AROUND) * np.arange(len(climbing))
            higher = heights.ravel()[best] > loads[climbing]
            tried[climbing[higher]], loads[climbing[higher]] = (
                around[best[higher]],
                heights.ravel()[best[higher]],
            )
        tops = tops[np.argsort(-loads[tops], kind="stable")]
        return self.local.to_degrees(tried[tops]), loads[tops]

    def _scanned(self, scan: Scan, hot: Array, thorough: bool) -> Array:
        """The highest peaks [Q, 2] that `scan` expects, in km.

        It starts beside the places `hot` [H, 2], and takes each later line beside the last one's high peaks.
        """
        from scipy.spatial import KDTree

        found, heights = np.zeros((0, 2)), np.zeros(0)
        for rings, within_km in islice(self._lines(), None if thorough else 1):
            stretches = np.vstack([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])
            stretches = stretches[KDTree(hot).query(stretches.mean(axis=1))[0] < within_km]
            if not len(stretches):
                break
            peaks, height = scan(stretches)
            found, heights = np.vstack([found, peaks]), np.r_[heights, height]
            hot = peaks[height > HOT * heights.max()]
        highest = _apart(found, heights, self._edge_km / FINER_EDGE / 16)[: PEAKS[thorough]]
        return self._nearest(self.shape, found[highest])

    def _lines(self) -> Iterator[tuple[list[Array], float]]:
        """Rings to scan, and how far each may be from the last: the edge, its bends, and ever deeper."""
        shapely, stride = self._shapely, self._edge_km / FINER_EDGE
        yield self._rings(self.shape, stride), stride
        bends = shapely.segmentize(self.shape.simplify(stride / 64), stride / 3)
        yield (
            [shapely.get_coordinates(ring)[1:] for ring in shapely.get_rings(shapely.get_parts(bends))],
            stride,
        )
        depth = stride / 2
        while not (core := self.shape.buffer(-depth)).is_empty:
            yield self._rings(core, stride), depth + stride
            depth *= 2

    def _facing(self, sites_km: Array, apart_km: float) -> Array:
        nearest = self._nearest(self.shape, sites_km)
        return nearest[_apart(nearest, -np.hypot(*(nearest - sites_km).T), apart_km)[:FACING]]


def _apart(places_km: Array, heights: Array, side_km: float) -> Array:
    """The highest place in each square of a grid, highest first."""
    order = np.argsort(-heights, kind="stable")
    return order[np.sort(np.unique(np.rint(places_km[order] / side_km) @ [1, 1j], return_index=True)[1])]
