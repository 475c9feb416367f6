"""Functions and settings of the user's own: in files, from Python, and on workers."""

import re
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from tests.helpers import ROOT, SMALL, SMALL_YAML, run

FREE = SMALL | {"min_rate": 0}
MINE = """import numpy as np
import pzbf


def flat(layout, rng, gain_db=-100):
    shape = layout.steering.shape
    return 10 ** (gain_db / 20) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def quieter(instance, back_off_db):
    return pzbf.solve(instance, "zf").beams * 10 ** (-back_off_db / 20)


def helper(code):
    return np.linalg.inv(np.zeros((1, 1))) if code else int("no")


def faulty(instance, code=0):
    if code > 1:
        raise KeyError(f"fault {code}")
    return helper(code)
"""


def flat(layout, rng, gain_db=-100):
    shape = layout.steering.shape
    return 10 ** (gain_db / 20) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def quieter(instance, back_off_db=0):
    return pzbf.solve(instance, "zf").beams * 10 ** (-back_off_db / 20)


def write_study(text):
    Path("mine.py").write_text(MINE)
    Path("study.yaml").write_text(f"scenario: {{{SMALL_YAML}, min_rate: 0, downlink: 'mine:flat'}}\n{text}")


def test_the_how_to_runs_as_a_notebook_would_and_makes_an_ieee_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "how-to" / "own-models.md").read_text(encoding="utf-8")
    names = {"__name__": "__main__"}
    exec(re.findall(r"```python\n(.*?)```", page, re.S)[0], names)
    by_bits = names["mine"].groupby("own_bits")["sum_rate"].mean()
    assert (names["mine"]["status"] == "ok").all() and (names["mine"]["peak_interference_dbm"] <= -135).all()
    assert by_bits.is_monotonic_increasing and by_bits[2] < by_bits[8] < names["ideal"]["sum_rate"].mean()
    assert names["figure"].get_figwidth() == 3.5 and Path("bits.pdf").stat().st_size > 1000
    assert names["figure"].axes[-1].get_xlabel() == "Bits"
    alone = pzbf.run(pzbf.Scenario(scheme=names["quantised"], own_bits=3, **names["common"] | {"draws": 2}))
    assert list(alone["sum_rate"]) == list(names["mine"].query("own_bits == 3")["sum_rate"][:2])


@pytest.mark.usefixtures("without_the_verify_picture")
def test_own_settings_are_swept_set_stored_plotted_and_resumed(cli):
    write_study(
        "sweep: {own_back_off_db: {from: 0, to: 20, step: 10}}\n"
        "cases: [{scheme: 'mine:quieter'}, {scheme: zf}]\nplot: {x: own_back_off_db}"
    )
    command = "run", "study.yaml", "--jobs", "1", "--set", "own_gain_db=-90.5"
    assert cli(*command).status == 0 and cli("plot", "--style", "ieee", "--data").status == 0
    frame = pd.read_parquet("results/study.parquet")
    assert list(frame["own_back_off_db"]) == [0, 10, 20] * 2 and frame["own_back_off_db"].dtype == int
    assert (frame["own_gain_db"] == -90.5).all() and frame["key"].nunique() == 4
    np.testing.assert_allclose(np.diff(frame["peak_interference_dbm"][:3]), -10)
    assert list(pd.read_csv("figures/study.csv")["x"]) == [0, 10, 20] * 2
    assert cli("report").status == 0 and "own_gain_db" in Path("report.html").read_text(encoding="utf-8")

    row = pzbf.read("results/study.parquet")[1]
    assert row.scenario.own_back_off_db == 10
    assert pzbf.score(row.instance(), row.beams).sum_rate == pytest.approx(row["sum_rate"])
    assert cli("verify", "results/study.parquet", "--row", "1", "--trials", "100").status == 0

    assert "0 computed, 6 reused" in cli(*command).out
    Path("mine.py").write_text(MINE.replace("gain_db / 20", "gain_db / 21"))
    assert "6 computed" in cli(*command).out
    assert (pd.read_parquet("results/study.parquet")["sum_rate"] != frame["sum_rate"]).all()


