"""ITM point-to-point, against reference losses, itmlogic and closed forms.

The losses that stand in this file come from WInnForum's ITM, which is NTIA's C++ code with small changes:
src/harness/reference_models/propagation/itm/its/itm.cpp at commit 87743f1 of
github.com/Wireless-Innovation-Forum/Spectrum-Access-System. Its point-to-point routines were transcribed
without their warning flags, compiled, and run at 3625 MHz with the constants that CBRS fixes. The same build
reproduces 1,400 losses of the unmodified model, on real profiles, to their rounding of 0.001 dB.
"""

import json

import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.world.itm.geometry import over_profiles, over_sea
from pzbf.world.itm.variability import losses
from pzbf.world.terrain.geodesics import between
from pzbf.world.terrain.radio import Radio
from tests.helpers import PUBLIC_DATA, needs_public_data
from tests.helpers.made_up import CENTRE, open_ground, write_hills


@pytest.mark.parametrize(
    ("steps", "step_m", "relief_m", "heights_m", "climate", "refractivity", "loss_db"),
    [  # The losses are for 0.1%, 50% and 90% of the time.
        (61, 32, 4, (40, 30), 1, 280, [109.445, 109.449, 109.451]),
        (203, 64, 2, (25, 50), 2, 320, [125.106, 125.879, 126.298]),
        (311, 128, 15, (7, 30), 3, 360, [160.264, 171.192, 174.515]),
        (173, 32, 150, (3, 17), 4, 280, [196.448, 196.524, 196.57]),
        (503, 128, 60, (25, 50), 5, 301, [193.761, 218.714, 224.596]),
        (801, 256, 10, (3, 30), 6, 340, [175.011, 213.413, 223.926]),
        (1499, 256, 300, (80, 10), 7, 375, [231.094, 267.992, 279.208]),
        (703, 128, 0, (25, 50), 7, 350, [157.582, 192.402, 204.441]),
    ],
)
def test_made_up_profiles_have_winnforums_losses(
    steps, step_m, relief_m, heights_m, climate, refractivity, loss_db
):
    place = np.arange(steps + 1)
    ground = 400 + relief_m * (np.sin(place / 23) + np.cos(place / 7) / 3)
    air = {"climate": climate, "refractivity": refractivity}
    ours = [pzbf.itm_loss(ground, step_m, *heights_m, **air, time_quantile=q) for q in (0.001, 0.5, 0.9)]
    assert ours == pytest.approx(loss_db, abs=0.002)


def test_paths_over_a_made_up_raster_have_winnforums_losses(tmp_path):
    """The reference profiles were sampled by the standard's rule with pyproj and SciPy, and not by pzbf.

    That rule takes bilinear elevations along the geodesic, in at most 1,500 equal steps of about 30 m.
    """
    paths = np.array(
        [  # The site's longitude, latitude and height, and the median loss to a radar 30 m above CENTRE.
            (-84.47, 36.51, 25, 112.905),
            (-84.56, 36.43, 10, 123.133),
            (-84.38, 36.62, 60, 174.762),
            (-84.71, 36.55, 6, 186.248),
            (-84.52, 36.75, 80, 170.767),
            (-84.23, 36.29, 40, 196.135),
            (-84.93, 36.91, 25, 192.617),
        ]
    )
    ground, ways = (
        open_ground(write_hills(tmp_path / "hills.tif")),
        between(paths[:, :2], np.tile(CENTRE, (7, 1))),
    )
    assert Radio(30, 3625, 5, 301).losses(ground, ways, paths[:, 2]).at() == pytest.approx(
        paths[:, 3], abs=0.005
    )


@needs_public_data
def test_every_reference_profile():
    data = json.loads((PUBLIC_DATA / "data/itm/profiles.json").read_text())
    assert data["profiles"] and all(profile["cases"] for profile in data["profiles"])
    for profile in data["profiles"]:
        for case in profile["cases"]:
            path = profile["elevations_m"], profile["step_m"], case["tx_height_m"], case["rx_height_m"]
            air = {"climate": case["climate"], "refractivity": case["refractivity"]}
            ours = [pzbf.itm_loss(*path, **air, time_quantile=q) for q in data["time_quantiles"]]
            assert ours == pytest.approx(case["loss_db"], abs=0.002)


@needs_public_data
def test_the_reference_paths_over_a_raster():
    table = pd.read_csv(PUBLIC_DATA / "data/terrain/jacksboro-paths.csv")
    ends = (table[[f"{end}longitude", f"{end}latitude"]].to_numpy() for end in ("", "radar_"))
    ground = open_ground(PUBLIC_DATA / "data/terrain/jacksboro.tif")
    ours = Radio(30, 3625, 5, 301).losses(ground, between(*ends), table["height"].to_numpy()).at()
    assert np.count_nonzero(np.abs(ours - table["loss_db"]) > 0.1) <= 2


