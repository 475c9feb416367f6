"""The problem `privacy`, from its inputs to its figures."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pzbf.privacy.measures import NAMES
from tests.helpers import PUBLIC_DATA, needs_public_data, run

TINY = {
    "problem": "privacy",
    "transmitters": 3,
    "receivers": 3,
    "antennas": 4,
    "candidate_cells": 16,
    "zone_side": 2,
}
TINY_YAML = ", ".join(f"{name}: {value}" for name, value in TINY.items()) + ", scheme: fast"
MEASURES = list(NAMES)


@pytest.fixture
def ran(cli):
    def ran(more, **files):
        for name, content in files.items():
            Path(name.replace("_", ".")).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        Path("mine.yaml").write_text(f"scenario: {{{TINY_YAML}, {more}}}")
        return cli("run", "mine.yaml")

    return ran


def first_row():
    return pd.read_parquet("results/mine.parquet").iloc[0]


@needs_public_data
@pytest.mark.parametrize(("side", "zone_side"), [(6, 2), (9, 3)])
def test_an_independent_attacker_agrees(monkeypatch, side, zone_side):
    monkeypatch.syspath_prepend(PUBLIC_DATA)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    from check_privacy import attack

    setup = TINY | {"candidate_cells": side**2, "zone_side": zone_side, "cell_size_km": 0.5}
    frame = run({"mechanism": ["centred", "shifted", "tiled"], "observations": [1, 3]}, **setup)
    for _, row in frame.iterrows():
        expected = attack(row["mechanism"], side, zone_side, row["observations"], 0.5)
        assert row[MEASURES].to_dict() == pytest.approx(
            expected, rel=0.03 if row["observations"] > 1 else 1e-9
        )
        assert row["privacy_bits"] == pytest.approx(2 * np.log2(zone_side))


def test_each_zone_is_designed_once_for_a_whole_sweep_and_weighted_by_its_chance(cli):
    Path("counted.py").write_text(
        "import pzbf\ndef beams(instance):\n    design = pzbf.solve(instance)\n"
        "    with open('calls', 'a') as log:\n        print(design.sum_rate, file=log)\n    return design\n"
    )
    Path("mine.yaml").write_text(
        f"scenario: {{{TINY_YAML}}}\nsweep: {{mechanism: [shifted, centred, tiled], observations: [1, 2]}}"
    )
    assert cli("run", "mine.yaml", "--set", "scheme=counted:beams", "--set", "threshold_dbm=-135").status == 0
    rates, along = np.loadtxt("calls"), np.array([1.5, 1, 1.5]) / 4
    assert len(rates) == 9 and np.ptp(rates) > 0.1
    assert first_row()["sum_rate"] == pytest.approx(np.kron(along, along) @ rates)


def test_zones_are_designed_under_the_errors_of_the_field():
    setup = TINY | {"threshold_dbm": -135, "protect": "cells"}
    ideal, real = (
        run(**setup, **more).iloc[0] for more in ({}, {"scatter_db": -13, "protection_quantile": 0.9})
    )
    assert real["sum_rate"] < 0.9 * ideal["sum_rate"] and -135.5 < real["peak_interference_dbm"] <= -135


def test_optimal_keeps_its_rate_says_when_it_is_thinned_and_can_be_infeasible():
    setup = TINY | {"threshold_dbm": -140, "cell_size_km": 4}
    tiled = run(**setup).iloc[0]
    best, hopeless = run({"min_sum_rate": [tiled["sum_rate"], 1e4]}, **setup, mechanism="Optimal").to_dict(
        "records"
    )
    assert best["sum_rate"] >= tiled["sum_rate"] and best["attacker_error_km"] > tiled["attacker_error_km"]
    assert hopeless["status"] == "infeasible" and "min_sum_rate" in hopeless["message"]
    assert "thinned" in run(**setup, mechanism="optimal", max_zones=12)["message"][0] and not best["message"]


def test_three_colluders_nearly_match_the_hijacker_and_none_know_only_the_prior():
    setup = {"problem": "privacy", "candidate_cells": 81, "zone_side": 3, "attack_draws": 108}
    best, team = run(**setup).iloc[0], run({"colluders": [0, 1, 3]}, **setup, attacker="colluding")
    assert (
        team["attacker_bits"][0] == pytest.approx(np.log2(81))
        and team["attacker_hit"].is_monotonic_increasing
    )
    assert 0.9 * best["attacker_hit"] <= team["attacker_hit"][2] <= best["attacker_hit"] * (1 + 1e-9)
    assert team["attacker_bits_low"][1] < team["attacker_bits"][1] < team["attacker_bits_high"][1]


WEIGHTS = "1.5,0.5,0,0\n0,0,0,0\n0,0,0,0\n0,0,0,2\n"


@pytest.mark.parametrize(
    "content",
    [
        WEIGHTS,
        WEIGHTS.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        "Where it may be\n\n" + WEIGHTS.replace(",", "\t") + "\t\t\t\n",
        "# from savetxt\n" + WEIGHTS.replace(",", " ").replace("1.5", "1.5e+00"),
        "weight\n" + WEIGHTS.replace(",", "\n"),
        "weight\n" + WEIGHTS.replace(",", "\n").replace(".", ","),
    ],
)
def test_a_prior_runs_from_the_south_west_however_it_was_saved(ran, content):
    assert ran("prior: p.csv", p_csv=content).status == 0
    row = first_row()
    assert row["attacker_hit"] == pytest.approx(3.5 / 4) and row["zones_used"] == 2
    assert row["radar_cell"] in (0, 1, 15)


def test_an_edited_prior_is_never_served_stale_rows(ran):
    ran("prior: p.csv", p_csv=WEIGHTS)
    assert "1 computed" in ran("prior: p.csv", p_csv=WEIGHTS.replace("2", "3")).out


def polygon(west, south, east, north, name):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {
        "type": "Feature",
        "properties": {"name": name},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }


def test_an_area_is_a_prior_and_gives_cells_too(ran):
    water = [polygon(-0.1, -0.1, 0, 0.1, "West bay"), polygon(0, 0.009, 0.1, 0.1, "North sound")]
    files = {"w_json": json.dumps({"type": "FeatureCollection", "features": water})}
    assert ran("prior: w.json, centre: [0, 0], attacker: colluding, colluders: 0", **files).status == 0
    assert first_row()["attacker_bits"] == pytest.approx(np.log2(10))
    assert (
        ran("area: a.json, centre: [0, 0]", a_json=json.dumps(polygon(-0.01, -0.01, 0.01, 0.001, "A"))).status
        == 0
    )
    assert first_row()["attacker_hit"] == pytest.approx(2 / 6)  # three by two cells make two tiles


OWN = """
import random

