"""Shapes of the local map, placed on the Earth."""

import math
from typing import Any

import numpy as np

from pzbf.core.errors import require
from pzbf.world.projection import LocalMap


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
    joined = shapely.union_all(
        [shell.difference(shapely.union_all(holes)) for shell, *holes in rings], grid_size=1e-7
    )
    return shapely.orient_polygons(joined)
