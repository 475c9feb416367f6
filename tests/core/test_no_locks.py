"""A results folder on a file system that has no locks."""

import errno
import os

import pandas as pd
import pytest

from pzbf.core import locks
from tests.helpers import SMALL_YAML

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("number", [errno.ENOLCK, 524, errno.ENOSYS])
def test_a_run_writes_resumes_and_outlasts_a_killed_runs_marker(number, cli, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    for name in ("flock", "lockf"):
        monkeypatch.setattr(fcntl, name, refuse)
    monkeypatch.setattr(locks, "STALE_SECONDS", 0.1)
    (tmp_path / "mine.yaml").write_text(f"scenario: {{{SMALL_YAML}, scheme: mrc}}")
    assert cli("run", "mine.yaml").status == 0 and not list((tmp_path / "results/.pzbf").iterdir())
    (tmp_path / "results/.pzbf/results.lock.held").touch()
    ran = cli("run", "mine.yaml", "--set", "draws=2")
    assert ran.status == 0 and "1 computed, 1 reused" in ran.out
    assert len(pd.read_parquet("results/mine.parquet")) == 2
