"""`pzbf verify` on beams that protect cells."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import FIXTURES
from tests.helpers.field import SETUP

SETUP_YAML = ", ".join(f"{name}: {value}" for name, value in SETUP.items())


@pytest.fixture
def verify(cli):
    Path("mine.yaml").write_text(
        f"scenario: {{{SETUP_YAML}}}\n"
        "cases: [{problem: zone}, {scheme: fast}, {keep_beams: true}, {problem: two-step}]"
    )
    cli("run", "mine.yaml")
    return lambda *arguments: cli("verify", "results/mine.parquet", *arguments)


def test_verify_finds_the_same_beams_again_and_passes_them(verify):
    rebuilt, kept = verify("--json"), verify("--json", "--row", 2)
    found = json.loads(rebuilt.out)
    assert (rebuilt.status, found["row"], found["verdict"], found["limit_dbm"]) == (0, 1, "holds", -130)
    assert "designed again" in rebuilt.err and "designed again" not in kept.err
    assert found | {"row": 2} == json.loads(kept.out) and found["same_design"]
    assert found["interval_dbm"][0] < found["percentile_dbm"] < found["interval_dbm"][1]
    stored = pd.read_parquet("results/mine.parquet")["peak_interference_dbm"][1]
    assert found["percentile_dbm"] == pytest.approx(stored, abs=0.2) and Path(found["figure"]).is_file()


def test_verify_says_when_larger_errors_break_the_limit(verify):
    ran = verify("--row", 2, "--set", "scatter_db=-7", "--trials", 2000, "--out", "picture.svg")
    assert (
        ran.status == 1 and "BROKEN" in ran.out and "scatter_db=-7" in Path("picture.svg").read_text("utf-8")
    )
    assert json.loads(verify("--row", 2, "--trials", 10, "--json").out)["interval_dbm"][1] is None


def test_verify_labels_its_logarithmic_axis_in_plain_numbers(verify):
    verify("--row", 2, "--trials", 300, "--out", "picture.svg")
    drawn = Path("picture.svg").read_text("utf-8")
    assert ">0.01<" in drawn and "mathdefault" not in drawn


def test_verify_names_what_it_cannot_do(verify):
    for arguments, words in (
        (["--row", 0], "has no beams"),
        (["--row", 3], "nothing on the air"),
        (["--row", 4], "rows 0 to 3"),
        (["--set", "antennas=4"], "would change the design"),
        (["--out", "picture.gif"], "png, pdf, svg"),
    ):
        ran = verify(*arguments)
        assert ran.status == 2 and words in ran.err


def test_verify_takes_a_result_of_format_1(cli):
    ran = cli("verify", FIXTURES / "format-1.parquet", "--json", "--set", "scatter_db=10", "--trials", 200)
    found = json.loads(ran.out)
    assert ran.status == 1 and found["percentile_dbm"] > found["limit_dbm"]
