"""No command writes over a file that it, a scenario or a result reads."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import ROOT, SMALL
from tests.helpers.study import write, write_study

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def assert_refused_and_kept(cli, kept, *command):
    before = Path(kept).read_bytes()
    ran = cli(*command)
    assert ran.status == 2 and "is not overwritten; choose another --out" in ran.err
    assert Path(kept).read_bytes() == before


@pytest.mark.parametrize(
    ("command", "out", "kept"),
    [
        ("export", "sites.csv", "sites.csv"),
        ("export", "area.geojson", "area.geojson"),
        ("export", "new/../sites.csv", "sites.csv"),
        ("export", "soft.csv", "sites.csv"),
        ("export", "hard.csv", "sites.csv"),
        ("export", "linked/sites.csv", "sites.csv"),
        ("report", "page.html", "sites.csv"),
    ],
)
def test_an_input_is_kept_however_it_is_reached(cli, command, out, kept):
    cli("run", write_study())
    Path("soft.csv").symlink_to("sites.csv")
    Path("hard.csv").hardlink_to("sites.csv")
    Path("page.html").symlink_to("sites.csv")
    Path("linked").symlink_to(".")
    result = ["results/s.parquet"] if command == "export" else []
    assert_refused_and_kept(cli, kept, command, *result, "--out", out)


def test_a_list_that_only_set_named_is_kept_when_the_result_has_moved_or_has_no_note(cli):
    write_study(folder="far/study")
    shutil.copy("far/study/sites.csv", "far/study/mine.csv")
    cli("run", "far/study/s.yaml", "--set", "sites=mine.csv")
    Path("sent").mkdir()
    shutil.copy("results/s.parquet", "sent/copy.parquet")
    for result in ("results/s.parquet", "sent/copy.parquet"):
        assert_refused_and_kept(cli, "far/study/mine.csv", "export", result, "--out", "far/study/mine.csv")


@pytest.mark.parametrize("other", ["other.yaml", "configs/other.yml"])
def test_the_list_of_another_scenario_is_kept(cli, other):
    cli("run", write_study())
    write(other, "scenario: {sites: data/theirs.csv, centre: [40, -70]}")
    write("data/theirs.csv", "lat,lon\n40.1,-70\n")
    assert_refused_and_kept(cli, "data/theirs.csv", "export", "results/s.parquet", "--out", "data/theirs.csv")


def test_an_earlier_export_is_replaced_even_if_it_has_the_name_of_an_input(cli):
    write_study()
    for out in ("list.csv", "out/sites.csv") * 2:
        assert cli("run", "s.yaml").status == cli("export", "results/s.parquet", "--out", out).status == 0
    assert Path("out/sites.csv").read_text(encoding="utf-8-sig").startswith('"position"')


@pytest.mark.parametrize("out", ["tiles/n40.tif", "area.dbf", "mine.py", "s.yaml"])
def test_no_command_writes_a_file_with_the_ending_of_a_tile_a_sidecar_or_a_plug_in(cli, out):
    write(out, "kept")
    for command in (
        "export r.parquet",
        "report",
        "show quick",
        "verify r.parquet",
        "instance quick",
        "solve a.npz",
    ):
        ran = cli(*command.split(), "--out", out)
        assert ran.status == 2 and ("must end in" in ran.err or "format cannot be" in ran.err)
    assert Path(out).read_text() == "kept"


def test_commands_keep_their_own_input_whatever_its_ending(cli):
    np.savez("design.npz", channels=np.ones((1, 1, 2)), serving=[0], noise_w=1, budget_w=1)
    assert_refused_and_kept(cli, "design.npz", "solve", "design.npz")
    for command, name in (("instance", "s.npz"), ("show", "s.svg")):
        write(name, {"scenario": SMALL | {"scheme": "mrc"}})
        assert_refused_and_kept(cli, name, command, name, "--out", name)
    write_study()
    shutil.copy("sites.csv", "s.parquet")
    assert_refused_and_kept(cli, "s.parquet", "run", "s.yaml", "--set", "sites=s.parquet", "--out", ".")


def test_a_figures_data_does_not_replace_a_list_of_the_same_name(cli):
    write_study()
    shutil.copy("sites.csv", "s.csv")
    cli("run", "s.yaml", "--set", "sites=s.csv")
    assert_refused_and_kept(cli, "s.csv", "plot", "--data", "--out", ".")


@pytest.mark.parametrize("name", ["format-1-areas", "format-2-areas"])
def test_a_result_of_an_earlier_release_keeps_its_list_and_replaces_its_export(cli, name):
    result = ROOT / "tests" / "fixtures" / f"{name}.parquet"
    sites = write(Path(pd.read_parquet(result)["sites"][0]).name, "kept")
    Path("link.csv").symlink_to(sites)
    assert_refused_and_kept(cli, sites, "export", result, "--out", "link.csv")
    assert cli("export", result, "--out", write("moved.csv", "an earlier export")).status == 0
