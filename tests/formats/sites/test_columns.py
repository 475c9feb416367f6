"""Units, channels and headings of a site list, and the defaults that serve without them."""

import json
import math

import pytest

import pzbf
from tests.helpers.files import saved, xlsx
from tests.helpers.study import NEAR, SETTINGS, row_of, sites_of, write, write_study


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("eirp,eirp_unit", "100,W"),
        ("EIRP,EIRP_UNIT", "20,dBW"),
        ("eirp,EIRP units", "100000,mW"),
        ("eirp,eirp_unit", "0.1,kW"),
        ("eirp,eirp_unit", "40,dBm/MHz"),
        ("eirp", "100 watts"),
        ("EIRP (W)", "100"),
        ("eirp_dbw", "20"),
        ("eirp_dbm_per_mhz", "40"),
        ("eirp_dbm,eirp_w", "50,100"),
    ],
)
def test_a_power_is_read_in_its_unit(titles, cells):
    assert sites_of(f"lat,lon,{titles}\n1,2,{cells}\n")[0].eirp_dbm == pytest.approx(50)


def test_heights_and_angles_are_read_in_their_units():
    (site,) = sites_of("lat,lon,height,height_unit,azimuth,azimuth_unit\n1,2,100,ft,1.5,rad\n")
    assert (site.height_m, site.azimuth_deg) == pytest.approx((30.48, 1.5 * 180 / math.pi))


@pytest.mark.parametrize(
    ("titles", "cells", "words"),
    [
        ("eirp,eirp_unit", "100,", "eirp_unit is blank"),
        ("eirp,eirp_unit", "100,MW", "megawatts or milliwatts"),
        ("eirp,eirp_unit", "100,dBuV", "wrong unit"),
        ("eirp_dbm,eirp_unit", "43,mW", "says dBm, but eirp_unit says mW"),
        ("height_m,height_unit", "43,ft", "says m, but height_unit says ft"),
        ("eirp_dbm,eirp_w", "20,20", "disagree"),
        ("eirp,unit", "100,mW", "holds units"),
        ("eirp,power_unit", "100,mW", "looks like part of a power"),
    ],
)
def test_a_unit_in_doubt_is_refused(titles, cells, words):
    with pytest.raises(pzbf.InputError, match=words):
        sites_of(f"lat,lon,{titles}\n1,2,{cells}\n")


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("lowFrequency,highFrequency", "3600000000,3620000000"),
        ("freq_start_mhz,freq_end_mhz", "3600,3620"),
        ("FREQUENCY,BANDWIDTH", "3610000000,20000000"),
        ("FREQUENCY,BANDWIDTH", '"3,610,000,000",20.000.000'),
        ("Center frequency (GHz),Bandwidth (MHz)", "3.61,20"),
        ("frequency,bw", "3610 MHz,20000"),
        ("channel_mhz", "3600-3620"),
        ("frequency_range", "3.6 – 3.62 GHz"),
    ],
)
def test_a_table_gives_its_channel(titles, cells):
    assert sites_of(f"lat,lon,{titles}\n1,2,{cells}\n")[0].grants == ((3600, 3620, math.inf),)


def write_channels(*centres, **more):
    lines = "".join(f"{NEAR},30,47,{centre},10\n" for centre in centres)
    return write_study("lat,lon,height,eirp,frequency,bandwidth\n" + lines, **more)


def test_only_the_devices_in_the_channel_move_and_other_bands_do_not_choose_it():
    write_channels(1805, 1805, 1805, 3555, 3555, 3605, "")
    assert list(row_of()["moved"]) == [3, 4, 6]
    assert list(row_of(channel_mhz=[3600, 3610])["moved"]) == [5, 6]


def test_a_frequency_with_no_width_counts_everywhere_and_says_so():
    write_study(f"lat,lon,frequency\n{NEAR},3650\n")
    with pytest.warns(UserWarning, match="no bandwidth"):
        assert list(row_of(channel_mhz=[3600, 3610])["moved"]) == [0]


