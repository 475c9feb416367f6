"""Sites given by east_km and north_km, in a DataFrame or a file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from tests.helpers import SMALL, run


def test_sites_in_kilometres_give_the_ring_from_a_table_or_a_file(cli):
    angle = np.radians([0, 120, 240])
    sites = pd.DataFrame({"east_km": 20 * np.cos(angle), "north_km": 20 * np.sin(angle), "receivers": 3})
    sites.to_csv("sites.csv", index=False)
    sites.rename(columns={"east_km": "East (km)"}).to_csv("german.csv", sep=";", decimal=",", index=False)
    frame = run({"sites": [sites, "sites.csv", "german.csv"]}, antennas=6, candidate_cells=9)
    np.testing.assert_allclose(frame["sum_rate"], run(**SMALL)["sum_rate"][0], rtol=1e-6)
    placed = pzbf.read(run(sites=sites, centre=[54, 11], antennas=6, candidate_cells=9))[0].sites()
    np.testing.assert_allclose(placed["east_km"], sites["east_km"], atol=1e-6)
    assert placed["latitude"][1] == pytest.approx(54 + 17.32 / 111.3, abs=1e-3)

    Path("map.yaml").write_text(
        "scenario: {sites: sites.csv, scheme: fast, antennas: 6}\nplot: {kind: design}"
    )
    assert cli("run", "map.yaml").status == 0 and cli("plot").status == 0


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"east_km": [30, None], "north_km": [0, 30]}, "row 1: east_km is blank"),
        ({"east_km": [30_000], "north_km": [0]}, "east_km '30000' is out of range"),
        ({"east_km": [30]}, "east_km and north_km.*its columns are east_km"),
        ({"east_km": [], "north_km": []}, "lists no sites"),
        ({"east_km": [3], "north_km": [4]}, "inside the EZ"),
        ({"latitude": [54], "longitude": [11]}, "sites needs centre"),
    ],
)
def test_a_bad_table_of_sites_is_refused_with_its_cause(columns, words):
    with pytest.raises(pzbf.InputError, match=words):
        run(sites=pd.DataFrame(columns))
