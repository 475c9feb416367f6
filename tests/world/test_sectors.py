"""Sector elements and downtilt: toward the zone, toward receivers, and on real sites."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.protection.field.field_simulation import simulate
from pzbf.protection.protection import Protection
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult, stored_beams
from pzbf.world.channels import Draw
from pzbf.world.world import World
from tests.helpers import SMALL, complex_normal, panel, run

SECTORS = SMALL | {"element": "sector", "antenna_rows": 2, "downtilt_deg": 10}
MAST = """name,lat,lon,azimuth,downtilt,eirp
a,36.2,-75,0,4,47
b,36.2,-75,120,12,47
c,36.2,-75,240,,47
"""
ON_THE_MAST = {"sites": "mast.csv", "centre": [36, -75], "antennas": 6, "antenna_rows": 2, "draws": 1}


def at_places(world, beams, places, tilts):
    gain, azimuth = world.path_gain(places), world.azimuths(places)
    heard = [
        gain[m] * abs(panel(2, 3, tilts[m], azimuth[m], 0).conj() @ w) ** 2
        for m, w in zip(world.serving, beams, strict=True)
    ]
    return np.sum(heard, axis=0)


@pytest.mark.parametrize("scheme", ["fast", "paper", "blind"])
@pytest.mark.parametrize("facing", ["zone", "random"])
def test_a_design_just_meets_the_limit_of_an_independent_panel(scheme, facing):
    settings = SECTORS | {"scheme": scheme, "array_facing": facing, "threshold_dbm": -150, "min_rate": 0}
    row, world = run(**settings, draws=1, keep_beams=True).iloc[0], World(pzbf.Scenario(**settings))
    watts = at_places(world, stored_beams(row), world.cell_km, [10] * 3)
    assert 0.9e-18 < watts.max() <= 1e-18
    assert 10 * np.log10(watts.max()) + 30 == pytest.approx(row["peak_interference_dbm"], abs=1e-3)


def test_receivers_stand_in_the_wedge_and_hear_the_element():
    world = World(pzbf.Scenario(**SECTORS | {"receivers": 900}))
    draw = Draw(world, 0)
    turned = np.angle(draw.offsets_m() * np.exp(-1j * world.broadside[world.serving]))
    assert 58 < np.degrees(turned.max()) <= 60 and 58 < -np.degrees(turned.min()) <= 60
    gain = abs(panel(1, 1, 10, turned, np.arctan2(-23.5, abs(draw.offsets_m())))[:, 0]) ** 2
    loss_db = 22.7 + 36 * np.log10(abs(draw.offsets_m())) + 26 * np.log10(3.625)
    own = draw.channels()[world.serving, np.arange(900)]
    assert np.mean(abs(own.T) ** 2 / gain * 10 ** (loss_db / 10)) == pytest.approx(1, rel=0.04)


@pytest.mark.parametrize("quantile", [None, 0.95])
@pytest.mark.parametrize("field", [{"surroundings": "city"}, {"scatter_db": -3, "scatter_spread_deg": 30}])
def test_step_one_charges_no_less_than_the_loudest_beam_causes(field, quantile):
    lone = SECTORS | {"transmitters": 1, "receivers": 1, "downtilt_deg": 0, "array_error_db": -6}
    protection = Protection(World(pzbf.Scenario(**lone | field, protection_quantile=quantile)))
    centre, beams = np.zeros((1, 2)), np.ones((1, 6)) / np.sqrt(6)
    gains = simulate(protection.world, beams, centre, 20_000, np.random.default_rng(0))
    gains /= protection.world.path_gain(centre)
    found = np.quantile(gains, quantile) if quantile else gains.mean()
    assert found < protection.charged_gain(baseline=True) < 3 * found


@pytest.mark.parametrize("problem", ["zone", "two-step", "joint", "privacy"])
def test_every_problem_takes_sectors_in_a_city(problem):
    own = {"zone_side": 2, "attacker": "colluding", "attack_draws": 1} if problem == "privacy" else {}
    city = {"surroundings": "city", "downlink": "uma", "threshold_dbm": -95, "draws": 1, "design_draws": 2}
    row = run(**SECTORS | city | own, problem=problem, min_rate=0).iloc[0]
    assert row["status"] == "ok" and -np.inf < row["peak_interference_dbm"] <= -95


def study(cli, text=MAST, **settings):
    Path("mast.csv").write_text(text)
    Path("mine.yaml").write_text(json.dumps({"scenario": ON_THE_MAST | {"scheme": "fast"} | settings}))
    return cli("run", "mine.yaml")


def test_three_sectors_on_a_mast_have_their_own_wedges_tilts_and_budgets(cli):
    ran = study(cli, element="sector", downtilt_deg=7, threshold_dbm=-150, keep_beams=True, downlink="uma")
    assert ran.status == 0 and "downtilt_deg serves for the 1 sites" in ran.out
    result = StoredResult.read(ResultFile(Path("results/mine.parquet")))
    row = result.frame.iloc[0]
    world = result.world(row)
    bearing = (90 - np.degrees(np.angle(Draw(world, 0).offsets_m())) + 60) % 360 // 120
    assert bearing.tolist() == world.serving.tolist()
    np.testing.assert_allclose(world.budget_w, 10 ** (4.7 - 3 - 0.8) / 6)
    assert 0.9e-18 < at_places(world, stored_beams(row), world.cell_km, [4, 12, 7]).max() <= 1e-18

    beams, places = complex_normal(np.random.default_rng(0), 27, 6), world.cell_km[::10]
    expected, surface = at_places(world, beams, places, [4, 12, 7]), Protection(world).interference(beams)
    np.testing.assert_allclose(surface.estimate(places), expected, rtol=1e-3)
    np.testing.assert_allclose(simulate(world, beams, places, 1, np.random.default_rng(0))[0], expected)
    assert cli("show", "mine.yaml").status == 0


def test_a_registration_gives_its_downtilt(cli):
    installed = {"latitude": 36.2, "longitude": -75, "antennaAzimuth": 90, "antennaDowntilt": 15}
    assert study(cli, json.dumps([{"installationParam": installed}]), element="sector").status == 0
    (geography,) = StoredResult.read(ResultFile(Path("results/mine.parquet"))).geographies.values()
    assert geography.downtilt_deg.tolist() == [15]


def test_only_sectors_need_a_downtilt_that_can_be_read(cli):
    ran = study(cli, MAST.replace(",12,", ",steep,"), element="sector")
    assert ran.status == 2 and "line 3: the downtilt must be a number" in ran.err
    ran = study(cli, MAST.replace(",12,", ",steep,"))
    assert ran.status == 0 and "downtilts are not used" in ran.out
    assert pd.read_parquet("results/mine.parquet")["element"].tolist() == ["isotropic"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"element": "sector", "antenna_spacing": 0.7}, "antenna_spacing 0.5"),
        ({"downlink": "uma", "rician_k_db": 3}, "leave rician_k_db out"),
        ({"downlink": "uma", "coverage_radius_m": 20}, "at least 35"),
        ({"downlink": "uma", "frequency_mhz": 100}, "from 500"),
    ],
)
def test_what_cannot_go_together_is_refused(settings, cause):
    with pytest.raises(pzbf.InputError, match=cause):
        pzbf.Scenario(**settings)
