"""`pzbf report`. The tests that drive a browser skip without one, unless CHROMIUM names it, as in CI."""

import base64
import io
import json
import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path

import check_report
import pandas as pd
import pytest
import yaml

import pzbf
from pzbf.report.figures import KINDS
from pzbf.report.page import charts, write_report
from pzbf.report.page.groups import SUBJECTS
from pzbf.runs.runner import Run
from pzbf.scenarios.config import load_experiments
from pzbf.store.resultfile import ResultFile
from tests.helpers import FIXTURES, ROOT, SMALL, made_up

needs_browser = pytest.mark.skipif(not check_report.find_browser(), reason="no Chromium is installed")
LABELS = ["</script><img src=x>", '=1+1 <a href="x">a</a> &lt;', "%{x} $a$ {{ 7*7 }} <br>"]
TITLE = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.charts = [], "", []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.files = {
            given["download"]: base64.b64decode(given["href"].partition(",")[2])
            for _, given in self.tags
            if "download" in given
        }

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += data
        elif self.tags[-1][1].get("type") == "application/json":
            self.charts.append(json.loads(data))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A user's folder with awkward labels, failed and infeasible rows, and several kinds of figure."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "broken.py").write_text("def scheme(instance):\n    raise ValueError('<b>no</b>')\n")
    cases = [{"scheme": s, "label": x} for s, x in zip(("mrc", "zf", "broken:scheme"), LABELS, strict=True)]
    experiments = {
        "a & b": {
            "cases": cases,
            "sweep": {"threshold_dbm": [-130, -120]},
            "plot": {"title": TITLE},
            "title": LABELS[0],
            "caption": "**<img src=x onerror=alert(1)>** {{ 7*7 }}",
        },
        "bars": {"cases": [case | {"panel": TITLE} for case in cases[:2]]},
        "failed": {"cases": cases[2:]},
        "links": {"cases": cases[:1], "plot": {"kind": "links"}},
        "map": {
            "scenario": {"problem": "zone", "scheme": "fast", "draws": 1, "max_excluded": 0},
            "sweep": {"threshold_dbm": [-200, -90]},
            "plot": {"kind": "map"},
        },
    }
    scenario = SMALL | {"draws": 3, "centre": [30, -87], "array_error_db": None}
    (folder / "mine.yaml").write_text(yaml.safe_dump({"scenario": scenario, "experiments": experiments}))
    list(Run(load_experiments(folder / "mine.yaml"), folder / "results", False, print).execute(1, None))
    assert write_report([], folder / "results", folder / "report.html") == []
    return folder


def test_the_page_holds_the_study_and_needs_nothing_else(study):
    page = Page(study / "report.html")
    links = [value for _, given in page.tags for key, value in given.items() if key in ("src", "href")]
    assert links and all(link.startswith(("data:", "#")) for link in links)
    assert [tag for tag, _ in page.tags].count("img") == 1 and len(page.charts) == 4
    for words in (*LABELS, TITLE, "<b>no</b>", "6 failed", "1 infeasible", f"pzbf\xa0{pzbf.__version__}"):
        assert words in page.text
    assert "antennas616" in page.text and "frequency_mhz" not in page.text and "claim" not in page.text


def test_the_charts_and_the_csv_hold_the_results_numbers(study):
    page, rows = Page(study / "report.html"), pd.read_parquet(study / "results" / "a & b.parquet")
    table = pd.read_csv(io.BytesIO(page.files["a & b.csv"]))
    assert list(table["label"].unique()) == [LABELS[0], "'" + LABELS[1], LABELS[2]]
    columns = ["threshold_dbm", "draw", "sum_rate", "status"]
    pd.testing.assert_frame_equal(table[columns], rows[columns], check_dtype=False)
    means = rows[rows["case"] == 1].groupby("threshold_dbm")["sum_rate"].mean()
    _, second, third = (trace for trace in page.charts[0]["data"] if "name" in trace)
    assert second["x"] == [-130, -120] and second["y"] == pytest.approx(means.tolist())
    assert third["y"] == [None, None]
    assert pd.read_csv(io.BytesIO(page.files["a & b-chart.csv"]))["mean"][2:4].tolist() == pytest.approx(
        means.tolist()
    )


def test_the_written_scenario_makes_the_same_experiment(study, tmp_path):
    scenarios = {name: data for name, data in Page(study / "report.html").files.items() if ".yaml" in name}
    assert len(scenarios) == 5
    for name, data in scenarios.items():
        (tmp_path / name).write_bytes(data)
        [again] = load_experiments(tmp_path / name)
        stored = ResultFile(study / "results" / f"{again.name}.parquet").experiment
        assert json.loads(json.dumps(again.as_json())) | {"config": "mine"} == stored


def test_a_packaged_scenario_is_remade_by_name_with_its_changes(cli):
    cli(
        "run",
        "quick",
        "--set",
        "draws=1",
        "--set",
        "scheme=mrc",
        "--set",
        "antennas=4",
        "--out",
        "my results",
    )
    assert cli("report", "--results", "my results").out == "report.html\n"
    [command] = [line for line in Page("report.html").text.splitlines() if line.startswith("pzbf run")]
    assert "This run differs from that" in Page("report.html").text
    assert command.startswith("pzbf run quick --set") and " 0 computed" in cli(*shlex.split(command)[1:]).out


