"""`coordination: grants` on the ring. Plain loops over the stored numbers judge the grants and the beams."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from tests.helpers import SMALL, run

RING = SMALL | {"candidate_cells": 121, "threshold_dbm": -135, "protect": "cells", "coordination": "grants"}
SITES = 20 * np.exp(2j * np.pi * np.arange(3) / 3)


def sectors(row):
    ends = np.reshape(row["grant_azimuths_deg"], (-1, 2))
    return [
        (site, start, (end - start) % 360, 10 ** (dbm / 10 - 3))
        for site, (start, end), dbm in zip(row["grant_site"], ends, row["grant_eirp_dbm"], strict=True)
    ]


def granted_dbm(row):
    """The worst of a fine grid over the zone. Outside its sectors a site sends all that it can."""
    places = (np.linspace(-5.5, 5.5, 67) + 1j * np.linspace(-5.5, 5.5, 67)[:, None]).ravel()
    ways = places - SITES[:, None]
    eirp_w = np.full(ways.shape, 600.0)
    for site, start, width, cap_w in sectors(row):
        eirp_w[site, (90 - np.degrees(np.angle(ways[site])) - start) % 360 <= width] = cap_w
    gain = (0.299792458 / 3.625 / (4e3 * np.pi * abs(ways))) ** 2 / 10**3.34
    return 10 * np.log10((gain * eirp_w).sum(axis=0).max()) + 30


def grant_use(row):
    beams, most = np.array(row["beams"]).view(complex).reshape(3, 3, 6), 0
    for site, start, width, cap_w in sectors(row):
        turn = np.radians(90 - start - np.linspace(0, width, 2001)) - np.angle(-SITES[site])
        steering = np.exp(1j * np.pi * np.sin(turn)[:, None] * np.arange(6))
        most = max(most, (abs(steering.conj() @ beams[site].T) ** 2).sum(axis=1).max() / cap_w)
    return most


@pytest.mark.parametrize("scheme", ["fast", "blind", "zf", "mrc", "paper"])
def test_the_grants_keep_the_limit_and_the_beams_keep_the_grants(scheme):
    first, second = run(**RING, scheme=scheme, draws=2, keep_beams=True, compute_bound=True).to_dict(
        "records"
    )
    assert first["status"] == second["status"] == "ok" and first["sum_rate"] != second["sum_rate"]
    assert first["grant_eirp_dbm"].tolist() == second["grant_eirp_dbm"].tolist()
    assert first["peak_interference_dbm"] <= first["peak_granted_dbm"] <= -135
    assert granted_dbm(first) <= -135 and granted_dbm(first) == pytest.approx(
        first["peak_granted_dbm"], abs=0.2
    )
    assert 0.9 < grant_use(first) <= 1 and first["sum_rate"] < first["rate_bound"]
    assert grant_use(first) == pytest.approx(10 ** (first["grant_excess_db"] / 10), rel=3e-3)


@pytest.mark.parametrize("rows", [1, 4])
def test_grants_keep_97_percent_of_the_central_rate(rows):
    central, grants = run({"coordination": ["central", "grants"]}, threshold_dbm=-127, antenna_rows=rows)[
        "sum_rate"
    ]
    assert 0.97 * central < grants < central


def test_a_plug_in_sees_one_site_and_is_judged_against_its_grant(cli):
    Path("mine.py").write_text(
        "import pzbf\n\n\ndef fair(instance):\n    assert instance.channels.shape == (1, 3, 6)\n"
        "    return pzbf.solve(instance, 'zf')\n\n\n"
        "def loud(instance):\n    return 1.1 * fair(instance).beams\n"
    )
    fair = run(**RING, scheme="mine:fair").iloc[0]
    with pytest.warns(UserWarning, match="break a grant by"):
        loud = run(**RING, scheme="mine:loud").iloc[0]
    assert fair["status"] == "ok" and loud["breaks_limit"] and loud["grant_excess_db"] > 0.5


def test_links_that_other_sites_push_under_min_rate_are_counted():
    close = {"transmitters": 12, "receivers": 36, "ez_radius_km": 0.3, "cell_size_km": 0.01, "min_rate": 3}
    row = run(**RING | close | {"threshold_dbm": -60}).iloc[0]
    slow = (row["link_power_w"] > 0) & (row["link_rate"] < 3 - 1e-6)
    assert row["status"] == "ok" and row["links_under_min_rate"] == slow.sum() > 0


def test_the_quota_of_exclusions_is_kept_or_the_row_is_infeasible():
    frame = run({"max_excluded": [0, 9], "threshold_dbm": [-110, -200]}, **RING, array_error_db=-20)
    assert frame["status"].tolist() == ["ok", "infeasible", "ok", "ok"]
    assert frame["links_served"].tolist() == [9, 0, 9, 0]


@pytest.mark.parametrize(
    "field", [{"scatter_db": -13}, {"surroundings": "city", "element": "sector", "downlink": "uma"}]
)
@pytest.mark.usefixtures("without_the_verify_picture")
def test_a_quantile_holds_in_verify(cli, field):
    errors = {"protection_quantile": 0.9, "azimuth_error_deg": 2, "scheme": "fast", "candidate_cells": 9}
    Path("s.yaml").write_text(json.dumps({"scenario": RING | errors | field}))
    assert cli("run", "s.yaml").status == 0
    verdict = json.loads(cli("verify", "results/s.parquet", "--json", "--trials", 8000).out)
    (peak,) = pd.read_parquet("results/s.parquet")["peak_interference_dbm"]
    assert verdict["verdict"] == "holds" and verdict["percentile_dbm"] == pytest.approx(peak, abs=0.6)


def test_what_central_cannot_hold_is_refused_with_the_remedy_and_grants_take_it(cli):
    large = ["run", "quick", "--dry-run", "--set", "transmitters=20000", "--set", "receivers=180000"]
    refused = cli(*large)
    assert refused.status == 2 and "coordination: grants" in refused.err
    assert cli(*large, "--set", "coordination=grants").status == 0
    assert "GiB" in cli(*large, "--set", "coordination=grants", "--set", "antennas=256").err
    with pytest.raises(pzbf.InputError, match="for the problem rate"):
        pzbf.Scenario(problem="joint", coordination="grants")


def test_the_ring_exports_its_grants_and_draws_them(cli):
    Path("s.yaml").write_text(json.dumps({"scenario": RING | {"scheme": "fast"}, "plot": {"kind": "grants"}}))
    assert (
        cli("run", "s.yaml").status
        == cli("export", "results/s.parquet", "--grants", "--out", "g.csv").status
        == 0
    )
    row, table = pd.read_parquet("results/s.parquet").iloc[0], pd.read_csv("g.csv")
    assert table["position"].tolist() == row["grant_site"].tolist()
    assert table["eirp_dbm"].to_numpy() == pytest.approx(row["grant_eirp_dbm"] + 5e-4, abs=5e-4)
    assert "not placed on the Earth" in cli("export", "results/s.parquet", "--grants").err
    assert (
        cli("plot", "--format", "svg").status == 0 and "Cap on mean EIRP" in Path("figures/s.svg").read_text()
    )
