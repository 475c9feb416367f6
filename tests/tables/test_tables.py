"""`pzbf.read`, its rows and their tables; and `pzbf.score`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pzbf
from tests.helpers import FIXTURES, ROOT, SMALL, made_up, rates, run
from tests.helpers.made_up import CENTRE, away

TABLES = ("sites", "links", "grants", "parts", "part_lists", "zone")
STORED = [
    *sorted(FIXTURES.glob("*.parquet")),
    *(ROOT / f"results/bay-{n}.parquet" for n in ("parts", "grants")),
]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_every_stored_row_has_plain_tables_that_agree_with_its_columns(path):
    result = pzbf.read(path)
    assert len(result) == len(pd.read_parquet(path)) == len(list(result)) > 0
    for row in result:
        assert any(row[name] is not None for name in ("moved", "zone_mask", "link_power_w", "part_moved"))
        tables = {name: getattr(row, name)() for name in TABLES}
        assert all(np.ndim(cell) == 0 for table in tables.values() for cell in table.to_numpy().ravel())
        sites = tables["sites"].set_index("position", drop=False)
        assert all(set(table.get("position", ())) <= set(sites.index) for table in tables.values())
        if row["moved"] is not None:
            assert sites["position"][sites["moved"]].tolist() == list(row["moved"])
            assert sites["near"].sum() == row["devices_near"]
        if row["zone_mask"] is not None:
            assert len(tables["zone"]) == row["zone_cells"]
        if row["link_power_w"] is not None:
            served = tables["links"].groupby("position")["served"].sum()
            assert (served == sites["links_served"][served.index]).all() and served.sum() == row[
                "links_served"
            ]
        sizes = [(tables["part_lists"]["part"] == part).sum() for part in tables["parts"]["part"]]
        assert sizes == tables["parts"]["devices_moved"].tolist()


@pytest.mark.parametrize(
    "settings",
    [
        {"protect": "cells", "array_error_db": -20},
        {"problem": "two-step", "threshold_dbm": -95},
        {"problem": "joint", "design_draws": 2, "keep_beams": True},
        {"csi_error_db": -15},
        {"coordination": "grants"},
    ],
)
def test_a_rows_beams_score_its_rate_on_its_instance_and_its_scenario_runs_again(settings):
    row = pzbf.read(run(**SMALL, **settings, draws=2).query("draw == 1"))[0]
    instance = row.instance()
    score = pzbf.score(instance, row.beams)
    assert row.beams.shape == (9, 6) and not score.broken
    assert score.sum_rate == pytest.approx(row["sum_rate"], rel=1e-4)
    assert score.link_rate == pytest.approx(rates(instance, row.beams))
    assert row.links()["rate"].to_numpy() == pytest.approx(score.link_rate, rel=1e-3, abs=1e-6)
    assert pzbf.score(instance, 10 * row.beams).broken
    assert pzbf.run(row.scenario)["sum_rate"][1] == row["sum_rate"]


def test_the_pattern_is_the_arrays_and_gives_the_interference():
    row = pzbf.read(run(**SMALL, antenna_rows=2, antenna_efficiency=1))[0]
    azimuth, elevation = np.meshgrid(np.arange(0, 360, 7.0), [-20, 0, 35])
    # The first site stands in the east and faces west, so its columns run to the south.
    across = np.cos(np.radians(elevation)) * np.sin(np.radians(270 - azimuth))
    up, (line, column) = np.sin(np.radians(elevation)), np.divmod(np.arange(6), 3)
    steering = np.exp(1j * np.pi * (across[..., None] * column + up[..., None] * line))
    milliwatts = 1e3 * (np.abs(steering.conj() @ row.beams[:3].T) ** 2).sum(axis=-1)
    assert 10 ** (row.eirp_dbm(0, azimuth, elevation) / 10) == pytest.approx(milliwatts, rel=1e-6, abs=1e-6)
    zone = row.zone()
    worst = row.interference_dbm(zone["east_km"], zone["north_km"]).max()
    assert worst == pytest.approx(row["peak_interference_dbm"], abs=1e-6)


def test_grants_name_the_sites_of_the_file_and_cap_their_true_azimuths(tmp_path):
    places = [away(0, 300), away(80, 20), away(200, 400), away(300, 25)]  # the first and third are not near
    devices = [
        {"name": f"s{n}", "latitude": y, "longitude": x, "height": 30} for n, (x, y) in enumerate(places)
    ]
    study = made_up.write_study(tmp_path, devices, [CENTRE, away(10, 1)])
    frame = run(**study, rule="median", coordination="grants", receivers_per_site=2, antennas=4)
    row = pzbf.read(frame)[0]
    grants = row.grants()
    assert set(row["grant_site"]) == {0, 1} and set(grants["position"]) == {1, 3}
    assert (grants["name"] == "s" + grants["position"].astype(str)).all()
    for grant in grants.itertuples():
        width = (grant.to_azimuth_deg - grant.from_azimuth_deg) % 360
        sent = row.eirp_dbm(grant.position, grant.from_azimuth_deg + width * np.linspace(0.01, 0.99, 20))
        assert grant.eirp_dbm - 3 < sent.max() <= grant.eirp_dbm + 1e-3
    with pytest.raises(pzbf.InputError, match="no site at the position 2"):
        row.eirp_dbm(2, 0)


def test_the_summary_has_students_intervals():
    frame = run({"threshold_dbm": [-120, -110], "scheme": ["mrc", "zf"]}, **SMALL, draws=4)
    table = pzbf.read(frame).summary(x="threshold_dbm", y="sum_rate")
    assert list(table) == ["label", "threshold_dbm", "mean", "low", "high", "draws"] and len(table) == 4
    for line in table.itertuples():
        own = frame.query("scheme == @line.label and threshold_dbm == @line.threshold_dbm")["sum_rate"]
        assert (line.low, line.high) == pytest.approx(stats.t.interval(0.95, 3, own.mean(), own.sem()))


def test_a_part_of_a_files_frame_finds_its_sites_and_mistakes_are_named():
    result = pzbf.read(FIXTURES / "format-2-areas.parquet")
    pd.testing.assert_frame_equal(pzbf.read(result.frame[1:])[0].sites(), result[1].sites())
    assert result[0].beams is None
    for words, mistake in {
        "result file's path": lambda: pzbf.read(result.frame.assign(geography="other"))[0].sites(),
        "no beams": result[0].instance,
        "did you mean": lambda: result.summary(y="sumrate"),
        "not hold numbers": lambda: result.summary(y="moved"),
        "finite numbers": lambda: result[1].interference_dbm([1, 2], [1, 2, 3]),
        "links by antennas": lambda: pzbf.score(result[1].instance(), np.ones((2, 2))),
    }.items():
        with pytest.raises(pzbf.InputError, match=words):
            mistake()
