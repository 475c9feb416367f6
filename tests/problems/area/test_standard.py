"""Agreement with WInnForum's reference model; emissions out of band; and warnings where pzbf departs.

The reference values in this file were computed with the Python model under src/harness/reference_models in
github.com/Wireless-Innovation-Forum/Spectrum-Access-System, with the ground at sea level. The areas and the
simulated devices are that repository's; `pzbf fetch` takes them from its commit 928c315.
"""

import dataclasses
import hashlib
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import pzbf
from tests.helpers import PUBLIC_DATA, made_up, needs_public_data, run
from tests.helpers.fetched import fetched, fetched_maps
from tests.helpers.made_up import CENTRE, RULES, away

DATA = PUBLIC_DATA / "data"
FILES = {
    "Pensacola": ("Pensacola", "E-DPAs.kmz"),
    "West14": ("West14", "E-DPAs.kmz"),
    "Moorestown-oob": ("East8", "P-DPAs.kml"),
}
MOORESTOWN = (-74.901389, 39.98)
# fmt: off
WEST14_POINTS = [  # the protection points at which the reference model was run
    (-117.831548, 33.444037), (-117.985426, 33.314147), (-118.139532, 33.170219), (-118.293307, 33.025937),
    (-118.280143, 32.889527), (-118.320977, 32.730583), (-118.517751, 32.748002), (-118.675168, 32.66478),
    (-118.827793, 32.519282), (-118.98009, 32.373441), (-119.13206, 32.227259), (-119.260148, 32.078196),
    (-119.163694, 31.891022), (-119.04768, 31.715081), (-118.911405, 31.554345), (-118.758761, 31.409132),
    (-118.592279, 31.279937), (-118.420349, 31.158022), (-118.23801, 31.052385), (-118.04686, 30.963595),
    (-117.848036, 30.893595), (-117.643946, 30.841041), (-117.436129, 30.805753), (-117.22597, 30.789586),
    (-117.015207, 30.79023), (-116.80529, 30.809405), (-116.659568, 30.880883), (-116.727378, 31.080547),
    (-116.795454, 31.28012), (-116.8638, 31.479602), (-116.932418, 31.67899), (-117.001312, 31.878283),
    (-117.070484, 32.077479), (-117.139936, 32.276578), (-117.209673, 32.475577), (-117.333341, 32.616428),
    (-117.387697, 32.815407), (-117.399615, 33.014015), (-117.511774, 33.187854), (-117.670283, 33.321602),
]
# fmt: on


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


def levels_and_bearings(folder, devices, point, height_m, **settings):
    """Each device's level at the point in dBm, and its bearing from there, by the rule `median`.

    A device is (longitude, latitude, height in m, category, indoors, dBm/MHz), with an antenna of 0 dBi and a
    grant of 3550-3560 MHz. The radar's beam is 0.1 degrees wide and the limit is out of reach, so the azimuth
    that sets a device's margin is within 0.05 degrees of its bearing.
    """
    records = []
    for longitude, latitude, height, category, indoors, density in devices:
        place = {"longitude": longitude, "latitude": latitude, "height": height}
        records.append(
            registration(0, [(3550, 3560)], category, **place, indoorDeployment=indoors, antennaGain=0)
        )
        records[-1]["grants"][0]["maxEirp"] = density
    (folder / "devices.json").write_text(json.dumps(records))
    settings |= {
        "sites": folder / "devices.json",
        "protection_points": made_up.write_points(folder / "point.json", [point]),
        "pu_height_m": height_m,
        "radar_beamwidth_deg": 0.1,
        "threshold_dbm": 0,
    }
    result = run(problem="move-list", scheme="standard", terrain="sea-level", **settings)
    sites = pzbf.read(result)[0].sites()
    return sites["level_dbm"].tolist(), sites["binding_azimuth_deg"].tolist()


@pytest.mark.parametrize(
    ("point", "height_m", "settings", "reference"),
    [
        pytest.param(
            (-87.273611, 30.358611),
            30,
            {"itm_climate": 5, "refractivity": 301},  # with which the reference model was run
            [
                ((-86.861474, 30.420629, 9, "A", True, 16), -156.173, 80.05),
                ((-87.270125, 30.359380, 3, "A", True, 16), -114.951, 75.74),
                ((-87.279960, 30.364659, 6, "A", True, 16), -129.834, 317.69),
                ((-87.792484, 30.661008, 7, "B", False, 37), -151.931, 304.08),
                ((-87.307057, 30.354923, 75, "B", False, 37), -74.849, 262.76),
                ((-86.483968, 30.399576, 12, "B", False, 33), -162.594, 86.38),
                ((-87.378228, 30.307127, 6, "B", False, 37), -116.356, 240.46),
            ],
            id="Pensacola",
        ),
        pytest.param(
            MOORESTOWN,
            25,
            {
                "channel_mhz": [3540, 3550],
                "itm_climate": 6,
                "refractivity": 324,
            },  # ITU's maps give these there
            [
                ((-74.931325, 40.097635, 46, "B", False, 37), -137.110, 348.94),
                ((-74.706396, 40.117256, 86, "B", False, 37), -141.682, 47.45),
                ((-74.923122, 40.041047, 6, "B", False, 37), -162.068, 344.70),
            ],
            id="Moorestown, out of band",
        ),
    ],
)
def test_levels_and_bearings_are_the_reference_models(point, height_m, settings, reference, tmp_path):
    devices, level_dbm, bearing_deg = zip(*reference, strict=True)
    levels, bearings = levels_and_bearings(tmp_path, devices, point, height_m, **settings)
    assert levels == pytest.approx(level_dbm, abs=0.005)
    assert bearings == pytest.approx(bearing_deg, abs=0.06)


