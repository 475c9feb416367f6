"""A whole study on one HTML page, which needs no other file and no network."""

import base64
import hashlib
import shlex
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from pzbf import __version__
from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError
from pzbf.core.progress import progress
from pzbf.report.claims import ScoredClaim, score_claims, tally
from pzbf.report.figures import chosen_results
from pzbf.report.page.groups import grouped
from pzbf.report.page.remake import argument
from pzbf.report.page.section import Section, read_section

MOST_SUMMED_UP = 6  # experiments whose ranges open a page that has no finding of its own


def write_report(names: list[str], results: Path, out: Path) -> list[str]:
    """Write the page for the named results, or all. Returns what could not be read, which it lists too."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out} must end in .html")
    paths = chosen_results(names, results)
    sections, problems = [], []
    with progress(len(paths), "result", alike=False) as bar:
        for path in paths:
            try:
                sections.append(read_section(path))
            except InputError as error:
                problems.append(str(error))
            bar.update()
    if not sections:
        raise InputError("\n".join(problems))
    try:
        claims = _claims(results, {section.name for section in sections})
    except InputError as error:
        claims, problems = [], list(dict.fromkeys([*problems, str(error)]))

    groups = grouped(sections, keep_order=bool(names))
    sections = [section for group in groups.values() for section in group]
    own = files(__name__)
    scripts = [(own / "page.js").read_text(encoding="utf-8")]
    if any(section.maps for section in sections):
        scripts.insert(0, (own / "maps.js").read_text(encoding="utf-8"))
    if any(section.charts for section in sections):
        scripts.insert(0, (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = _base64
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string((own / "page.html").read_text(encoding="utf-8")).render(
        sections=sections,
        groups=groups,
        lead=_lead(sections),
        findings=[each for each in sections if each.finding] or sections[:MOST_SUMMED_UP] * (not claims),
        anchors={section.name: f"e{number}" for number, section in enumerate(sections, 1)},
        problems=problems,
        claims=claims,
        tally=tally(claims),
        version=__version__,
        command=shlex.join(
            ["pzbf", "report", *names, "--results", argument(str(results)), "--out", argument(str(out))]
        ),
        style=(own / "page.css").read_text(encoding="utf-8"),
        scripts=scripts,
        hashes=[_base64(hashlib.sha256(script.encode()).digest()) for script in scripts],
    )
    with replacing(out) as file:
        file.write(page.encode(errors="replace"))
    return problems


def _lead(sections: list[Section]) -> Section | None:
    """The section whose figure also opens the page. A page of one section opens with it anyway."""
    live = [section for section in sections if section.charts or section.maps]
    pictured = [section for section in sections if section.picture]
    ranked = [section for section in live if section.finding] + live + pictured
    return ranked[0] if ranked and len(sections) > 1 else None


def _claims(results: Path, shown: set[str]) -> list[ScoredClaim]:
    """Those about the results on the page; a user's own study has none."""
    return [claim for claim in score_claims(results) if claim.panel in shown]


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
