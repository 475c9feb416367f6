"""Shapes on the local map, and values, as GeoJSON (RFC 7946) takes them."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.atomic import replacing
from pzbf.core.errors import require
from pzbf.world.projection import LocalMap


def feature(geometry: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": {key: _plain(v) for key, v in properties.items()},
    }


def point(properties: dict[str, Any]) -> dict[str, Any]:
    """The feature at its own `longitude` and `latitude`."""
    return feature(
        {"type": "Point", "coordinates": [properties["longitude"], properties["latitude"]]}, properties
    )


def within_180(longitude: Array) -> Array:
    """Longitudes from -180 to 180, where a site list gave them from 0 to 360."""
    return np.where(longitude > 180, np.round(longitude - 360, 9), longitude)


def write_features(out: Path, features: list[dict[str, Any]]) -> None:
    collection = {"type": "FeatureCollection", "features": features}
    with replacing(out) as file:
        file.write(json.dumps(collection, ensure_ascii=False, allow_nan=False).encode(errors="replace"))


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def on_earth(shape: Any, local: LocalMap) -> dict[str, Any] | None:
    """A shape in km as a geometry in degrees, cut at the date line, its outer rings anticlockwise."""
    shapely = require("shapely", "sites")
    if shape.is_empty:
        return None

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
    return json.loads(shapely.to_geojson(shapely.orient_polygons(joined)))
