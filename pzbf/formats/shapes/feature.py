"""The `Feature`, which every reader of shapes returns, and the conversion of its coordinates to degrees."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.shapes.crs import Crs


@dataclass
class Feature:
    """One named thing on a map. Its coordinates are as the file gives them, and unchecked until used."""

    name: str = ""
    attributes: list[tuple[str, Any]] = field(default_factory=list)  # a key may come twice
    polygons: list[list[Any]] = field(default_factory=list)  # each an outer ring, then its holes
    lines: list[Any] = field(default_factory=list)
    points: list[Any] = field(default_factory=list)
    height_type: str = "AMSL"  # of a point's third coordinate: AMSL, AGL, or "" if it means nothing
    layer: str = ""
    crs: Crs = Crs()

    def add(self, kind: str, coordinates: list[Any]) -> None:
        """Take in a geometry in GeoJSON's form; `kind` is its type in lower case."""
        parts = coordinates if kind.startswith("multi") else [coordinates]
        lists = {"polygon": self.polygons, "linestring": self.lines, "point": self.points}
        lists.get(kind.removeprefix("multi"), []).extend(
            p for p in parts if p and isinstance(p, list | tuple)
        )


def degrees(path: Path, points: Any, crs: Crs, what: str) -> Array:
    """[N, 2] longitude and latitude on WGS 84. `what` names the points' owner in a message."""
    try:
        pairs = np.array([(point[0], point[1]) for point in points], float).reshape(len(points), 2)
    except (TypeError, ValueError, IndexError, KeyError, OverflowError):
        raise InputError(f"{path}: {what}'s coordinates must be pairs of longitude and latitude") from None
    if not np.isfinite(pairs).all():
        raise InputError(f"{path}: {what} has a coordinate that is not finite")
    places = crs.to_degrees(path, pairs)
    outside = ~(np.abs(places) <= [360, 90]).all(axis=1)
    if outside.any():
        raise InputError(
            f"{path}: {pairs[outside][0].tolist()} is not on the Earth; are the coordinates swapped? "
            "They must be longitude, then latitude, in degrees, unless the file names their coordinate system"
        )
    return places


def point_degrees(path: Path, features: list[Feature]) -> Array:
    """[N, 2] longitude and latitude of every point of `features`, in their order."""
    points = [point for feature in features for point in feature.points]
    systems = [feature.crs for feature in features for _ in feature.points]
    places = np.empty((len(points), 2))
    for crs in dict.fromkeys(systems):
        chosen = [i for i, system in enumerate(systems) if system == crs]
        places[chosen] = degrees(path, [points[i] for i in chosen], crs, "a point")
    return places
