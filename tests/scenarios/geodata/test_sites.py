"""Site lists, and what they mean for a design."""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import pzbf
from pzbf.formats.sites import read_sites
from pzbf.protection.protection import Protection
from pzbf.scenarios.geographies import Geographies
from pzbf.world.propagation import ItmPath, free_space_gain, itm_excess_db, itm_gain
from pzbf.world.world import World
from tests.helpers import run

GEOD = Geod(ellps="WGS84")
CENTRE = (30.0, -87.0)
CLEAN = """name,latitude,longitude,height,azimuth,category,indoor
Café,30.25,-87.125,12.5,90,B,false
Pier,29.75,-87.25,3,,A,true
"""
DEVICES = [
    {"cbsdSerialNumber": name, "fccId": "x", "cbsdCategory": category, "installationParam": installation}
    for name, category, installation in [
        (
            "Café",
            "B",
            {
                "latitude": 30.25,
                "longitude": -87.125,
                "height": 12.5,
                "heightType": "AGL",
                "antennaAzimuth": 90,
            },
        ),
        (
            "Pier",
            "A",
            {
                "latitude": 29.75,
                "longitude": -87.25,
                "height": 3,
                "heightType": "AGL",
                "indoorDeployment": True,
            },
        ),
    ]
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sites(content):
    data = (
        content
        if isinstance(content, bytes)
        else (content if isinstance(content, str) else json.dumps(content)).encode()
    )
    Path("sites").write_bytes(data)
    return repr([site[1:] for site in read_sites(Path("sites")).sites])


def deploy(content, **settings):
    sites(content)
    scenario = pzbf.Scenario(**{"sites": "sites", "centre": CENTRE} | settings)
    return World(scenario, Geographies().geography(scenario, Path()))


def ring_csv(centre, count=12, km=20.0):
    places = [GEOD.fwd(centre[1], centre[0], 90 - 360 * m / count, km * 1e3) for m in range(count)]
    return "lat,lon,azimuth\n" + "".join(f"{lat:.7f},{lon:.7f},{back % 360}\n" for lon, lat, back in places)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace("\n", "\r\n").encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "Site survey, 2026\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
        CLEAN.replace("latitude,longitude,height", " LAT , Lng ,Height (m)").replace("-87", "−87"),
        CLEAN.replace("30.25,-87.125", '"30,25","87°7\'30"" W"')
        .replace("false", "No")
        .replace("12.5", "12.5 m"),
        CLEAN.replace(",,A", ",N/A,cat a"),
        DEVICES,
        {"registrationRequest": DEVICES},
        {"registrationRequests": DEVICES, "grantRequests": []},
        {"recordData": [{"id": "1", "registration": device} for device in DEVICES]},
        {
            "domainProxies": [
                {
                    "conditionalRegistrationData": DEVICES[::-1],
                    "registrationRequests": [
                        {"cbsdSerialNumber": d["cbsdSerialNumber"], "fccId": "x"} for d in DEVICES
                    ],
                }
            ]
        },
    ],
)
def test_every_form_gives_the_same_sites(content):
    assert sites(content) == sites(CLEAN)
    assert sites(CLEAN).startswith("[(30.25, -87.125, 'Café', 12.5, 90.0, 'B', False")


def test_a_zip_and_a_lone_registration():
    with zipfile.ZipFile("sites.zip", "w") as archive:
        archive.writestr("__MACOSX/._sites.json", "junk")
        archive.writestr("folder/sites.json", json.dumps(DEVICES[0]))
    assert sites(Path("sites.zip").read_bytes()) == sites(DEVICES[:1])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + "\nBad,north,-87\n", "line 5: latitude 'north'"),
        (CLEAN + "Bad,30.5\n", "line 4: longitude is missing"),
        (CLEAN + "Bad,nan,-87\n", "not finite"),
        (CLEAN + "Bad,-120,30\n", "swapped"),
        (CLEAN + "Bad,-87.2,30.3\n", "line 4.*swapped"),
        (CLEAN.replace("latitude,longitude", "longitude,latitude"), "swapped"),
        (CLEAN + "Bad,30,5,-87,5,9,90,B,no\n", "line 4.*decimal"),
        (CLEAN + "Bad,30.5,-87,9,90,C\n", "line 4: category"),
        (CLEAN + "Bad,30.5,-87,9,90,B,maybe\n", "line 4: indoor"),
        (CLEAN.replace("name", "lat"), "both give the latitude"),
        ("a,b\n1,2\n", "no header row"),
        ("lat,lon\n", "no sites"),
        ("lat,lon\n30.01,-87\n", "1 lie inside the EZ"),
        ('{"a": [1,\n', "line 2: not valid JSON"),
        pytest.param('{"a":' * 50_000, "nested deeper", id="nesting"),
        ({"registrationRequest": [{"cbsdSerialNumber": "1"}]}, "registration 1: latitude is missing"),
    ],
)
def test_bad_site_lists_are_named(content, words):
    with pytest.raises(pzbf.InputError, match=words):
        deploy(content)


