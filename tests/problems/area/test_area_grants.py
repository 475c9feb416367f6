"""Grants over an area, judged from the exported file at places that pzbf was not given."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.helpers import allowed_beams, made_up, run
from tests.helpers.made_up import GEOD, away, levels_at

DEVICES = [device | {"beamwidth": 360, "eirp": 40} for device in made_up.random_devices(30, 3, km=(5, 38))]
DEVICES[0] |= {"name": "=1+1", "category": "B", "height": 25}
ERRORS = {"array_error_db": -20, "azimuth_error_deg": 2, "scatter_db": -13}


@pytest.fixture
def study(tmp_path):
    return {
        "sites": str(made_up.write_devices(tmp_path / "devices.csv", DEVICES)),
        "area": str(made_up.write_area(tmp_path / "area.kml", [made_up.square(1)])),
        "terrain": "sea-level",
        "rule": "median",
        "coordination": "grants",
        "threshold_dbm": -130,
        "antennas": 4,
        "receivers_per_site": 2,
    }


def granted_dbm(table, place):
    heard = []
    for number, (dbm, bearing) in levels_at(place, DEVICES).items():
        own = table[table["position"] == number]
        toward = GEOD.inv(DEVICES[number]["longitude"], DEVICES[number]["latitude"], *place)[0]
        start, end = own["from_azimuth_deg"], own["to_azimuth_deg"]
        caps = own["eirp_dbm"][(toward - start) % 360 <= (end - start) % 360]
        heard += [(dbm - 40 + (caps.max() if len(caps) else 40), bearing)] * bool(len(own))
    return made_up.worst_dbm(heard)


def test_exported_grants_hold_over_the_whole_area(study, tmp_path, cli):
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": study | ERRORS | {"scheme": "fast"}}))
    assert cli("run", "s.yaml").status == 0
    for name in ("g.csv", "g.geojson"):
        assert cli("export", "results/s.parquet", "--grants", "--out", name).status == 0
    table, rng = pd.read_csv("g.csv"), np.random.default_rng(0)
    assert ",".join(table) == "position,name,latitude,longitude,from_azimuth_deg,to_azimuth_deg,eirp_dbm"
    assert table["name"][0] == "'=1+1" and table["position"].duplicated().any()
    features = json.loads((tmp_path / "g.geojson").read_text())["features"]
    assert [each["properties"]["eirp_dbm"] for each in features] == table["eirp_dbm"].tolist()
    places = [*made_up.square(0.999)[:4], *(away(360 * rng.random(), 1) for _ in range(8))]
    assert -131.5 < max(granted_dbm(table, place) for place in places) <= -130
    assert (
        cli("plot", "--format", "svg").status == 0
        and "Azimuth (deg" in (tmp_path / "figures/s.svg").read_text()
    )


def test_steering_beats_power_control_which_uses_the_limit_and_beats_the_lists(study):
    frame = run({"scheme": ["standard", "blind", "fast"]}, **study, **ERRORS)
    assert (frame["status"] == "ok").all() and frame["sum_rate"].is_monotonic_increasing
    assert (frame["protect"] == "cells").all() and -131 < frame["peak_interference_dbm"][1] <= -130
    assert 0 < len(set(frame["grant_site"][0])) <= frame["devices_kept"][0] < frame["devices_near"][0]


def test_the_percentile_holds_in_verify(study, tmp_path, cli):
    points = str(made_up.write_points(tmp_path / "points.json", [away(0, 1)]))
    settings = (
        study | ERRORS | {"rule": "percentile", "scheme": "fast", "area": None, "protection_points": points}
    )
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": settings}))
    assert cli("run", "s.yaml").status == 0
    verdict = json.loads(cli("verify", "results/s.parquet", "--json", "--trials", 2000).out)
    (peak,) = pd.read_parquet("results/s.parquet")["peak_interference_dbm"]
    assert verdict["verdict"] == "holds" and verdict["percentile_dbm"] == pytest.approx(peak, abs=0.5)


def test_a_limit_that_silences_everyone_or_no_one(study):
    frame = run({"threshold_dbm": [-290, -10]}, **study, **ERRORS)
    assert (frame["status"] == "ok").all() and frame["devices_kept"].tolist() == [0, frame["devices_near"][1]]


def test_the_worst_exported_beams_of_a_codebook_hold_over_the_whole_area(study, tmp_path, cli):
    settings = study | {"scheme": "codebook", "array_error_db": -20, "scatter_db": -13, "rician_k_db": 10}
    del settings["coordination"]
    made_up.write_devices(tmp_path / "devices.csv", [device | {"beamwidth": 65} for device in DEVICES])
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": settings}))
    assert cli("run", "s.yaml").status == 0
    for name in ("c.csv", "c.geojson"):
        assert cli("export", "results/s.parquet", "--codebook", "--out", name).status == 0
    table = pd.read_csv("c.csv").set_index("position")
    assert table["azimuth_deg"].tolist() == pytest.approx(
        [DEVICES[n]["azimuth"] for n in table.index], abs=1e-3
    )

    def worst_dbm(place):
        heard = []
        for number, (dbm, bearing) in levels_at(place, DEVICES).items():
            if number in table.index:
                line = table.loc[number]
                off = np.radians(line.azimuth_deg - GEOD.inv(line.longitude, line.latitude, *place)[0])
                gains = abs(allowed_beams(line) @ np.exp(-1j * np.pi * np.sin(off) * np.arange(4))) ** 2
                gain = gains.max() + 0.01 + 1.01 * 10**-1.3
                heard.append((dbm - 40 + line.power_dbm + 10 * np.log10(gain), bearing))
        return made_up.worst_dbm(heard)

    places = [*made_up.square(0.999)[:4], *(away(bearing, 1) for bearing in range(0, 360, 90))]
    assert -132 < max(map(worst_dbm, places)) <= -130
