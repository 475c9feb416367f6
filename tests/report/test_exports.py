"""Exports: the user's own columns, whose list it is, KML, and an export that comes back as a site list."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import Geod

import pzbf
from tests.helpers import FIXTURES, made_up, run
from tests.helpers.made_up import CENTRE, away

HOSTILE = ["=HYPERLINK(1)", "007", "</script><img src=x onerror=alert(1)>", "]]>& $[name]\x01", "Ünï", ""]


@pytest.fixture
def study(tmp_path):
    devices = made_up.random_devices(6, km=(3, 14))
    for device, text in zip(devices, HOSTILE, strict=True):
        device |= {"operator": text, "Moved": "last year", "=sum": "1.50"}
    return made_up.write_study(tmp_path, devices, [CENTRE]) | {"itm_climate": 5, "refractivity": 301}


def stored(cli, study, **settings):
    cases = settings.pop("cases", None)
    text = {"scenario": study | settings} | ({"cases": cases} if cases else {})
    Path("s.yaml").write_text(json.dumps(text, default=str))
    assert cli("run", "s.yaml").status == 0
    return "results/s.parquet"


def test_own_columns_stay_text_in_the_table_and_in_every_format(cli, study):
    path = stored(cli, study, problem="move-list")
    sites = pzbf.read(path)[0].sites()
    assert sites["operator"].tolist() == HOSTILE and set(sites["=sum"]) == {"1.50"}
    assert sites["moved"].dtype == bool and set(sites["own_Moved"]) == {"last year"}
    assert not any(cli("export", path, "--out", f"d.{end}").status for end in ("csv", "geojson", "kml"))

    lines = list(csv.DictReader(Path("d.csv").read_text("utf-8-sig").splitlines()))
    assert [line["operator"] for line in lines] == ["'" + HOSTILE[0], *HOSTILE[1:]] and "'=sum" in lines[0]
    features = json.loads(Path("d.geojson").read_text("utf-8"))["features"]
    assert [each["properties"]["operator"] for each in features[:6]] == HOSTILE

    root = ElementTree.parse("d.kml").getroot()
    marks, styles = root.findall(".//{*}Placemark"), {each.get("id") for each in root.findall(".//{*}Style")}
    values = [mark.findtext(".//{*}Data[@name='operator']/{*}value") or "" for mark in marks[:6]]
    assert values == [text.replace("\x01", "\ufffd") for text in HOSTILE]
    assert not any(word in mark.findtext("{*}description") for mark in marks for word in ("<img", "$["))
    used = [mark.findtext("{*}styleUrl")[1:] for mark in marks]
    assert (
        set(used) <= styles and len(set(zip(used, sites["moved"], strict=False))) == len(set(used[:6])) == 2
    )
    assert pyogrio.read_bounds("d.kml", "Devices")[1][0] == pytest.approx(sites["longitude"])


def test_own_columns_follow_their_sites_into_a_smaller_network(tmp_path):
    def feature(km, **properties):
        return {"type": "Feature", "geometry": {"type": "Point", "coordinates": away(90, km)}} | {
            "properties": {"height": 20, "eirp": 30} | properties
        }

    features = [feature(500, owner="far"), feature(30, owner="a\ud800"), feature(35, mast=7, z=2)]
    (sites := tmp_path / "s.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    settings = {
        "sites": sites,
        "site_columns": {"z": "unused"},
        "neighbourhood_km": 100,
        "centre": CENTRE[::-1],
    }
    table = pzbf.read(run(**settings, problem="zone"))[0].sites()
    assert table[["position", "owner", "mast", "z"]].to_numpy().tolist() == [
        [1, "a?", "", ""],
        [2, "", "7", "2"],
    ]


def test_an_export_says_whose_list_it_is(cli, study):
    said = cli("export", stored(cli, study, problem="move-list", scheme="fast"), "--out", "d.csv").out
    assert "not the standard's" in said and "scheme: standard" in said
    assert pd.read_csv("d.csv")["list"].str.contains("not the standard's").all()
    path = stored(cli, study, problem="move-list", cases=[{"scheme": "fast"}, {"scheme": "standard"}])
    assert "add --row 1" in cli("export", path, "--out", "d.csv").out
    assert "This is the standard's list" in cli("export", path, "--row", 1, "--out", "d.csv").out


def test_an_export_does_not_pass_for_a_site_list(cli, study):
    exports = [FIXTURES / "format-2-areas.csv"]
    for flags, settings in (
        ([], {"problem": "move-list"}),
        (["--grants"], {"rule": "median", "coordination": "grants", "receivers_per_site": 1, "antennas": 2}),
    ):
        path = stored(cli, study, **settings)
        for end in ("csv", "geojson", "kml"):
            exports.append(Path(f"{len(exports)}.{end}").absolute())
            assert cli("export", path, *flags, "--out", exports[-1]).status == 0
    for export in exports:
        with pytest.raises(pzbf.InputError, match="an export of pzbf"):
            run(**study | {"sites": export}, problem="move-list")
    pd.read_csv(exports[0]).assign(height=20, eirp=30).to_csv("completed.csv", index=False)
    assert run(**study | {"sites": "completed.csv"}, problem="move-list")["status"][0] == "ok"


@pytest.mark.parametrize("longitude", [-87, 179.99])
def test_export_puts_the_zone_and_the_sites_where_they_are(cli, longitude):
    Path("s.csv").write_text(f'name,lat,lon\n"=1+1 ""Ünï""",30.3,{longitude}\n', encoding="utf-8")
    Path("mine.yaml").write_text(
        "scenario: {problem: zone, scheme: fast, sites: s.csv, threshold_dbm: -121.7,\n"
        f"  centre: [30, {longitude}]}}"
    )
    cli("run", "mine.yaml")
    Path("s.csv").unlink()  # the result alone must do
    assert cli("export", "results/mine.parquet", "--out", "zone.geojson").status == 0
    zone, _, site = json.loads(Path("zone.geojson").read_text(encoding="utf-8"))["features"]
    shape = shapely.geometry.shape(zone["geometry"])
    assert shape.is_valid and 0 < zone["properties"]["zone_cells"] < 121
    assert Geod(ellps="WGS84").geometry_area_perimeter(shape)[0] / 1e6 == pytest.approx(
        zone["properties"]["zone_cells"], rel=2e-3
    )
    assert shape.centroid.y < 30 and max(map(abs, shape.bounds)) <= 180  # away from the site
    assert (
        site["geometry"]["coordinates"] == pytest.approx([longitude, 30.3])
        and site["properties"]["name"] == '=1+1 "Ünï"'
    )


def test_export_needs_a_place_on_earth(cli):
    cli("run", "quick", "--set", "problem=zone")
    ran = cli("export", "results/quick.parquet")
    assert ran.status == 2 and "centre" in ran.err
