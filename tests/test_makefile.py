"""What the Makefile's targets compute and check."""

import shutil
import subprocess

import check_figures
import pytest

from tests.helpers import ROOT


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


def test_make_check_covers_every_committed_figure():
    names = (ROOT / "Makefile").read_text(encoding="utf-8").partition("addsuffix .yaml,")[2].partition(")")[0]
    checked = [check_figures.load_experiments(ROOT / "configs" / f"{name}.yaml") for name in names.split()]
    assert {each.name for config in checked for each in config} == {
        path.stem for path in (ROOT / "figures").glob("*.png")
    }
