"""Each device's level, margin and cause, against the rules in plain loops."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pzbf
from pzbf.world.terrain.viewshed import RADIALS, radial_of
from tests.helpers import FIXTURES, ROOT, made_up, run
from tests.helpers.made_up import CENTRE, RULES, away, levels_at, worst_dbm

LIMIT = RULES["protectionCritDbmPer10MHz"]
POINTS = [CENTRE, away(45, 1.2), away(200, 1)]
DEVICES = made_up.random_devices(60, seed=3)


@pytest.fixture
def study(tmp_path):
    return made_up.write_study(tmp_path, DEVICES, POINTS) | {"itm_climate": 5, "refractivity": 301}


def first_row(study, **settings):
    return pzbf.read(run(**{"problem": "move-list"} | study | settings))[0]


@pytest.mark.parametrize("scheme", ["standard", "fast"])
def test_a_device_that_changes_its_power_by_its_margin_just_meets_the_limit(study, scheme):
    sites, levels = first_row(study, scheme=scheme).sites(), [levels_at(point, DEVICES) for point in POINTS]
    near, kept = sites[sites["near"]], set(sites["position"][~sites["moved"]])
    assert near["moved"].sum() > 5 and (~near["moved"]).sum() > 5
    assert sites["margin_db"].notna().equals(sites["near"]) and (near["margin_db"][~near["moved"]] >= 0).all()

    def aggregate(at, device, change_db, **radar):
        on_air = ((n, *heard) for n, heard in at.items() if n in kept or n == device)
        return worst_dbm([(dbm + change_db * (n == device), way) for n, dbm, way in on_air], **radar)

    for site in near.itertuples():
        device, margin = site.position, site.margin_db
        assert site.level_dbm == pytest.approx(max(at[device][0] for at in levels if device in at), abs=2e-3)
        assert max(aggregate(at, device, margin) for at in levels) == pytest.approx(LIMIT, abs=1e-3)
        assert max(aggregate(at, device, margin + 0.5) for at in levels) > LIMIT + 1e-3
        binding = levels[POINTS.index((site.binding_longitude, site.binding_latitude))]
        assert aggregate(binding, device, margin, azimuths=[site.binding_azimuth_deg]) > LIMIT - 1e-3
        assert (site.cause == "over the limit alone") == (site.level_dbm > LIMIT)
        assert (
            site.cause.startswith("fits") == (site.moved and margin >= 0) and bool(site.cause) == site.moved
        )


def test_a_moved_device_stays_when_it_is_cut_by_its_margin_and_not_with_half_a_db_less(study):
    sites = first_row(study).sites()
    device = sites[sites["moved"]]["margin_db"].idxmax()
    for spared_db, stays in ((0.0, True), (0.5, False)):
        devices = [dict(each) for each, moved in zip(DEVICES, sites["moved"], strict=True) if not moved]
        eirp = DEVICES[device]["eirp"] + sites["margin_db"][device] + spared_db
        made_up.write_devices(study["sites"], [*devices, DEVICES[device] | {"eirp": eirp}])
        row = first_row(study, scheme="standard")
        assert (len(row["moved"]) == 0) == stays
        assert not stays or row["peak_interference_dbm"] == pytest.approx(LIMIT, abs=1e-3)


def test_under_percentile_a_margin_brings_fresh_trials_to_the_limit(study):
    made_up.write_points(study["protection_points"], [CENTRE])
    sites = first_row(study, rule="percentile").sites()
    grid = stats.norm.cdf(np.linspace(-3.09, 3.09, 25))
    times = [levels_at(CENTRE, DEVICES, quantile=q) for q in grid]
    near, rng = list(times[0]), np.random.default_rng(0)
    trials = np.array([np.interp(rng.random(4000), grid, [at[n][0] for at in times]) for n in near])
    off = made_up.off_deg(np.array([times[0][device][1] for device in near]), np.arange(0, 360, 5)[:, None])
    assert 0 < sites["moved"].sum() < len(near)
    for number, device in enumerate(near):
        factor = 1.0 - sites["moved"][near].to_numpy()
        factor[number] = 10 ** (sites["margin_db"][device] / 10)
        sums = (10 ** (-2.5 * (off >= 5)) * factor) @ 10 ** (trials / 10)
        assert 10 * np.log10(np.quantile(sums, 0.95, axis=1).max()) == pytest.approx(LIMIT, abs=0.5)


def test_on_hills_a_margin_counts_the_devices_own_loudest_place(tmp_path):
    inside = DEVICES[0] | dict(zip(("longitude", "latitude"), away(0, 1), strict=True))
    devices = [*made_up.random_devices(14, seed=5, km=(9, 25)), inside]
    study = {
        "sites": made_up.write_devices(tmp_path / "devices.csv", devices),
        "area": made_up.write_area(tmp_path / "area.kml", [made_up.square(5)]),
        "terrain": made_up.write_hills(tmp_path / "hills.tif"),
    }
    row = first_row(study, protect="cells", itm_climate=5, refractivity=301)
    sites, points = row.sites(), row.zone()[["longitude", "latitude"]].to_numpy().tolist()
    assert sites.iloc[-1][["cause", "margin_db"]].tolist() == ["inside the area", -np.inf]
    loud = sites[sites["cause"] == "over the limit alone"]
    places = loud[["binding_longitude", "binding_latitude"]].to_numpy().tolist()
    assert (loud["margin_db"] < 0).all() and any(place not in points for place in places)
    for site, place in zip(loud.itertuples(), places, strict=True):
        heard = levels_at(place, devices, ground=made_up.hills)
        on_air = [level for device, level in heard.items() if not sites["moved"][device]]
        dbm, bearing = heard[site.position]
        assert worst_dbm([*on_air, (dbm + site.margin_db, bearing)]) == pytest.approx(LIMIT, abs=0.5)


@pytest.mark.parametrize("coordination", ["central", "grants"])
def test_a_steered_sites_margin_is_on_its_beams(study, coordination):
    made_up.write_devices(study["sites"], [each | {"height": 25, "indoor": False} for each in DEVICES[:8]])
    arrays = {"receivers_per_site": 2, "antennas": 4, "array_error_db": -20, "keep_beams": True}
    frame = run(**study, **arrays, rule="median", coordination=coordination)
    row = pzbf.read(frame)[0]
    serving, places = row.links()["position"].to_numpy(), row.zone()
    on_the_air = row.sites().query("not moved and near")
    assert len(on_the_air) > 3
    for site in on_the_air.itertuples():
        louder = row.beams * np.where(serving == site.position, 10 ** (site.margin_db / 20), 1)[:, None]
        changed = pzbf.read(frame.assign(beams=[louder.view(float).ravel()]))[0]
        worst = changed.interference_dbm(places["east_km"], places["north_km"]).max()
        assert worst == pytest.approx(LIMIT, abs=1e-3)


def test_the_summary_names_the_loudest_devices_and_the_export_has_the_reasons(study, cli):
    scenario = study | {"problem": "move-list", "scheme": "standard"}
    Path("s.yaml").write_text(json.dumps({"scenario": scenario}, default=str))
    said, sites = cli("run", "s.yaml").out, pzbf.read("results/s.parquet")[0].sites()
    kept = [{n: at[n] for n in at if not sites["moved"][n]} for at in (levels_at(p, DEVICES) for p in POINTS)]
    constraints = (
        (worst_dbm(at.values(), [azimuth]), azimuth, at) for at in kept for azimuth in range(0, 360, 5)
    )
    total, azimuth, at = max(constraints, key=lambda each: each[0])
    level, device = max((worst_dbm([heard], [azimuth]), device) for device, heard in at.items())
    assert f"{10 ** ((level - total) / 10):.1%}  position {device}  device {device}\n" in said
    assert cli("export", "results/s.parquet", "--out", "d.csv").status == 0
    columns = ["level_dbm", "margin_db", "binding_latitude", "binding_longitude", "binding_azimuth_deg"]
    pd.testing.assert_frame_equal(pd.read_csv("d.csv")[columns], sites[columns])
    assert "margin_db" not in pzbf.read(FIXTURES / "format-2-areas.parquet")[0].sites()


def test_the_manual_answers_an_operators_questions_on_the_bay(cli, capsys):
    page = (ROOT / "docs" / "how-to" / "areas.md").read_text(encoding="utf-8")
    assert cli("init", ".").status == 0
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names := {})
    assert len(names["mine"]) and (names["mine"].index % 3 == 0).all() and len(names["after"]) == 138
    assert "stays on the air with a cut" in capsys.readouterr().out


def test_a_device_due_south_of_the_area_has_a_sector_of_the_survey():
    assert 0 <= radial_of(np.array([-1e-16, 5.0])) < RADIALS
