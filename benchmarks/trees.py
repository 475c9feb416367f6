"""This source tree and those of releases 1.1.0 and 1.2.0, each timed in a process of its own."""

import atexit
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pzbf

ROOT = Path(__file__).resolve().parent.parent
NO_HISTORY = [["Not run"], ["This copy has no git history from which to take an earlier release"]]
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Timing(NamedTuple):
    seconds: float  # of CPU; the median of the repeats
    sum_rate: float
    message: str
    peak_mb: float


def save(instance: pzbf.Instance, path: Path) -> Path:
    np.savez(path, **vars(instance))
    return path


def _scratch() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return folder


class Tree:
    """The source at a commit, or with None as it stands."""

    def __init__(self, commit: str | None) -> None:
        self.commit, self.variables = commit, dict[str, str]()

    @cached_property
    def tree(self) -> Path | None:
        """Its folder; None if git cannot give it."""
        if self.commit is None:
            return ROOT
        command = ["git", "archive", "--format=zip", self.commit, "pzbf", "configs"]
        try:
            archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            return None
        folder = _scratch()
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        return folder

    def uncompiled(self) -> "Tree":
        """A copy with no caches, as after installing."""
        assert self.tree
        copy = Tree(self.commit)
        copy.tree = _scratch()
        copy.variables = {"NUMBA_CACHE_DIR": str(_scratch())}
        shutil.copytree(self.tree / "pzbf", copy.tree / "pzbf", ignore=shutil.ignore_patterns("__pycache__"))
        return copy

    def python(self, *arguments: object, given: str = "") -> str:
        """What Python prints when it runs with this tree's pzbf, and may cache its bytecode."""
        environment = os.environ | ONE_THREAD | self.variables
        environment |= {"PYTHONPATH": str(self.tree), "PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, "-P", *map(str, arguments)]
        done = subprocess.run(command, env=environment, input=given, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout

    def _time(self, jobs: list[dict[str, Any]]) -> list[Timing]:
        printed = self.python(ROOT / "benchmarks" / "timer.py", given=json.dumps(jobs))
        return [Timing(*result) for result in json.loads(printed)]

    def solve_each(self, instances: list[pzbf.Instance], scheme: str, repeats: int = 1) -> list[Timing]:
        with tempfile.TemporaryDirectory() as scratch:
            files = [save(instance, Path(scratch) / f"{i}.npz") for i, instance in enumerate(instances)]
            return self._time([{"file": str(file), "scheme": scheme, "repeats": repeats} for file in files])

    def solve(self, instance: pzbf.Instance, scheme: str, repeats: int = 1) -> Timing:
        return self.solve_each([instance], scheme, repeats)[0]

    def run(self, repeats: int = 1, **settings: Any) -> Timing:
        """One whole row of `fast`: the draw, the design, its checks and its bound."""
        return self._time([{"settings": settings, "scheme": "fast", "repeats": repeats}])[0]


HERE, RELEASE, RELEASE_1_2 = Tree(None), Tree("e6c2e5a"), Tree("f3becdc")
