"""`problem: move-list` from files to results, against the rules in plain loops and the reference's lists."""

import csv
import dataclasses
import json
import shutil
from contextlib import nullcontext

import check_figures
import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.core.array_cache import MEMORY
from pzbf.world.terrain.radio import Radio
from tests.helpers import made_up, run
from tests.helpers.made_up import CENTRE, RULES, away, levels_at, worst_dbm

POINTS = [CENTRE, away(90, 0.9)]
DEVICES = made_up.random_devices(60)


@pytest.fixture
def study(tmp_path):
    return {
        "problem": "move-list",
        **made_up.write_study(tmp_path, DEVICES, POINTS),
    }


def as_yaml(folder, study, more=""):
    lines = [f"  {name}: {getattr(value, 'name', value)}" for name, value in study.items() if value]
    (folder / "study.yaml").write_text("\n".join(["scenario:", *lines, more]))
    return folder / "study.yaml"


def peak(levels, row, **radar):
    return max(worst_dbm([at[n] for n in at if n not in row["moved"]], **radar) for at in levels)


def test_both_lists_follow_the_rule(study):
    levels = [levels_at(point, DEVICES) for point in POINTS]
    standard, ours = (row for _, row in run({"scheme": ["standard", "fast"]}, **study).iterrows())
    moved = set()
    for at in levels:
        order = sorted(at, key=lambda n: at[n][0])
        while worst_dbm([at[n] for n in order]) > -120:
            moved.add(order.pop())
    assert set(standard["moved"]) == moved and moved
    for row in (standard, ours):
        assert row["devices_near"] == len({*levels[0], *levels[1]}) == row["devices_kept"] + len(row["moved"])
        assert row["peak_interference_dbm"] == pytest.approx(peak(levels, row), abs=1e-3)
        assert row["status"] == "ok" and row["peak_interference_dbm"] <= row["threshold_dbm"] == -120
    assert standard["devices_kept"] < ours["devices_kept"] <= ours["devices_kept_bound"]


def test_a_range_of_azimuths_may_pass_north(study):
    levels = [levels_at(point, DEVICES) for point in POINTS]
    row, all_round = run({"radar_azimuths_deg": [[330, 32], [0, 360]]}, **study).to_dict("records")
    expected = peak(levels, row, azimuths=[*range(330, 391, 5), 32])
    assert row["peak_interference_dbm"] == pytest.approx(expected, abs=1e-3)
    assert row["devices_kept"] > all_round["devices_kept"]


def test_over_a_raster_with_heights_above_the_sea(study, tmp_path):
    few = [device | {"heightType": "AGL"} for device in DEVICES[:12]]
    raised = [
        d | {"heightType": "AMSL", "height": d["height"] - 0.1 + made_up.hills(d["longitude"], d["latitude"])}
        for d in few
    ]
    study |= {"terrain": made_up.write_hills(tmp_path / "hills.tif"), "threshold_dbm": -60}
    levels = [levels_at(point, few, ground=made_up.hills) for point in POINTS]
    for devices in (few, raised):
        row = run(**study | {"sites": made_up.write_devices(tmp_path / "few.csv", devices)}).iloc[0]
        assert row["peak_interference_dbm"] == pytest.approx(peak(levels, row), abs=0.7)


def test_the_percentile_lists_hold_on_independent_trials(study):
    quantiles = np.array([0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 0.999])
    tables = [levels_at(CENTRE, DEVICES, quantile=q) for q in quantiles]
    study |= {"protection_points": made_up.write_points(study["protection_points"], [CENTRE])}
    study |= {"rule": "percentile", "radar_beamwidth_deg": 360, "threshold_dbm": -100}
    rng = np.random.default_rng(5)
    for row in run({"scheme": ["standard", "fast"]}, **study).to_dict("records"):
        kept = [n for n in tables[0] if n not in row["moved"]]
        trials = (
            np.interp(rng.uniform(0.001, 0.999, 20_000), quantiles, [at[n][0] for at in tables]) for n in kept
        )
        level = 10 * np.log10(np.quantile(sum(10 ** (dbm / 10) for dbm in trials), 0.95))
        assert row["peak_interference_dbm"] == pytest.approx(level, abs=0.15)
        assert row["peak_interference_dbm"] <= -100 and 3 < len(kept) < len(tables[0])


