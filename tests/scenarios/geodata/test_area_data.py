"""What an area's file says of its radar is used, or named, in whatever form it says it."""

import json

import pytest
import shapely

import pzbf
from pzbf.formats.sites import read_sites
from tests.helpers import made_up, run
from tests.helpers.files import gis, kml, read_area
from tests.helpers.made_up import CENTRE, RULES

DISTANCES = {
    "catA_Indoor_": 30,
    "catA_Indoor_6m_": 4,
    "catA_Outdoor_": 35,
    "catA_Outdoor_6m_": 20,
    "catBOOB": 7,
}
DATA = RULES | {"minAzimuthDeg": 10, "maxAzimuthDeg": 200}
DATA |= {f"{name}NeighborhoodDistanceKm": km for name, km in DISTANCES.items()}
SQUARE = shapely.Polygon(made_up.square(1))

pytestmark = pytest.mark.filterwarnings("ignore:Normalized/laundered")


def as_shapefile(folder, data):
    return gis(str(folder / "cut.shp"), [SQUARE], **{name: [value] for name, value in data.items()})


def as_geojson(folder, data):
    feature = {"type": "Feature", "properties": data, "geometry": shapely.geometry.mapping(SQUARE)}
    (folder / "own.geojson").write_text(json.dumps(feature))
    return folder / "own.geojson"


def as_arcgis_kml(folder, data):
    rows = "".join(
        f'<tr bgcolor="#D4E4F3">\n<td>{name}</td>\n<td>{value}</td>\n</tr>' for name, value in data.items()
    )
    ring = "<coordinates>" + " ".join(f"{x},{y}" for x, y in SQUARE.exterior.coords) + "</coordinates>"
    shape = f"<Polygon><outerBoundaryIs><LinearRing>{ring}</LinearRing></outerBoundaryIs></Polygon>"
    mark = f"<Placemark><description><![CDATA[<table>{rows}</table>]]></description>{shape}</Placemark>"
    (folder / "arc.kml").write_text(kml(mark))
    return folder / "arc.kml"


def respelt(folder, data):
    return as_geojson(
        folder, {name.upper().replace("BOR", "BOUR").replace("DEG", " (deg)"): v for name, v in data.items()}
    )


@pytest.mark.parametrize("saved", [as_shapefile, as_arcgis_kml, respelt])
def test_every_attribute_survives(saved, tmp_path):
    area = read_area(saved(tmp_path, DATA), None)
    assert {name: area.number(name) for name in area.attributes} == DATA


def test_two_attributes_whose_cut_names_collide_both_get_the_longer_distance(tmp_path):
    names = [f"catA_Indoor_{part}NeighborhoodDistanceKm" for part in ("6m_", "")]
    area = read_area(as_shapefile(tmp_path, dict(zip(names, (4, 30), strict=True))), None)
    assert [area.number(name) for name in names] == [30, 30]


@pytest.fixture
def study(tmp_path):
    return made_up.write_study(tmp_path, made_up.random_devices(5), [CENTRE]) | {"problem": "move-list"}


def test_pzbfs_own_names_count_and_others_like_them_are_named(study, tmp_path):
    data = {"threshold_dbm": -133, "radar_beamwidth_deg": 4, "mast height": 80, "owner": "Navy"}
    with pytest.warns(UserWarning, match="area's mast height are not used"):
        row = run(**study | {"area": as_geojson(tmp_path, data)}).iloc[0]
    assert (row["threshold_dbm"], row["radar_beamwidth_deg"]) == (-133, 4)


def test_what_points_say_of_their_radar_is_named(study):
    point = {"type": "Point", "coordinates": CENTRE}
    study["protection_points"].write_text(json.dumps({"geometry": point, "properties": {"height": 80}}))
    with pytest.warns(UserWarning, match="points' own height"):
        run(**study)


def test_with_no_rule_an_areas_limit_is_not_dropped_in_silence(study):
    with pytest.warns(UserWarning, match="limit of Range, -120 dBm, counts only under a rule"):
        run(problem="zone", area=study["area"])


def test_a_points_altitude_is_in_its_systems_unit(tmp_path):
    def height(crs):
        return (
            read_sites(gis(str(tmp_path / "a.shp"), [shapely.Point(2e6, 6e5, 100)], crs, id=["a"]))
            .sites[0]
            .height_m
        )

    assert height("EPSG:2274+6360") == pytest.approx(30.48, abs=1e-3)
    with pytest.raises(pzbf.InputError, match="altitudes is open to doubt"):
        height("EPSG:2274")
