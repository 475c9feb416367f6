"""No file makes pzbf open another, use the network, or inflate past its limits."""

import csv
import io
import select
import socket
import sqlite3
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import closing, contextmanager
from pathlib import Path

import h5py
import numpy as np
import pyproj
import pytest
import scipy.io
import shapely

import pzbf
from pzbf.core import limits
from pzbf.formats.sites import read_sites
from pzbf.formats.spreadsheet import as_text, csv_text
from tests.helpers import files
from tests.helpers.files import FIELDS, RING, as_matlab, collection, feature, kml, read_area, saved, zipped

METHODS = [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
TABLE = "lat,lon\n" + "".join(f"30.{i},-87\n" for i in range(100))
BOMB = 2**24
METRES = [[x * 1e4 + 1.4e6, y * 1e5] for x, y in RING]


@pytest.fixture
def url():
    """The address of a socket of our own, which nothing may connect to."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}/x"
        assert not select.select([server], [], [], 0)[0]


@contextmanager
def refused_in_little_memory(words):
    tracemalloc.start()
    try:
        with pytest.raises(pzbf.InputError, match=words):
            yield
        assert tracemalloc.get_traced_memory()[1] < 0.7 * BOMB  # LZMA's dictionary takes half
    finally:
        tracemalloc.stop()


def understated(data):
    """The zip, with its last member said to have 100 bytes."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", 100) + data[at + 4 :]


