"""A mast with a column for each sector's azimuth."""

import math

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pzbf.store.resultfile import ResultFile
from tests.helpers.study import row_of, sites_of, write, write_study

# Due west of the radar, at a power that passes the limit on boresight, and not 20 dB under that.
MASTS = (
    "latitude,longitude,height,eirp_10mhz,azi0,azi1,azi2\n40,-70.3,30,10,210,330,90\n45,-80,30,47,0,120,240\n"
)


def test_only_the_sector_that_faces_the_radar_moves(cli):
    write_study(MASTS)
    assert "2 masts have a device for each sector" in cli("run", "s.yaml").out
    cli("export", "results/s.parquet", "--out", "list.csv")
    listed = pd.read_csv("list.csv")
    assert listed["position"].tolist() == list(range(6))
    assert listed[listed["moved"]]["name"].tolist() == ["mast 0, sector 2"]


def test_sectors_give_the_same_result_as_devices_that_are_listed_one_by_one():
    write_study(MASTS)
    lines = "".join(f"40,-70.3,30,10,{azimuth},65\n" for azimuth in (210, 330, 90))
    write("each.csv", "lat,lon,height,eirp,azimuth,beamwidth\n" + lines)
    masts, each = row_of(), row_of(sites="each.csv")
    assert list(masts["moved"]) == list(each["moved"]) == [2]
    assert masts["peak_interference_dbm"] == pytest.approx(each["peak_interference_dbm"], abs=1e-9)


def test_the_earlier_reading_is_a_setting_and_is_that_of_earlier_results(cli):
    write_study(MASTS, mast_sectors=False)
    cli("run", "s.yaml")
    table = pq.read_table("results/s.parquet")
    assert (table["transmitters"].to_pylist(), table["moved"].to_pylist()) == ([2], [[0]])
    pq.write_table(table.drop_columns("mast_sectors"), "earlier.parquet")
    assert ResultFile("earlier.parquet").table()["mast_sectors"].to_pylist() == [False]


@pytest.mark.parametrize("titles", ["Azimuth 1,Azimuth 2,Azimuth 3", "azimuth,az2,sector3_azimuth"])
def test_a_missing_sector_keeps_its_position_and_filled_in_columns_make_no_sectors(titles):
    sites = sites_of(f"lat,lon,receivers,beamwidth,{titles}\n1,1,9,90,10,,200\n2,2,4,,0,0,0\n3,3,4,,,,\n")
    assert [(site.position, site.receivers) for site in sites] == [(0, 5), (2, 4), (3, 4), (6, 4)]
    assert [(site.azimuth_deg, site.beamwidth_deg) for site in sites[:2]] == [(10, 90), (200, 90)]
    assert all(math.isnan(site.beamwidth_deg) for site in sites[2:])


def test_points_have_sectors_too():
    point = {"type": "Point", "coordinates": [1, 2]}
    given = [{"azi0": 0, "azi1": 120, "azi2": 240}, {"azi2": 30, "azi0": 210}]
    features = [{"type": "Feature", "geometry": point, "properties": each} for each in given]
    sites = sites_of({"features": features}, "sites.geojson")
    assert {site.position: site.azimuth_deg for site in sites} == {0: 0, 1: 120, 2: 240, 3: 210, 5: 30}
