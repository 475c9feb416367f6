"""Reuse, replacement and damage in a results folder, and users' own schemes."""

import errno
import json
import os
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pzbf.core import find_plugin
from pzbf.scenarios import setups
from pzbf.scenarios.scenario import SETTINGS
from pzbf.store import results_folder as store
from tests.helpers import SMALL_YAML, assert_same_rows

RESULT = Path("results/mine.parquet")
MATCHED = """
import numpy as np

def beams(instance):
    h = instance.channels[instance.serving, np.arange(len(instance.serving))]
    return h / np.linalg.norm(h, axis=1, keepdims=True) * AMPLITUDE
"""


def write(thresholds="-120, -110", cases="{scheme: fast}, {scheme: mrc}", more="draws: 2"):
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, {more}}}\nsweep: {{threshold_dbm: [{thresholds}]}}\ncases: [{cases}]\n"
    )


def counts(ran):
    assert ran.status == 0, ran.err
    words = ran.out.split(" rows, ")[1].split()
    return int(words[0]), int(words[2])


def test_a_result_holds_every_setting_and_its_provenance(cli):
    write()
    assert counts(cli("run", "mine.yaml")) == (8, 0)
    frame, metadata = pd.read_parquet(RESULT), json.loads(pq.read_schema(RESULT).metadata[b"pzbf"])
    assert set(SETTINGS) < set(frame)
    assert frame[["scheme", "threshold_dbm", "draw"]].to_numpy().tolist()[1:3] == [
        ["fast", -120, 1],
        ["fast", -110, 0],
    ]
    assert metadata["format_version"] == 2 and {"pzbf", "clarabel"} < set(metadata["versions"])
    assert metadata["experiment"]["cases"][0]["sweep"] == {"threshold_dbm": [-120, -110]}


def test_only_what_is_missing_is_computed(cli):
    write()
    cli("run", "mine.yaml")
    assert counts(cli("run", "mine.yaml")) == (0, 8)
    write("-130, -120, -110", "{scheme: mrc, label: Renamed}, {scheme: fast}", "draws: 3")
    before = RESULT.read_bytes()
    assert "18 rows: 8 done, 10 to compute" in cli("run", "mine.yaml", "--dry-run").out
    assert RESULT.read_bytes() == before
    assert counts(cli("run", "mine.yaml")) == (10, 8)
    assert counts(cli("run", "mine.yaml", "--out", "fresh")) == (18, 0)
    assert_same_rows(RESULT, "fresh/mine.parquet")
    assert counts(cli("run", "mine.yaml", "--force")) == (18, 0)
    assert not Path("results/replaced").exists() and not list(Path("results").rglob("*.journal"))


def test_a_quick_run_with_set_keeps_the_result_that_it_replaces(cli):
    write()
    cli("run", "mine.yaml")
    long_run = RESULT.read_bytes()
    trial = cli("run", "mine.yaml", "--set", "antennas=4")
    (kept,) = Path("results/replaced").iterdir()
    assert counts(trial) == (8, 0) and str(kept) in trial.err and kept.read_bytes() == long_run
    assert counts(cli("run", "mine.yaml")) == (0, 8)
    assert_same_rows(RESULT, kept)


def test_changed_numerical_code_reuses_nothing(cli, monkeypatch):
    write()
    cli("run", "mine.yaml")
    monkeypatch.setattr(setups, "code_digest", lambda: "edited")
    assert counts(cli("run", "mine.yaml")) == (8, 0)


def test_two_experiments_cannot_share_a_name(cli):
    write()
    Path("other.yaml").write_text("experiments: {Mine: {}}")
    ran = cli("run", "mine.yaml", "other.yaml")
    assert ran.status == 2 and "rename" in ran.err


@pytest.mark.parametrize(
    "damage", [lambda data: data[:500], lambda data: b"", lambda data: data[:4] + bytes(6000) + data[6004:]]
)
def test_a_damaged_result_is_named_kept_and_recomputed(cli, damage):
    write()
    cli("run", "mine.yaml", "quick", "--set", "problem=zone", "--set", "antennas=6")
    RESULT.write_bytes(damage(RESULT.read_bytes()))
    plotted = cli("plot")
    assert (
        plotted.status == 2 and f"{RESULT} is damaged" in plotted.err and Path("figures/quick.png").exists()
    )
    ran = cli("run", "mine.yaml", "--set", "problem=zone")
    assert (
        counts(ran) == (8, 0) and "damaged" in ran.err and len(list(Path("results/replaced").iterdir())) == 1
    )


