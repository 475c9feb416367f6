"""A rule and an area file of different years are warned of, by what the file holds."""

import json
import warnings

import pytest

import pzbf
from pzbf.formats.areas import AreaFile
from pzbf.scenarios.area_years import rule_of_distances
from tests.helpers import made_up
from tests.helpers.fetched import fetched
from tests.helpers.files import zipped


def distances(**km):
    return {f"{name}NeighborhoodDistanceKm": value for name, value in km.items()}


RADAR = {name: value for name, value in made_up.RULES.items() if not name.startswith("cat")}
OF_2020 = RADAR | distances(catB=300, catA=128, catBOOB=0, catAOOB=0)
OF_2024 = RADAR | distances(
    catB=40, catB_6m_=20, catA_Indoor_=20, catA_Indoor_6m_=2, catA_Outdoor_=40, catA_Outdoor_6m_=20, catBOOB=0
)


def write_area(folder, attributes, form):
    kml = made_up.write_area(folder / "E-DPAs.kml", [made_up.square(1)], attributes)
    if form == "kmz":
        (folder / "mine.kmz").write_bytes(zipped({"doc.kml": kml.read_text()}))
        return folder / "mine.kmz"
    if form == "cut names":  # as after a passage through a shapefile
        attributes = {name[:10].upper(): value for name, value in attributes.items()}
    shape = {"type": "Polygon", "coordinates": [made_up.square(1)]}
    feature = {"type": "Feature", "properties": attributes | {"name": "Range"}, "geometry": shape}
    (folder / "mine.geojson").write_text(json.dumps(feature))
    return kml if form == "kml" else folder / "mine.geojson"


def warnings_of_years(folder, attributes, form="kml", **settings):
    study = made_up.write_study(folder, made_up.random_devices(3), [made_up.CENTRE])
    study |= {"area": write_area(folder, attributes, form), "problem": "move-list", "scheme": "standard"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pzbf.run(pzbf.Scenario(**study, **settings))
    return [str(each.message) for each in caught if "NTIA's files" in str(each.message)]


@pytest.mark.parametrize("form", ["kml", "kmz", "geojson", "cut names"])
def test_mixed_years_are_named(tmp_path, form):
    (short,) = warnings_of_years(tmp_path, OF_2024, form, rule="percentile")
    assert (
        "of Range" in short
        and "files of 2024" in short
        and "percentile needs those of 2020 and 2021" in short
    )
    (long,) = warnings_of_years(tmp_path, OF_2020, form)
    assert "files of 2020 and 2021" in long and "median needs those of 2024" in long


@pytest.mark.parametrize(
    ("attributes", "settings"),
    [
        (OF_2024, {}),
        (OF_2020, {"rule": "percentile"}),
        (OF_2024, {"rule": "percentile", "neighbourhood_km": 300}),
        (RADAR | distances(catB=65, catA=40), {}),  # the user's own distances
        (RADAR, {"rule": "percentile"}),
    ],
)
def test_distances_of_the_right_year_or_of_none_pass(tmp_path, attributes, settings):
    assert not warnings_of_years(tmp_path, attributes, **settings)


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("E-DPAs.kml", "median"),
        ("P-DPAs-2.0.6.kml", "median"),
        ("GB-DPAs.kml", "median"),
        ("E-DPAs-1.0.8.kml", "percentile"),
        ("P-DPAs.kml", "percentile"),
    ],
)
def test_every_published_area_tells_its_year(name, rule, tmp_path):
    file = AreaFile.read(fetched(name, tmp_path), point=True)
    assert {rule_of_distances(file.area(area).attributes) for area in file.names} == {rule}