def test_claims_appear_with_their_results_and_old_results_open(cli):
    shutil.copytree(ROOT / "results", "results", ignore=shutil.ignore_patterns("sensitivity"))
    assert cli("report", "fig4").status == 0
    text = Page("report.html").text
    assert "The paper's claims" in text and "fig4a" in text and "fig3a" not in text
    assert cli("report", "--results", FIXTURES).status == 0


def test_titles_and_captions_stay_text(study):
    page = Page(study / "report.html")
    assert "**<img src=x onerror=alert(1)>** {{ 7*7 }}" in page.text and page.text.count(LABELS[0]) >= 3


def test_the_page_opens_with_findings_and_groups_the_paper_first(cli):
    Path("results").mkdir()
    for name in ("bay-price", "exact-zone", "fig3a", "fig2"):
        shutil.copy(ROOT / "results" / f"{name}.parquet", "results")
    assert cli("report").status == 0
    text = Page("report.html").text
    words = [
        "Findings",
        "which quarter",
        "The paper's figures",
        "Fig. 2: ",
        "Fig. 3a: ",
        "Past the paper",
        "Real places",
    ]
    assert [text.index(each) for each in words] == sorted(text.index(each) for each in words)


def test_every_packaged_experiment_has_a_title_a_caption_and_a_place_on_the_page():
    configs = sorted((ROOT / "configs").glob("*.yaml"))
    assert {path.stem for path in configs} == {name for names in SUBJECTS.values() for name in names}
    words = [each.words for path in configs for each in load_experiments(path)]
    assert len({each["title"] for each in words}) == len({each["caption"] for each in words}) == len(words)


def test_a_damaged_result_is_listed_and_does_not_stop_the_others(cli, study):
    shutil.copytree(study / "results", "results", ignore=shutil.ignore_patterns("map*"))
    Path("results/bars.parquet").write_text("cut short")
    ran = cli("report")
    assert ran.status == 2 and "bars.parquet is damaged" in ran.err
    assert "bars.parquet is damaged" in (page := Page("report.html")).text and len(page.charts) == 3
    assert "must end in .html" in cli("report", "--out", "results/links.parquet").err
    assert "no result named" in cli("report", "nothing").err


def test_every_chart_is_a_kind_of_figure():
    assert charts.CHARTS.keys() <= KINDS.keys()


@needs_browser
def test_labels_stay_text_in_a_browser(study):
    faults = []
    with check_report.opened(study / "report.html", faults) as page:
        first, bars, *_ = every = page.locator("main .chart").all()
        assert first.locator(".legendtext").all_text_contents() == [*LABELS[:2], LABELS[2] + " (all failed)"]
        assert LABELS[0].replace(" ", "") in bars.locator(".xtick").all_text_contents()
        first.evaluate("chart => chart.scrollIntoView()")
        page.mouse.move(*first.evaluate(check_report.A_POINT)[:2])
        assert LABELS[1] in first.locator(".hoverlayer .legend").text_content()
        assert not page.locator(".chart a, .chart img").count()
        faults += [fault for chart in every for fault in check_report.chart_faults(page, chart)]
        faults += check_report.page_faults(page)

        first.evaluate("chart => Plotly.relayout(chart, {hovermode: false, 'legend.itemclick': false})")
        assert not faults and list(check_report.chart_faults(page, first, 300)) == ["hovering shows no value"]
        first.evaluate("chart => Plotly.relayout(chart, {hovermode: 'x'})")
        page.mouse.move(*first.evaluate(check_report.A_POINT)[:2])
        first.locator(
            ".hoverlayer .hovertext"
        ).first.wait_for()  # the short wait below is then for the legend
        assert "hides no curve" in next(check_report.chart_faults(page, first, 500))


@needs_browser
def test_a_map_zooms_and_names_a_site_as_text(cli, tmp_path):
    devices = [each | {"name": LABELS[0]} for each in made_up.random_devices(12, km=(3, 14))]
    scenario = made_up.write_study(tmp_path, devices, [made_up.CENTRE]) | {"problem": "move-list"}
    text = {"scenario": scenario, "cases": [{"scheme": "standard"}], "plot": {"kind": "map"}}
    Path("s.yaml").write_text(json.dumps(text, default=str))
    assert cli("run", "s.yaml").status == cli("report").status == 0
    faults, sites = [], pzbf.read("results/s.parquet")[0].sites()
    with check_report.opened(Path("report.html"), faults, "phone") as page:
        element = page.locator(".map")
        faults += [*check_report.page_faults(page), *check_report.map_faults(page, element, touch=True)]
        site = sites.loc[sites["margin_db"].idxmin()]
        where = "(e, [x, y]) => ({x: maps.get(e).toX(x), y: maps.get(e).toY(y)})"
        element.locator("canvas").tap(position=element.evaluate(where, [site["east_km"], site["north_km"]]))
        name, fate, margin = element.locator(".tip").text_content().split("\n")
        assert not faults and (name, fate) == (LABELS[0], f"Moved: {site['cause']}")
        assert float(margin.split()[1].replace("−", "-")) == pytest.approx(site["margin_db"], abs=0.1)
