"""Ports that drive fixed columns of elements, against panels that are built element by element."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import pzbf
from pzbf.protection.field.field_simulation import simulate
from pzbf.protection.field.trials import pattern_trials
from pzbf.protection.protection import Protection
from pzbf.store.results import stored_beams
from pzbf.world.channels import Draw
from pzbf.world.uma import Rays
from pzbf.world.world import World
from tests.helpers import PUBLIC_DATA, SMALL, complex_normal, needs_public_data, panel, run

COLUMNS = {"subarray_elements": 3, "subarray_spacing": 0.7, "subarray_tilt_deg": 4}
PANEL = SMALL | COLUMNS | {"element": "sector", "antenna_rows": 2, "downtilt_deg": 10}
POINTING = {"array_error_db": -15, "azimuth_error_deg": 3, "tilt_error_deg": 2}


def ports(azimuth, elevation, sector=True, tilt_deg=10):
    """[..., 6] the steering vector of PANEL: its 6 x 3 elements, added up behind each port."""
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    level = np.cos(elevation)
    direction = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)
    own = direction @ Rotation.from_euler("y", tilt_deg, degrees=True).as_matrix()
    places = [(0, 0.5 * column, 0.7 * row) for row in range(6) for column in range(3)]
    elements = np.exp(2j * np.pi * own @ np.transpose(places)).reshape(*azimuth.shape, 2, 3, 3)
    feed = np.exp(-2j * np.pi * 0.7 * np.arange(3) * np.sin(np.radians(-4))) / np.sqrt(3)
    vectors = np.einsum("...rsc,s->...rc", elements, feed).reshape(*azimuth.shape, 6)
    return vectors * (panel(1, 1, tilt_deg, azimuth, elevation) if sector else 1)


@needs_public_data
def test_gains_agree_with_pycraf():
    for line in pd.read_csv(PUBLIC_DATA / "data/panels/subarrays.csv").to_dict("records"):
        shape = {name: line[name] for name in ("antenna_rows", *COLUMNS)}
        scenario = pzbf.Scenario(**shape, antennas=line["antenna_rows"] * line["columns"], element="sector")
        array = World(scenario).array
        aimed = array.phases_toward(*np.radians([[line["beam_azimuth_deg"]], [line["beam_elevation_deg"]]]))
        way = np.radians([[line["azimuth_deg"]], [line["elevation_deg"]]])
        gain = array.directions(*way)[2][0] * abs(np.vdot(array.phases_toward(*way), aimed)) ** 2 / aimed.size
        assert 10 * np.log10(gain) == pytest.approx(line["gain_dbi"], abs=0.01)


@pytest.mark.parametrize(
    ("scheme", "element", "tilt_deg", "coordination"),
    [
        ("fast", "sector", 10, "central"),
        ("paper", "isotropic", 10, "central"),
        ("blind", "isotropic", 0, "central"),
        ("fast", "isotropic", 0, "grants"),
    ],
)
def test_a_design_just_meets_the_limit_of_a_panel_of_elements(scheme, element, tilt_deg, coordination):
    settings = PANEL | {"scheme": scheme, "element": element, "downtilt_deg": tilt_deg, "min_rate": 0}
    settings |= {"array_facing": "random", "threshold_dbm": -150, "coordination": coordination}
    row, world = (
        run(**settings, array_error_db=-200, keep_beams=True).iloc[0],
        World(pzbf.Scenario(**settings)),
    )
    vectors = ports(world.azimuths(world.cell_km), 0, element == "sector", tilt_deg)[world.serving]
    heard = abs(np.einsum("lck,lk->lc", vectors.conj(), stored_beams(row))) ** 2
    peak_w = (world.path_gain(world.cell_km)[world.serving] * heard).sum(axis=0).max()
    assert (0.9e-18 if coordination == "central" else 1e-19) < peak_w <= 1e-18
    assert 10 * np.log10(peak_w) + 30 == pytest.approx(row["peak_interference_dbm"], abs=0.01)


@pytest.mark.parametrize("element", ["sector", "isotropic"])
def test_the_mean_over_pointing_and_element_errors_is_that_of_a_panel_of_elements(element):
    world = World(pzbf.Scenario(**PANEL | POINTING | {"element": element}))
    beams, azimuth = complex_normal(np.random.default_rng(0), 9, 6), np.array([0, 0.7, 2.9])
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    turned = azimuth[:, None, None] + np.radians(3) * nodes[:, None]
    vectors = ports(turned, np.radians(2) * nodes, element == "sector")
    watts = (
        abs(vectors.conj() @ beams[:3].T) ** 2 + 10**-1.5 * abs(vectors) ** 2 @ abs(beams[:3].T) ** 2
    ).sum(-1)
    expected = watts @ weights @ weights / weights.sum() ** 2
    np.testing.assert_allclose(Protection(world).interference(beams).eirp_w(0, azimuth), expected, rtol=1e-3)


@pytest.mark.parametrize("element", ["sector", "isotropic"])
@pytest.mark.parametrize(
    "field", [{"surroundings": "city"}, {"scatter_db": -5}, {"scatter_db": -5, "scatter_spread_deg": 30}]
)
def test_the_means_the_trials_and_the_plain_simulation_agree(field, element):
    lone = PANEL | POINTING | field | {"element": element, "transmitters": 1, "receivers": 2}
    protection, rng = Protection(World(pzbf.Scenario(**lone))), np.random.default_rng(0)
    world, beams, places = protection.world, complex_normal(rng, 2, 6), np.array([[0.0, 0], [15, 9]])
    mean_w = protection.interference(beams).exact(places)
    np.testing.assert_allclose(simulate(world, beams, places, 10_000, rng).mean(axis=0), mean_w, rtol=0.05)
    trials = pattern_trials(world.array, protection.errors, beams, world.azimuths(places)[0], 10_000, rng)
    np.testing.assert_allclose(trials.mean(axis=1) * world.path_gain(places)[0], mean_w, rtol=0.05)


@pytest.mark.parametrize("quantile", [None, 0.95])
@pytest.mark.parametrize("element", ["sector", "isotropic"])
def test_step_one_charges_no_less_than_the_loudest_beam_causes(element, quantile):
    lone = PANEL | {"transmitters": 1, "receivers": 1, "element": element, "downtilt_deg": -4}
    field = {"array_error_db": -6, "surroundings": "city", "protection_quantile": quantile}
    protection = Protection(World(pzbf.Scenario(**lone | field)))
    centre, beams = np.zeros((1, 2)), np.exp(1j * np.angle(ports(np.zeros(1), 0, tilt_deg=-4))) / np.sqrt(6)
    gains = simulate(protection.world, beams, centre, 10_000, np.random.default_rng(0))
    gains /= protection.world.path_gain(centre)
    found = np.quantile(gains, quantile) if quantile else gains.mean()
    assert found < protection.charged_gain(baseline=True) < 3 * found


def test_every_downlink_hears_the_subarray():
    world = World(pzbf.Scenario(**PANEL, rician_k_db=60))
    draw = Draw(world, 0)
    offset = draw.offsets_m()
    azimuth, elevation = np.angle(offset) - world.broadside[world.serving], np.arctan2(-23.5, abs(offset))
    expected = ports(azimuth, elevation)
    loss_db = 22.7 + 36 * np.log10(abs(offset)) + 26 * np.log10(3.625)
    direct = draw.channels()[world.serving, np.arange(9)] * 10 ** (loss_db[:, None] / 20)
    one_ray = Rays(np.ones((9, 1), np.complex64), azimuth[:, None], elevation[:, None])
    for found in (direct, one_ray.channels(world.array, 0.0)[0]):  # each has a phase of its own
        np.testing.assert_allclose(
            found * np.exp(-1j * np.angle(found[:, :1] / expected[:, :1])), expected, 0.01
        )


@pytest.mark.parametrize("problem", ["zone", "two-step", "joint"])
def test_every_problem_takes_subarrays_in_a_city(problem):
    city = {"surroundings": "city", "downlink": "uma", "threshold_dbm": -90, "design_draws": 2}
    row = run(**PANEL | city, problem=problem, scheme="fast", min_rate=0).iloc[0]
    assert row["status"] == "ok" and -np.inf < row["peak_interference_dbm"] <= -90


def test_subarrays_need_half_a_wavelength_between_columns():
    with pytest.raises(pzbf.InputError, match="subarray_spacing sets the distance"):
        pzbf.Scenario(subarray_elements=2, antenna_spacing=0.7)
