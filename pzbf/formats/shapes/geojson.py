"""GeoJSON. GDAL is not used: it follows `crs` links, and refuses forms that people write by hand."""

import re
from collections.abc import Iterator
from typing import Any

from pzbf.core.typed import tidy
from pzbf.formats.shapes.crs import Crs
from pzbf.formats.shapes.feature import Feature
from pzbf.formats.source import Source
from pzbf.formats.text import parse_json

_SPELLING = {key: key for key in ("features", "geometry", "geometries", "coordinates", "properties")}


def read_geojson(source: Source, notes: list[str]) -> list[Feature]:
    return list(_features(parse_json(source.path, source.text, _SPELLING), None, Crs()))


def _member(node: Any, key: str) -> Any:
    """The value of `key`, or else of the same word in other letter case."""
    if not isinstance(node, dict):
        return None
    return node[key] if key in node else next((v for k, v in node.items() if k.lower() == key), None)


def _crs(node: Any) -> Crs:
    details = _member(node, "properties")
    code = _member(details, "code")
    return Crs(f"EPSG:{code}" if code else str(_member(details, "name") or _member(details, "href") or node))


def _features(node: Any, owner: Feature | None, crs: Crs) -> Iterator[Feature]:
    """Each feature below `node`. A geometry joins `owner`, or is a feature itself if it has none."""
    if isinstance(node, list):
        for item in node:
            yield from _features(item, owner, crs)
    if not isinstance(node, dict):
        return
    kind = re.sub("[^a-z]", "", tidy(str(_member(node, "type"))[:40]).lower())
    coordinates = node.get("coordinates")
    crs = _crs(given) if (given := _member(node, "crs")) else crs
    if kind == "feature" or (owner is None and ("geometry" in node or isinstance(coordinates, list))):
        properties = node.get("properties")
        labels = [*(_member(properties, key) for key in ("name", "title", "id")), _member(node, "id")]
        name = next((str(label).strip() for label in labels if label is not None and kind == "feature"), "")
        owner = Feature(name, list(properties.items()) if isinstance(properties, dict) else [])
        yield owner
    if owner and isinstance(coordinates, list):
        owner.add(kind, coordinates)
        owner.crs = crs
    for key in ("features", "geometry", "geometries"):
        yield from _features(node.get(key), owner, crs)
