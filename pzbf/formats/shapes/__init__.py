"""Files of shapes on a map, and the table of their formats."""

from collections.abc import Callable

from pzbf.core.errors import InputError
from pzbf.formats.shapes.feature import Feature
from pzbf.formats.shapes.geojson import read_geojson
from pzbf.formats.shapes.gis_files import GEOPACKAGE_START, SHAPEFILE_START, read_geopackage, read_shapefile
from pzbf.formats.shapes.kml import read_kml
from pzbf.formats.source import Source

Reader = Callable[[Source, list[str]], list[Feature]]  # it adds to the notes what it left out

# How each format is told by its content, and its reader. The first that fits is used.
FORMATS: tuple[tuple[Callable[[Source], bool], Reader], ...] = (
    (lambda source: source.data.startswith(SHAPEFILE_START), read_shapefile),
    (lambda source: source.data.startswith(GEOPACKAGE_START), read_geopackage),
    (lambda source: source.start.startswith("<"), read_kml),
    (lambda source: source.start.startswith(("{", "[")), read_geojson),
)
# What to take from a zip, best first.
SUFFIXES = ((".kml", ".geojson", ".json"), (".shp",), (".gpkg", ".kmz"))


def read_features(sources: list[Source], notes: list[str]) -> list[Feature]:
    """The features of one file, or of the several that make up a KMZ or a zip of shapefiles."""
    features = []
    for source in sources:
        read = None if source.is_workbook else next((read for fits, read in FORMATS if fits(source)), None)
        if read is None:
            raise InputError(f"{source.path} is not GeoJSON, KML, a shapefile or a GeoPackage")
        features += read(source, notes)
    return features
