"""A site list reads the same however it was saved or typed, or is refused with the cause."""

import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from pzbf import InputError
from pzbf.formats.sites import read_sites
from tests.helpers.files import RING, collection, feature, gis, kml, placemark, saved, xlsx, zipped

SITES = [("7", 30.2625, -87.125, 30.48), ("Pier", -0.51, 0.2525, 1524.0)]
HEADER = ("name", "latitude", "longitude", "height")


def assert_is_the_list(path):
    sites = read_sites(path)
    assert list(sites.column("name")) == ["7", "Pier"] and list(sites.column("position")) == [0, 1]
    numbers = np.column_stack([sites.column("latitude"), sites.column("longitude"), sites.heights_m()])
    np.testing.assert_allclose(numbers, [site[1:] for site in SITES], rtol=1e-9)


def table(header, first, second):
    return f"name,{header},height\n7,{first},30.48\nPier,{second},1524\n"


@pytest.mark.parametrize(
    "content",
    [
        table("X,Y", "-87.125,30.2625", "0.2525,-0.51"),
        table("X,Y,lat,lon", "4e5,3e6,30.2625,-87.125", "1,2,-0.51,0.2525"),
        table("lat,lon", "30-15-45 N,87-07-30 W", "0-30-36.0S,0-15-9E"),
        table("lat,lon", "30:15:45,-87:07:30", "-0:30:36,+0:15:09"),
        table("lat,lon", "N 30 15.75,W 87 7 30", "0 30 36 South,0d15m9s E"),
        table("lat,lon", "30°15'45\"N,87°07.5' W", "0°30'36 S,0.2525° e"),
        table("coordinates", '"30.2625, -87.125"', '"(-0.51,0.2525)"'),
        table("Lat/Long", '"30,2625; -87,125"', "-0.51 0.2525"),
        table("Lon Lat", "-87.125 30.2625", "0.51 S 0.2525 E"),
        table("Location", "30°15'45\"N 87°07'30\"W", "E0.2525 S0.51"),
        table("WKT", "POINT (-87.125 30.2625)", "POINT(0.2525 -0.51)"),
        table(
            "lat_deg,lat_min,lat_sec,N/S,lon_deg,lon_min,lon_sec,E/W",
            "30,15,45,N,87,7,30,W",
            "0,30,36,S,0,15,9,e",
        ),
        table("Lat D,Lat M,Lat S,Long D,Long M,Long S", "30,15,45,-87,7,30", "-0,30,36,0,15.15,"),
        table("lat,lat_direction,lon,lon_direction", "30.2625,N,87.125,West", "0.51,S,0.2525,E"),
        table(
            "lat,lon,datum,power_source,latency_ms,altitude",
            "30.2625,-87.125,WGS 84,solar,3,",
            "-0.51,0.2525,,,4,",
        ),
        table("lat,lon,unused elevation,alt_id", "30.2625,-87.125,3,S1", "-0.51,0.2525,4,2"),
        'Location\n\nsite,gps,Height AMSL (ft)\n7,30.2625/-87.125,100\n# a\nPier,-0.51/0.2525,"5,000.0"\n',
        collection(*(feature("Point", [x, y], Name=name, height=h) for name, y, x, h in SITES)),
        collection(*(feature("Point", [x, y, h], name=name, NAME="other") for name, y, x, h in SITES)),
        kml(*(placemark(name, "Point", [[x, y, 99]], height=h) for name, y, x, h in SITES)),
        kml(*(placemark(name, "Point", [[x, y, h]], "relativeToGround") for name, y, x, h in SITES)),
        zipped({"doc.kml": kml(*(placemark(name, "Point", [[x, y]], height=h) for name, y, x, h in SITES))}),
        xlsx({"Notes": [["Location"]], "Sites": [["Survey"], [], HEADER, (7, *SITES[0][1:]), [], SITES[1]]}),
        xlsx({"Old": [HEADER, SITES[0]], "New": [(None, *row) for row in (HEADER, *SITES)]}, hidden=["Old"]),
    ],
    ids=range(24),
)
def test_every_form_gives_the_same_sites(content):
    assert_is_the_list(saved(content))


