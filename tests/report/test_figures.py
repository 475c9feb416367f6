"""The figures of `pzbf plot` and `pzbf show`."""

from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from pzbf.report.figures import draw_result
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult
from tests.helpers import ROOT, SMALL_YAML


def svg_text(path):
    return " ".join(" ".join(ElementTree.parse(path).getroot().itertext()).split())


def test_labels_stay_text(cli):
    label = r"_$5 \frac{50% <b>&$"
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}}}\ncases: [{{label: '{label}'}}]\nplot: {{title: '$x^$'}}"
    )
    cli("run", "mine.yaml")
    assert [cli("plot", "--format", form).status for form in ("svg", "pdf", "png", "gif")] == [0, 0, 0, 2]
    assert label in svg_text("figures/mine.svg") and "$x^$" in svg_text("figures/mine.svg")


def test_curves_are_means_with_outages_as_zero(cli):
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, problem: two-step, draws: 3}}\nsweep: {{threshold_dbm: [-110, -140]}}"
    )
    assert cli("run", "mine.yaml").status == 0
    frame = pd.read_parquet("results/mine.parquet")
    figure = draw_result(StoredResult.read(ResultFile(Path("results/mine.parquet"))))
    assert figure.axes[0].lines[0].get_xydata().ravel() == pytest.approx(
        [-140, 0, -110, frame["sum_rate"][:3].mean()]
    )
    assert not figure.legends[0].get_title().get_text()  # the outage is plain to see


@pytest.mark.parametrize("kind", ["curve", "cdf", "convergence", "links", "map", "design", "system"])
def test_every_kind_draws_every_problem_outages_included(cli, kind):
    cases = "zone: {scenario: {problem: zone}}, rate: {}, "
    cases += "outage: {scenario: {problem: two-step, threshold_dbm: -150}}"
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, scheme: fast}}\nplot: {{kind: {kind}}}\nexperiments: {{{cases}}}"
    )
    cli("run", "mine.yaml")
    assert cli("plot", "mine", "--format", "svg").status == 0
    assert "outages" in svg_text("figures/outage.svg")
    assert "outages" not in svg_text("figures/rate.svg") and "failed" not in svg_text("figures/rate.svg")


@pytest.mark.parametrize(
    "axis", ["scheme: [fast, zf]", "array_error_db: [null, -20]", "pu_thresholds_dbm: [[-120, -110], [-115]]"]
)
def test_sweeps_that_are_not_plain_numbers_can_be_drawn(cli, axis):
    Path("mine.yaml").write_text(f"scenario: {{{SMALL_YAML}, scheme: fast}}\nsweep: {{{axis}}}")
    assert cli("run", "mine.yaml").status == 0
    figure = draw_result(StoredResult.read(ResultFile(Path("results/mine.parquet"))))
    assert [bar.get_height() for bar in figure.axes[0].patches] == pytest.approx(
        pd.read_parquet("results/mine.parquet")["sum_rate"]
    )


def test_show_pictures_any_scenario(cli):
    ran = cli("show", "quick", "--set", "candidate_cells=9", "--out", "picture.svg")
    assert (
        ran.status == 0 and "threshold_dbm=-120" in ran.out and "The zone's sector" in svg_text("picture.svg")
    )


def test_committed_results_plot_by_figure_name(cli):
    assert cli("plot", "fig3", "--results", ROOT / "results").out.split() == [
        "figures/fig3a.png",
        "figures/fig3b.png",
    ]
    assert "pzbf run fig9" in cli("plot", "fig9", "--results", ROOT / "results").err
    assert "pzbf run" in cli("plot").err
