"""What the user states is what runs, from a file, from --set and from Python."""

import copy
import dataclasses
import pickle
from pathlib import Path

import pandas as pd
import pytest

import pzbf
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.values import overrides
from tests.helpers import SMALL
from tests.helpers.study import BOX, NEAR, row_of, write, write_study

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

TWO_SITES = "lat,lon\n36.9,-76.1\n37.0,-76.1\n"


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


@pytest.mark.parametrize("name", ["mine.csv", "coast-sites.csv"])
def test_a_packaged_scenario_looks_in_the_working_folder_first(cli, name):
    write(name, TWO_SITES)
    ran = cli("run", "coast", "--set", f"sites={name}", "--dry-run")
    assert "of 2 sites" in ran.out
    assert (f"sites: {Path(name).absolute()} is used, and not " in ran.out) == (name == "coast-sites.csv")


def test_a_packaged_scenario_takes_the_plug_in_of_the_working_folder(cli):
    write("my_scheme.py", "def only_here(instance):\n    return None\n")
    ran = cli("run", "quick", "--set", "scheme=my_scheme:only_here", "--dry-run")
    assert ran.status == 0 and f"{Path('my_scheme.py').absolute()} is used" in ran.out


def test_the_users_scenario_looks_beside_itself_and_then_in_the_working_folder(cli):
    write_study(folder="study")
    write("mine.csv", TWO_SITES)
    write("sites.csv", TWO_SITES)
    assert "of 2 sites" in cli("run", "study/s.yaml", "--set", "sites=mine.csv", "--dry-run").out
    said = cli("run", "study/s.yaml", "--dry-run").out
    assert "of 1 sites" in said and f"{Path('study/sites.csv').absolute()} is used, and not " in said


def test_an_area_with_its_latitude_first_is_suspected_too(cli):
    write_study(f"lat,lon\n{NEAR}\n", shape={"type": "Point", "coordinates": [40, -70]})
    assert "Or else the slip is in the area, area.geojson" in cli("run", "s.yaml").err


def test_the_csv_of_a_split_wraps_its_longitudes(cli):
    cli("run", write_study("lat,lon\n40.2,289.7\n", shape=BOX, problem="split", parts=2, split_cells=4))
    cli("export", "results/s.parquet", "--out", "parts.csv")
    assert set(pd.read_csv("parts.csv")["longitude"]) == {-70.3}