@pytest.mark.parametrize(
    ("given", "passed"),
    [("4", 4), ("4.0", 4.0), ("0,5", 0.5), ("1e3", 1e3), (".inf", np.inf), ("True", True), ("null", None)]
    + [("none", "none"), (np.int32(7), 7), (np.array([1, 2.5]), (1.0, 2.5))],
)
def test_an_own_value_arrives_in_its_own_type(given, passed):
    seen = []
    frame = run(**FREE, downlink=lambda layout, rng, K: seen.append(K) or flat(layout, rng), own_K=given)
    assert seen == [passed] and type(seen[0]) is type(passed) and frame["status"][0] == "ok"


def test_a_mixed_sweep_is_stored_as_text_and_each_value_comes_back():
    values = [2, "auto", 0.5, None]
    frame = run({"own_x": values}, **FREE, downlink=lambda layout, rng, **own: flat(layout, rng))
    assert list(frame["own_x"][:3]) == ["2", "auto", "0.5"]
    assert [getattr(row.scenario, "own_x", None) for row in pzbf.read(frame)] == values


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"scheme": quieter, "own_backoff_db": 3}, "no plug-in takes.*did you mean 'own_back_off_db'"),
        ({"own_bits": 3}, "own_bits: no plug-in takes the keyword 'bits'"),
        ({"scheme": quieter, "own_instance": 3}, "no plug-in takes"),
        (
            {"scheme": lambda instance, bits: None},
            r"needs a value of bits \(test_plugins.py, line \d+.*own_bits",
        ),
        ({"scheme": quieter, "own_back_off_db": {"a": 1}}, "functools.partial"),
        ({"scheme": quieter, "objective": "fair"}, "give your function the keyword objective"),
        ({"own_2": 3}, "a keyword of your function"),
        ({"downlink": "rayleig"}, "did you mean 'rayleigh'"),
        ({"downlink": flat, "rician_k_db": 3}, "rician_k_db is for"),
        ({"downlink": flat, "transmitters": 2000, "receivers": 20_000}, "no memory for those"),
        ({"seed": flat}, "cannot be a function"),
    ],
)
def test_a_slip_in_a_plug_ins_settings_is_refused_before_the_run(settings, words):
    with pytest.raises(pzbf.InputError, match=words):
        run(**FREE | settings)


def test_functions_of_one_name_stay_apart_and_a_scenario_keeps_them():
    def louder_by(db):
        return lambda layout, rng: flat(layout, rng, db - 120)

    scenario = replace(pzbf.Scenario(**FREE, scheme=partial(quieter, back_off_db=1)), threshold_dbm=-120)
    frame = pzbf.run(scenario, sweep={"downlink": [louder_by(0), louder_by(10)]})
    assert frame["downlink"].nunique() == 2 and frame["sum_rate"][0] < frame["sum_rate"][1]
    row = pzbf.read(frame)[1]
    assert pzbf.score(row.instance(), row.beams).sum_rate == pytest.approx(row["sum_rate"])


def test_a_scheme_that_names_the_objective_is_given_it():
    def passed_on(instance, objective):
        return pzbf.solve(instance, objective=objective)

    frame = run({"scheme": [passed_on, "fast"]}, **SMALL, objective="fair", weights=[3, 1, 1])
    assert frame["sum_rate"][0] == frame["sum_rate"][1]


def test_a_mechanism_takes_own_settings_too():
    def everywhere_or_here(cell, cells, zone_side, hide):
        return range(len(cells)) if hide else [cell]

    frame = run(
        {"own_hide": [False, True]}, **SMALL, problem="privacy", mechanism=everywhere_or_here, zone_side=1
    )
    assert list(frame["attacker_bits"]) == pytest.approx([0, np.log2(9)])


