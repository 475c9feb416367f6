"""Shortest paths on WGS 84. A place is a longitude and a latitude, in that order."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require

EARTH_KM = 6335.0  # the least radius of curvature, so that a distance over it never understates an angle


class Geodesics(NamedTuple):
    """N paths. Azimuths are clockwise from true north."""

    start: Array  # [N, 2]
    end: Array  # [N, 2]
    azimuth_deg: Array  # at the start, toward the end
    back_deg: Array  # at the end, toward the start
    length_m: Array

    def take(self, paths: Array | slice) -> "Geodesics":
        return Geodesics(*(column[paths] for column in self))


@cache
def ellipsoid() -> Any:
    return require("pyproj", "sites").Geod(ellps="WGS84")


def between(start: Array, end: Array) -> Geodesics:
    """The N geodesics from each place of `start` [N, 2] to the corresponding place of `end` [N, 2]."""
    azimuth, back, length = np.array(ellipsoid().inv(*_for_pyproj(*start.T, *end.T)))
    return Geodesics(start, end, azimuth % 360, back % 360, length)


def places_along(start: Array, azimuth_deg: Array, distance_m: Array) -> Array:
    """[N, S, 2] the places at distances [N, S] along the geodesics from `start` [N, 2] at azimuths [N]."""
    spread = (np.repeat(column, distance_m.shape[1]) for column in (*start.T, azimuth_deg))
    longitude, latitude, _ = ellipsoid().fwd(*_for_pyproj(*spread, distance_m.ravel()))
    return np.column_stack([longitude, latitude]).reshape(*distance_m.shape, 2)


def _for_pyproj(*columns: Array) -> list[Any]:
    """Arrays of one element become lists, since pyproj would take such an array for a single number."""
    return [column.tolist() if len(column) == 1 else column for column in columns]


def in_space_km(places: Array) -> Array:
    """[N, 3] places in km from the Earth's centre.

    The chord between two is never longer than their geodesic.
    """
    (longitude, latitude), earth = np.radians(places.T), ellipsoid()
    normal = earth.a / 1e3 / np.sqrt(1 - earth.es * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    up = normal * (1 - earth.es) * np.sin(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), up])
