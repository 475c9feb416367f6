"""What the user states is what runs, from a file, from --set and from Python."""

import copy
import dataclasses
import pickle

import pandas as pd
import pytest

import pzbf
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.values import overrides
from tests.helpers import SMALL
from tests.helpers.study import BOX, NEAR, row_of, write, write_study

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def test_a_sweep_keeps_a_stated_setting_that_equals_its_default():
    scenario = pzbf.Scenario(**SMALL, scheme="mrc", propagation="itm", extra_loss_db=0)
    for same in (scenario, copy.deepcopy(scenario), pickle.loads(pickle.dumps(scenario))):
        frame = pzbf.run(same, sweep={"propagation": ["free-space"]})
        assert frame["extra_loss_db"].tolist() == [0]


@pytest.mark.parametrize(
    ("first", "change", "extra_loss_db"),
    [
        ({}, {"propagation": "itm"}, 0),
        ({}, {"terrain": "sea-level"}, 0),
        ({"propagation": "itm"}, {"propagation": "free-space"}, 29.4),
        ({"extra_loss_db": 29.4}, {"propagation": "itm"}, 29.4),
        ({}, {"propagation": "itm", "extra_loss_db": 29.4}, 29.4),
        ({"propagation": "itm"}, {"propagation": "free-space", "extra_loss_db": 0.0}, 0),
    ],
)
def test_replace_gives_what_stating_everything_at_once_gives(first, change, extra_loss_db):
    replaced = dataclasses.replace(dataclasses.replace(pzbf.Scenario(**first), seed=3), **change)
    assert replaced.extra_loss_db == extra_loss_db
    assert replaced == pzbf.Scenario(**first | change, seed=3)


def test_replace_keeps_a_value_that_is_stated_as_it_was():
    first = pzbf.Scenario()
    assert (
        dataclasses.replace(first, propagation="itm", extra_loss_db=first.extra_loss_db).extra_loss_db == 29.4
    )


@pytest.mark.parametrize(
    ("name", "typed", "pair"),
    [
        ("centre", "[0,0]", (0, 0)),
        ("centre", "[-33,151]", (-33, 151)),
        ("centre", "[54.45,11.3]", (54.45, 11.3)),
        ("channel_mhz", "[3600,3610]", (3600, 3610)),
        ("radar_azimuths_deg", "[0,90]", (0, 90)),
    ],
)
def test_a_pair_needs_no_space(name, typed, pair):
    (experiment,) = load_experiments(write("s.yaml", f"scenario:\n  {name}: {typed}\n"))
    assert experiment.cases[0].fixed[name] == pair
    assert overrides([f"{name}={typed}"]) == overrides([f"{name}={typed[1:-1]}"]) == {name: pair}


@pytest.mark.parametrize("channel", [[3.6, 3.61], [10, 3600], [36000, 36100]])
def test_a_channel_in_another_unit_is_refused(channel):
    write_study()
    with pytest.raises(pzbf.InputError, match="Give both edges in MHz"):
        row_of(channel_mhz=channel)


@pytest.mark.parametrize("name", ["noise_dbm", "threshold_dbm"])
def test_a_lost_minus_sign_gets_a_hint(name):
    with pytest.warns(UserWarning, match=f"{name} is 94.* did you mean -94"):
        pzbf.run(pzbf.Scenario(**SMALL, scheme="mrc", **{name: 94}))


def test_an_area_with_its_latitude_first_is_suspected_too(cli):
    write_study(f"lat,lon\n{NEAR}\n", shape={"type": "Point", "coordinates": [40, -70]})
    assert "Or else the slip is in the area, area.geojson" in cli("run", "s.yaml").err


def test_the_csv_of_a_split_wraps_its_longitudes(cli):
    cli("run", write_study("lat,lon\n40.2,289.7\n", shape=BOX, problem="split", parts=2, split_cells=4))
    cli("export", "results/s.parquet", "--out", "parts.csv")
    assert set(pd.read_csv("parts.csv")["longitude"]) == {-70.3}
