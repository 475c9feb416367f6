"""`problem: rate` under a rule, judged from its beams by plain loops and a plain simulation."""

import json

import numpy as np
import pytest

import pzbf
from tests.helpers import complex_normal, made_up, run
from tests.helpers.made_up import CENTRE, GEOD, away, levels_at

POINTS = [CENTRE, away(90, 0.9)]
DEVICES = [device | {"beamwidth": 65, "eirp": 40} for device in made_up.random_devices(24, 3, km=(4, 30))]
ERRORS = {"array_error_db": -20, "azimuth_error_deg": 2, "scatter_db": -13}


@pytest.fixture
def study(tmp_path):
    return {
        "rule": "median",
        **made_up.write_study(tmp_path, DEVICES, POINTS),
        "antennas": 4,
        "receivers_per_site": 2,
        "keep_beams": True,
    }


def loads_dbm(row, trials=0, points=POINTS):
    """The worst level that the stored beams cause: as they are, or at the 95th percentile under ERRORS."""
    bare = [device | {"beamwidth": 360, "eirp": 30} for device in DEVICES]  # a watt in every direction
    network = sorted({n for point in POINTS for n in levels_at(point, bare)})
    beams = dict(zip(network, np.array(row["beams"]).view(complex).reshape(-1, 2, 4), strict=True))
    rng, worst = np.random.default_rng(0), -np.inf
    for point in points:
        heard = []
        for n, (dbm, bearing) in levels_at(point, bare).items():
            toward = GEOD.inv(DEVICES[n]["longitude"], DEVICES[n]["latitude"], *point)[0]
            turn = np.radians(
                DEVICES[n]["azimuth"] - toward + (2 * rng.normal(size=trials) if trials else np.zeros(1))
            )
            leak = np.exp(1j * np.pi * np.sin(turn)[:, None] * np.arange(4))
            if trials:
                leak = (leak + 10**-0.65 * complex_normal(rng, trials, 4)) * (
                    1 + 0.1 * complex_normal(rng, trials, 4)
                )
            heard.append((10 ** (dbm / 10) * (np.abs(leak.conj() @ beams[n].T) ** 2).sum(axis=1), bearing))
        for azimuth in range(0, 360, 5):
            total = sum(
                mw * (1 if made_up.off_deg(bearing, azimuth) < 5 else 10**-2.5) for mw, bearing in heard
            )
            worst = max(worst, 10 * np.log10(np.quantile(total, 0.95)))
    return worst


def test_every_scheme_keeps_the_limit_and_steering_carries_most(study):
    rows = run({"scheme": ["standard", "best-list", "blind", "fast"]}, **study).to_dict("records")
    for row in rows:
        assert row["status"] == "ok" and row["peak_interference_dbm"] <= -120
        assert row["peak_interference_dbm"] == pytest.approx(loads_dbm(row), abs=0.02)
    assert rows[3]["sum_rate"] > max(row["sum_rate"] for row in rows[:3])
    lists = run({"scheme": ["standard", "fast"]}, **study, problem="move-list")
    for row, moved in zip(rows, lists["moved"], strict=False):
        assert row["moved"].tolist() == moved.tolist() and len(moved)
        assert row["links_served"] <= 2 * row["devices_kept"] == 2 * (row["devices_near"] - len(moved))


@pytest.mark.usefixtures("without_the_verify_picture")
def test_a_quantile_holds_in_an_independent_simulation_and_in_verify(study, tmp_path, cli):
    lines = [f"  {name}: {value}" for name, value in (study | ERRORS | {"keep_beams": False}).items()]
    (tmp_path / "s.yaml").write_text(
        "\n".join(["scenario:", *lines, "  protection_quantile: 0.95", "  scheme: fast"])
    )
    row = run(**study, **ERRORS, protection_quantile=0.95).iloc[0]
    level = loads_dbm(row, 10_000)
    assert -122 < level <= -120 and row["peak_interference_dbm"] == pytest.approx(level, abs=0.3)
    assert cli("run", "s.yaml").status == 0
    ran = cli("verify", "results/s.parquet", "--json", "--trials", 4000)
    assert ran.status == 0 and json.loads(ran.out)["percentile_dbm"] == pytest.approx(level, abs=0.3)
    assert cli("verify", "results/s.parquet", "--trials", 1000, "--set", "scatter_db=-3").status == 1
    assert cli("export", "results/s.parquet", "--out", "s.csv").status == 0
    assert "links_served" in (tmp_path / "s.csv").read_text()


