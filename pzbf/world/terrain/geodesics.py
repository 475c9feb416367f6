"""Shortest paths on WGS 84. A place is a longitude and a latitude, in that order."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require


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
    """The path from each place of `start` [N, 2] to its own of `end`."""
    columns = [*start.T, *end.T]
    if len(start) == 1:  # pyproj would take an array of one for a number
        columns = [column.tolist() for column in columns]
    azimuth, back, length = np.array(ellipsoid().inv(*columns))
    return Geodesics(start, end, azimuth % 360, back % 360, length)


def in_space_km(places: Array) -> Array:
    """[N, 3] from the earth's centre. The chord between two places is never longer than their path."""
    (longitude, latitude), earth = np.radians(places.T), ellipsoid()
    normal = earth.a / 1e3 / np.sqrt(1 - earth.es * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    up = normal * (1 - earth.es) * np.sin(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), up])
