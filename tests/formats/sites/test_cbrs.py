"""What CBRS records say of a device's power."""

import math
from pathlib import Path

import numpy as np
import pytest

import pzbf
from pzbf.formats.sites import read_sites
from pzbf.formats.sites.cbrs_grants import Grant, granted_dbm
from pzbf.scenarios.geographies import Geographies
from tests.helpers.files import saved


def device(category="B", cbsd_id=None, **installation):
    place = {"latitude": 30.3, "longitude": -87, "height": 25}
    return {"cbsdCategory": category, "cbsdId": cbsd_id, "installationParam": place | installation}


def grant(max_eirp, low=3620, high=3630, **more):
    span = {"lowFrequency": low * 10**6, "highFrequency": high * 10**6}
    return {"operationParam": {"maxEirp": max_eirp, "operationFrequencyRange": span}, **more}


def record(*grants, **installation):
    return {"registration": device(**installation), "grants": list(grants)}


def geography(content, **settings):
    geographies = Geographies()
    scenario = pzbf.Scenario(sites=saved(content).name, centre=(30, -87), **settings)
    return geographies.geography(scenario, Path()), "\n".join(geographies.notes)


@pytest.mark.parametrize(
    ("content", "channel", "dbm"),
    [
        (device("A"), None, 30),
        (device("B"), None, 47),
        (device(None), None, math.nan),
        (device("B", eirpCapability=33), (3550, 3555), 33),
        (device("B", eirpCapability=33), (3550, 3650), 43),
        (record(grant(17, high=3625)), None, 23.9897),
        (record(grant(17, high=3625), grant(17, low=3625)), None, 27),
        (record(grant(17), grant(17), grant(7)), None, 27),
        (record(grant(17, 3615, 3625)), None, 27),
        (record(grant(17, 3615, 3625)), (3620, 3630), 23.9897),
        (record(grant(10), grant(37, terminated=True)), None, 20),
        (record(grant(10), grant(37, terminated="false")), None, 47),
        (record(grant(10), grant(37, 3550, 3560)), None, 47),
        (record(grant(10), grant(37, 3550, 3560)), (3620, 3630), 20),
        (record(grant(10)), (3630, 3640), -math.inf),
        (record(grant(37), eirpCapability=40), None, 40),
        (record(grant(10), grant(None)), None, 47),
        (record({"maxEirp": 12}), (3550, 3560), 22),
        (record(), None, -math.inf),
    ],
)
def test_eirp_in_a_channel(content, channel, dbm):
    assert read_sites(saved(content)).eirp_dbm(channel)[0] == pytest.approx(dbm, rel=1e-5, nan_ok=True)


def test_the_worst_channel_is_that_of_a_sum_over_each_megahertz():
    generator = np.random.default_rng(0)
    for _ in range(100):
        lows, widths, levels = generator.integers([10, 1, 0], [50, 20, 30], (4, 3)).T
        grants = tuple(map(Grant, lows, lows + widths, levels))
        density = [max((10 ** (g[2] / 10) for g in grants if g[0] <= f < g[1]), default=0) for f in range(90)]
        assert 10 ** (granted_dbm(grants, None) / 10) == pytest.approx(
            np.convolve(density, np.ones(10)).max()
        )


def test_the_busiest_channel_and_the_caps_of_a_move_list():
    records = [record(grant(1, 3550, 3570)), record(grant(1, 3565, 3575), *2 * [grant(1, terminated=True)])]
    assert read_sites(saved(records)).busiest_channel() == (3560, 3570)
    table = read_sites(saved("lat,lon,category,eirp\n1,2,A,\n1,2,,\n1,2,A,50"))
    assert table.busiest_channel() is None and list(table.eirp_dbm(capped=True)) == [30, 47, 50]


@pytest.mark.parametrize(
    ("ids", "grant_ids", "dbm", "ambiguous"),
    [
        ([None, None], [None, None], [40, 10], False),
        ([None, None], ["a", "b"], [40, 10], False),
        (["b", "a"], ["a", "b"], [10, 40], False),
        (["a", "b"], ["a", "a"], [40, 47], False),
        ([None, None], ["a", "a"], [47, 47], True),
        (["a", "a"], ["a", "a"], [40, 40], True),
        ([None, "a"], ["a", "b"], [47, 40], True),
    ],
)
def test_grants_are_paired_only_where_it_is_clear(ids, grant_ids, dbm, ambiguous):
    grants = [grant(level, cbsdId=name) for level, name in zip((30, 0), grant_ids, strict=True)]
    sites = read_sites(
        saved({"registrationRequests": [device("B", i) for i in ids], "grantRequests": grants})
    )
    assert list(sites.eirp_dbm()) == dbm and ("ambiguous" in " ".join(sites.notes)) == ambiguous


def test_sensors_and_silent_devices_are_left_out_and_positions_survive():
    bare = {"installationParam": device()["installationParam"]}
    content = [bare | {"id": "esc_sensor/x/1"}, record(), {"escSensors": [bare]}, record(grant(10)), bare]
    built, notes = geography(content, channel_mhz=[3620, 3625])
    assert list(built.position) == [3, 4] and built.off_air == 1
    np.testing.assert_allclose(built.eirp_dbm, [16.9897, np.nan], rtol=1e-5)
    assert "2 records are sensors" in notes and "1 sites are off the air, with no live grant in 3620" in notes
    with pytest.raises(pzbf.InputError, match="every site is off the air"):
        geography([record(grant(10))], channel_mhz=[3550, 3560])


def test_a_table_keeps_its_power_with_a_warning_past_the_cap():
    table = "lat,lon,category,eirp\n30.3,-87,A,\n30.3,-87,A,30\n30.3,-87,B,47\n30.3,-87,,\n"
    built, notes = geography(table)
    assert np.isnan(built.eirp_dbm[0]) and notes.count("warning") == 1
    assert "1 Category A sites pass that category's cap of 30 dBm, with an EIRP of up to 62.0 dBm" in notes
    assert "warning" not in geography(table, budget_dbm=10)[1]


@pytest.mark.parametrize("channel", [[3550], [3560, 3550], [1, 2, 3]])
def test_a_channel_is_two_rising_edges(channel):
    with pytest.raises(pzbf.InputError, match=r"channel_mhz must be \[low, high\]"):
        pzbf.Scenario(channel_mhz=channel)


@pytest.mark.parametrize(
    "bad", [grant("high"), grant(math.nan), grant(1, 3630, 3620), grant(1, terminated="?")]
)
def test_a_bad_grant_is_named(bad):
    with pytest.raises(pzbf.InputError, match="registration 2: "):
        read_sites(saved([record(), record(bad)]))
