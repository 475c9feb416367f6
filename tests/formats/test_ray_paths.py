"""Files of ray-traced paths, in the conventions of other programs and however they were saved."""

import warnings
import zipfile

import numpy as np
import pytest

import pzbf
from pzbf.formats.ray_paths import read_ray_paths
from pzbf.runs.verification import _traced
from tests.helpers.ray_paths import PATHS
from tests.helpers.study import write

AZIMUTH, ELEVATION = np.array([0, 35, -150, 0, 60.0]), np.array([0, -8, 12, 0.5, 3])


def read_paths(headings, azimuths, elevations):
    lines = (f"m,{-n},{a},{e}\n" for n, (a, e) in enumerate(zip(azimuths, elevations, strict=True)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = read_ray_paths(write("paths.csv", f"set,power_db,{headings}\n" + "".join(lines)))
    return [*found.azimuth_deg, *found.elevation_deg], " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("headings", "azimuths", "elevations", "said"),
    [
        ("azimuth_deg,elevation_deg", np.radians(AZIMUTH), np.radians(ELEVATION), "radians"),
        ("azimuth_deg,elevation_deg", AZIMUTH, 90 - ELEVATION, "zenith"),
        ("azimuth_deg,elevation_deg", np.radians(AZIMUTH), np.radians(90 - ELEVATION), "zenith"),
        ("azimuth_deg,elevation_deg", np.radians(AZIMUTH), ELEVATION, "azimuths are read as radians"),
        ("azimuth_rad,zenith_rad", np.radians(AZIMUTH), np.radians(90 - ELEVATION), ""),
    ],
)
def test_paths_in_radians_or_from_the_zenith(headings, azimuths, elevations, said):
    angles, warned = read_paths(headings, azimuths, elevations)
    assert angles == pytest.approx([*AZIMUTH, *ELEVATION]) and (said in warned if said else not warned)


@pytest.mark.parametrize(("typed", "azimuth"), [("5", 5), ("2.5 deg", 2.5)])
def test_narrow_paths_can_be_in_degrees(typed, azimuth):
    assert read_paths("azimuth_deg,elevation_deg", [0, typed], [0, 1]) == ([0, azimuth, 0, 1], "")


@pytest.mark.parametrize(
    "saved",
    [
        PATHS.replace("\n", "\r\n").encode("utf-8-sig"),
        PATHS.replace(",", ";").replace(".", ",").encode(),
        PATHS.replace(",", "\t").encode("utf-16"),
        PATHS.replace(",", " ").encode(),
        PATHS.replace("n_deg\n", "n_deg\n-,dB,deg,deg\n").encode(),
        (
            "Traced in May\n\n" + PATHS.replace("\n1,0,", "\n\n# the next mast\n1,0,").replace("-", "−")
        ).encode(),
        "\n".join(
            ",".join(f'"{cell}"' for cell in ["x", *line.split(",")[::-1]]) for line in PATHS.split()
        ).encode(),
        PATHS.replace("set,power_db", "Set, Power (dB)").replace("\n0,", "\nmast A,").encode(),
    ],
)
def test_a_file_of_paths_is_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "a.csv").write_bytes(saved)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", saved)
    for name in ("a.csv", "a.zip"):
        expected = [0, 3, 5], [0, -3.5, -40, 0, -6], [0, 140, 20, 0, -25.5], [0.1, 0.1, -30, 0.1, 2]
        assert tuple(column.tolist() for column in read_ray_paths(tmp_path / name)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PATHS.replace("power_db", "power"), "no header row"),
        (PATHS.split()[0], "lists no paths"),
        (PATHS.replace("-3.5", ""), "line 3: its power_db is blank"),
        (PATHS.replace("-3.5", "nan"), "line 3: power_db 'nan' must be"),
        (PATHS.replace("-3.5", "-3,5"), "line 3: it has 5 fields"),
        (PATHS.replace(",-30", ",120"), "line 4: elevation_deg '120' must be"),
        (PATHS.split()[0] + "\n0,-130,0,0", "no path gain"),
    ],
)
def test_a_bad_file_of_paths_is_refused_by_its_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(pzbf.InputError, match=cause):
        _traced(tmp_path / "a.csv", print)
