import gc
import sys
from dataclasses import dataclass

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import pzbf
from pzbf.cli import main
from tests.helpers import random_instance

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def compiled_solver():
    """Compile before any test waits for a worker with a deadline."""
    pzbf.solve(random_instance(0, max_excluded=None))


@pytest.fixture(autouse=True, scope="session")
def less_garbage_collection(compiled_solver):
    """Keep the collector from scanning the imported libraries again and again, which takes seconds."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def without_the_verify_picture(monkeypatch):
    """Let `pzbf verify` skip its picture, which takes far longer than its simulation of a small network.

    Use it only where another test draws that kind of picture, as those in tests/runs do.
    """
    monkeypatch.setattr("pzbf.report.figures.save_drawing", lambda draw, path: None)


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@dataclass
class Ran:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder, with one worker."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        words = [str(word) for word in arguments]
        if words[0] == "run" and not {"--jobs", "--scheduler"} & set(words):
            words += ["--jobs", "1"]
        monkeypatch.setattr(sys, "argv", ["pzbf", *words])
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code or 0, *capsys.readouterr())

    return run
