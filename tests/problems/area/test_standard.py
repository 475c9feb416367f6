"""Agreement with WInnForum's reference model; emissions out of band; and warnings where pzbf departs."""

import dataclasses
import json
import warnings

import numpy as np
import pytest

import pzbf
from tests.helpers import PUBLIC_DATA, made_up, needs_public_data, run
from tests.helpers.made_up import CENTRE, RULES, away

DATA = PUBLIC_DATA / "data"
FILES = {
    "Pensacola": ("Pensacola", "E-DPAs.kmz"),
    "West14": ("West14", "E-DPAs.kmz"),
    "Moorestown-oob": ("East8", "P-DPAs.kml"),
}


def reference_study(case, folder, kind="standard"):
    reference, (devices, areas) = json.loads((DATA / kind / f"{case}.json").read_text()), FILES[case]
    return reference, {
        "problem": "move-list",
        "sites": DATA / f"cbrs/{devices}_reg_grant.json.zip",
        "area": DATA / "cbrs" / areas,
        "area_name": reference["area"],
        "protection_points": made_up.write_points(folder / "points.json", reference["points_lon_lat"]),
        "terrain": "sea-level",
    }


def worst_on_reference_paths(path, moved, width):
    levels, worst = dict(np.load(path)), 0
    for point in np.unique(levels["point"]):
        kept = (levels["point"] == point) & ~np.isin(levels["device"], moved)
        off = made_up.off_deg(levels["bearing_deg"][kept], np.arange(0, 360, width / 2)[:, None])
        worst = max(
            worst, (10 ** ((levels["level_dbm"][kept] - 25.0 * (off >= width / 2)) / 10)).sum(1).max()
        )
    return 10 * np.log10(worst)


@needs_public_data
@pytest.mark.parametrize("case", FILES)
def test_the_reference_lists(case, tmp_path):
    reference, study = reference_study(case, tmp_path)
    study |= {"itu_maps": DATA / "itu", "channel_mhz": reference["channel_mhz"]}
    cases = [{"scheme": "standard"}, {"scheme": "fast"}, {"scheme": "standard", "rule": "percentile"}]
    (tmp_path / "study.yaml").write_text(json.dumps({"scenario": study, "cases": cases}, default=str))
    with pytest.warns(UserWarning, match="in NTIA's files of"):  # the reference ran both rules on one file
        standard, ours, by_trials = pzbf.run(tmp_path / "study.yaml").to_dict("records")

    assert standard["moved"].tolist() == reference["median"]["moved"]
    assert standard["devices_near"] == reference["median"]["neighbours"]
    near, moved = reference["percentile"]["neighbours"], reference["percentile"]["moved"]
    assert by_trials["devices_near"] == near and abs(len(by_trials["moved"]) - len(moved)) <= 0.005 * near
    width = float(reference["rules"]["antennaBeamwidthDeg"])
    worst = worst_on_reference_paths(DATA / f"standard/{case}.npz", ours["moved"], width)
    assert worst <= ours["threshold_dbm"] + 0.001 and ours["devices_kept"] >= standard["devices_kept"]


@needs_public_data
@pytest.mark.parametrize(("case", "least_kept"), [("Pensacola", 37), ("West14", 4868)])
def test_the_reference_lists_in_one_climate(case, least_kept, tmp_path):
    reference, study = reference_study(case, tmp_path, "move-list")
    standard, ours = run({"scheme": ["standard", "fast"]}, **study).to_dict("records")
    assert standard["moved"].tolist() == reference["median"]["moved"] and ours["devices_kept"] >= least_kept


def registration(km, grants, category="B", **installation):
    longitude, latitude = away(90, km)
    spans = [{"lowFrequency": low * 1e6, "highFrequency": high * 1e6} for low, high in grants]
    return {
        "cbsdCategory": category,
        "installationParam": {"latitude": latitude, "longitude": longitude, "height": 25} | installation,
        "grants": [{"maxEirp": 10, "operationFrequencyRange": span} for span in spans],
    }


@pytest.fixture
def study(tmp_path):
    settings = made_up.write_study(tmp_path, made_up.random_devices(5), [CENTRE])
    distances = {"catBOOBNeighborhoodDistanceKm": 12, "catAOOBNeighborhoodDistanceKm": 0}
    made_up.write_area(settings["area"], [made_up.square(1)], RULES | distances)
    return settings | {"problem": "move-list"}


def with_registrations(study, *registrations):
    path = study["sites"].with_suffix(".json")
    path.write_text(json.dumps(registrations))
    return study | {"sites": path}


