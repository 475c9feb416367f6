"""The command line from end to end: several workers, and long sweeps."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

CHEAP = "scenario: {problem: zone, scheme: fast, transmitters: 3, receivers: 6, candidate_cells: 4}\n"


def _pzbf(*arguments: object) -> tuple[float, float]:
    """Seconds that a command takes, and the peak memory of its largest process in MB."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, "-m", "pzbf", *map(str, arguments)], stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"pzbf {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def workers() -> list[list[str]]:
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch) / "draws.yaml"
        config.write_text("scenario: {scheme: fast, draws: 1600}\n")
        seconds = [_pzbf("run", config, "--jobs", jobs, "--out", f"{scratch}/{jobs}")[0] for jobs in (1, 2)]
        one, two = (
            pd.read_parquet(f"{scratch}/{jobs}/draws.parquet").drop(columns="seconds") for jobs in (1, 2)
        )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    rows = [[str(jobs), f"{time:.1f}", f"{seconds[0] / time:.2f}"] for jobs, time in enumerate(seconds, 1)]
    return [["Workers", f"Seconds for {len(one)} identical rows", "Speed-up"], *rows]


def long_sweeps() -> list[list[str]]:
    rows = [["Setups", "Seconds", "Milliseconds per setup", "Peak memory (MB)"]]
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as scratch:
            config = Path(scratch) / "cheap.yaml"
            config.write_text(f"{CHEAP}sweep:\n  seed: {{from: 1, to: {count}}}\n")
            seconds, memory = _pzbf("run", config, "--out", scratch)
        rows.append([f"{count:,}", f"{seconds:.1f}", f"{1e3 * seconds / count:.2f}", f"{memory:.0f}"])
    return rows
