"""The squares of a degree that a study's paths cross."""

from itertools import product
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.protection.area.region import Region
from pzbf.settings.common import Settings
from pzbf.world.geography import CORNERS, Geography
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.geodesics import between, in_space_km, places_along

EDGE_KM = 1.0  # the spacing of the places on an outline from which paths are followed
# The number of bearings round each place; on each, only the path to the farthest site is followed.
BEARINGS = 1800
STEP_KM = 25.0  # a path is taken as straight in degrees over this distance
MARGIN_DEG = 0.015  # a square counts if a path comes this near, which covers the three approximations above


def crossed_squares(settings: Settings, geography: Geography) -> set[tuple[int, int]]:
    """The longitude and latitude of the south-west corner of each square that some path crosses.

    A path from inside the zone runs within it, and on from its outline; so those two are followed.
    """
    shapely, local = require("shapely", "sites"), geography.local_map
    zone, places, sites, reach_km = _study(settings, geography, local)
    if zone is not None:
        outline = shapely.get_coordinates(shapely.segmentize(zone.boundary.simplify(0.05), EDGE_KM))
        places = np.vstack([places, local.to_degrees(outline)])
    squares = _Squares(local.longitude)
    space_km, site_km = in_space_km(sites), local.to_km(sites[:, 1], sites[:, 0])[0]
    places_km = local.to_km(*places.T[::-1])[0]
    for place, spot, place_km in zip(places, in_space_km(places), places_km, strict=True):
        distance_km = np.linalg.norm(space_km - spot, axis=1)
        near = np.flatnonzero(distance_km <= reach_km + (EDGE_KM if zone is not None else 0))
        bearing = np.rint(np.arctan2(*(site_km[near] - place_km).T) * BEARINGS / (2 * np.pi))
        order = np.argsort(-distance_km[near])
        squares.add_paths(place, sites[near[order[np.unique(bearing[order], return_index=True)[1]]]])
    if zone is not None and (shapely.distance(zone, shapely.points(site_km)) <= reach_km).any():
        fine = shapely.segmentize(zone, STEP_KM)
        squares.add(np.array([shapely.transform(fine, lambda km: squares.unwrapped(local.to_degrees(km)))]))
    # One square is always taken, so that a study with no path at all still has some terrain.
    squares.add(shapely.points(squares.unwrapped(places[:1])))
    return {((west + 180) % 360 - 180, south) for west, south in squares.found if -90 <= south < 90}


def _study(settings: Settings, geography: Geography, local: LocalMap) -> tuple[Any, Array, Array, Array]:
    """What a study's paths join.

    Returns the surface that is searched, in km, or None; the protection points and the sites, in degrees; and
    each site's neighbourhood distance in km.
    """
    if study := geography.area_study:
        region = Region(geography, settings.area_scale)
        searched = region.chosen or settings.protect == "cells"
        return region.shape if searched else None, region.points, study.places, study.reach_km
    shapely = require("shapely", "sites")
    corners = (geography.cell_km[:, None] + settings.cell_size_km * CORNERS).reshape(-1, 2)
    sites = local.to_degrees(geography.site_km)
    return shapely.multipoints(corners).convex_hull, np.zeros((0, 2)), sites, np.full(len(sites), np.inf)


class _Squares:
    """The squares found so far. Longitudes stay within 180 degrees of the centre's, even at the date line."""

    def __init__(self, longitude: float) -> None:
        self.found: set[tuple[int, int]] = set()
        self._longitude, self._shapely = longitude, require("shapely", "sites")

    def unwrapped(self, places: Array) -> Array:
        east = (places[..., 0] - self._longitude + 180) % 360 - 180 + self._longitude
        return np.stack([east, places[..., 1]], axis=-1)

    def add_paths(self, place: Array, ends: Array) -> None:
        if not len(ends):
            return
        paths = between(np.tile(place, (len(ends), 1)), ends)
        shares = np.linspace(0, 1, int(paths.length_m.max() / 1e3 / STEP_KM) + 2)
        course = places_along(paths.start, paths.azimuth_deg, np.outer(paths.length_m, shares))
        self.add(self._shapely.linestrings(self.unwrapped(course)))

    def add(self, shapes: Array) -> None:
        margins = MARGIN_DEG * np.array([-1, -1, 1, 1])
        west, south, east, north = np.floor(self._shapely.total_bounds(shapes) + margins).astype(int).tolist()
        for x, y in set(product(range(west, east + 1), range(south, north + 1))) - self.found:
            square = self._shapely.box(*np.add([x, y, x + 1, y + 1], margins))
            self._shapely.prepare(square)
            if self._shapely.intersects(square, shapes).any():
                self.found.add((x, y))
