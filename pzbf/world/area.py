"""A protected area as a shape on the local map: the way there from degrees and back, and the cells inside."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.world.projection import LocalMap

Polygon = list[Array]  # the outer ring, then its holes; each is [vertices, 2] of longitude and latitude

FARTHEST_KM = 2000.0  # nothing this far from the centre belongs to the same study
EDGE_STEP_DEG = 0.05  # an edge is straight in degrees, so it is cut up before it is projected
SEAM_KM = 1e-6  # closes the slit that the date line leaves in a polar cap


def middle(polygons: list[Polygon]) -> tuple[float, float]:
    """Latitude and longitude of the area's centroid."""
    first = next((ring[0] for polygon in polygons for ring in polygon if len(ring)), np.zeros(2))
    for _ in range(2):
        local = LocalMap(first[1], first[0])
        first = local.to_degrees(np.array(_shape(polygons, local).centroid.coords))[0].round(6)
    return float(first[1]), float(first[0])


def project(polygons: list[Polygon], local: LocalMap) -> Any:
    """The area as one valid shapely geometry, in km."""
    shape = _shape(polygons, local)
    distance = shape.distance(require("shapely", "sites").Point(0, 0))
    if distance > FARTHEST_KM:
        raise InputError(
            f"the area is {distance:,.0f} km from the centre; are coordinates swapped? "
            "centre is [latitude, longitude], while GeoJSON and KML give the longitude first"
        )
    return shape


def _shape(polygons: list[Polygon], local: LocalMap) -> Any:
    shapely = require("shapely", "sites")

    def inside(ring: Array) -> Any:
        if len(ring) < 3:
            return shapely.Polygon()
        closed = np.vstack([ring, ring[:1]])
        closed[:, 0], seam = _longitudes(closed)
        fine = shapely.get_coordinates(shapely.segmentize(shapely.LineString(closed), EDGE_STEP_DEG))
        outline = shapely.Polygon(local.to_km(fine[:, 1], fine[:, 0])[0])
        valid = shapely.make_valid(outline, method="structure", keep_collapsed=False)
        return valid.buffer(SEAM_KM, join_style="mitre") if seam else valid

    shape = shapely.union_all(_without_holes([inside(ring) for ring in polygon] for polygon in polygons))
    if shape.is_empty or not shape.area:
        raise InputError("the area's polygon encloses nothing")
    return shape


def _without_holes(polygons: Iterable[list[Any]]) -> list[Any]:
    """Each polygon as one shape, from the shape inside its outer ring and that inside each of its holes."""
    return [shell.difference(require("shapely", "sites").union_all(holes)) for shell, *holes in polygons]


def _longitudes(closed: Array) -> tuple[Array, bool]:
    """A ring's longitudes without jumps, and whether it goes right round the Earth and back along a seam.

    An edge takes the short way, so one from 180 to -180 has no length. But a box round a pole comes to such
    an edge along a meridian and leaves it back along the same one, and then the edge is a whole parallel.
    """
    steps = np.diff(closed, axis=0)
    edges = np.flatnonzero(steps.any(axis=1))
    east, north = steps[edges].T
    along = np.where(east == 0, north, 0)
    whole = edges[np.isclose(np.abs(east), 360) & (np.roll(along, 1) * np.roll(along, -1) < 0)]
    turns = np.zeros(len(closed))
    turns[whole + 1] = 360 * np.sign(steps[whole, 0])
    return np.unwrap(closed[:, 0], period=360) + turns.cumsum(), bool(len(whole))


def cells_inside(shape: Any, size_km: float) -> Array:
    """Centres of the grid's cells that lie inside `shape`, row by row from the south-west."""
    shapely = require("shapely", "sites")
    boxes = shapely.bounds(shapely.get_parts(shape)) / size_km
    boxes = np.hstack([np.ceil(boxes[:, :2]), np.floor(boxes[:, 2:]) + 1])
    too_many = InputError(
        f"the area, {shape.area:,.0f} km², has more than the limit of {limits.CELLS:,} cells "
        f"of {size_km:g} km; raise cell_size_km"
    )
    if (
        shape.area / size_km**2 > 1.1 * limits.CELLS
        or (boxes[:, 2:] - boxes[:, :2]).prod(axis=1).sum() > 20 * limits.CELLS
    ):
        raise too_many
    steps = np.vstack(
        [np.mgrid[south:north, west:east].reshape(2, -1).T for west, south, east, north in boxes]
    )
    inside = steps[shapely.contains_xy(shape, *(steps.T[::-1] * size_km))]
    centres = np.unique(inside, axis=0)[:, ::-1] * size_km
    if len(centres) > limits.CELLS:
        raise too_many
    if not len(centres):
        raise InputError(f"no cell's centre lies inside the area, {shape.area:.3g} km²; lower cell_size_km")
    return centres + 0.0


def outline(shape: Any) -> list[list[list[float]]]:
    """Every ring of `shape`, simplified for drawing."""
    shapely = require("shapely", "sites")
    rings = shapely.get_rings(shapely.get_parts(shape.simplify(shape.area**0.5 / 1e3)))
    return [shapely.get_coordinates(ring).round(4).tolist() for ring in rings]


def on_earth(shape: Any, local: LocalMap) -> Any:
    """A shapely geometry in km as one in degrees, cut at the date line, its outer rings anticlockwise."""
    shapely = require("shapely", "sites")
    if shape.is_empty:
        return shape

    def inside(ring: Any) -> Any:
        points = local.to_degrees(shapely.get_coordinates(ring))
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        if abs(points[0, 0] - points[-1, 0]) > 180:  # the ring goes round a pole
            pole = math.copysign(90, local.latitude)
            points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
        whole = shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
        copies = [shapely.transform(whole, lambda xy, turn=turn: xy + [turn, 0]) for turn in (-360, 0, 360)]
        return shapely.union_all(shapely.intersection(copies, shapely.box(-180, -90, 180, 90)))

    rings = ([inside(ring) for ring in shapely.get_rings(part)] for part in shapely.get_parts(shape))
    return shapely.orient_polygons(shapely.union_all(_without_holes(rings), grid_size=1e-7))