@pytest.mark.parametrize(
    ("data", "median", "percentile"),
    [
        ({"catB": 40, "catB_6m_": 5, "catA_Outdoor_": 30, "catA_Indoor_": 5}, [0, 2], [0, 1, 2, 3, 4]),
        ({"catB": 10, "catA": 30, "catA_Indoor_": 5}, [2], [2, 3]),
        ({}, [0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5]),
    ],
)
def test_each_rule_has_its_own_neighbourhood_distances(study, data, median, percentile):
    kinds = [
        ("B", 25, 0, 20),
        ("B", 6, 0, 20),
        ("A", 9, 0, 20),
        ("A", 9, 1, 20),
        ("A", 9, 0, 149),
        ("A", 9, 0, 151),
    ]
    devices = [
        dict(
            zip(("longitude", "latitude", "category", "height", "indoor"), (*away(0, km), *kind), strict=True)
        )
        for *kind, km in kinds
    ]
    made_up.write_devices(study["sites"], devices)
    distances = {f"{name}NeighborhoodDistanceKm": km for name, km in data.items()}
    made_up.write_area(study["area"], [made_up.square(1)], distances)
    of_2024 = "catB_6m_" in data  # only the rule median goes with that year's distances
    with pytest.warns(UserWarning, match="files of 2024") if of_2024 else nullcontext():
        frame = run({"rule": ["median", "percentile"]}, **study, threshold_dbm=-300, radar_beamwidth_deg=3)
    assert [moved.tolist() for moved in frame["moved"]] == [median, percentile]


def test_the_users_settings_beat_the_areas_even_at_their_defaults(study):
    scenario = pzbf.Scenario(**study)
    own = pzbf.run(dataclasses.replace(scenario, seed=1)).iloc[0]
    assert (own["threshold_dbm"], own["pu_height_m"], own["radar_beamwidth_deg"]) == (-120, 30, 10)
    row = run(**study, threshold_dbm=-114, pu_height_m=50, neighbourhood_km=100).iloc[0]
    assert (row["threshold_dbm"], row["pu_height_m"], row["devices_near"]) == (-114, 50, 60)
    assert run(**study, pu_thresholds_dbm=[-100, -90]).iloc[0]["threshold_dbm"] == -100


def test_with_no_data_the_radar_is_isotropic_and_everyone_is_near(study):
    everywhere = dict.fromkeys(RULES, 10000.0) | {"refHeightMeters": 50}
    levels = [levels_at(point, DEVICES, everywhere) for point in POINTS]
    with pytest.warns(UserWarning, match="default of -114 dBm"), pytest.warns(UserWarning, match="isotropic"):
        row = run(**study | {"area": None}).iloc[0]
    assert row["devices_near"] == 60 and row["threshold_dbm"] == -114
    assert row["peak_interference_dbm"] == pytest.approx(
        peak(levels, row, azimuths=[0], beamwidth=999), abs=1e-3
    )


def test_a_device_inside_any_part_is_moved_and_an_area_may_be_a_point(study, tmp_path):
    far = next(n for n in range(60) if n not in levels_at(CENTRE, DEVICES))
    island = made_up.square(0.2, (DEVICES[far]["longitude"], DEVICES[far]["latitude"]))
    study |= {"threshold_dbm": 0, "protection_points": None}
    made_up.write_area(study["area"], [made_up.square(1), island])
    row = run(**study).iloc[0]
    assert row["moved"].tolist() == [far] and row["zone_area_km2"] == pytest.approx(4.16, rel=0.01)
    made_up.write_area(study["area"], [[CENTRE]])
    row = run(**study, protect="cells").iloc[0]
    assert row["protected_points"].tolist() == list(CENTRE[::-1]) and pd.isna(row["peak_in_cells_dbm"])
    assert row["devices_kept"] == len(levels_at(CENTRE, DEVICES))


