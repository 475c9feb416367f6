"""`pzbf init`, `pzbf settings` and `pzbf --help`."""

import subprocess
import sys
from pathlib import Path

from pzbf.scenarios.scenario import SETTINGS


def test_init_overwrites_nothing_and_its_examples_run(cli):
    Path("mine").mkdir()
    Path("mine/fig3.yaml").write_text("# edited")
    assert "kept" in cli("init", "mine").out and Path("mine/fig3.yaml").read_text() == "# edited"
    ran = cli(
        "run", "mine/own-scheme.yaml", "mine/coast.yaml", "--set", "draws=1", "--set", "threshold_dbm=-100"
    )
    assert ran.status == 0 and "My scheme" in ran.out


def test_settings_lists_them_all(cli):
    starts = [line.split()[0] for line in cli("settings").out.splitlines()[1:] if line]
    assert [word for word in starts if not word.startswith("[")] == [*SETTINGS, "own_NAME"]
    assert starts[starts.index("[Array]") + 1] == "antennas"


def test_help_imports_no_heavy_library():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pzbf", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "claims" in ran.stdout and "typer" in ran.stderr and "numpy" not in ran.stderr
