"""Real processes: local workers, kills, two runs at once, and a Dask cluster on loopback."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import HUNG_SECONDS, SMALL_YAML, assert_same_rows, wait_for

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these tests send POSIX signals")

ROWS = 24
# While the file `gate` exists, the scheme lets as many calls pass as that file says, and holds every later
# call. A test thus knows what each worker is doing, however slow the computer is. A call that passes outlasts
# a batch's time, so that each row is reported on its own.
SCHEME = """
import os, time
from contextlib import suppress
from pathlib import Path
import numpy as np
from pzbf.runs.worker import BATCH_SECONDS

FOLDER = Path({folder!r})

def note(name):
    with open(FOLDER / name, "a") as log:
        log.write(f"{{os.getpid()}}\\n")

def beams(instance):
    note("calls.log")
    with suppress(FileNotFoundError):
        if len((FOLDER / "calls.log").read_text().split()) > int((FOLDER / "gate").read_text()):
            note("held.log")
            while (FOLDER / "gate").exists():
                time.sleep(0.02)
        time.sleep(BATCH_SECONDS)
    own = instance.channels[instance.serving, np.arange(len(instance.serving))]
    return 0.01 * np.sqrt(instance.link_max_w)[:, None] * own / np.linalg.norm(own, axis=1, keepdims=True)
"""


class Gate:
    """The test's side of SCHEME."""

    def __init__(self, folder):
        self.folder = folder

    def close_after(self, calls):
        for name in ("calls.log", "held.log"):
            (self.folder / name).write_text("")
        (self.folder / "gate").write_text(str(calls))

    def open(self):
        (self.folder / "gate").unlink()

    def calls(self):
        return len((self.folder / "calls.log").read_text().split())

    def wait_until_it_holds(self, count):
        """The ids of the processes that are held, once there are `count` of them."""
        log = self.folder / "held.log"
        wait_for(lambda: log.read_text().count("\n") >= count)
        return [int(pid) for pid in log.read_text().split()]


@pytest.fixture
def gate(cli, tmp_path):
    """Write a scenario whose scheme waits at a gate, and the result of an undisturbed run of it."""
    Path("gated.py").write_text(SCHEME.format(folder=str(tmp_path)))
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, problem: two-step, scheme: 'gated:beams',\n"
        f"  min_rate: 0, draws: {ROWS // 3}}}\n"
        "sweep: {threshold_dbm: [-120, -115, -110]}\n"
    )
    assert cli("run", "mine.yaml", "--out", "undisturbed").status == 0
    assert pd.read_parquet("undisturbed/mine.parquet")["sum_rate"].nunique() == ROWS
    return Gate(tmp_path)


@pytest.fixture
def start():
    started = []

    def start(module, *arguments, **options):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        pipes = {
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.PIPE if module == "pzbf" else subprocess.DEVNULL,
        }
        interruptible = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
        started.append(
            subprocess.Popen(
                command, start_new_session=True, preexec_fn=interruptible, text=True, **pipes, **options
            )
        )
        return started[-1]

    yield start
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_an_interrupted_run_loses_only_what_was_in_flight(cli, gate, start, how):
    gate.close_after(ROWS // 2)
    process = start("pzbf", "run", "mine.yaml", "--jobs", 2)
    gate.wait_until_it_holds(2)
    process.kill() if how == "kill" else os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=HUNG_SECONDS)  # the pipe closes once the workers have gone too
    assert process.returncode and "Traceback" not in errors and not Path("results/mine.parquet").exists()
    gate.open()
    assert cli("run", "mine.yaml").status == 0
    assert gate.calls() == ROWS + 2
    assert_same_rows("results/mine.parquet", "undisturbed/mine.parquet")


def test_two_runs_into_one_folder(cli, gate, start):
    gate.close_after(4)
    runs = [
        start("pzbf", "run", "mine.yaml", "--jobs", 2),
        start("pzbf", "run", "mine.yaml", "--jobs", 1, "--set", "seed=1"),
    ]
    assert runs[1].pid in gate.wait_until_it_holds(3)  # both runs are now under way
    gate.open()
    assert [process.wait(HUNG_SECONDS) for process in runs] == [0, 0]
    assert "0 computed" in cli("run", "mine.yaml", "--set", "seed=1").out
    assert "0 computed" in cli("run", "mine.yaml").out
    assert_same_rows("results/mine.parquet", "undisturbed/mine.parquet")


def test_a_setup_that_kills_its_worker_fails_alone(cli):
    Path("fatal.py").write_text("import os\ndef beams(instance):\n    os._exit(9)\n")
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}}}\nsweep: {{scheme: [fast, 'fatal:beams', mrc, zf]}}\n"
    )
    ran = cli("run", "mine.yaml", "--jobs", 2)
    assert ran.status == 1 and "worker died" in ran.err
    assert pd.read_parquet("results/mine.parquet")["status"].tolist() == ["ok", "failed", "ok", "ok"]


def test_a_dask_cluster_survives_losing_a_worker(gate, start, tmp_path):
    gate.close_after(4)
    elsewhere, contact = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()  # the workers cannot import the scheme from here, so it must travel
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]
    start("dask", "scheduler", "--port", 0, *local, cwd=elsewhere)
    for _ in range(2):
        start("dask", "worker", "--nthreads", 1, "--no-nanny", *local, cwd=elsewhere)
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    process = start("pzbf", "run", "mine.yaml", "--scheduler", json.loads(contact.read_text())["address"])
    os.kill(gate.wait_until_it_holds(1)[0], signal.SIGKILL)
    gate.open()
    assert process.wait(HUNG_SECONDS) == 0, process.stderr.read()
    assert gate.calls() > ROWS  # the lost row was computed again
    assert_same_rows("results/mine.parquet", "undisturbed/mine.parquet")
