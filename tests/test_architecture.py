"""The shape of the package. `make lint` checks the direction of its imports."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd

from pzbf.problems.registry import PROBLEMS
from pzbf.runs import worker
from tests.helpers import ROOT, SMALL, run

MODULES = sorted((ROOT / "pzbf").rglob("*.py"))


def repeated(names):
    return sorted(name for name, count in Counter(names).items() if count > 1)


def repeated_file_names(paths):
    return repeated(path.name for path in paths if path.name != "__init__.py")


def repeated_class_names(sources):
    nodes = (node for source in sources for node in ast.walk(ast.parse(source)))
    return repeated(node.name for node in nodes if isinstance(node, ast.ClassDef))


def test_no_two_modules_share_a_file_name():
    made_up = ["a/zone.py", "b/zone.py", "a/__init__.py", "b/__init__.py", "b/area.py"]
    assert repeated_file_names(map(Path, made_up)) == ["zone.py"]
    assert MODULES and repeated_file_names(MODULES) == []


def test_no_two_classes_share_a_name():
    made_up = ["class Zone: ...\nclass Area: ...", "def make():\n    class Zone: ..."]
    assert repeated_class_names(made_up) == ["Zone"]
    assert MODULES and repeated_class_names(path.read_text(encoding="utf-8") for path in MODULES) == []


def name_tests(source):
    """The lines that compare something called a problem with a problem's name."""
    for node in ast.walk(ast.parse(source)):
        tests = isinstance(node, ast.Compare | ast.Match) or (
            isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("isin", "eq", "ne")
        )
        if tests and "problem" in ast.unparse(node):
            texts = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
            if texts & PROBLEMS.keys():
                yield node.lineno


def test_only_problems_test_a_problems_name():
    assert list(name_tests('a = s.problem == "zone"\nb = rows["problem"].isin(["joint"])')) == [1, 2]
    outside = [path for path in MODULES if "problems" not in path.relative_to(ROOT).parts]
    assert [(path, line) for path in outside for line in name_tests(path.read_text(encoding="utf-8"))] == []


def file_uses(source):
    """The lines that open a file or load rasterio by its name, which the import contracts cannot see."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            opens = ast.unparse(node.func) in ("open", "np.load", "np.save", "np.memmap", "np.fromfile")
            if opens or "rasterio" in [getattr(argument, "value", None) for argument in node.args]:
                yield node.lineno


def test_physics_and_mathematics_open_no_file():
    assert list(file_uses('np.load(name)\nrequire("rasterio", "sites")\nrequire("pyproj", "sites")')) == [
        1,
        2,
    ]
    folders = ("world", "protection", "privacy", "solvers")
    inside = [path for path in MODULES if path.relative_to(ROOT).parts[1] in folders]
    assert [(path, line) for path in inside for line in file_uses(path.read_text(encoding="utf-8"))] == []


def test_a_problem_in_one_module_runs_is_stored_and_is_drawn(tmp_path):
    def toy(*arguments):
        command = [
            sys.executable,
            "-m",
            "tests.helpers.toy_problem",
            *arguments,
            "--results" if arguments[0] == "plot" else "--out",
            tmp_path,
        ]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout

    (tmp_path / "mine.yaml").write_text(
        "scenario: {problem: toy, scheme: fast, draws: 2}\nsweep: {reach_m: [5, 100, 150]}"
    )
    assert "links_near" in toy("run", tmp_path / "mine.yaml", "--jobs", "1")
    near = pd.read_parquet(tmp_path / "mine.parquet").groupby("reach_m")["links_near"].mean()
    assert 0 == near[5] < near[100] < near[150] == 30
    toy("plot", "--format", "svg", "--out", tmp_path)
    figure = (tmp_path / "mine.svg").read_text(encoding="utf-8")
    assert "Receivers nearby" in figure and "Reach (m)" in figure


def test_a_world_is_built_once_for_all_the_draws_of_a_setup(monkeypatch):
    built, world = [], worker.World
    monkeypatch.setattr(worker, "World", lambda *arguments: built.append(1) or world(*arguments))
    assert len(run(**SMALL, seed=4711, draws=5)) == 5 and len(built) == 1
