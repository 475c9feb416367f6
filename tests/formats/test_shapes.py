"""An area reads the same from every kind of GIS file."""

import math
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

import pzbf
from pzbf.formats.areas import read_points
from pzbf.formats.sites import read_sites
from pzbf.scenarios.geographies import Geographies
from tests.helpers.files import RING, collection, feature, gis, kml, placemark, read_area, saved, zipped

UTM = np.column_stack(Transformer.from_crs(4326, 32616, always_xy=True).transform(*np.array(RING).T)).tolist()
RANGE, LEGEND = placemark("Range", "Polygon", RING), placemark("Key", "Polygon", np.add(RING, 1))


def named(name):
    return {"type": "name", "properties": {"name": name}}


def assert_is_the_ring(path, name=None):
    [[ring]] = read_area(path, name).polygons
    np.testing.assert_allclose(ring, RING, rtol=1e-10)


@pytest.mark.parametrize(
    "content",
    [
        collection(feature("Polygon", [UTM]), crs=named("urn:ogc:def:crs:EPSG::32616")),
        collection(feature("Polygon", [UTM]), crs={"type": "EPSG", "properties": {"code": 32616}}),
        collection(feature("Polygon", [RING]), crs=named("EPSG:32616")),  # a stale label
        collection(feature("Polygon", [RING]), crs=named("urn:ogc:def:crs:EPSG::4326")),
        feature("Polygon", [RING], name="Range", NAME="RANGE", type="a", TYPE="b"),
        feature("LineString", RING),
        kml(placemark("Range", "LineString", RING), placemark("Road", "LineString", RING[:-1])),
        kml(RANGE, placemark("Track", "LineString", np.add(RING, 1))),
        zipped({"files/legend.kml": kml(LEGEND), "doc.kml": kml(RANGE), "style.json": "{}"}),
        zipped(
            {
                "doc.kml": kml("<NetworkLink><Link><href>a.kml</href></Link></NetworkLink>"),
                "a.kml": kml(RANGE),
            }
        ),
        zipped({"range.kmz": zipped({"doc.kml": kml(RANGE)})}),
    ],
    ids=range(11),
)
def test_every_form_gives_the_same_area(content):
    assert_is_the_ring(saved(content))


@pytest.mark.parametrize("name", ["range.shp", "range.gpkg"])
@pytest.mark.parametrize(("ring", "crs"), [(RING, "EPSG:4326"), (UTM, "EPSG:32616")])
def test_shapefiles_and_geopackages(name, ring, crs):
    shapes = [shapely.Polygon(np.add(ring, 1)), shapely.Polygon(ring)]
    path = gis(name, shapes, crs, Name=["Other", "Étang"], limit=[math.nan, -144])
    assert_is_the_ring(path, "étang")
    assert [read_area(path, each).number("LIMIT") for each in ("Other", "Étang")] == [None, -144]
    assert_is_the_ring(
        saved(zipped({p.name.upper(): p.read_bytes() for p in Path().glob("range.*")})), "Étang"
    )


def test_a_layer_names_shapes_that_have_no_name():
    gis("a.gpkg", [shapely.Polygon(np.add(RING, 1))], layer="north")
    assert_is_the_ring(gis("a.gpkg", [shapely.Polygon(RING)], layer="south"), "south")
    with pytest.raises(pzbf.InputError, match="choose from: north, south"):
        read_area(Path("a.gpkg"), None)


def test_an_area_has_its_attributes_and_may_be_a_point():
    parts = [placemark("Range", "Polygon", RING, limit=-144, height=height) for height in (30, 50)]
    path = saved(kml(*parts, placemark("Radar", "Point", [[-87, 30, 0]], limit="-139.5")))
    radar, both = read_area(path, "radar", point=True), read_area(path, None, point=True)
    assert (radar.point, radar.polygons, radar.number("limit")) == ((-87, 30), [], -139.5)
    assert (both.point, len(both.polygons), both.number("limit"), both.number("x")) == (None, 2, -144, None)
    with pytest.raises(pzbf.InputError, match="height must be one number, not '30; 50'"):
        both.number("height")


def test_points_come_in_the_files_order():
    features = feature("Point", UTM[0]), feature("Polygon", [UTM]), feature("MultiPoint", UTM[1:])
    np.testing.assert_allclose(read_points(saved(collection(*features, crs=named("EPSG:32616")))), RING)
    np.testing.assert_equal(read_points(saved(kml(*(placemark("", "Point", [p]) for p in RING)))), RING)
    with pytest.raises(pzbf.InputError, match="holds no point"):
        read_points(saved(kml(RANGE)))


def test_a_wrong_name_gets_the_nearest_few():
    path = saved(
        kml(*(placemark(f"{side}{i}", "Polygon", RING) for side in ("East", "West") for i in range(50)))
    )
    with pytest.raises(pzbf.InputError, match="100 names; the nearest are West14, ") as error:
        read_area(path, "Wst14")
    assert str(error.value).count("st") < 10


@pytest.mark.parametrize(
    ("west", "near", "far"), [(-180, 89.9, 90), (0, 89.9, 90), (-180, -89.9, -90), (-180, 89.9, 89.95)]
)
@pytest.mark.parametrize("turn", [1, -1])
def test_a_box_round_a_pole(west, near, far, turn):
    ring = [[west, near], [west + 360, near], [west + 360, far], [west, far], [west, near]][::turn]
    scenario = pzbf.Scenario(area=saved(feature("Polygon", [ring])).name, cell_size_km=0.5)
    built = Geographies().geography(scenario, Path())
    outer, inner = (Geod(ellps="WGS84").inv(0, abs(latitude), 0, 90)[2] / 1e3 for latitude in (near, far))
    grid = np.hypot(*np.mgrid[-30:31, -30:31]) / 2
    assert len(built.cell_km) == np.count_nonzero((inner <= grid) & (grid < outer))
    assert built.centre[0] == pytest.approx(math.copysign(90, near))


@pytest.mark.parametrize("packed", [False, True])
def test_a_geopackages_latest_edits_count_and_its_files_are_left_as_they_are(packed):
    path = gis("sites.gpkg", [shapely.Point(-87.5, 30.5)], layer="masts", height=[20])
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        for (trigger,) in editor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            editor.execute(f'DROP TRIGGER "{trigger}"')
        editor.executescript("PRAGMA journal_mode = WAL; UPDATE masts SET height = 90")
        held = {name: Path(name).read_bytes() for name in ("sites.gpkg", "sites.gpkg-wal")}
        sites = read_sites(saved(zipped(held)) if packed else path)
        assert sites.sites[0].height_m == 90 and "sites.gpkg-wal" in sites.notes[0]
        assert held == {name: Path(name).read_bytes() for name in held}