@pytest.mark.parametrize(
    ("stated", "channel", "moved"),
    [
        ("3602.5-3607.5", [3600, 3610], [3]),
        ("3.6 to 3.61 GHz", [3600, 3610], [3]),
        ("3605-3615", [3605, 3615], [3, 4, 5]),
        ("3590-3650", [3610, 3620], [4, 5]),
        ("3570-3580, 3600-3610", [3600, 3610], [3]),
    ],
)
def test_the_areas_own_frequencies_choose_the_channel(stated, channel, moved):
    write_channels(3555, 3555, 3555, 3605, 3615, 3615, radar={"freqRangeMHz": stated})
    row = row_of()
    assert (list(row["channel_mhz"]), list(row["moved"])) == (channel, moved)


def test_each_area_of_a_file_gets_its_own_channel_and_an_unreadable_one_is_refused():
    area = json.loads(write_channels(3555, 3605).with_name("area.geojson").read_text())
    spans = {"low": "3550-3560", "high": "3600-3610", "odd": "S band"}
    stated = [area["properties"] | {"name": name, "freqRangeMHz": span} for name, span in spans.items()]
    write("area.geojson", {"features": [area | {"properties": each} for each in stated]})
    frame = pzbf.run(pzbf.Scenario(**SETTINGS), sweep={"area_name": ["low", "high"]})
    assert list(map(list, frame["moved"])) == [[0], [1]]
    with pytest.raises(pzbf.InputError, match="freqRangeMHz, 'S band', is no range"):
        row_of(area_name="odd")


def test_the_summary_gives_each_default_with_its_value_and_count(cli):
    write_study(f"lat,lon,height,eirp,category\n{NEAR},30,,A\n{NEAR},,,\n{NEAR},,,\n{NEAR},9,20,\n")
    said = cli("run", "s.yaml", "--dry-run", "--set", "channel_mhz=[3600, 3610]").out
    for words in (
        "25 m, from site_height_m, for 2",
        "47 dBm for 2",
        "30 dBm for 1",
        "3600 to 3610 MHz for 4",
    ):
        assert words in said


OWN = {"Breedte": "latitude", "Lengte": "longitude", "Höhe": "height", "P (dBW)": "eirp_dbw", "alt": "unused"}
CELLS = [40.9, -71.5, 60, 30, 5]


def write_register(kind):
    if kind == "csv":
        return write("own.csv", "Register\n" + ";".join(OWN) + "\n" + ";".join(map(str, CELLS)))
    if kind == "geojson":
        place = {"type": "Point", "coordinates": CELLS[1::-1]}
        given = dict(zip(OWN, CELLS, strict=True))
        return write("own.geojson", {"type": "Feature", "geometry": place, "properties": given})
    return saved(xlsx({"Sites": [list(OWN), CELLS]}), "own.xlsx")


@pytest.mark.parametrize("kind", ["csv", "geojson", "xlsx"])
def test_mapped_headings_give_the_same_result_as_pzbfs_headings(kind):
    write_study("lat,lon,height,eirp\n40.9,-71.5,60,60\n")
    row = row_of(sites=write_register(kind), site_columns=OWN, threshold_dbm=-50)
    assert row["peak_interference_dbm"] == row_of(threshold_dbm=-50)["peak_interference_dbm"] > -200


def test_unknown_headings_get_the_remedy_which_works_in_a_file_and_in_set(cli):
    write_study(f"lat,lon,HOOGTE,VERMOGEN\n{NEAR},60,30\n")
    said = cli("run", "s.yaml", "--dry-run").out
    assert "warning: of 1 sites" in said and "HOOGTE, VERMOGEN holds these, map it with site_columns" in said
    for typed in ("{HOOGTE: height, VERMOGEN: eirp_dbw}", "hoogte=height,vermogen=eirp_dbw"):
        ran = cli("run", "s.yaml", "--dry-run", "--set", f"site_columns={typed}")
        assert ran.status == 0 and "a height of" not in ran.out and "an EIRP of" not in ran.out
    for typed, words in (("height=HOOGTE", "HOOGTE: height"), ("HOOG=height", "not among the headings")):
        assert words in cli("run", "s.yaml", "--set", f"site_columns={typed}").err