def test_the_worst_place_is_reported_and_protect_cells_mends_it(study):
    devices = made_up.random_devices(300, 1, km=(11.5, 25))
    made_up.write_devices(study["sites"], devices)
    made_up.write_area(study["area"], [made_up.square(8)])
    loose, tight = run({"protect": ["centres", "cells"]}, **study | {"protection_points": None}).to_dict(
        "records"
    )
    there = levels_at(tuple(loose["worst_place"][::-1]), devices)
    assert loose["peak_interference_dbm"] <= -120 < loose["peak_in_cells_dbm"]
    assert loose["peak_in_cells_dbm"] == pytest.approx(peak([there], loose), abs=1e-3)
    assert tight["peak_in_cells_dbm"] <= -120 and len(tight["protected_points"]) > len(
        loose["protected_points"]
    )
    corners, rng = np.array(made_up.square(8)), np.random.default_rng(0)
    edge = [corners[n % 4] + rng.random() * (corners[n % 4 + 1] - corners[n % 4]) for n in range(1000)]
    kept = made_up.write_devices(
        study["sites"], [d for n, d in enumerate(devices) if n not in tight["moved"]]
    )
    made_up.write_points(study["protection_points"], edge)
    again = run(**study | {"sites": kept, "scheme": "standard", "threshold_dbm": -119.9}).iloc[0]
    assert not len(again["moved"])


def test_a_smaller_area_keeps_more_of_the_same_devices(study):
    made_up.write_area(study["area"], [made_up.square(12)])
    frame = run({"area_scale": [0, 0.5, 1]}, **study | {"protection_points": None})
    assert frame["zone_area_km2"].tolist() == pytest.approx([0, 144, 576], rel=0.01)
    assert frame["devices_near"].nunique() == 1 and (frame["devices_kept"].diff()[1:] < 0).all()
    assert (frame["devices_kept_bound"] - frame["devices_kept"]).between(0, 3).all()


def test_a_sweep_computes_each_path_once(study, monkeypatch):
    counts, losses = [], Radio.losses
    monkeypatch.setattr(Radio, "losses", lambda *a, **k: counts.append(len(a[3])) or losses(*a, **k))
    MEMORY.clear()
    run({"threshold_dbm": [-130, -120], "scheme": ["fast", "standard"]}, **study)
    assert sum(counts) == sum(len(levels_at(point, DEVICES)) for point in POINTS)


def test_the_terrains_content_counts_and_its_place_does_not(study, tmp_path):
    def key(terrain):
        return run(**study | {"terrain": terrain}).iloc[0]["key"]

    first = key(made_up.write_hills(tmp_path / "a.tif"))
    assert key(shutil.copy(tmp_path / "a.tif", tmp_path / "b.tif")) == first
    grid = made_up.hill_grid()
    grid[151, 151] += 0.01
    assert key(made_up.write_raster(tmp_path / "a.tif", grid, -85, 37, 1 / 300)) != first


def test_a_gap_ends_the_run_unless_it_is_called_sea(study, tmp_path, cli):
    grid = made_up.hill_grid()
    grid[:, 170:175] = np.nan
    config = as_yaml(
        tmp_path, study | {"terrain": made_up.write_raster(tmp_path / "cut.tif", grid, -85, 37, 1 / 300)}
    )
    ran = cli("run", config)
    assert ran.status == 2 and "longitude -84.4" in ran.err and "Traceback" not in ran.err
    assert cli("run", config, "--set", "terrain_gaps=sea-level").status == 0


