"""Site lists, and the table of their formats."""

import re
from collections.abc import Callable
from pathlib import Path

from pzbf.formats.shapes.gis_files import GEOPACKAGE_START, SHAPEFILE_START
from pzbf.formats.sites.cbrs import read_cbrs
from pzbf.formats.sites.delimited import read_csv
from pzbf.formats.sites.gis_points import read_point_sites
from pzbf.formats.sites.headings import Reading, check_headings
from pzbf.formats.sites.site import SiteList
from pzbf.formats.sites.workbook import read_workbook
from pzbf.formats.source import Source, read_file


def _is_json(source: Source) -> bool:
    return source.start[:1] == "{" or source.start in ("[{", "[[", "[]")


def _is_geojson(source: Source) -> bool:
    if not _is_json(source) or re.search('"installationParam"', source.text, re.IGNORECASE):
        return False
    return bool(re.search('"(coordinates|features)"', source.text, re.IGNORECASE))


def _is_kml(source: Source) -> bool:
    return source.start[:1] == "<" and bool(re.search(r"<(\?xml|(\w+:)?(kml|Placemark))\b", source.text))


def _read_points(source: Source, reading: Reading) -> SiteList:
    return read_point_sites([source], reading)


# How each format is told by its content, and its reader. The first that fits is used.
FORMATS: tuple[tuple[Callable[[Source], bool], Callable[[Source, Reading], SiteList]], ...] = (
    (lambda source: source.is_workbook, read_workbook),
    (lambda source: source.data.startswith((SHAPEFILE_START, GEOPACKAGE_START)), _read_points),
    (_is_kml, _read_points),
    (_is_geojson, _read_points),
    (_is_json, read_cbrs),
    (lambda source: True, read_csv),
)
# What to take from a zip, best first.
SUFFIXES = (
    (".csv", ".json", ".tsv", ".config"),
    (".txt",),
    (".shp",),
    (".xlsx", ".xls", ".ods", ".jsonl", ".geojson", ".kml", ".kmz", ".gpkg"),
)
_AS_IT_STANDS = Reading()


def read_sites(path: Path, reading: Reading = _AS_IT_STANDS) -> SiteList:
    """A site list in any format, plain or zipped. The content tells which, not the name."""
    check_headings(reading)

    def read(sources: list[Source]) -> SiteList:
        if len(sources) > 1:  # only files of shapes come several at a time
            return read_point_sites(sources, reading)
        return next(read for fits, read in FORMATS if fits(sources[0]))(sources[0], reading)

    return read_file(path, SUFFIXES, read)
