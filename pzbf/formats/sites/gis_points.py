"""Site lists as the points of a GIS file. Attributes are read as a table's columns are."""

from pathlib import Path
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError, faults_after
from pzbf.formats.shapes import read_features
from pzbf.formats.shapes.feature import Feature, point_degrees
from pzbf.formats.sites.headings import SECTOR, Columns, Reading, other_columns
from pzbf.formats.sites.record_values import BLANK
from pzbf.formats.sites.records import HEIGHT_FIELDS, Record, collect
from pzbf.formats.sites.site import SiteList
from pzbf.formats.sites.unread_columns import check_not_export, of_numbers, unused_note
from pzbf.formats.source import OtherContent, Source


def read_point_sites(sources: list[Source], reading: Reading) -> SiteList:
    """Each point is a site. A feature with no point is skipped, and keeps its position."""
    path, notes = sources[0].path, list[str]()
    features = read_features(sources, notes)
    layers = list(dict.fromkeys(feature.layer for feature in features if feature.points))
    if not layers:
        raise OtherContent("; ".join([f"{path} holds no points, so it lists no sites", *notes]))
    if len(layers) > 1:
        raise InputError(
            f"{path} has points in several layers, {', '.join(layers[:8])}; export the sites' alone"
        )
    features = [feature for feature in features if feature.layer == layers[0]]
    limits.check_count(path, sum(len(feature.points) for feature in features), limits.SITES, "sites")
    if skipped := sum(not feature.points for feature in features):
        notes.append(f"{skipped:,} features are not points, and are skipped")

    as_written = _rename(path, features, reading)
    every_title = list(dict.fromkeys(key for feature in features for key, _ in feature.attributes))
    of_sectors = {
        name: every_title[found[0]]
        for name, found in other_columns(every_title, reading.sectors).items()
        if name.startswith(SECTOR)
    }
    places = iter(point_degrees(path, features).tolist())
    known: dict[tuple[str, ...], Columns] = {}
    unused: dict[str, list[Any]] = {}
    records, position = [], 0
    for number, feature in enumerate(features, 1):
        # The sector columns number the sectors, so every feature gets all of them in one order.
        if of_sectors:
            own_values = dict(feature.attributes)
            others = [pair for pair in feature.attributes if pair[0] not in of_sectors.values()]
            feature.attributes = others + [(title, own_values.get(title)) for title in of_sectors.values()]
        titles = tuple(key for key, _ in feature.attributes)
        columns = known[titles] = known[titles] if titles in known else other_columns(titles, reading.sectors)
        fields = _fields(path, number, feature, columns) if feature.points else {}
        used = {i for found in columns.values() for i in found}
        others = [pair for i, pair in enumerate(feature.attributes) if i not in used and feature.points]
        for key, value in others:
            unused.setdefault(key, []).append(value)
        passed_on = {as_written.get(key, key): value for key, value in others}
        for offset, point in enumerate(feature.points):
            longitude, latitude = next(places)
            own = {"latitude": latitude, "longitude": longitude} | _altitude(path, feature, point, fields)
            records.append(Record(f"feature {number}", position + offset, fields | own, passed_on))
        position += max(len(feature.points), 1)
    with faults_after(f"{path}:"):
        check_not_export(every_title, other_columns(every_title))
        notes += unused_note(unused, placed=True)
    return collect(path, records, notes, unused=of_numbers(unused))


def _rename(path: Path, features: list[Feature], reading: Reading) -> dict[str, str]:
    """Rename the features' attributes as `site_columns` says. Returns each one's old name by its new name."""
    if not reading.headings:
        return {}
    titles = list(dict.fromkeys(key for feature in features for key, _ in feature.attributes))
    with faults_after(f"{path}:"):
        reading.check_found(titles)
    ours = dict(zip(titles, reading.renamed(titles), strict=True))
    for feature in features:
        feature.attributes = [(ours[key], value) for key, value in feature.attributes]
    return {new: old for old, new in ours.items()}


def _fields(path: Path, number: int, feature: Feature, columns: Columns) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, found in columns.items():
        given = [feature.attributes[i] for i in found if str(feature.attributes[i][1]).lower() not in BLANK]
        if name != "name" and len({str(value) for _, value in given}) > 1:
            twins = " and ".join(repr(key) for key, _ in given)
            raise InputError(f"{path}, feature {number}: {twins} both give the {name}; keep one")
        if given or name.startswith(SECTOR) or name.endswith("_unit"):  # for these, a blank has a meaning
            fields[name] = given[0][1] if given else None
    by_id = "name" in fields and feature.attributes[columns["name"][0]][0].lower() == "id"
    return fields | {"name": feature.name} if by_id else {"name": feature.name} | fields


def _altitude(path: Path, feature: Feature, point: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """The third coordinate as the height, if no attribute gives one. Zero is what a flat map writes."""
    given = not fields.keys().isdisjoint(HEIGHT_FIELDS)
    if given or len(point) < 3 or not feature.height_type:
        return {}
    flat = str(point[2]).strip("-+0.") == ""
    if flat:
        return {}
    if (unit_m := feature.crs.height_unit_m) is None:
        raise InputError(
            f"{path}: its map is not in metres, so the unit of its points' altitudes is open to doubt; "
            "give the heights as an attribute, height or height_ft"
        )
    height = point[2] * unit_m if isinstance(point[2], float | int) else point[2]
    return {"height_type": feature.height_type} | fields | {"height": height, "height_unit": "m"}
