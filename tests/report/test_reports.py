"""Figures, claims, and the small commands."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pzbf.formats.search_folders import PACKAGED
from pzbf.report.claims import judge
from pzbf.report.figures import draw_result
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.scenario import SETTINGS
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult
from tests.helpers import FIXTURES, ROOT, SMALL_YAML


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


def test_a_result_of_format_1_opens_whole_plots_and_exports(cli):
    path = FIXTURES / "format-1.parquet"
    result = StoredResult.read(ResultFile(path))
    assert result.metadata["format_version"] == 1
    pd.testing.assert_frame_equal(result.frame[pq.read_schema(path).names], pd.read_parquet(path))
    assert result.world(result.frame.iloc[0]).geography.names[0] == "Site 01"
    assert (
        cli("plot", "--results", FIXTURES).status == 0
        and Path("figures/format-1.png").stat().st_size > 10_000
    )
    assert cli("export", path).status == 0


def test_claims_follow_the_results(cli):
    shutil.copytree(ROOT / "results", "results", ignore=shutil.ignore_patterns("sensitivity"))
    before = json.loads(cli("claims", "--json").out)
    assert [claim["id"] for claim in before] == list(range(1, 20)) and before[4]["verdict"] == "fitted"
    table = pq.read_table("results/fig3a.parquet")
    halved = table.set_column(
        table.schema.get_field_index("sum_rate"), "sum_rate", pa.array(table["sum_rate"].to_numpy() / 2)
    )
    pq.write_table(halved, "results/fig3a.parquet")
    after = json.loads(cli("claims", "--json").out)[1]
    assert (before[1]["verdict"], after["verdict"]) == ("exceeded", "differs")
    assert after["values"] == pytest.approx([before[1]["values"][0] / 2])
    Path("results/fig5b.parquet").unlink()
    ran = cli("claims")
    assert ran.status == 2 and "pzbf run fig5" in ran.err and "1 missing" in ran.out


@pytest.mark.parametrize(
    ("ours", "better", "verdict"),
    [
        (-109, "lower", "reproduced"),
        (-110, "lower", "exceeded"),
        (-106, "lower", "differs"),
        (-110, None, "differs"),
    ],
)
def test_verdicts(ours, better, verdict):
    assert judge(ours, -108, 1, better) == verdict


def test_init_overwrites_nothing_and_its_examples_run(cli):
    Path("mine").mkdir()
    Path("mine/fig3.yaml").write_text("# edited")
    assert "kept" in cli("init", "mine").out and Path("mine/fig3.yaml").read_text() == "# edited"
    ran = cli(
        "run", "mine/own-scheme.yaml", "mine/coast.yaml", "--set", "draws=1", "--set", "threshold_dbm=-100"
    )
    assert ran.status == 0 and "My scheme" in ran.out


def test_no_packaged_figure_overrides_a_fitted_or_assumed_setting():
    assumed = {"extra_loss_db", "antennas", "budget_dbm", "min_rate", "cell_size_km", "seed", "frequency_mhz"}
    cases = [
        case for path in PACKAGED.glob("fig*.yaml") for each in load_experiments(path) for case in each.cases
    ]
    assert len(cases) > 30 and not any(assumed & {*case.fixed, *case.sweep} for case in cases)
    assert [case.fixed["problem"] for case in cases if case.fixed.get("preset") != "paper"] == [
        "joint"
    ]  # Fig. 1


def test_settings_lists_them_all(cli):
    starts = [line.split()[0] for line in cli("settings").out.splitlines()[1:] if line]
    assert [word for word in starts if not word.startswith("[")] == [*SETTINGS, "own_NAME"]
    assert starts[starts.index("[Array]") + 1] == "antennas"


def test_help_imports_no_heavy_library():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pzbf", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "claims" in ran.stdout and "typer" in ran.stderr and "numpy" not in ran.stderr
