"""The candidate cells that an area's polygons give."""

import json

import numpy as np
import pytest
from pyproj import Geod

import pzbf
from pzbf.scenarios.geographies import Geographies


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(name, kind, coordinates):
    return {
        "type": "Feature",
        "properties": {"Name": name},
        "geometry": {"type": kind, "coordinates": coordinates},
    }


SHELL, HOLE, ISLAND = box(10, 50, 10.1, 50.1), box(10.03, 50.03, 10.07, 50.07), box(10.12, 50, 10.16, 50.04)
COLLECTION = {
    "type": "FeatureCollection",
    "features": [
        feature("Range", "MultiPolygon", [[SHELL, HOLE], [ISLAND]]),
        feature("Mast", "Point", [10, 50]),
        feature("Plain", "Polygon", [SHELL]),
    ],
}


def kml_ring(side, ring):
    points = " ".join(f"{x}, {y},0" for x, y in ring)
    return (
        f"<{side}BoundaryIs><LinearRing><coordinates>{points}</coordinates></LinearRing></{side}BoundaryIs>"
    )


KML = (
    '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark>'
    f"<name>Range</name><MultiGeometry><Polygon>{kml_ring('outer', SHELL)}{kml_ring('inner', HOLE)}</Polygon>"
    f"<Polygon>{kml_ring('outer', ISLAND[:-1])}</Polygon></MultiGeometry></Placemark></Folder></kml>"
)


@pytest.fixture
def cells(tmp_path):
    def cells(content, **settings):
        (tmp_path / "area").write_text(content if isinstance(content, str) else json.dumps(content))
        return (
            Geographies()
            .geography(pzbf.Scenario(area="area", **{"cell_size_km": 0.2} | settings), tmp_path)
            .cell_km
        )

    return cells


def km2(ring):
    return abs(Geod(ellps="WGS84").polygon_area_perimeter(*np.array(ring).T)[0]) / 1e6


def test_holes_and_parts_in_both_formats(cells):
    inside = cells(COLLECTION, area_name="range")
    assert len(inside) * 0.04 == pytest.approx(km2(SHELL) - km2(HOLE) + km2(ISLAND), rel=0.03)
    assert np.array_equal(cells(KML), inside)


@pytest.mark.parametrize(
    "ring",
    [box(179.95, 10, -179.95, 10.1), box(20, 85, 21, 85.1), [[x, 89.95] for x in range(-180, 181, 10)]],
)
def test_the_date_line_and_high_latitudes(cells, ring):
    assert len(cells({"type": "Polygon", "coordinates": [ring]})) * 0.04 == pytest.approx(km2(ring), rel=0.04)


def test_a_ring_that_crosses_itself_keeps_both_lobes(cells):
    bow_tie = [SHELL[i] for i in (0, 2, 1, 3, 0)]
    assert len(cells({"type": "Polygon", "coordinates": [bow_tie]})) * 0.04 == pytest.approx(
        km2(SHELL) / 2, rel=0.06
    )


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        (COLLECTION, {}, "set area_name, and choose from: Range, Plain"),
        (COLLECTION, {"area_name": "Mast"}, "is a point.*Range, Plain"),
        (COLLECTION, {"area_name": "Rnage"}, "not there.*Range, Plain"),
        (COLLECTION, {"area_name": "Plain", "centre": [10, 50]}, "swapped"),
        (COLLECTION, {"area_name": "Plain", "cell_size_km": 0.001}, "limit of 500,000 cells"),
        (feature("A", "Polygon", [box(30, -120, 31, -119)]), {}, "swapped"),
        (feature("A", "Polygon", [box(30, 10, float("nan"), 11)]), {}, "not finite"),
        (feature("A", "Polygon", [SHELL[:2]]), {}, "encloses nothing"),
        (feature("Mast", "Point", [1, 2]), {}, "no polygon.*Mast"),
        (KML[:-9], {}, "not valid KML"),
    ],
)
def test_bad_areas_are_named(cells, content, settings, words):
    with pytest.raises(pzbf.InputError, match=words):
        cells(content, **settings)
