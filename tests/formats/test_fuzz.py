"""Seeded damage to good files gives only results or InputError. PZBF_FUZZ sets the rounds for each file."""

import io
import json
import os
import random
import re
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import pzbf
from pzbf.formats.areas import read_points
from pzbf.formats.sites import read_sites
from pzbf.scenarios.config import load_experiments
from pzbf.world import area
from tests.formats.sites.test_cbrs import device, grant, record
from tests.helpers.files import (
    FIELDS,
    RING,
    as_matlab,
    collection,
    feature,
    kml,
    placemark,
    read_area,
    saved,
    zipped,
)

ROUNDS = int(os.environ.get("PZBF_FUZZ", 150))
VALUES = [
    None,
    True,
    0,
    -1,
    1e308,
    10**400,
    "",
    "x",
    "1,5",
    "\ud800",
    "nan",
    [],
    {},
    [[]],
    [None],
    [[1, 2]],
    {"a": 1},
]
WORDS = [
    *b"""" ' , ; : - . # [ ] { } < > & * ! 0 1e999 nan N W lat height null""".split(),
    b"",
    b"\n",
    b"\0",
    b"\xff",
]
WORDS += ["°".encode(), "٣".encode(), "²".encode(), b"9" * 400]


def sites(path):
    found = read_sites(path)
    assert (abs(found.column("latitude")) <= 90).all() and np.isfinite(found.column("longitude")).all()
    assert not np.isposinf(found.eirp_dbm()).any() and not np.isinf(found.heights_m()).any()
    found.busiest_channel()


def shapes(path):
    for read in (sites, read_points):
        with suppress(pzbf.InputError):
            read(path)
    found = read_area(path, None, point=True)
    found.number("height")
    if found.polygons:
        area.middle(found.polygons)


def written(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return re.sub(rb"Created on: .{24}", b"Created on: " + b"x" * 24, buffer.getvalue())


TABLE = (
    'name,lat,lon,height,azimuth,beamwidth,category,indoor,eirp\n"a",30°15\'N,87-7-30 W,9 ft,1,65,A,no,20\n'
)
SPLIT = "gps;lat_d;lat_m;lat_s;ns;lon_d;lon_m;height_amsl\n1 2;30;15;4,5;N;87;7;12\n"
PLACES = [placemark("A", "Polygon", RING, height=3), placemark("B", "Point", [[1, 2, 3]], "absolute")]
SAMPLES = {
    "csv": (sites, TABLE),
    "split": (sites, SPLIT),
    "one column": (sites, 'id,coordinates\n1,"30.5, -87.1"\n2,POINT (1 2)\n3,30°N 87°W\n'),
    "dump": (sites, [record(grant(10), grant(5, terminated=True)), {"id": "esc_sensor/1", **device()}]),
    "requests": (
        sites,
        {"registrationRequests": [device("A", "a"), device()], "grantRequests": 2 * [grant(1)]},
    ),
    "geojson": (
        shapes,
        collection(feature("Polygon", [RING], name="A"), feature("Point", [1, 2, 3], height=4)),
    ),
    "path": (shapes, collection(feature("LineString", RING), crs={"properties": {"name": "EPSG:4326"}})),
    "kml": (shapes, kml(*PLACES)),
    "kmz": (shapes, zipped({"doc.kml": kml(*PLACES), "b.kml": kml()})),
    "bzip2": (sites, zipped({"a.csv": TABLE}, zipfile.ZIP_BZIP2)),
    "lzma": (sites, zipped({"a.csv": TABLE}, zipfile.ZIP_LZMA)),
    "npz": (pzbf.load_instance, zipped({f"{k}.npy": written(np.save, v) for k, v in FIELDS.items()})),
    "mat": (pzbf.load_instance, written(scipy.io.savemat, as_matlab(FIELDS))),
    "struct": (pzbf.load_instance, written(scipy.io.savemat, {"p": as_matlab(FIELDS)})),
    "yaml": (
        load_experiments,
        "scenario: {centre: [1, 2], seed: 1}\nsweep:\n  antennas: {from: 2, to: 4, step: 1}\n",
    ),
}


def damaged(content, generator):
    if isinstance(content, list | dict):
        if generator.random() < 0.3:
            return damaged(json.dumps(content), generator)
        node = root = json.loads(json.dumps(content))
        while True:
            key = generator.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not node[key] or not isinstance(node[key], list | dict) or generator.random() < 0.25:
                node[key] = generator.choice(VALUES)
                return root
            node = node[key]
    data = bytearray(content if isinstance(content, bytes) else content.encode())
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(data))
        if isinstance(content, bytes):
            data[at] = generator.choice([0, 1, 255, generator.randrange(256)])
        else:
            data[at : at + generator.choice([0, 0, 1, 4])] = generator.choice(WORDS)
    return bytes(data[: generator.randrange(len(data))] if generator.random() < 0.05 else data)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_result_or_an_input_error(name):
    (read, content), generator, refused = SAMPLES[name], random.Random(name), 0
    read(saved(content))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for _ in range(ROUNDS):
            try:
                read(saved(damaged(content, generator)))
            except pzbf.InputError:
                refused += 1
            except Exception as error:
                pytest.fail(f"{error!r} from {Path('file').read_bytes()!r}")
    assert 0 < refused < ROUNDS
