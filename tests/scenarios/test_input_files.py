"""The folders in which a scenario's files and plug-ins are looked for."""

from pathlib import Path

import pytest

from tests.helpers.study import write, write_study

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


TWO_SITES = "lat,lon\n36.9,-76.1\n37.0,-76.1\n"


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
