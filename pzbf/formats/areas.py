"""Protected areas from GeoJSON or KML."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, shown
from pzbf.core.typed import tidy
from pzbf.formats.text import parse_json, read_data

Polygon = list[Array]  # the outer ring, then its holes; each is [points, 2] of longitude and latitude
_Feature = tuple[str, list[list[Any]]]  # a name, and its polygons as the file gives them

_SPELLING = {
    key: key
    for key in ("type", "features", "geometry", "geometries", "coordinates", "properties", "name", "id")
}


def read_area(path: Path, name: str | None) -> list[Polygon]:
    """The polygons called `name`, or the file's only area."""
    text = read_data(path, (".kml", ".geojson", ".json")).lstrip()
    features = list(
        _kml(path, text) if text.startswith("<") else _geojson(parse_json(path, text, _SPELLING), "")
    )
    choices = list(dict.fromkeys(title for title, polygons in features if polygons))
    listing = "choose from: " + ", ".join(title or "(unnamed)" for title in choices[:200])
    if not choices:
        others = ", ".join(title for title, _ in features[:50] if title)
        raise InputError(f"{path} holds no polygon, only points or lines{': ' if others else ''}{others}")
    if name is None and len(choices) > 1:
        raise InputError(f"{path} holds several areas; set area_name, and {listing}")

    def same(title: str) -> bool:
        return name is None or tidy(title).casefold().split() == tidy(name).casefold().split()

    matches = [f for f in features if f[0] == name and f[1]] or [f for f in features if same(f[0])]
    if not any(polygons for _, polygons in matches):
        problem = "is a point or a line, not an area" if matches else "is not there"
        raise InputError(f"{path}: area_name {shown(name)} {problem}; {listing}")
    return [[_ring(path, ring) for ring in polygon] for _, polygons in matches for polygon in polygons]


def _ring(path: Path, points: Any) -> Array:
    try:
        ring = np.array([(point[0], point[1]) for point in points], float).reshape(-1, 2)
    except (TypeError, ValueError, IndexError, KeyError, OverflowError):
        raise InputError(f"{path}: a polygon's coordinates must be pairs of longitude and latitude") from None
    if not np.isfinite(ring).all():
        raise InputError(f"{path}: a polygon has a coordinate that is not finite")
    outside = (np.abs(ring) > [360, 90]).any(axis=1)
    if outside.any():
        raise InputError(
            f"{path}: {ring[outside][0].tolist()} is not on the Earth; are the coordinates swapped? "
            "They must be longitude, then latitude, in degrees"
        )
    return ring


def _geojson(node: Any, name: str) -> Iterator[_Feature]:
    if isinstance(node, list):
        for item in node:
            yield from _geojson(item, name)
    elif isinstance(node, dict):
        kind, coordinates = str(node.get("type")).lower(), node.get("coordinates")
        if kind == "feature":
            properties = node.get("properties")
            labels = (
                [properties.get(key) for key in ("name", "title", "id")]
                if isinstance(properties, dict)
                else []
            )
            name = next((str(label).strip() for label in (*labels, node.get("id")) if label is not None), "")
        if isinstance(coordinates, list):
            polygons = {"polygon": [coordinates], "multipolygon": coordinates}.get(kind, [])
            yield name, [polygon for polygon in polygons if polygon and isinstance(polygon, list)]
        for key in ("features", "geometry", "geometries"):
            yield from _geojson(node.get(key), name)


def _kml(path: Path, text: str) -> Iterator[_Feature]:
    if "<!ENTITY" in text:
        raise InputError(f"{path} declares XML entities, which KML does not use; remove its DOCTYPE")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid KML: {error}") from error

    def rings(polygon: ElementTree.Element, side: str) -> list[list[list[str]]]:
        lists = (
            tidy(node.text or "") for node in polygon.findall(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
        )
        return [
            [point.split(",") for point in ",".join(p.strip() for p in words.split(",")).split()]
            for words in lists
        ]

    for placemark in root.findall(".//{*}Placemark"):
        shapes = [(rings(p, "outer"), rings(p, "inner")) for p in placemark.findall(".//{*}Polygon")]
        yield (
            (placemark.findtext("{*}name") or "").strip(),
            [[ring, *holes] for outer, holes in shapes for ring in outer],
        )
