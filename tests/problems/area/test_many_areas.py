"""A study of every area of a file: its rows, its size, its summary and its figure."""

import json

import numpy as np
import pandas as pd
import pytest

import pzbf
from tests.helpers import made_up, run
from tests.helpers.made_up import CENTRE, RULES, away, levels_at

DEVICES = made_up.random_devices(80, km=(3, 90))
MIDDLES = {"Home": CENTRE, "<b>$x$": away(0, 50), "Date line": (180, 52), "Lone radar": away(200, 40)}


def write_areas(path, middles=MIDDLES):
    def geometry(name, middle):
        if name == "Lone radar":
            return {"type": "Point", "coordinates": middle}
        return {"type": "Polygon", "coordinates": [made_up.square(1, middle)]}

    features = [
        {"type": "Feature", "properties": RULES | {"name": name}, "geometry": geometry(name, middle)}
        for name, middle in middles.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture
def study(tmp_path):
    return {
        "problem": "move-list",
        "sites": made_up.write_devices(tmp_path / "devices.csv", DEVICES),
        "area": write_areas(tmp_path / "areas.geojson"),
        "terrain": "sea-level",
    }


def as_file(folder, study, more="sweep: {area_name: all}"):
    (folder / "coast.yaml").write_text(f"scenario: {json.dumps(study, default=str)}\n{more}")
    return folder / "coast.yaml"


@pytest.mark.filterwarnings("ignore:.*no device is within")
def test_all_gives_each_area_the_row_that_it_has_alone(study):
    frame = run({"area_name": "all"}, **study, protect="cells")
    assert frame["area_name"].tolist() == list(MIDDLES) and (frame["status"] == "ok").all()
    for row in frame.to_dict("records"):
        alone = run(**study, protect="cells", area_name=row["area_name"]).iloc[0]
        assert row["key"] == alone["key"] and row["moved"].tolist() == alone["moved"].tolist()
        assert row["transmitters"] == len(row["path_loss_db"]) == len(DEVICES)
    near = np.flatnonzero(~np.isnan(frame["path_loss_db"][3]))
    assert near.tolist() == list(levels_at(MIDDLES["Lone radar"], DEVICES)) and len(near) > 5


@pytest.mark.parametrize("problem", ["move-list", "rate"])
@pytest.mark.parametrize("rule", ["median", "percentile"])
def test_an_area_with_no_device_near_is_a_row(study, problem, rule):
    study |= {"problem": problem, "rule": rule, "area_name": "Date line", "protect": "cells"}
    with pytest.warns(UserWarning, match="no device is within 2,000 km of Date line"):
        frame = run({"scheme": ["standard", "fast"]}, **study)
    assert (frame["status"] == "ok").all() and (frame["peak_interference_dbm"] == -np.inf).all()
    assert frame["devices_near"].tolist() == frame["devices_kept"].tolist() == [0, 0]


def test_devices_that_lost_their_longitudes_sign_are_refused(study):
    made_up.write_devices(study["sites"], [d | {"longitude": -d["longitude"]} for d in DEVICES])
    with pytest.raises(pzbf.InputError, match="longitude seems to have the wrong sign"):
        run(**study, area_name="Home")


def test_all_leaves_an_area_of_that_name_alone_and_takes_one_file(study, tmp_path):
    write_areas(study["area"], {"All": CENTRE, "Other": away(0, 9)})
    assert len(run({"area_name": ["all"]}, **study)) == 1
    with pytest.raises(pzbf.InputError, match="one area file"):
        run({"area_name": ["all"], "area": [study["area"], write_areas(tmp_path / "more.json")]}, **study)


def test_the_summary_and_the_figure_rank_the_areas_and_give_totals(study, tmp_path, cli):
    ran = cli("run", as_file(tmp_path, study, ""), "--set", "area_name=all")
    frame = pd.read_parquet(tmp_path / "results/coast.parquet")
    ours, standard = (frame[frame["scheme"] == scheme] for scheme in ("fast", "standard"))
    lines = {line.split("  ")[0]: line.split() for line in ran.out.splitlines()}
    ranked = ours.sort_values("devices_kept", ascending=False)["area_name"].tolist()[:3]
    assert ran.status == 0 and [name for name in lines if name in MIDDLES] == ranked
    sums = [rows["devices_kept"].sum() for rows in (ours, standard)]
    sums += [rows["moved"].map(len).sum() for rows in (ours, standard)]
    assert lines["total of 4 areas"][-4:] == list(map(str, sums))
    assert lines["each device once"][-1] == str(len(set(np.concatenate(standard["moved"].tolist()))))
    assert "No device is near Date line" in " ".join(ran.out.split())

    for name in ("sites", "area"):
        study[name].unlink()
    assert cli("plot", "--format", "svg").status == 0 and cli("report").status == 0
    figure = (tmp_path / "figures/coast.svg").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x$" in figure and f"{sums[0]} kept; {sums[2]} moved" in figure
    assert cli("export", "results/coast.parquet", "--row", 2, "--out", "none.csv").status == 0
    assert pd.read_csv(tmp_path / "none.csv")["near"].tolist() == [False] * len(DEVICES)


def test_a_result_holds_the_site_file_once_however_many_areas_it_has(study, tmp_path, cli):
    far = made_up.random_devices(4000, 1, km=(300, 900))
    made_up.write_devices(study["sites"], DEVICES + far)
    sizes = []
    for count in (1, 10):
        write_areas(study["area"], {f"area {n}": away(36 * n, 20) for n in range(count)})
        assert cli("run", as_file(tmp_path, study | {"scheme": "standard"})).status == 0
        sizes.append((tmp_path / "results/coast.parquet").stat().st_size)
    assert sizes[1] < 1.5 * sizes[0]
