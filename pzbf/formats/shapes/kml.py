"""KML. Nothing that it links to is opened, and XML entities are refused."""

import re
from html import unescape
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from pzbf.core.errors import InputError
from pzbf.core.typed import tidy
from pzbf.formats.shapes.feature import Feature
from pzbf.formats.source import Source

# The kind of height that each of KML's altitude modes gives. Any other mode ignores the altitude.
_HEIGHT_TYPES = {"absolute": "AMSL", "relativeToGround": "AGL", "relativeToSeaFloor": "AGL"}


def read_kml(source: Source, notes: list[str]) -> list[Feature]:
    if "<!ENTITY" in source.text:
        raise InputError(f"{source.path} declares XML entities, which KML does not use; remove its DOCTYPE")
    try:
        root = fromstring(re.sub(r"^<\?xml[^>]*>", "", source.text.lstrip()))
    except (ParseError, ValueError) as error:
        raise InputError(f"{source.path} is not valid KML: {error}") from error
    if root.find(".//{*}NetworkLink") is not None:
        notes.append("warning: links to other files (NetworkLink) are not followed")
    placemarks = root.findall(".//{*}Placemark")
    if any(placemark.find(".//{*}Placemark") is not None for placemark in placemarks):
        raise InputError(f"{source.path} is not valid KML: one Placemark stands inside another")
    return [_feature(placemark) for placemark in placemarks]


def _coordinates(element: Element, below: str) -> list[list[list[str]]]:
    """Each list of coordinates under the XML path `below`. Spaces may follow the commas."""
    lists = (tidy(node.text or "") for node in element.findall(f"{below}//{{*}}coordinates"))
    return [
        [point.split(",") for point in ",".join(part.strip() for part in words.split(",")).split()]
        for words in lists
    ]


def _described(markup: str) -> list[tuple[str, Any]]:
    """ArcGIS writes a shape's attributes only into its description, as a table of two columns."""
    cells = r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*"
    rows = re.findall(rf"<tr[^<>]*>\s*{cells}{cells}</tr>", markup, re.IGNORECASE)
    return [(unescape(key).strip(), unescape(value).strip().replace("<Null>", "")) for key, value in rows]


def _feature(placemark: Element) -> Feature:
    feature = Feature((placemark.findtext("{*}name") or "").strip())
    for data in placemark.findall("{*}ExtendedData//{*}Data"):
        feature.attributes.append((data.get("name", ""), (data.findtext("{*}value") or "").strip()))
    for data in placemark.findall("{*}ExtendedData//{*}SimpleData"):
        feature.attributes.append((data.get("name", ""), (data.text or "").strip()))
    feature.attributes = feature.attributes or _described(placemark.findtext("{*}description") or "")
    for polygon in placemark.findall(".//{*}Polygon"):
        holes = _coordinates(polygon, "{*}innerBoundaryIs")
        feature.polygons += [[ring, *holes] for ring in _coordinates(polygon, "{*}outerBoundaryIs")]
    feature.lines = [line for line in _coordinates(placemark, ".//{*}LineString") if line]
    for below in ("{*}LinearRing", "{*}MultiGeometry/{*}LinearRing"):
        feature.lines += [ring + ring[:1] for ring in _coordinates(placemark, below) if ring]
    feature.points = [point for points in _coordinates(placemark, ".//{*}Point") for point in points]
    mode = placemark.findtext(".//{*}Point/{*}altitudeMode") or ""
    feature.height_type = _HEIGHT_TYPES.get(mode.strip(), "")
    return feature