def three_lists(study, folder):
    """The rows of the standard's list and ours under `median`, and of the standard's under `percentile`."""
    cases = [{"scheme": "standard"}, {"scheme": "fast"}, {"scheme": "standard", "rule": "percentile"}]
    (folder / "study.yaml").write_text(json.dumps({"scenario": study, "cases": cases}, default=str))
    with pytest.warns(UserWarning, match="in NTIA's files of"):  # the reference ran both rules on one file
        return list(pzbf.read(pzbf.run(folder / "study.yaml")))


def assert_margins_are_those_of_the_reference_paths(row, path, width):
    """Each device's margin, worked out again from the reference model's level on every path."""
    sites, paths = row.sites().set_index("position"), pd.DataFrame(dict(np.load(path)))
    for _, at in paths.groupby("point"):
        off = made_up.off_deg(at["bearing_deg"].to_numpy(), np.arange(0, 360, width / 2)[:, None])
        over_limit_db = at["level_dbm"].to_numpy(float) - 25 * (off >= width / 2) - row["threshold_dbm"]
        ratios, kept = 10 ** (over_limit_db / 10), ~sites["moved"][at["device"]].to_numpy()
        paths.loc[at.index, "factor"] = ((1 - ratios @ kept)[:, None] / ratios).min(axis=0) + kept
    margins = 10 * np.log10(paths.groupby("device")["factor"].min())
    assert len(margins) > 100
    assert sites["margin_db"][margins.index].to_numpy() == pytest.approx(margins.to_numpy(), abs=0.02)


def assert_as_the_full_reference(case, standard, ours, by_trials):
    """Compare whole lists and margins, and judge ours by the reference model's level on every path."""
    reference = json.loads((DATA / f"standard/{case}.json").read_text())
    assert standard["moved"].tolist() == reference["median"]["moved"]
    assert standard["devices_near"] == reference["median"]["neighbours"]
    near, moved = reference["percentile"]["neighbours"], reference["percentile"]["moved"]
    assert by_trials["devices_near"] == near and abs(len(by_trials["moved"]) - len(moved)) <= 0.005 * near
    width = float(reference["rules"]["antennaBeamwidthDeg"])
    worst = worst_on_reference_paths(DATA / f"standard/{case}.npz", ours["moved"], width)
    assert worst <= ours["threshold_dbm"] + 0.001 and ours["devices_kept"] >= standard["devices_kept"]
    assert_margins_are_those_of_the_reference_paths(standard, DATA / f"standard/{case}.npz", width)


# For each rule, the reference model's numbers of neighbours and of moved devices. Under `median` there follow
# the first 16 hexadecimal digits of the SHA-256 of the moved devices' positions, written as a JSON list.
# Under `percentile` the list is one random outcome, so its length must agree to 0.5% of the neighbours.
REFERENCE_LISTS = {
    "West14": {
        "settings": {"area_name": "West14", "channel_mhz": [3550, 3560]},
        "files": ("West14_reg_grant.json.zip", "E-DPAs.kml"),
        "points": WEST14_POINTS,
        "median": (9555, 6168, "9938a84db8a3526b"),
        "percentile": (21_033, 11_121),
    },
    "Moorestown-oob": {
        "settings": {"area_name": "MOORESTOWN", "channel_mhz": [3540, 3550]},
        "files": ("East8_reg_grant.json.zip", "P-DPAs.kml"),
        "points": [MOORESTOWN],
        "median": (570, 560, "0aaaabb49a0394cc"),
        "percentile": (570, 570),
    },
}


@pytest.mark.parametrize("case", REFERENCE_LISTS)
def test_the_reference_lists_from_fetched_files(case, tmp_path):
    reference = REFERENCE_LISTS[case]
    devices, areas = (fetched(name, tmp_path) for name in reference["files"])
    study = reference["settings"] | {
        "problem": "move-list",
        "sites": devices,
        # Under its published name, pzbf would replace the file by the one that is meant for each rule.
        "area": areas.rename(tmp_path / "areas.kml"),
        "protection_points": made_up.write_points(tmp_path / "points.json", reference["points"]),
        "terrain": "sea-level",
        "itu_maps": fetched_maps(tmp_path),
    }
    standard, ours, by_trials = three_lists(study, tmp_path)

    moved = standard["moved"].tolist()
    digest = hashlib.sha256(json.dumps(moved).encode()).hexdigest()[:16]
    assert (standard["devices_near"], len(moved), digest) == reference["median"]
    near, count = reference["percentile"]
    assert by_trials["devices_near"] == near and abs(len(by_trials["moved"]) - count) <= 0.005 * near
    assert ours["devices_kept"] >= standard["devices_kept"]
    if PUBLIC_DATA.is_dir():
        assert_as_the_full_reference(case, standard, ours, by_trials)


@needs_public_data
def test_the_reference_lists_of_pensacola(tmp_path):
    """`pzbf fetch` does not offer this area's devices."""
    reference, study = reference_study("Pensacola", tmp_path)
    study |= {"itu_maps": DATA / "itu", "channel_mhz": reference["channel_mhz"]}
    assert_as_the_full_reference("Pensacola", *three_lists(study, tmp_path))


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
