"""What a newcomer sees: progress, the summary, and a tree left clean."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pzbf.cli import COMMANDS
from pzbf.core import progress as module
from pzbf.core.progress import progress
from tests.helpers import ROOT, SMALL_YAML


@pytest.fixture
def work(monkeypatch):
    """Take steps of the given lengths on a clock of our own; give the time left after each."""
    clock = [0.0]
    monkeypatch.setattr(module, "monotonic", lambda: clock[0])

    def work(seconds, alike_from=0):
        with progress(len(seconds), "row", alike=False) as bar:
            for number, step in enumerate(seconds):
                if number >= alike_from:
                    bar.expect_alike()
                clock[0] += step
                bar.update()
                yield bar.seconds_left()

    return lambda *arguments: list(work(*arguments))


def test_the_time_left_is_right_or_is_not_told(work):
    seconds = 12 * [20] + 100 * [0.5]
    left = work(seconds, 12)
    assert left[:21] == 21 * [None] and left[21:] == pytest.approx([sum(seconds[n:]) for n in range(22, 113)])
    assert set(work([1.2**n for n in range(30)])) == {None}


def test_a_pipe_gets_a_few_whole_lines(work, capsys):
    work(40 * [1.0])
    assert capsys.readouterr() == (
        "",
        "15 of 40 rows in 00:15, about 00:25 left\n30 of 40 rows in 00:30, about 00:10 left\n",
    )


def test_a_terminal_gets_a_bar_that_is_wiped(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    screen.isatty = lambda: True
    with progress(4, "row", "title") as bar:
        bar.update(4)
    *drawn, wiped, last = screen.getvalue().split("\r")
    assert (
        "title: 0 of 4 rows" in drawn[1] and not wiped.strip() and not last and "\n" not in screen.getvalue()
    )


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


@pytest.mark.skipif(
    not (ROOT / ".git").exists() or not shutil.which("make"), reason="needs a clone, and make"
)
def test_make_run_computes_into_folders_that_git_ignores():
    def output(*command):
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout

    words = output("env", "-u", "MAKEFLAGS", "make", "--dry-run", "run").split()
    folders = [words[i + 1] + "/x" for i, word in enumerate(words) if word == "--out"]
    assert "--force" in words and len(folders) == 2
    assert output("git", "check-ignore", *folders).split() == folders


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
