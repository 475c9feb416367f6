"""Checks against third-party data and best-known results, where those are present."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.formats.sites import read_sites
from pzbf.scenarios.geographies import Geographies
from pzbf.world import area
from pzbf.world.projection import LocalMap
from pzbf.world.propagation import ItmPath, itm_gain
from tests.helpers import PUBLIC_DATA, needs_public_data
from tests.helpers.fetched import fetched
from tests.helpers.files import read_area

CBRS = PUBLIC_DATA / "data" / "cbrs"
RINGS, OTHERS = (
    ["ring-81", "ring-deep", "ring-array-error"],
    ["close-sites", "overloaded", "link-caps", "rate-floor"],
)


@needs_public_data
@pytest.mark.parametrize(
    ("scheme", "name", "share"),
    [("fast", name, 0.998) for name in RINGS]
    + [(s, name, x) for s, x in (("fast", 0.99), ("paper", 0.93)) for name in OTHERS],
)
def test_best_known_rates(cli, scheme, name, share):
    path = PUBLIC_DATA / "instances" / f"{name}.npz"
    assert cli("solve", path, "--scheme", scheme).status == 0
    checked = subprocess.run(
        [sys.executable, PUBLIC_DATA / "check_design.py", path, "design.npz"], capture_output=True, check=True
    )
    best = json.loads((path.parent / "best_known.json").read_text())[name]["sum_rate"]
    assert json.loads(checked.stdout)["sum_rate"] >= share * best


@needs_public_data
def test_published_global_optima():
    data = json.loads((PUBLIC_DATA / "data" / "sum-rate" / "global-optima.json").read_text())
    shares = [
        pzbf.solve(pzbf.Instance(np.sqrt(np.array(gain)[:k, :k].T)[:, :, None], range(k), 0.01, 1)).sum_rate
        / best
        for k in (3, 10)
        for gain, best in list(zip(data["gain"], data["optimum"][str(k)], strict=True))[::2]
    ]
    assert np.mean(shares) >= 0.995 and 0.93 <= min(shares) <= max(shares) <= 1.002


@needs_public_data
@pytest.mark.parametrize("seed", [0, 1])
def test_itm_tables_match_ntia_code_in_any_order(seed):
    table = pd.read_csv(PUBLIC_DATA / "data" / "itm" / "area-3625.csv").sample(frac=1, random_state=seed)
    assert len(table)
    for row in table.itertuples():
        gain = itm_gain(ItmPath(3625, row.h_tx_m, row.h_rx_m, row.delta_h_m), np.array([row.d_km]))
        assert -10 * np.log10(gain[0]) == pytest.approx(row.loss_db, abs=0.05)


@needs_public_data
@pytest.mark.parametrize(
    ("name", "sites"),
    [
        ("RegistrationRequest_1.json", 1),
        ("IPR8-WebsterField-17-CBSDs-20240508.config", 17),
        ("NationWide_CatB.csv.zip", None),
    ],
)
def test_public_site_lists_load(name, sites):
    count = len(read_sites(CBRS / name).sites)
    assert count == sites if sites else count > 70_000


@needs_public_data
def test_pensacola_filters():
    place = {"sites": "Pensacola_reg_grant.json.zip", "centre": (30.357778, -87.273889)}
    places = Geographies()
    whole = places.geography(pzbf.Scenario(**place), CBRS)
    assert len(whole.links) + whole.off_air == 14_825
    assert (
        len(places.geography(pzbf.Scenario(**place, neighbourhood_km=40, site_category="B"), CBRS).links)
        == 33
    )


@pytest.mark.parametrize(
    "name",
    [
        "China Lake",
        "DAHLGREN",
        "WALLOPS ISLAND",
        "WHITE SANDS MISSILE RANGE",
        "YUMA PROVING GROUNDS",
        "AMERICAN SAMOA",
    ],
)
def test_official_polygons_load(name, tmp_path):
    polygons = read_area(fetched("P-DPAs.kml", tmp_path), name).polygons
    shape = area.project(polygons, LocalMap(*area.middle(polygons)))
    assert shape.is_valid and len(area.cells_inside(shape, shape.area**0.5 / 30)) == pytest.approx(
        900, rel=0.1
    )
