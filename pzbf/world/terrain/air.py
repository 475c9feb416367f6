"""Each path's radio climate and refractivity from ITU-R's maps, as WInnForum's standard takes them.

A place is a longitude and a latitude, in that order.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.terrain.geodesics import EARTH_KM, Geodesics, between, places_along

SEA = 7  # ITM's climate "maritime temperate, over sea", which the map writes as 0
SPARE_DEG = 3.0  # the margin of map that is kept round a study: two steps of the coarser map


class Air(NamedTuple):
    """The radio climate and the refractivity of some paths. The two arrays have the same shape."""

    climate: Array  # ITM's, from 1 to 7
    refractivity: Array  # at sea level, in N-units


@dataclass(frozen=True, eq=False)
class ItuGrid:
    """A map's values on a grid that runs south and east from a corner.

    Past its edge, the edge's values hold.
    """

    values: Array  # [rows, columns]
    west_deg: float
    north_deg: float
    step_deg: float

    def _nodes(self, places: Array) -> tuple[Array, Array]:
        """The grid's row and column at each place [N, 2], as fractional indices."""
        rows, columns = self.values.shape
        half_deg = self.step_deg * (columns - 1) / 2
        east_deg = (places[:, 0] - self.west_deg - half_deg + 180) % 360 - 180 + half_deg
        south_deg = self.north_deg - places[:, 1]
        return (south_deg / self.step_deg).clip(0, rows - 1), (east_deg / self.step_deg).clip(0, columns - 1)

    def nearest(self, places: Array) -> Array:
        row, column = self._nodes(places)
        return self.values[(row + 0.5).astype(int), (column + 0.5).astype(int)]

    def bilinear(self, places: Array) -> Array:
        from scipy.ndimage import map_coordinates

        return map_coordinates(self.values, self._nodes(places), order=1, mode="nearest")

    def around(self, place: Array, radius_deg: float) -> "ItuGrid":
        """The part of a whole-Earth grid that covers a circle.

        If the circle holds a pole, all longitudes stay.
        """
        (row,), (column,) = self._nodes(place[None])
        reach = radius_deg / self.step_deg
        top = max(math.floor(row - reach), 0)
        band, north_deg = self.values[top : math.ceil(row + reach) + 1], self.north_deg - top * self.step_deg
        if abs(place[1]) + radius_deg >= 90:
            return ItuGrid(band, self.west_deg, north_deg, self.step_deg)
        sine = math.sin(math.radians(radius_deg)) / math.cos(math.radians(place[1]))
        reach = math.degrees(math.asin(sine)) / self.step_deg
        columns = np.arange(math.floor(column - reach), math.ceil(column + reach) + 1)
        west_deg = self.west_deg + int(columns[0]) * self.step_deg
        return ItuGrid(band[:, columns % round(360 / self.step_deg)], west_deg, north_deg, self.step_deg)


@dataclass(frozen=True, eq=False)
class AirMaps:
    """The maps of the whole Earth, or the part of them that a study carries to its workers and its result."""

    climate: ItuGrid
    refractivity: ItuGrid

    @classmethod
    def whole(cls, climate: Array, refractivity: Array) -> "AirMaps":
        """From the tables of P.617's TropoClim.txt and P.452's n050.txt."""
        climate = np.where(climate == 0, SEA, climate).astype(int)
        return cls(ItuGrid(climate, -179.75, 89.75, 0.5), ItuGrid(refractivity, 0.0, 90.0, 1.5))

    def around(self, centre: Array, radius_km: float) -> "AirMaps":
        """The part of the maps for paths whose ends lie within `radius_km` of the place `centre` [2]."""
        radius_deg = math.degrees(radius_km / EARTH_KM) + SPARE_DEG
        # A path between two places of a larger circle can leave it.
        radius_deg = radius_deg if radius_deg < 90 else 180
        return AirMaps(self.climate.around(centre, radius_deg), self.refractivity.around(centre, radius_deg))

    def along(self, paths: Geodesics) -> Air:
        """[N] the climate and refractivity at each path's midpoint.

        If the midpoint is at sea, the climate is the lower-numbered of the two ends', as in the standard.
        """
        middle = places_along(paths.start, paths.azimuth_deg, paths.length_m[:, None] / 2)[:, 0]
        climate = self.climate.nearest(middle)
        at_sea = np.flatnonzero(climate == SEA)
        ends = (self.climate.nearest(places[at_sea]) for places in (paths.start, paths.end))
        climate[at_sea] = np.minimum(*ends)
        return Air(climate, self.refractivity.bilinear(middle))

    def between(self, sites: Array, points: Array) -> Air:
        """[M, P] the climate and refractivity from `sites` [M, 2] to `points`, [P, 2] or [M, P, 2]."""
        starts, ends = np.broadcast_arrays(sites[:, None], points)
        air = self.along(between(starts.reshape(-1, 2), ends.reshape(-1, 2)))
        return Air(*(values.reshape(starts.shape[:2]) for values in air))

    @cached_property
    def _content(self) -> str:
        return repr(self.as_json())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AirMaps) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    def as_json(self) -> dict[str, Any]:
        grids = {"climate": self.climate, "refractivity": self.refractivity}
        return {name: vars(grid) | {"values": grid.values.tolist()} for name, grid in grids.items()}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "AirMaps":
        grids = {
            name: ItuGrid(**grid | {"values": np.array(grid["values"])}) for name, grid in values.items()
        }
        return cls(**grids)