def test_a_function_that_cannot_travel_runs_here_and_is_refused_for_workers():
    lock = threading.Lock()
    scenario = pzbf.Scenario(**FREE, draws=2, downlink=lambda layout, rng: lock and flat(layout, rng))
    assert (pzbf.run(scenario)["status"] == "ok").all()
    with pytest.raises(pzbf.InputError, match="downlink cannot be sent to a worker.*jobs=1"):
        pzbf.run(scenario, jobs=2)


@pytest.mark.parametrize(
    "array", [{"antenna_spacing": 0.7}, {"antenna_rows": 2, "element": "sector", "downtilt_deg": 10}]
)
def test_the_layout_has_the_places_and_the_steering_vectors_that_pzbf_uses(array):
    layouts = []
    sites = pd.DataFrame(
        {"east_km": [30, -5], "north_km": [1, 40], "height": [20, 35], "azimuth": [250, 190]}
    )
    settings = FREE | array | {"sites": sites, "receivers_per_site": 3}
    del settings["transmitters"], settings["receivers"]
    row = pzbf.read(
        run(**settings, downlink=lambda layout, rng: layouts.append(layout) or flat(layout, rng))
    )[0]
    layout = layouts[0]
    np.testing.assert_allclose(layout.site_m, [[30e3, 1e3, 20], [-5e3, 40e3, 35]])
    np.testing.assert_allclose(layout.receiver_m[:, :2], 1e3 * row.links()[["east_km", "north_km"]])

    def parallel(one, other):
        cosine = abs(np.vecdot(one, other)) / np.linalg.norm(one, axis=-1) / np.linalg.norm(other, axis=-1)
        return cosine.min() > 1 - 1e-5

    to_centre_deg = np.degrees(np.arctan2(-sites["east_km"], -sites["north_km"]))
    assert parallel(layout.steering_toward(to_centre_deg), row.instance().leakage[:, 4])
    in_sight, own = pzbf.read(run(**settings, rician_k_db=60))[0].instance(), (layout.serving, range(6))
    assert parallel(layout.steering[own], in_sight.channels[own])
    eirp_w = (abs(layout.steering_toward([[200, 260]], -8)[0].conj() @ row.beams[:3].T) ** 2).sum(axis=1)
    np.testing.assert_allclose(10 * np.log10(eirp_w) + 30, row.eirp_dbm(0, [200, 260], -8), atol=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"coordination": "grants"},
        {"csi_error_db": -20},
        {"problem": "two-step", "threshold_dbm": -100},
        {"problem": "privacy", "zone_side": 3},
    ],
)
def test_a_downlink_serves_every_kind_of_design(settings):
    frame = run({"own_gain_db": [-150, -140]}, **FREE | settings, downlink=flat)
    assert (frame["status"] == "ok").all() and 0 < 1.5 * frame["sum_rate"][0] < frame["sum_rate"][1]


def test_each_failure_is_printed_with_its_case_and_the_users_own_line(cli):
    write_study("cases: [{scheme: 'mine:faulty', label: Mine, sweep: {own_code: {from: 0, to: 8}}}]")
    ran = cli("run", "study.yaml", "--jobs", "2")
    lines = [line for line in ran.err.splitlines() if "rows failed" in line]
    assert ran.status == 1 and len(lines) == 9
    assert "'Mine, own_code=1': the scheme raised LinAlgError" in lines[1]
    assert lines[1].endswith("(mine.py, line 15, in helper)")
    assert lines[8].endswith(
        "'Mine, own_code=8': the scheme raised KeyError: 'fault 8' (mine.py, line 20, in faulty)"
    )


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (None, "returned None"),
        (np.ones((9, 3, 6)), r"has shape \(9, 3, 6\)"),
        (np.full((3, 9, 6), np.nan), "NaN"),
    ],
)
def test_a_downlink_that_returns_the_wrong_thing_fails_its_rows(returned, words):
    with pytest.warns(UserWarning, match=rf"'fast': the downlink must.*{words}.*test_plugins.py, line \d+"):
        assert run(**FREE, downlink=lambda layout, rng: returned)["status"][0] == "failed"