@pytest.mark.parametrize(
    ("grants", "channel", "milliwatts"),
    [
        ([(3550, 3560)], (3540, 3550), 10 * 10**-1.3),
        ([(3600, 3610), (3555, 3565)], (3540, 3550), 5 * 10**-1.3 + 5 * 10**-2.5),
        ([(3650, 3700)], (3540, 3550), 10 * 10**-2.5),
        ([(3550, 3560)], (3525, 3535), 5 * 10**-2.5 + 5 * 10**-4),
        ([(3550, 3560)], (3500, 3510), 10 * 10**-4),
    ],
)
def test_out_of_band_a_device_sends_its_mask_through_its_antenna(study, grants, channel, milliwatts):
    device = registration(10, grants, antennaGain=7, antennaAzimuth=240, antennaBeamwidth=60)
    row = run(**with_registrations(study, device), channel_mhz=channel, threshold_dbm=0).iloc[0]
    off_deg = made_up.GEOD.inv(*away(90, 10), *CENTRE)[0] % 360 - 240
    loss = pzbf.itm_loss(np.zeros(335), 10e3 / 334, 25, 30) + 8 + 12 * (off_deg / 60) ** 2
    assert row["peak_interference_dbm"] == pytest.approx(10 * np.log10(milliwatts) + 7 - loss, abs=1e-3)


def test_out_of_band_neighbours_have_a_grant_and_stand_within_their_own_distance(study):
    grant = [(3600, 3610)]
    devices = [
        registration(11, grant, antennaGain=0),
        registration(13, grant, antennaGain=0),
        registration(5, grant, "A", antennaGain=0),
        registration(0.5, grant, "A", antennaGain=0),  # inside the area
        registration(30, [(3540, 3550)]),  # in the channel itself
        registration(5, [(3400, 3410)]),
    ]
    study = with_registrations(study, *devices) | {"channel_mhz": [3540, 3550], "threshold_dbm": -300}
    assert [moved.tolist() for moved in run({"rule": ["median", "percentile"]}, **study)["moved"]] == [
        [0, 3, 4]
    ] * 2
    made_up.write_area(study["area"], [made_up.square(1)], RULES)
    assert run(**study).iloc[0]["moved"].tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(pzbf.InputError, match="out of band.*move-list"):
        run(**study | {"problem": "rate", "rule": "median"})


def test_out_of_band_an_unknown_gain_is_taken_high_and_named(study):
    def peak(**columns):
        device = dict(zip(("longitude", "latitude"), away(90, 10), strict=True))
        made_up.write_devices(study["sites"], [device | columns])
        return run(**study, channel_mhz=[3540, 3550], threshold_dbm=0).iloc[0]["peak_interference_dbm"]

    with pytest.warns(UserWarning, match="no antenna gain.*20 dBi"):
        unknown = peak()
    assert unknown - peak(**{"Antenna gain (dBi)": 6}) == pytest.approx(14)


def warned(scenario):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pzbf.run(scenario)
    return " ".join(str(each.message) for each in caught)


def test_a_rule_with_neither_maps_nor_stated_air_says_that_it_is_not_the_standards(study, tmp_path):
    unstated = pzbf.Scenario(**study)
    for scenario in (unstated, dataclasses.replace(unstated, seed=1), pzbf.Scenario(**study, itm_climate=5)):
        assert "not the standard's" in warned(scenario) and "Set itu_maps" in warned(scenario)
    assert not warned(pzbf.Scenario(**study, itm_climate=5, refractivity=301))
    assert not warned(pzbf.Scenario(**study, itu_maps=made_up.write_maps(tmp_path / "itu")))


@pytest.mark.parametrize(
    ("attribute", "setting", "words"),
    [
        ("protectionCritDbmPer10MHz", {"threshold_dbm": -114}, "default of -114 dBm"),
        ("antennaBeamwidthDeg", {"radar_beamwidth_deg": 360}, "isotropic"),
    ],
)
def test_a_default_in_place_of_the_areas_radar_is_named_with_the_standards(study, attribute, setting, words):
    study |= {"itm_climate": 5, "refractivity": 301}
    made_up.write_area(study["area"], [made_up.square(1)], RULES | {attribute: ""})
    said = warned(pzbf.Scenario(**study))
    assert all(part in said for part in (words, "Range", "-144 dBm", "50 m", "3 degrees"))
    assert not warned(pzbf.Scenario(**study, **setting))
