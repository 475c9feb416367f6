"""Check what pyproject.toml promises: wheels for each platform, and the oldest versions that it allows."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
PLATFORMS = ("x86_64-manylinux_2_28", "x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin")
OLDEST_PYTHON = "3.11"
WANTED = (ROOT / "pyproject.toml", "--extra", "sites", "--extra", "cluster", "--only-binary", ":all:")
STUDY = """
experiments:
  ring:
    scenario: {transmitters: 4, receivers: 12, antennas: 4, candidate_cells: 9, draws: 1, protect: cells}
    sweep: {problem: [rate, two-step], scheme: [fast, paper]}
  list:
    scenario: {problem: move-list, sites: bay-sites.csv, area: bay-area.kml, terrain: bay-terrain.tif}
"""


def run(*words: object, folder: Path = ROOT) -> None:
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0", "UV_SYSTEM_CERTS": "1"}
    subprocess.run(list(map(str, words)), cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)


def check_wheels() -> None:
    for platform in PLATFORMS:
        target = "--python-version", OLDEST_PYTHON, "--python-platform", platform
        run(sys.executable, "-m", "uv", "pip", "compile", "--quiet", *target, *WANTED)
        print(f"wheels resolve for {platform}")


def check_oldest(scratch: Path) -> None:
    """The study must give the same numbers there as here."""
    uv, oldest = (sys.executable, "-m", "uv", "--quiet"), scratch / "venv" / "bin" / "python"
    run(*uv, "venv", "--python", OLDEST_PYTHON, scratch / "venv")
    run(*uv, "pip", "install", "--python", oldest, "--resolution", "lowest-direct", "-r", *WANTED)
    run(*uv, "pip", "install", "--python", oldest, "--no-deps", ROOT)
    run(oldest, "-m", "pzbf", "init", ".", folder=scratch)
    (scratch / "study.yaml").write_text(STUDY)
    for python, out in ((oldest, "then"), (sys.executable, "now")):
        run(python, "-m", "pzbf", "run", "study.yaml", "--jobs", 1, "--out", out, folder=scratch)
    run(oldest, "-m", "pzbf", "plot", "--results", "then", folder=scratch)
    for name, column in (("ring", "sum_rate"), ("list", "devices_kept")):
        then, now = (pd.read_parquet(scratch / out / f"{name}.parquet")[column] for out in ("then", "now"))
        pd.testing.assert_series_equal(then, now, rtol=0.02, check_exact=False)
    print("the oldest libraries give the same study")


if __name__ == "__main__":
    check_wheels()
    with tempfile.TemporaryDirectory() as folder:
        check_oldest(Path(folder))