def test_a_full_disk_harms_nothing_and_loses_no_finished_row(cli, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write()
    cli("run", "mine.yaml")
    before = RESULT.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(store, "write_result", full)
        ran = cli("run", "mine.yaml", "--set", "draws=3")
    assert ran.status == 1 and "No space left" in ran.err and RESULT.read_bytes() == before
    (journal,) = Path("results").rglob("*.journal")
    journal.write_bytes(
        journal.read_bytes().replace(b"sum_rate", b"sum_rote", 1)[:-9]
    )  # one bad line, one torn
    again = cli("run", "mine.yaml", "--set", "draws=3")
    assert counts(again) == (2, 10) and "1 damaged lines" in again.err


def test_a_newer_format_is_refused_by_name_and_left_alone(cli):
    write()
    cli("run", "mine.yaml")
    pq.write_table(pq.read_table(RESULT).replace_schema_metadata({"pzbf": '{"format_version": 7}'}), RESULT)
    before = RESULT.read_bytes()
    for command in (["plot"], ["run", "mine.yaml", "--force"], ["export", RESULT]):
        ran = cli(*command)
        assert ran.status == 2 and "mine.parquet has result format 7" in ran.err
    assert RESULT.read_bytes() == before


def test_own_schemes_are_scored_marked_and_never_stale(cli):
    write(cases='{scheme: "matched:beams"}', more="min_rate: 0")
    Path("matched.py").write_text("from level import AMPLITUDE\n" + MATCHED)
    Path("level.py").write_text("AMPLITUDE = 0.01")
    assert counts(cli("run", "mine.yaml")) == (2, 0)
    assert pd.read_parquet(RESULT)["link_power_w"][0] == pytest.approx(1e-4)
    assert counts(cli("run", "mine.yaml")) == (0, 2)
    Path("level.py").write_text("AMPLITUDE = 3.00")
    ran, frame = cli("run", "mine.yaml"), pd.read_parquet(RESULT)
    assert ran.status == 1 and "break the interference limit" in ran.err
    assert frame["breaks_limit"].tolist() == [True, False] and frame["status"].tolist() == ["failed", "ok"]
    assert frame["peak_interference_dbm"][0] > -120


@pytest.mark.parametrize(
    "body", ["raise KeyError('oops')", "raise SystemExit(3)", "return None", "return 'text'"]
)
def test_a_failing_setup_gives_a_failed_row_and_is_tried_again(cli, body):
    write(cases='{scheme: "moody:beams"}, {scheme: fast}', more="min_rate: 0")
    guard = f"def beams(instance):\n    if os.path.exists('broken'):\n        {body}\n"
    Path("moody.py").write_text(
        "import os\nAMPLITUDE = 0.01" + MATCHED.replace("def beams(instance):\n", guard)
    )
    Path("broken").touch()
    assert cli("run", "mine.yaml").status == 1
    assert pd.read_parquet(RESULT)["status"].tolist() == ["failed", "failed", "ok", "ok"]
    assert (
        cli("plot", "--format", "svg").status == 0
        and "2 of 4 draws failed" in Path("figures/mine.svg").read_text()
    )
    Path("broken").unlink()
    assert counts(cli("run", "mine.yaml")) == (2, 2)


def test_a_scheme_can_be_registered_by_entry_point(cli, tmp_path, monkeypatch):
    info = tmp_path / "site" / "lab-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: lab\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{find_plugin.ENTRY_POINT_GROUP}]\nquiet = lab_schemes:beams\n")
    (info.parent / "lab_schemes.py").write_text("AMPLITUDE = 0.01" + MATCHED)
    monkeypatch.syspath_prepend(info.parent)
    write(cases="{scheme: quiet}", more="min_rate: 0")
    assert counts(cli("run", "mine.yaml")) == (2, 0)


@pytest.mark.parametrize(
    ("name", "words"), [("absent:f", "could not be imported"), ("json:nothing", "no function")]
)
def test_a_scheme_that_is_not_there_stops_the_run_first(cli, name, words):
    ran = cli("run", "quick", "--set", f"scheme={name}")
    assert ran.status == 2 and words in ran.err and not Path("results").exists()