def rows(cell, cells, side):
    return cells[:, 1] == cells[cell, 1]

def row_or_all(cell, cells, side):
    return [(3, rows(cell, cells, side)), (1, range(len(cells)))]

def careless(cell, cells, side):
    return [0, 1, 2]

def moody(cell, cells, side):
    return {cell, random.randrange(len(cells))}

def faulty(cell, cells, side):
    return cells[99]
"""


@pytest.mark.parametrize(("function", "bits"), [("rows", 2), ("row_or_all", 2.5)])
def test_a_mechanism_of_ones_own(ran, function, bits):
    assert ran(f"mechanism: 'own:{function}'", own_py=OWN).status == 0
    assert first_row()["attacker_bits"] == pytest.approx(bits)


@pytest.mark.parametrize(
    ("more", "prior", "words"),
    [
        ("prior: p.csv", "", "empty"),
        ("prior: p.csv", "weight\n", "empty"),
        ("prior: p.csv", "0\n" * 16, "every cell's weight is zero"),
        ("prior: p.csv", WEIGHTS.replace("2", "-2"), "negative weight, -2, in row 4"),
        ("prior: p.csv", "1,2,3\n4,5,6\n", "wrong shape, 2 by 3"),
        *(
            ("prior: p.csv", WEIGHTS.replace("1.5", bad), "line 1")
            for bad in ("nan", "", "about 1", "#DIV/0!")
        ),
        ("prior: p.csv", "weight\nn/a\n" + "1\n" * 15, "line 2"),
        ("prior: p.csv", "1,5\n" * 16, "commas are decimal"),
        ("prior: p.csv", WEIGHTS + "1,2\n", "line 5"),
        ("prior: p.csv", WEIGHTS.replace("2", "nan"), "line 4"),
        ("prior: p.csv", json.dumps(polygon(0, 0, 1, 1, "A")), "needs centre"),
        ("prior: p.csv, centre: [-1, -1]", json.dumps(polygon(0, 0, 1, 1, "A")), "no place"),
        ("prior: absent.csv", "", "no such file"),
        ("mechanism: 'own:careless'", "", "cell 3 (column 3, row 0): its zone leaves the radar out"),
        ("mechanism: 'own:moody'", "", "another answer each time"),
        ("mechanism: 'own:faulty'", "", "raised IndexError"),
        ("mechanism: 'own:absent'", "", "mechanism 'own:absent'"),
        ("mechanism: tilled", "", "'tiled'"),
        ("attacker: colluding, colluders: 4", "", "3 transmitters"),
    ],
)
def test_mistakes_get_one_message_before_anything_runs(ran, more, prior, words):
    found = ran(more, p_csv=prior, own_py=OWN)
    assert (found.status, len(found.err.splitlines())) == (2, 1) and words in found.err
    assert not Path("results").exists()


def test_the_belief_is_drawn_and_holds_the_radar(ran, cli):
    ran("mechanism: shifted, observations: 3")
    row = first_row()
    assert row["attacker_belief"].sum() == pytest.approx(1) and row["attacker_belief"][row["radar_cell"]] > 0
    assert not row["attacker_belief"][~row["zone_mask"]].any()
    Path("mine.yaml").write_text(Path("mine.yaml").read_text() + "\nplot: {kind: belief}")
    cli("run", "mine.yaml")
    assert cli("plot", "--format", "svg").status == 0
    assert f"mean error {row['attacker_error_km']:.2f} km" in Path("figures/mine.svg").read_text(
        encoding="utf-8"
    )
