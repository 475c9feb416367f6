"""The level that a device with a vendor's antenna pattern puts on a protection point."""

import json
import warnings

import numpy as np
import pytest

from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult
from tests.helpers import made_up, run
from tests.helpers.made_up import CENTRE, GEOD, away
from tests.helpers.patterns import msi

PLACE = away(90, 10)
TOWARD_DEG = GEOD.inv(*PLACE, *CENTRE)[0] % 360


@pytest.fixture
def loss_db(tmp_path):
    """How far a lone device's level falls under that of an omnidirectional one."""

    def level(device, settings):
        device = {"longitude": PLACE[0], "latitude": PLACE[1], "height": 36, "eirp": 30} | device
        study = made_up.write_study(tmp_path, [device], [CENTRE]) | {"problem": "move-list"}
        return run(**study | settings, threshold_dbm=0).iloc[0]["peak_interference_dbm"]

    def loss(text, off_deg=0, settings=None, **device):
        (tmp_path / "a.msi").write_text(text)
        aimed = {"pattern": "a.msi", "azimuth": (TOWARD_DEG - off_deg) % 360} | device
        plain = {name: value for name, value in (settings or {}).items() if name != "antenna_pattern"}
        return level({"height": device.get("height", 36)}, plain) - level(aimed, settings or {})

    return loss


@pytest.mark.parametrize("step", [0.5, 1, 5])
def test_a_pattern_takes_the_place_of_the_formula(loss_db, step):
    assert loss_db(msi(step), 80, beamwidth=20) == pytest.approx(12 * (80 / 60) ** 2, abs=0.01)


def test_the_setting_serves_devices_that_name_no_pattern(loss_db, tmp_path):
    usual = {"antenna_pattern": tmp_path / "a.msi"}
    assert loss_db(msi(), 30, usual, pattern="") == pytest.approx(3, abs=0.01)
    (tmp_path / "b.msi").write_text(msi(turned=30))
    assert loss_db(msi(), 30, usual, pattern="b") == pytest.approx(0, abs=0.01)


def test_angles_that_may_run_either_way_are_read_the_louder_way(loss_db):
    for off_deg in (40, -40):
        assert loss_db(msi(turned=20), off_deg) == pytest.approx(12 * (20 / 60) ** 2, abs=0.01)
    assert loss_db(msi(tilted=-4), downtilt=-4) == pytest.approx(0, abs=0.05)
    assert loss_db(msi(tilted=-4), downtilt=4) == pytest.approx(0, abs=0.05)
    assert loss_db(msi(), azimuth="") == pytest.approx(0, abs=0.01)


def test_a_pattern_that_may_count_from_the_zenith_is_warned_of(loss_db):
    with pytest.warns(UserWarning, match="peak far from 0 degrees.*a.msi"):
        loss_db(msi(tilted=90))


def test_tilts_add_ahead_and_cancel_behind(loss_db):
    assert loss_db(msi(tilted=4), downtilt=6) == pytest.approx(12, abs=0.2)
    assert loss_db(msi(tilted=4), 0, {"downtilt_deg": 6}) == pytest.approx(12, abs=0.2)
    omni = msi(tilted=4).replace("HORIZONTAL 360", "HORIZONTAL\n" + "\n".join(f"{a} 0" for a in range(360)))
    assert loss_db(omni, 180, downtilt=4) == pytest.approx(0, abs=0.05)


def test_a_high_mast_looks_down_into_its_own_main_lobe(loss_db):
    depression_deg = np.degrees(np.arctan((1030 - 30) / 10e3)) + 0.034  # the latter for the earth's curve
    expected = 12 * ((10 - depression_deg) / 10) ** 2
    assert loss_db(msi(0.25), downtilt=10, height=1030) == pytest.approx(expected, abs=0.01)


def test_out_of_band_the_files_gain_counts(tmp_path):
    def peak(gain):
        (tmp_path / "a.msi").write_text(msi(gain=gain))
        device = {"longitude": PLACE[0], "latitude": PLACE[1], "pattern": "a.msi", "gain": 10}
        study = made_up.write_study(tmp_path, [device], [CENTRE]) | {"channel_mhz": [3540, 3550]}
        return run(**study, problem="move-list", threshold_dbm=0).iloc[0]["peak_interference_dbm"]

    with warnings.catch_warnings(action="ignore"):
        assert peak("15 dBd") - peak("5 dBi") == pytest.approx(17.15 - 10)


def test_the_run_says_that_the_list_is_not_the_standards_and_the_result_keeps_the_pattern(cli, tmp_path):
    (tmp_path / "a.msi").write_text(msi())
    devices = made_up.random_devices(3)
    for device, pattern in zip(devices, ("a.msi", "omni", ""), strict=True):
        device["pattern"] = pattern
    study = {name: str(path) for name, path in made_up.write_study(tmp_path, devices, [CENTRE]).items()}
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": study | {"problem": "move-list"}}))
    ran = cli("run", "s.yaml")
    assert ran.status == 0 and "no list here is the standard's own" in ran.out and "formula: omni" in ran.out
    (tmp_path / "a.msi").unlink()
    (geography,) = StoredResult.read(ResultFile(tmp_path / "results/s.parquet")).geographies.values()
    assert geography.area_study.patterns.of_device.tolist() == [0, -1, -1]
    ran = cli("run", "s.yaml")
    assert ran.status == 2 and "line 2: the pattern file 'a.msi' is not beside" in ran.err