def test_the_command_line_from_run_to_export_without_the_inputs(study, tmp_path, cli):
    names = ["=HYPERLINK(1)", "-1+1", "Zürich; Süd", "$x^$"]
    made_up.write_devices(study["sites"], [d | {"name": names[n % 4]} for n, d in enumerate(DEVICES)])
    study["terrain"] = made_up.write_hills(tmp_path / "hills.tif")
    ran = cli("run", as_yaml(tmp_path, study))
    assert ran.status == 0 and "standard" in ran.out
    assert all(words in ran.out for words in ("threshold_dbm: -120", "radar_beamwidth_deg: 10", "B 40 (25)"))
    for name in ("sites", "area", "terrain", "protection_points"):
        study[name].unlink()
    assert cli("plot", "--format", "svg").status == 0
    assert "Protection point" in (tmp_path / "figures/study.svg").read_text(encoding="utf-8")

    row = pd.read_parquet(tmp_path / "results/study.parquet").iloc[1]
    for out in ("devices.csv", "devices.geojson"):
        assert cli("export", "results/study.parquet", "--out", out, "--row", 1).status == 0
    lines = list(csv.DictReader((tmp_path / "devices.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [line["name"] for line in lines[:4]] == ["'=HYPERLINK(1)", "'-1+1", *names[2:]]
    assert [float(line["latitude"]) for line in lines] == [device["latitude"] for device in DEVICES]
    assert [n for n, line in enumerate(lines) if line["moved"] == "True"] == row["moved"].tolist()
    assert sum(bool(line["path_loss_db"]) for line in lines) == row["devices_near"]
    features = json.loads((tmp_path / "devices.geojson").read_text(encoding="utf-8"))["features"]
    assert [each["properties"]["kind"] for each in features] == ["device"] * 60 + ["area", "points"]
    assert features[0]["properties"]["name"] == names[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"terrain": None}, "needs terrain"),
        ({"sites": None}, "needs sites"),
        ({"area": None, "protection_points": None}, "needs an area"),
        ({"area": None, "protect": "cells"}, "needs an area"),
        ({"scheme": "mrc"}, "fast and standard"),
        ({"problem": "zone", "rule": "median"}, "not for zone"),
        ({"problem": "rate"}, "protection_points needs"),
        ({"propagation": "free-space"}, "leave propagation out"),
        ({"time_quantile": 0.1}, "rule: percentile"),
        ({"radar_azimuths_deg": [10]}, "first, last"),
        ({"centre": [-36.5, 84.5]}, "swapped"),
    ],
)
def test_settings_that_cannot_go_together(study, changes, words):
    with pytest.raises(pzbf.InputError, match=words):
        run(**study | changes)


@pytest.mark.parametrize(
    "data", [{"antennaBeamwidthDeg": -3}, {"catBNeighborhoodDistanceKm": -1}, {"refHeightMeters": "tall"}]
)
def test_bad_data_in_the_area_names_its_file(study, data):
    made_up.write_area(study["area"], [made_up.square(1)], RULES | data)
    with pytest.raises(pzbf.InputError, match="area.kml"):
        run(**study)


def test_too_many_constraints_are_refused_before_any_path(study):
    made_up.write_points(study["protection_points"], [away(n, n / 1e4) for n in range(7000)])
    with pytest.raises(pzbf.InputError, match="7,000 points with 7,200 azimuths"):
        run(**study, radar_beamwidth_deg=0.1)


def test_the_figure_check_can_fail_a_move_list(study):
    frame = run(**study)
    assert not list(check_figures.broken_rows(frame))
    frame["devices_kept"] += 50
    found = " ".join(check_figures.broken_rows(frame))
    assert "lose count" in found and "than the bound" in found


def test_the_packaged_example_resolves_in_an_empty_folder(cli):
    ran = cli("run", "bay", "--dry-run")
    assert ran.status == 0 and "bay-map: 2 setups" in ran.out and "bay-price: 8 setups" in ran.out
