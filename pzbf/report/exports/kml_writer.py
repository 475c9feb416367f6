"""GeoJSON features as styled KML, for Google Earth."""

import html
import re
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

Folder = tuple[str, list[dict[str, Any]], Sequence[str]]  # a title, features, and their colours as #rrggbb
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def document(title: str, folders: list[Folder]) -> str:
    """Every feature has its properties as data. Its balloon is HTML, so the same text is escaped there."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    whole = SubElement(root, "Document")
    _leaf(whole, "name", title)
    for colour in dict.fromkeys(colour for *_, colours in folders for colour in colours):
        _style(whole, colour)
    for name, features, colours in folders:
        folder = SubElement(whole, "Folder")
        _leaf(folder, "name", name)
        for number, feature in enumerate(features):
            _placemark(folder, feature, name, colours[number % len(colours)])
    indent(root, space="")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + _NOT_IN_XML.sub("\ufffd", tostring(root, "unicode"))


def _leaf(parent: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = text


def _style(parent: Element, colour: str) -> None:
    """KML writes a colour as opacity, blue, green and red."""
    style, reverse = SubElement(parent, "Style", id=f"c{colour[1:]}"), colour[5:7] + colour[3:5] + colour[1:3]
    _leaf(icon := SubElement(style, "IconStyle"), "color", f"ff{reverse}")
    _leaf(icon, "scale", "0.7")
    # Google Earth's own white dot, which takes any colour. Its default pin is yellow, and takes no blue.
    _leaf(icon, "Icon/href", "https://maps.google.com/mapfiles/kml/shapes/shaded_dot.png")
    _leaf(style, "LabelStyle/scale", "0")
    _leaf(line := SubElement(style, "LineStyle"), "color", f"ff{reverse}")
    _leaf(line, "width", "2")
    _leaf(style, "PolyStyle/color", f"55{reverse}")
    _leaf(style, "BalloonStyle/text", "$[description]")


def _placemark(folder: Element, feature: dict[str, Any], title: str, colour: str) -> None:
    values = {name: str(value) for name, value in feature["properties"].items() if value not in (None, "")}
    mark = SubElement(folder, "Placemark")
    _leaf(mark, "name", values.get("name", title))
    lines = (html.escape(f"{name}: {value}").replace("$", "&#36;") for name, value in values.items())
    _leaf(mark, "description", "<br>".join(lines))
    _leaf(mark, "styleUrl", f"#c{colour[1:]}")
    data = SubElement(mark, "ExtendedData")
    for name, value in values.items():
        _leaf(SubElement(data, "Data", name=name), "value", value)
    if geometry := feature["geometry"]:
        _geometry(mark, geometry["type"], geometry["coordinates"])


def _geometry(parent: Element, kind: str, coordinates: Any) -> None:
    if kind.startswith("Multi"):
        several = SubElement(parent, "MultiGeometry")
        for each in coordinates:
            _geometry(several, kind.removeprefix("Multi"), each)
    elif kind == "Point":
        _leaf(parent, "Point/coordinates", _positions([coordinates]))
    else:
        polygon = SubElement(parent, "Polygon")
        for number, ring in enumerate(coordinates):
            _leaf(
                polygon,
                f"{'inner' if number else 'outer'}BoundaryIs/LinearRing/coordinates",
                _positions(ring),
            )


def _positions(places: Any) -> str:
    return " ".join(f"{longitude!r},{latitude!r}" for longitude, latitude in places)