def by_itmlogic(ground, step_m, heights, frequency_mhz, climate, quantile):
    """None on a path in line of sight, where itmlogic takes the wrong end's elevation."""
    from itmlogic.misc.qerfi import qerfi
    from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
    from itmlogic.preparatory_subroutines.qlrps import qlrps
    from itmlogic.statistics.avar import avar

    steps = len(ground) - 1
    state = {"pfl": [steps, step_m, *ground], "hg": heights, "kwx": 0, "lvar": 5}
    state |= {"klimx": climate, "mdvarx": 13, "klim": climate, "mdvar": 13}
    mean_m = ground[int(0.1 * steps) : steps - int(0.1 * steps) + 1].mean()
    state["wn"], state["gme"], state["ens"], state["zgnd"] = qlrps(frequency_mhz, mean_m, 301, 1, 25, 0.02)
    state = qlrpfl(state)
    if sum(state["dl"].values() if isinstance(state["dl"], dict) else state["dl"]) > steps * step_m:
        return None
    free_space = 32.45 + 20 * np.log10(frequency_mhz * steps * step_m / 1e3)
    return free_space + avar(*qerfi([quantile, 0.5, 0.5]), state)[0]


def test_paths_beyond_the_horizon_agree_with_itmlogic():
    rng, errors = np.random.default_rng(0), []
    for case in range(84):
        ground = 500 + np.cumsum(rng.normal(0, rng.choice([0.5, 3, 10]), 203))
        step_m, heights = rng.choice([64.0, 256.0, 2048.0]), rng.uniform(2, 60, 2).tolist()
        frequency, climate, quantile = (
            rng.choice([100, 900, 3625]),
            1 + case % 7,
            rng.choice([0.02, 0.5, 0.9]),
        )
        if (theirs := by_itmlogic(ground, step_m, heights, frequency, climate, quantile)) is not None:
            options = {"frequency_mhz": frequency, "climate": climate, "time_quantile": quantile}
            errors.append(abs(pzbf.itm_loss(ground, step_m, *heights, **options) - theirs))
    assert len(errors) > 60 and max(errors) < 0.1


def test_a_short_clear_path_has_the_loss_of_free_space():
    friis = 20 * np.log10(4 * np.pi * 2000 * 3625e6 / 299_792_458)
    assert pzbf.itm_loss([0] * 21, 100, 50, 50) == pytest.approx(friis, abs=0.02)


def test_the_closed_form_at_sea_level_is_the_scan_of_a_level_profile():
    rng = np.random.default_rng(1)
    length, heights = 10 ** rng.uniform(0, 5.7, 400), 10 ** rng.uniform(0, 2.5, (2, 400))
    steps = np.minimum(np.ceil(length / 30), 1500).astype(int)
    scanned = over_profiles(np.zeros((400, 1501)), steps, length / steps, heights, 301)
    closed = over_sea(steps, length / steps, heights, 301)
    assert losses(closed, 3625, 5).terms == pytest.approx(losses(scanned, 3625, 5).terms, abs=1e-6)


def test_paths_in_different_air_get_what_each_gets_alone():
    rng = np.random.default_rng(2)
    climate, refractivity = 1 + np.arange(21) % 7, rng.uniform(280, 380, 21)
    ground, step_m = 300 + np.cumsum(rng.normal(0, 3, (21, 201)), axis=1), rng.uniform(100, 1500, 21)
    paths = over_profiles(ground, np.full(21, 200), step_m, np.full((2, 21), 20.0), refractivity)
    for quantile in (0.002, 0.5, 0.9):
        alone = [
            pzbf.itm_loss(*path, 20, 20, climate=number, refractivity=units, time_quantile=quantile)
            for *path, number, units in zip(ground, step_m, climate, refractivity, strict=True)
        ]
        assert losses(paths, 3625, climate).at(quantile) == pytest.approx(alone, rel=1e-12)


def test_loss_rises_with_the_quantile_and_is_the_same_both_ways():
    ground = 200 + 80 * np.sin(np.arange(408) / 31)
    rising = [pzbf.itm_loss(ground, 256, 10, 30, time_quantile=q) for q in (0.001, 0.05, 0.5, 0.999)]
    assert rising == sorted(set(rising))
    assert pzbf.itm_loss(ground[::-1], 256, 30, 10) == pytest.approx(rising[2], abs=0.01)


def test_a_cliff_or_a_single_step_has_a_finite_loss():
    for ground, step_m in (([0, 0], 1), ([0, 3000, 0], 0.5), ([8000, 0, 0, 8000], 30), ([0, 900, 0, 0], 5e5)):
        assert np.isfinite(pzbf.itm_loss(ground, step_m, 1, 1, frequency_mhz=20))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"elevations_m": [1]}, "two or more"),
        ({"elevations_m": [[1, 2], [3, 4]]}, "flat list"),
        ({"elevations_m": "hills"}, "list of numbers"),
        ({"elevations_m": [0, 1j]}, "list of numbers"),
        ({"elevations_m": [0, np.nan, 0]}, r"elevations_m\[1\]"),
        ({"elevations_m": [0, 0, -32768]}, "voids"),
        ({"elevations_m": np.ma.masked_equal([5, 0, 5], 0)}, "voids"),
        ({"step_m": 0}, "step_m"),
        ({"step_m": 1.5e6}, "2,000 km"),
        ({"tx_height_m": -1}, "tx_height_m"),
        ({"rx_height_m": None}, "rx_height_m"),
        ({"frequency_mhz": 3.625}, "frequency_mhz"),
        ({"climate": 2.5}, "climate"),
        ({"refractivity": np.nan}, "refractivity"),
        ({"time_quantile": 1}, "time_quantile"),
        ({"time_quantile": 95}, "time_quantile"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(pzbf.InputError, match=words):
        pzbf.itm_loss(
            **{"elevations_m": [0, 0, 0], "step_m": 100, "tx_height_m": 5, "rx_height_m": 5} | changes
        )
