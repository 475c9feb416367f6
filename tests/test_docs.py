"""The docs and the committed results agree, and the examples run."""

import re
from pathlib import Path

import check_figures
import pandas as pd
import pytest
import update_docs
import wrapping
import yaml

import pzbf
from pzbf.scenarios.config import load_experiments
from tests.helpers import ROOT

PAGES = update_docs.PAGES
NUMBER = r"-?\d+(?:\.\d+)?"


def blocks(language):
    return [
        code
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    ]


def test_generated_parts_are_current():
    stale = [
        path.name
        for path, text in update_docs.generated().items()
        if path.suffix == ".md" and path.read_text(encoding="utf-8") != text
    ]
    assert not stale, "run make docs"


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 20 and not [link for page, link in links if not (page.parent / link).exists()]


def numbers_in(markdown):
    """The numbers that a reader sees, such as 3,813 and 1.02, but not the digits of West9 or 3GPP."""
    visible = re.sub(r"\]\([^)]*\)", "]", markdown)
    return set(re.findall(r"(?<![\w.,])\d+(?:[.,]\d+)*(?!\w)", visible))


def test_the_readmes_findings_stand_in_the_pages_that_they_link_to():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    section = readme.split("\n## Findings\n")[1].split("\n## ")[0]
    by_hand = update_docs.BLOCK.sub("", section)
    findings = [text for text in re.split(r"\n\n|\n- ", by_hand) if numbers_in(text)]
    assert len(findings) > 3
    for finding in findings:
        linked = [ROOT / link for link in re.findall(r"\]\((docs/[^)#]+)", finding)]
        in_manual = numbers_in(" ".join(page.read_text(encoding="utf-8") for page in linked))
        assert not numbers_in(finding) - in_manual, finding


def test_source_lines_are_wrapped():
    """Code, tables and lines with no place to break may be longer."""
    too_long = [
        f"{page.name}: {line}"
        for page in PAGES
        for line in wrapping.FENCED_CODE.sub("", page.read_text(encoding="utf-8")).splitlines()
        if len(line) > wrapping.WIDTH and "\n" in wrapping.wrapped(line.strip())
    ]
    assert not too_long, "make docs wraps only the generated parts; wrap these by hand"


@pytest.mark.parametrize("code", blocks("yaml"))
def test_yaml_examples_load(code, tmp_path):
    (tmp_path / "example.yaml").write_text(code, encoding="utf-8")
    assert load_experiments(tmp_path / "example.yaml")[0].cases


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = [code for code in blocks("python") if "pzbf.Instance(" in code]
    names = {}
    exec(code, names)
    assert names["design"].sum_rate > 0 and names["frame"]["zone_cells"].max() == 121


def test_the_figure_check_passes_on_the_committed_results_and_can_fail(tmp_path):
    configs = [ROOT / "configs" / "fig3.yaml", ROOT / "configs" / "beyond.yaml"]
    assert not list(check_figures.problems(ROOT / "results", ROOT / "figures", configs))
    found = "\n".join(check_figures.problems(tmp_path, Path(tmp_path), configs))
    assert "fig3b.png is missing" in found and "claim 19 is 'missing'" in found
    frame = pd.read_parquet(ROOT / "results" / "headline.parquet")
    frame["peak_in_cells_dbm"] += 0.1
    assert "pass the limit inside a cell" in " ".join(check_figures.broken_rows(frame))


def test_the_tutorial_prints_what_it_shows(cli):
    """Rates may differ a little between machines, and a link or two with them."""
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    Path("mine.yaml").write_text(re.findall(r"```yaml\n(.*?)```", text, re.S)[0], encoding="utf-8")
    steps = "".join(re.findall(r"```console\n(.*?)```", text, re.S)).split("$ pzbf ")[1:]
    assert len(steps) > 2
    for command, _, shown in (step.partition("\n") for step in steps):
        ran = cli(*command.split())
        printed = ran.out.replace("\\", "/")
        assert ran.status == 0 and re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", shown).split()
        found, told = ([float(number) for number in re.findall(NUMBER, each)] for each in (printed, shown))
        assert found == pytest.approx(told, rel=0.02)


def test_the_index_names_every_page():
    pages = {
        page.relative_to(ROOT / "docs").as_posix(): page.read_text(encoding="utf-8") for page in PAGES[1:]
    }
    assert [name for name in pages if f"]({name})" not in pages["index.md"]] == ["index.md"]


def test_the_citation_names_this_release():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == pzbf.__version__
