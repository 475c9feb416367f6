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

from tests.helpers import SMALL_YAML, assert_same_rows, wait_for

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these tests send POSIX signals")

ROWS = 24
SCHEME = """
import os, time
import numpy as np

def beams(instance):
    with open({log!r}, "a") as log:
        log.write(f"{{os.getpid()}}\\n")
    time.sleep(0.1 if os.path.exists({slow!r}) else 0)
    own = instance.channels[instance.serving, np.arange(len(instance.serving))]
    return 0.01 * np.sqrt(instance.link_max_w)[:, None] * own / np.linalg.norm(own, axis=1, keepdims=True)
"""


@pytest.fixture
def calls(cli, tmp_path):
    """A slow scenario and its undisturbed result. Returns who has called its scheme since."""
    log, slow = tmp_path / "calls.log", tmp_path / "slow"
    Path("logged.py").write_text(SCHEME.format(log=str(log), slow=str(slow)))
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, problem: two-step, scheme: 'logged:beams',\n"
        f"  min_rate: 0, draws: {ROWS // 3}}}\n"
        "sweep: {threshold_dbm: [-120, -115, -110]}\n"
    )
    assert cli("run", "mine.yaml", "--out", "undisturbed").status == 0
    assert pd.read_parquet("undisturbed/mine.parquet")["sum_rate"].nunique() == ROWS
    log.write_text("")
    slow.touch()
    return lambda: [int(pid) for pid in log.read_text().split()]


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
def test_an_interrupted_run_loses_only_what_was_in_flight(cli, calls, start, how):
    process = start("pzbf", "run", "mine.yaml", "--jobs", 2)
    wait_for(lambda: len(calls()) >= ROWS // 2)
    process.kill() if how == "kill" else os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=30)  # the pipe closes only once the workers have gone too
    assert process.returncode and "Traceback" not in errors and not Path("results/mine.parquet").exists()
    Path("slow").unlink()
    assert cli("run", "mine.yaml").status == 0
    assert len(calls()) <= ROWS + 2
    assert_same_rows("results/mine.parquet", "undisturbed/mine.parquet")


def test_two_runs_into_one_folder(cli, calls, start):
    runs = [
        start("pzbf", "run", "mine.yaml", "--jobs", 2),
        start("pzbf", "run", "mine.yaml", "--jobs", 1, "--set", "seed=1"),
    ]
    assert [process.wait(60) for process in runs] == [0, 0]
    assert "0 computed" in cli("run", "mine.yaml", "--set", "seed=1").out
    assert "0 computed" in cli("run", "mine.yaml").out
    assert_same_rows("results/mine.parquet", "undisturbed/mine.parquet")


def test_a_point_that_kills_its_worker_fails_alone(cli):
    Path("fatal.py").write_text("import os\ndef beams(instance):\n    os._exit(9)\n")
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}}}\nsweep: {{scheme: [fast, 'fatal:beams', mrc, zf]}}\n"
    )
    ran = cli("run", "mine.yaml", "--jobs", 2)
    assert ran.status == 1 and "worker died" in ran.err
    assert pd.read_parquet("results/mine.parquet")["status"].tolist() == ["ok", "failed", "ok", "ok"]


def test_a_dask_cluster_survives_losing_a_worker(calls, start, tmp_path):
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
    wait_for(lambda: len(set(calls())) == 2 and len(calls()) >= 5)
    os.kill(calls()[-1], signal.SIGKILL)
    assert len(calls()) < ROWS
    assert process.wait(90) == 0, process.stderr.read()
    assert_same_rows("results/mine.parquet", "undisturbed/mine.parquet")