def test_the_run_says_what_it_left_out_and_follows_the_file(cli):
    Path("study").mkdir()
    Path("study/mine.yaml").write_text(
        "scenario: {problem: zone, scheme: fast, sites: s.csv, centre: [30, -87]}"
    )
    Path("study/s.csv").write_text("lat,lon,owner\n30.25,-87,me\n30.01,-87,you\n")
    out = cli("run", "study/mine.yaml").out
    assert "columns not used: owner" in out and "1 sites on the air, 1 off the air" in out
    Path("study/s.csv").write_text("lat,lon,receivers\n30.25,-87,4\n")
    assert "1 computed" in cli("run", "study/mine.yaml").out
    assert pd.read_parquet("results/mine.parquet")["links_served"][0] == 4


def test_indoor_loss_azimuth_and_filters():
    both, outdoors = deploy(CLEAN), deploy(CLEAN.replace("true", "false"))
    centre = np.zeros((1, 2))
    np.testing.assert_allclose(both.path_gain(centre) / outdoors.path_gain(centre), [[1], [10**-1.5]])
    assert both.broadside[0] == pytest.approx(0, abs=2e-3)  # 90 degrees from north is east
    assert deploy(CLEAN, site_category="A").geography.names == ["Pier"]
    assert deploy(CLEAN, neighbourhood_km=33).geography.names == ["Café"]


def test_eirp_caps_and_heights_above_sea_level():
    first, second = json.loads(json.dumps(DEVICES))
    first["installationParam"] |= {"eirpCapability": 47, "heightType": "AMSL", "height": 1600}
    grants = [{"operationParam": {"maxEirp": eirp}} for eirp in (50, 20)]
    world = deploy({"registrationRequests": [first, second], "grantRequests": grants})
    np.testing.assert_allclose(world.budget_w, [10**1.7 / 16, 1 / 16])
    np.testing.assert_allclose(world.least_grant_w, world.budget_w / 9)
    np.testing.assert_equal(world.geography.height_m, [1600, 3])
    with pytest.warns(UserWarning, match="AMSL.*taken as above ground"):
        row = run(problem="zone", sites="sites", centre=CENTRE, threshold_dbm=-90).iloc[0]
    assert row["links_served"] == 18 and row["link_power_w"].sum() == pytest.approx(world.budget_w.sum())


@pytest.mark.parametrize("centre", [CENTRE, (-17, 179.95), (89.9, 10)])
def test_the_ring_as_a_site_list_is_the_ring(centre):
    listed, ring = deploy(ring_csv(centre), centre=centre), World(pzbf.Scenario())
    leakages = [Protection(world).constraints(ring.cell_km, 1).leakage for world in (listed, ring)]
    np.testing.assert_allclose(*leakages, rtol=1e-3)
    zone = run(problem="zone", threshold_dbm=-107, sites="sites", centre=centre, receivers_per_site=10)[
        "zone_mask"
    ][0]
    assert np.array_equal(zone, run(problem="zone", threshold_dbm=-107, receivers=120)["zone_mask"][0])


@pytest.mark.parametrize("problem", ["rate", "zone", "two-step", "joint"])
def test_every_problem_and_scheme_works_on_sites_with_itm(problem):
    sites(ring_csv(CENTRE, 3, 25))
    settings = {
        "sites": "sites",
        "centre": CENTRE,
        "propagation": "itm",
        "receivers_per_site": 2,
        "antennas": 4,
    }
    settings |= {
        "threshold_dbm": -100,
        "candidate_cells": 4,
        "design_draws": 1,
        "max_excluded": 3,
        "protect": "cells",
    }
    frame = run({"scheme": ["fast", "paper", "mrc", "zf"]}, problem=problem, **settings)
    assert (frame["status"] == "ok").all() and frame["peak_in_cells_dbm"].between(-200, -100).all()


@pytest.mark.parametrize(
    "path", [ItmPath(3625, 25, 50, 90), ItmPath(3625, 3, 10, 0, time=0.1), ItmPath(3625, 90, 12, 30)]
)
def test_itm_tables_never_overstate_the_loss(path):
    distance = np.random.default_rng(0).permutation(np.geomspace(1, 600, 500))
    direct = np.array([itm_excess_db(path, d) for d in distance])
    error = direct - 10 * np.log10(free_space_gain(distance, 3625) / itm_gain(path, distance))
    assert 0 <= error.min() <= error.max() <= 0.03


def test_itm_is_free_space_under_a_kilometre_and_a_low_quantile_protects():
    near, far = np.array([0.2]), np.array([80.0])
    assert itm_gain(ItmPath(3625, 25, 50, 90), near) == free_space_gain(near, 3625)
    assert itm_gain(ItmPath(3625, 25, 50, 90, time=0.1), far) > 2 * itm_gain(ItmPath(3625, 25, 50, 90), far)


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "itmlogic", None)
    ran = cli("run", "quick", "--set", "propagation=itm")
    assert ran.status == 2 and "pzbf[sites]" in ran.err


def test_a_stray_byte_garbles_nothing_else_and_is_mentioned():
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert sites(CLEAN.encode().replace(b"Pier", b"Pi\xe8r")) == sites(CLEAN.replace("Pier", "Pièr"))