@pytest.fixture(autouse=True)
def files_are_small(monkeypatch, request):
    if "workbook" not in request.node.name:
        monkeypatch.setattr(limits, "DATA_BYTES", BOMB // 2)


@pytest.mark.parametrize("method", METHODS)
def test_a_zip_is_inflated_only_to_its_stated_size(method):
    whole = zipped({"a.csv": TABLE}, method)
    assert len(read_sites(saved(whole)).sites) == 100
    with pytest.raises(pzbf.InputError, match="damaged"):
        read_sites(saved(whole[:60] + bytes(30) + whole[90:]))
    bomb = zipped({"a.csv": bytes(BOMB)}, method)
    with refused_in_little_memory("unzips to more than the limit"):
        read_sites(saved(bomb))
    with refused_in_little_memory("size and checksum"):
        read_sites(saved(understated(bomb)))
    with refused_in_little_memory("size and checksum"):
        pzbf.load_instance(saved(understated(bomb).replace(b".csv", b".npy")))


def test_the_parts_of_an_xlsx_and_a_kmz_are_bounded_together():
    parts = {f"{i}.kml": bytes(BOMB // 8) for i in range(8)}
    for content in (zipped(parts), zipped(parts | {"[Content_Types].xml": ""})):
        with refused_in_little_memory("unzips to more than the limit"):
            read_sites(saved(content))


@pytest.mark.parametrize("where", [b"XFD1048576", b"CA1000000"])
def test_a_workbook_with_cells_far_apart_is_refused(where):
    far = b'<c r="%s"><v>1</v></c>' % where
    with pytest.raises(pzbf.InputError, match="cells span too much"):
        read_sites(saved(files.xlsx({"A": [["lat", "lon"], [1, 2, far]]})))


def test_a_mat_variable_is_inflated_only_as_far_as_its_shape():
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"min_rate": np.zeros((BOMB // 8, 1))})
    variable = buffer.getvalue()[128:].replace(struct.pack("<II", BOMB // 8, 1), struct.pack("<II", 1, 1))
    packed = zlib.compress(variable)
    scipy.io.savemat("in.mat", as_matlab(FIELDS))
    saved(Path("in.mat").read_bytes() + struct.pack("<II", 15, len(packed)) + packed, "in.mat")
    with refused_in_little_memory("larger than its shape"):
        pzbf.load_instance("in.mat")


def test_an_hdf5_chunk_is_inflated_only_as_far_as_its_shape():
    def add(file):
        rates = file.create_dataset("min_rate", (1, 3), float, chunks=(1, 3), compression="gzip")
        rates.id.write_direct_chunk((0, 0), zlib.compress(bytes(500_000)))

    with pytest.raises(pzbf.InputError, match="a chunk of min_rate"):
        pzbf.load_instance(files.mat73("in.mat", as_matlab(FIELDS), then=add))
    huge = {"shape": (10**5, 10**5), "dtype": float, "chunks": True}
    with pytest.raises(pzbf.InputError, match="limit for one instance"):
        pzbf.load_instance(
            files.mat73("in.mat", as_matlab(FIELDS), then=lambda f: f.create_dataset("min_rate", **huge))
        )


@pytest.mark.parametrize("struct_name", [None, "problem"])
@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual", "filter"])
def test_hdf5_reaches_nothing_outside_the_file(way, struct_name):
    with h5py.File("other.h5", "w") as other:
        other["rate"] = [[1.0]]
    np.ones(1).tofile("other.bin")

    def add(group):
        if way == "link":
            group["min_rate"] = h5py.ExternalLink("other.h5", "rate")
        elif way == "soft link":
            group.file["#refs#/out"] = h5py.ExternalLink("other.h5", "/")
            group["min_rate"] = h5py.SoftLink("/#refs#/out/rate")
        elif way == "storage":
            group.create_dataset("min_rate", (1, 1), float, external=[("other.bin", 0, 8)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((1, 1), float)
            layout[:] = h5py.VirtualSource("other.h5", "rate", (1, 1))
            group.create_virtual_dataset("min_rate", layout)
        else:
            group.create_dataset("min_rate", data=[[1.0]], compression="lzf")

    with pytest.raises(pzbf.InputError, match="min_rate is (a link or is stored in another file|compressed)"):
        pzbf.load_instance(files.mat73("in.mat", as_matlab(FIELDS), struct_name, add))


@pytest.mark.parametrize("name", ["a.vrt", "a.kml", "a.shp", "a.gpkg"])
def test_gdal_is_never_given_a_file_of_another_driver(name, url):
    for target in (saved(feature("Polygon", [RING]), "other.geojson").resolve(), f"/vsicurl/{url}"):
        layer = f'<OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
        vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()
        for start in (b"", b"\x00\x00\x27\x0a", b"SQLite format 3\x00"):
            with pytest.raises(pzbf.InputError):
                read_area(saved(zipped({name: start + vrt, "a.shx": vrt, "a.dbf": vrt})), None)


def test_links_in_geojson_and_kml_are_not_followed(url):
    saved(pyproj.CRS(32616).to_wkt(), "other.wkt")
    for target in ("other.wkt", url):
        crs = {"type": "link", "properties": {"href": target, "type": "ogcwkt"}}
        with pytest.raises(pzbf.InputError, match="never opened"):
            read_area(saved(collection(feature("Polygon", [METRES]), crs=crs)), None)
        assert read_area(saved(collection(feature("Polygon", [RING]), crs=crs)), None).polygons
    saved(kml(files.placemark("Range", "Polygon", RING)), "other.kml")
    for target in ("other.kml", url):
        with pytest.raises(pzbf.InputError, match="NetworkLink.* not followed"):
            read_area(saved(kml(f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>")), None)
        with pytest.raises(pzbf.InputError, match="XML entities"):
            read_area(saved(f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{target}">]>' + kml("&e;")), None)


def test_a_coordinate_system_cannot_name_a_grid(url):
    bound = pyproj.CRS(f"+proj=utm +zone=16 +ellps=clrk66 +nadgrids={url}")
    files.gis("a.shp", [shapely.Polygon(METRES)])
    for version in ("WKT1_GDAL", "WKT2_2019"):
        saved(bound.to_wkt(version), "a.prj")
        with pytest.raises(pzbf.InputError, match="never opened"):
            read_area(Path("a.shp"), None)


def test_a_geopackage_runs_no_view():
    path = files.gis("a.gpkg", [shapely.Polygon(RING)], layer="range")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            "CREATE VIEW seen AS SELECT * FROM range;"
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('seen', 'features');"
            "INSERT INTO gpkg_geometry_columns VALUES ('seen', 'geom', 'POLYGON', 4326, 0, 0)"
        )
        area = read_area(path, None)
        assert len(area.polygons) == 1 and area.notes == [
            "views are never run, so these layers are not used: seen"
        ]
        database.execute("DELETE FROM gpkg_geometry_columns WHERE table_name = 'range'")
    with pytest.raises(pzbf.InputError, match="seen is a view"):
        read_area(path, None)


def test_text_stays_text_in_a_spreadsheet():
    names = ["=1+1", "+1", "-x", "@A1", " =1", "\tx", "＝1", 'a; "-1', "plain"]
    _, row = csv.reader(io.StringIO(csv_text(["a"], [[*names, -1.5, None, float("nan")]])))
    assert row == [*("'" + name for name in names[:7]), *names[7:], "-1.5", "", ""]
    assert as_text("a;=1\n@b") == "a;'=1\n'@b"
