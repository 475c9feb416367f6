"""Cases drawn side by side, and curves that follow their own sweeps."""

from pathlib import Path

import pytest

from pzbf.report.series import curve_chart, curve_charts
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult
from tests.helpers import SMALL_YAML

CASES = f"""
scenario: {{{SMALL_YAML}, scheme: fast}}
cases:
  - {{label: One, panel: $Left, sweep: {{threshold_dbm: [-130, -120]}}}}
  - {{label: One, panel: Right, sweep: {{antennas: [4, 6, 8]}}}}
"""


def result(cli, text):
    Path("mine.yaml").write_text(text)
    assert cli("run", "mine.yaml").status == 0
    return StoredResult.read(ResultFile(Path("results/mine.parquet")))


def test_each_panel_has_its_own_cases_and_axis_and_a_label_is_listed_once(cli):
    left, right = curve_charts(result(cli, CASES))
    assert (left.title, right.x_label) == ("$Left", "Antennas")
    assert [chart.panels[0].series[0].x for chart in (left, right)] == [[-130, -120], [4, 6, 8]]
    cli("plot", "--format", "svg")
    drawn = Path("figures/mine.svg").read_text(encoding="utf-8")
    assert "Right: One, antennas=4" in cli("run", "mine.yaml").out
    assert "$Left" in drawn and drawn.count(">One<") == 1


def test_a_simulated_measure_is_drawn_with_its_own_interval(cli):
    found = result(
        cli,
        f"scenario: {{{SMALL_YAML}, scheme: fast, problem: privacy, mechanism: shifted, zone_side: 2}}\n"
        "sweep: {observations: [1, 3]}",
    )
    margin = found.frame["attacker_error_km_high"] - found.frame["attacker_error_km"]
    assert curve_chart(found).panels[0].series[0].interval == pytest.approx(margin) and margin[1] > 0


def test_against_a_result_each_case_follows_its_own_sweep(cli):
    found = result(cli, CASES + "plot: {x: sum_rate, y: links_served}")
    first, second = curve_chart(found).panels[0].series
    assert first.x + second.x == pytest.approx(found.frame["sum_rate"].tolist())
