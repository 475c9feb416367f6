"""Reflections: the model of a city, and designs that are judged on it or on traced paths."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.protection.field import reflections
from pzbf.protection.field.field_simulation import simulate
from pzbf.runs.verification import _traced
from pzbf.world.world import World
from tests.helpers import PUBLIC_DATA, SMALL, SMALL_YAML, complex_normal, needs_public_data, panel, run
from tests.helpers.ray_paths import PATHS

CITY = {"element": "sector", "downtilt_deg": 10, "downlink": "uma", "surroundings": "city"}
CITY |= {"array_error_db": -20, "azimuth_error_deg": 2, "tilt_error_deg": 1, "protection_quantile": 0.95}


def test_the_walls_have_the_harmonics_that_the_covariance_takes():
    walls, order = reflections.draw_walls(1.0, 400_000, np.random.default_rng(0)), np.arange(4)
    drawn = np.exp(1j * order[:, None] * walls.azimuth).sum(axis=1) / 400_000
    np.testing.assert_allclose(drawn, reflections.wall_harmonics(order), atol=3e-3)


def test_traced_paths_add_their_powers_and_faint_ones_keep_their_mean(tmp_path):
    rng = np.random.default_rng(0)
    table = np.column_stack([np.zeros(60), rng.uniform([-45, -180, -40], [-25, 180, 40], (60, 3))])
    table[0, 1:], table[1, 1] = 0, -8
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=PATHS.split()[0], comments="")
    lone = {"transmitters": 1, "receivers": 2, "antennas": 6, "antenna_rows": 2, "downtilt_deg": 10}
    world, place = World(pzbf.Scenario(**lone, element="sector")), np.array([[1.0, 4.0]])
    vectors = panel(2, 3, 10, world.azimuths(place)[0, 0] + np.radians(table[:, 2]), np.radians(table[:, 3]))
    beams = complex_normal(rng, 2, 6)
    beams -= beams @ np.linalg.pinv(vectors[:2]) @ vectors[:2]  # nulls, so that the faint ones are all
    for sent in (beams, beams + 1):
        exact = 10 ** (table[:, 1] / 10) @ (abs(vectors.conj() @ sent.T) ** 2).sum(axis=1)
        found = simulate(world, sent, place, 8000, rng, _traced(tmp_path / "a.csv", print)).mean()
        assert found == pytest.approx(exact * world.path_gain(place)[0, 0], rel=0.04, abs=0)


def test_verify_finds_a_design_for_open_ground_broken_by_walls(cli):
    Path("mine.yaml").write_text(f"scenario: {{{SMALL_YAML}, threshold_dbm: -130, draws: 1, scheme: fast}}")
    assert cli("run", "mine.yaml").out.count("reflections fill nulls") == 1
    Path("walls.csv").write_text(PATHS)
    Path("clear.csv").write_text(PATHS.split()[0] + "\n0,0,0,0")
    Path("blocked.csv").write_text(PATHS.split()[0] + "\n0,-30,0,0")

    def verify(*words):
        return cli("verify", "results/mine.parquet", "--trials", 400, *words)

    clear = json.loads(verify("--json", "--paths", "clear.csv").out)
    assert (clear["verdict"], clear["paths"]) == ("holds", "clear.csv")
    assert clear["percentile_dbm"] == pytest.approx(-130, abs=0.05)
    assert (ran := verify("--paths", "walls.csv")).status == 1 and "2 sets of paths in walls.csv" in ran.out
    assert "have no direct path" in verify("--paths", "blocked.csv").err
    assert verify("--set", "surroundings=city").status == 1
    assert "takes the place of scatter_db" in verify("--paths", "walls.csv", "--set", "scatter_db=-9").err


@pytest.mark.parametrize("given", ["surroundings=city", "scatter_db=-13", "scheme=blind", "problem=zone"])
def test_a_run_with_reflections_or_without_nulls_needs_no_caution(cli, given):
    Path("mine.yaml").write_text("scenario: {scheme: fast}")
    ran = cli("run", "mine.yaml", "--dry-run", "--set", given)
    assert ran.status == 0 and "reflections" not in ran.out


def test_a_city_takes_the_place_of_scatter_and_says_so():
    settings = SMALL | {"surroundings": "city", "draws": 1}
    with pytest.warns(UserWarning, match="scatter_db is not used"):
        both = run(**settings, scatter_db=0, scatter_spread_deg=5)
    assert both["sum_rate"].tolist() == run(**settings)["sum_rate"].tolist()


def test_stress_puts_a_design_in_a_city():
    settings = SMALL | CITY | {"threshold_dbm": -130, "draws": 1, "stress": "city", "stress_db": 0}
    excess = run({"surroundings": ["city", "open"]}, **settings)["stress_excess_db"]
    assert abs(excess[0]) < 1 < excess[1]


@needs_public_data
@pytest.mark.parametrize(("azimuth_deg", "lowest_db"), [(0, -3), (180, -6)])
@pytest.mark.usefixtures("without_the_verify_picture")
def test_a_design_for_a_city_holds_on_traced_paths(cli, azimuth_deg, lowest_db):
    """Twelve sites round the zone, which face it or face away."""
    bearing = np.arange(12) * 30
    places = 0.181 * np.array([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
    sites = pd.DataFrame({"lat": places[0], "lon": places[1], "azimuth": (bearing + 180 + azimuth_deg) % 360})
    sites.to_csv("sites.csv", index=False)
    own = {"sites": "sites.csv", "centre": [0, 0], "antenna_rows": 4, "threshold_dbm": -125, "draws": 1}
    Path("mine.yaml").write_text(
        json.dumps({"scenario": CITY | own | {"scheme": "fast", "candidate_cells": 9, "keep_beams": True}})
    )
    assert cli("run", "mine.yaml").status == 0
    for city in ("munich", "etoile"):
        paths = PUBLIC_DATA / "data" / "cities" / f"{city}.csv"
        ran = cli("verify", "results/mine.parquet", "--json", "--trials", 1500, "--paths", paths)
        assert lowest_db < json.loads(ran.out)["percentile_dbm"] + 125 < 0.5