def test_percentile_leaves_out_the_medians_allowances(study):
    median, percentile = run({"rule": ["median", "percentile"]}, **study).to_dict("records")
    assert percentile["status"] == "ok" and -122 < percentile["peak_interference_dbm"] <= -120
    assert percentile["sum_rate"] < median["sum_rate"] and loads_dbm(percentile) < -127


def test_protect_cells_holds_between_the_points(study):
    loose, tight = run({"protect": ["centres", "cells"]}, **study).to_dict("records")
    corners = made_up.square(0.999)[:4]
    assert loads_dbm(tight, points=corners) <= -120 < loads_dbm(loose, points=corners)
    assert tight["peak_in_cells_dbm"] <= -120


def test_a_limit_that_silences_everyone_or_no_one(study):
    frame = run({"threshold_dbm": [-290, -10], "scheme": ["standard", "fast"]}, **study, **ERRORS)
    assert (frame["status"] == "ok").all()
    assert frame["devices_kept"].tolist() == [0, 0, 22, 22]


@pytest.mark.parametrize("field", [{}, {"surroundings": "city", "protection_quantile": 0.95}])
@pytest.mark.usefixtures("without_the_verify_picture")
def test_sectors_with_their_own_tilts_hold_in_verify(study, tmp_path, cli, field):
    tilted = [device | {"downtilt": 4 * (number % 3)} for number, device in enumerate(DEVICES)]
    panels = {
        "element": "sector",
        "antenna_rows": 2,
        "downlink": "uma",
        "scheme": "fast",
        "threshold_dbm": -130,
    }
    settings = study | made_up.write_study(tmp_path, tilted, POINTS) | panels | field
    (tmp_path / "s.yaml").write_text(json.dumps({"scenario": settings}, default=str))
    assert cli("run", "s.yaml").status == 0
    ran = cli("verify", "results/s.parquet", "--json", "--trials", 3000)
    assert ran.status == 0 and -132 < json.loads(ran.out)["percentile_dbm"] < -129.9
    (tmp_path / "loud.csv").write_text("set,power_db,azimuth_deg,elevation_deg\n0,0,0,0\n0,0,170,0\n0,0,40,0")
    assert cli("verify", "results/s.parquet", "--trials", 200, "--paths", "loud.csv").status == 1


def test_links_inside_the_area_do_not_use_up_max_excluded_in_a_rows_instance(tmp_path):
    inside = DEVICES[0] | dict(zip(("longitude", "latitude"), away(0, 0.3), strict=True))
    files = made_up.write_study(tmp_path, [inside, *DEVICES[1:4]], POINTS)
    settings = {"rule": "median", "antennas": 4, "receivers_per_site": 2, "threshold_dbm": -60}
    row = pzbf.read(run(**files, **settings, coordination="grants", max_excluded=0))[0]
    assert (row["status"], row["links_served"]) == ("ok", 6)
    assert np.count_nonzero(pzbf.solve(row.instance()).link_power_w) == 6


def test_an_infeasible_row_does_not_inherit_a_broken_limit_from_an_earlier_round(study, tmp_path):
    made_up.write_area(tmp_path / "area.kml", [made_up.square(3)])
    demand = {"protect": "cells", "threshold_dbm": -110, "max_excluded": 4, "min_rate": 3}
    row = run(**study, **demand, scheme="blind").iloc[0]
    assert len(row["protected_points"]) > 2 * len(POINTS)  # The first beams failed between the points.
    assert row["status"] == "infeasible" and not row["breaks_limit"]
