"""The geometry of a split: the small cells that the parts are built from, and the parts' outlines."""

from dataclasses import replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.core.progress import inner_progress
from pzbf.privacy.partition import Cells, as_bits
from pzbf.problems.parts.density import PriorDensity
from pzbf.protection.area.neighbours import PAIRS_AT_ONCE, Neighbourhood
from pzbf.solvers.movelist.optimised_list import over_limit_alone
from pzbf.solvers.movelist.standard import standard_list

MOST_HALVINGS = 48  # No cell is halved more often than this, even if the prior is concentrated at one place.
GRID_KM = 1e-6  # Corners are rounded to this precision, so that neighbouring cells meet exactly.
# An outline's longer edges are subdivided. An edge that is straight on the map then lies within metres of one
# that is straight in degrees, as it is when exported.
LONGEST_EDGE_KM = 30.0


def cut_up(shape: Any, prior: PriorDensity, count: int) -> Array:
    """Cut the Shapely geometry `shape` into roughly `count` cells or more, and return their polygons.

    Its bounding box is halved repeatedly, until no box has much over 1 / count of the area or of the prior.
    """
    shapely = require("shapely", "sites")
    boxes, done, settled = np.array([shape.bounds]), [], 0.0
    for halvings in range(MOST_HALVINGS + 1):
        pieces = shapely.intersection(shapely.box(*boxes.T), shape, grid_size=GRID_KM)
        boxes, pieces = (each[shapely.area(pieces) > 0] for each in (boxes, pieces))
        sides, weight = boxes[:, 2:] - boxes[:, :2], prior.weights(pieces)
        total = settled + weight.sum()
        large = np.maximum(sides.prod(axis=1) / shape.area, weight / total) * count > 1.02
        large &= halvings < MOST_HALVINGS
        done.append(pieces[~large])
        settled += weight[~large].sum()
        if not large.any():
            break
        boxes, sides = boxes[large], sides[large]
        half = sides / 2 * np.eye(2)[sides.argmax(axis=1)]
        boxes = np.vstack([boxes - np.pad(half, ((0, 0), (2, 0))), boxes + np.pad(half, ((0, 0), (0, 2)))])
    polygons = shapely.get_parts(shapely.get_parts(np.concatenate(done)))
    return polygons[shapely.area(polygons) > 0]


def moved_by_each(near: Neighbourhood, polygons: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The devices that must leave the channel to protect each cell alone, judged at the cell's corners.

    Returns two masks [cells, devices]. The first is WInnForum's standard move list. The second has the
    devices that break the limit by themselves, which any list must move. Both include the devices inside the
    cell.
    """
    shapely = require("shapely", "sites")
    plain = shapely.simplify(shapely.convex_hull(polygons), np.sqrt(shapely.area(polygons).max()) / 10)
    corners_km, cell = shapely.get_coordinates(plain, return_index=True)
    corners_km, corner = np.unique(corners_km, axis=0, return_inverse=True)
    points, devices = near.region.local.to_degrees(corners_km), len(near.inside)
    moved = np.zeros((2, len(polygons), devices), bool)
    inside = np.flatnonzero(near.inside)
    site, holder = shapely.STRtree(polygons).query(shapely.points(near.world.site_km[inside]), "intersects")
    moved[:, holder, inside[site]] = True
    step = max(PAIRS_AT_ONCE // max(devices, 1), 1)
    with inner_progress(len(points), "corner", "cells") as bar:
        for first in range(0, len(points), step):
            exposure = near.exposure(near.pairs(points[first : first + step]))
            exposure = replace(exposure, barred=np.zeros(devices, bool))
            over_limit = over_limit_alone(exposure)
            for point in range(exposure.points):
                own, pairs = cell[corner.ravel() == first + point], exposure.pairs_of(point)
                if len(pairs):
                    moved[0, own] |= exposure.near & ~standard_list(exposure, rng, np.array([point]))
                    moved[1][np.ix_(own, exposure.device[pairs[over_limit[pairs]]])] = True
                bar.update(1)
    return moved[0], moved[1]


def as_cells(polygons: Array, prior: PriorDensity, moved: Array) -> Cells:
    """Describe the polygons for the partition search: their probabilities, centres and shared borders.

    moved: bool [cells, devices], the devices that each cell moves.
    """
    shapely = require("shapely", "sites")
    one, other = shapely.STRtree(polygons).query(polygons, "intersects")
    borders = np.column_stack([one, other])[one < other]
    border_km = shapely.length(shapely.intersection(*polygons[borders.T]))
    weight, place = prior.weights(polygons), shapely.get_coordinates(shapely.centroid(polygons)) @ [1, 1j]
    return Cells(
        weight / weight.sum(), as_bits(moved), place, borders[border_km > 0], border_km[border_km > 0]
    )


def outlines(polygons: Array, part: Array) -> list[Any]:
    """Merge the cells' polygons into one MultiPolygon for each part, where `part` gives each cell's part.

    Collinear corners are removed. Neighbouring parts keep the same corners along their common border, so that
    no gap opens between them when they are converted to degrees.
    """
    shapely = require("shapely", "sites")
    joined = [
        shapely.union_all(polygons[part == number], grid_size=GRID_KM) for number in range(part.max() + 1)
    ]
    plain = shapely.simplify(joined, 10 * GRID_KM)
    corners = shapely.multipoints(np.unique(shapely.get_coordinates(plain), axis=0))
    shapes = shapely.segmentize(shapely.snap(plain, corners, 20 * GRID_KM), LONGEST_EDGE_KM)
    valid = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    return [shapely.multipolygons(shapely.get_parts(shape)) for shape in valid]


def as_numbers(shapes: list[Any]) -> Array:
    """Flatten the parts' MultiPolygons to a table [corners, 5], which a result file can store.

    Each corner has the indices of its part, its polygon and its ring, and then its position in km.
    """
    shapely = require("shapely", "sites")
    pieces, part = shapely.get_parts(shapes, return_index=True)
    rings, piece = shapely.get_rings(pieces, return_index=True)
    places_km, ring = shapely.get_coordinates(rings, return_index=True)
    return np.column_stack([part[piece[ring]], piece[ring], ring, places_km])


def from_numbers(numbers: Array) -> Array:
    """Rebuild the parts' MultiPolygons from the table that `as_numbers` made, even if it was flattened."""
    shapely, table = require("shapely", "sites"), np.reshape(numbers, (-1, 5))
    part, piece, ring = table[:, :3].astype(int).T
    rings = shapely.linearrings(table[:, 3:], indices=ring)
    pieces = shapely.polygons(rings, indices=piece[np.unique(ring, return_index=True)[1]])
    return shapely.multipolygons(pieces, indices=part[np.unique(piece, return_index=True)[1]])
