"""The summary that `pzbf run` prints, and the help."""

from pathlib import Path

import pandas as pd
import pytest

from pzbf.cli import COMMANDS
from tests.helpers import SMALL_YAML


def test_the_summary_gives_a_long_sweeps_values(cli):
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, draws: 2}}\nsweep: {{threshold_dbm: {{from: -150, to: -126, step: 2}}}}\n"
        "cases: [{scheme: zf}, {scheme: mrc}]"
    )
    ran = cli("run", "mine.yaml")
    means = pd.read_parquet("results/mine.parquet").groupby(["threshold_dbm", "case"])["sum_rate"].mean()
    header, *lines = [line.split() for line in ran.out.split("mean over the draws:\n")[1].splitlines()[:14]]
    assert header == ["threshold_dbm", "zf", "mrc"] and len(lines) == 13 and "\r" not in ran.err
    for threshold, *rates in lines:
        assert list(map(float, rates)) == pytest.approx(means[float(threshold)].tolist(), abs=0.051)


def test_help_gives_each_command_a_whole_line_and_an_example(cli):
    listing = cli("--help").out
    assert "..." not in listing.partition("Commands:")[2]
    for name, (line, example) in COMMANDS.items():
        assert line in listing and example.startswith(f"pzbf {name}") and example in cli(name, "--help").out


def test_each_caveat_of_a_run_is_one_line_however_many_experiments_share_it(cli):
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, scheme: fast, threshold_dbm: -140}}\n"
        "experiments: {one: {scenario: {seed: 1}}, two: {scenario: {seed: 2}}}"
    )
    lines = cli("run", "mine.yaml", "--jobs", 1).out.splitlines()
    notes = [line for line in lines if line.startswith("note:")]
    assert len(notes) == 2 and "reflections" in notes[0] and "2 rows" in notes[1] and lines[-1] == notes[1]