@pytest.mark.parametrize("name", ["sites.shp", "sites.gpkg"])
def test_projected_points_of_a_gis(name):
    to_metres = Transformer.from_crs(4326, 3857, always_xy=True).transform
    points = [shapely.Point(to_metres(x, y)) for _, y, x, _ in SITES]
    assert_is_the_list(
        gis(name, points, "EPSG:3857", name_=["", ""], NAME=["7", "Pier"], HEIGHT=[30.48, 1524])
    )
    members = {f"out/{path.name}": path.read_bytes() for path in Path().glob("sites.*")}
    assert_is_the_list(saved(zipped(members | {"README.txt": "Survey", "about.json": "{}"})))


@pytest.mark.parametrize(
    ("title", "cell", "kind"),
    [
        *[(title, "12", "position") for title in ("minutes", "lat_2", "Easting", "long_frac")],
        *[(title, "12", "height") for title in ("elevation", "Alt (m)", "antHt", "tower_height", "Z")],
        *[(title, "12", "power") for title in ("txPower", "ERP (W)", "maxEirp", "ERP", "eirp_dbm_per_re")],
        ("hemisphere", "S", "position"),
        ("datum", "NAD27", "position"),
        ("height_unit", "ft", "height"),
    ],
)
def test_a_column_that_could_matter_is_never_dropped(title, cell, kind):
    with pytest.raises(InputError, match=f"line 1: column .* looks like part of a {kind}"):
        read_sites(saved(f"lat,lon,{title}\n30,-87,\n31,-87,{cell}\n"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("lat,lon\n30-75-00 N,87 W\n", "more than 60 minutes"),
        ("lat,lon\n-30 N,87 W\n", "minus sign and N"),
        ("lat,lon\n30 E,87 N\n", "not a number of degrees"),
        ("lat,lat_min,lon,lon_min\n30.5,30,87,0\n", "not a number of degrees"),
        ("x,y\n480000,3350000\n", "degrees, not metres"),
        ('gps\n"30.5,-87"\n"30,5"\n', "line 3: '30,5' is not a latitude and a longitude"),
        (collection(feature("Point", [1, 2], height=3, HEIGHT=4)), "both give the height"),
        (collection(feature("Point", [1, 2], tx_dbm=40)), "looks like part of a power"),
        (collection(feature("Polygon", [RING])), "holds no points"),
        (xlsx({"A": [HEADER, *SITES], "B": [HEADER, *SITES]}), "several sheets, 'A', 'B'"),
        (xlsx({"A": [[], HEADER, ("x", 1, 2, b'<c r="@" t="e"><v>#REF!</v></c>')]}), "row 3: height '#REF!'"),
        (xlsx({"A": [HEADER, ("x", 1, 2, b'<c r="@"><f>B2*9</f><v/></c>')]}), "row 2: height.*a formula"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged, protected or oversized workbook"),
    ],
    ids=range(13),
)
def test_what_is_unclear_is_refused(content, words):
    with pytest.raises(InputError, match=words):
        read_sites(saved(content))


def test_a_skipped_feature_keeps_its_position():
    features = (
        feature("Point", [1, 2]),
        feature("Polygon", [RING]),
        feature("MultiPoint", [[3, 4], [5, 6, 70]]),
    )
    sites = read_sites(saved(collection(*features)))
    assert list(sites.column("position")) == [0, 2, 3] and "1 features are not points" in sites.notes[0]
    np.testing.assert_equal(sites.heights_m(np.array([1, 2, 30])), [np.nan, np.nan, 40])


def test_a_beamwidth_of_0_or_360_has_no_azimuth():
    sites = read_sites(
        saved("lat,lon,azimuth,beamwidth\n1,2,10,65\n1,2,20,360\n1,2,30,0\n1,2,40,\n1,2,0,Omni")
    )
    np.testing.assert_equal(sites.column("azimuth_deg"), [10, np.nan, np.nan, 40, np.nan])
    np.testing.assert_equal(sites.column("beamwidth_deg"), [65] + 4 * [np.nan])


def test_only_the_formats_that_need_a_library_ask_for_it(monkeypatch):
    workbook, shapes = saved(xlsx({"A": [HEADER]})), gis("a.gpkg", [shapely.Point(1, 2)])
    for library in ("python_calamine", "pyogrio"):
        monkeypatch.setitem(sys.modules, library, None)
    assert_is_the_list(saved(table("lat,lon", "30.2625,-87.125", "-0.51,0.2525"), "a.csv"))
    for path in (workbook, shapes):
        with pytest.raises(InputError, match=r"pzbf\[sites\]"):
            read_sites(path)
