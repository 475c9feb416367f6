"""The commands that draw and report results."""

from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import Assignments, Config, Names, Results, command, say
from pzbf.core.errors import InputError


@command
def plot(
    names: Names = None,
    results: Results = Path("results"),
    out: Annotated[Path, typer.Option(help="Folder for the figures.")] = Path("figures"),
    file_format: Annotated[str, typer.Option("--format", help="png, pdf or svg.")] = "png",
    style: Annotated[
        str, typer.Option(help="default; or ieee, a column of an IEEE paper with 8-point text and no title.")
    ] = "default",
    data: Annotated[
        bool, typer.Option("--data", help="Also write the means and intervals, as OUT/<experiment>.csv.")
    ] = False,
) -> None:
    """Draw OUT/<experiment>.<format> from result files."""
    from pzbf.report.figures import draw_all

    for path in draw_all(names or [], results, out, file_format, style, data):
        print(path)


@command
def report(
    names: Names = None,
    results: Results = Path("results"),
    out: Annotated[Path, typer.Option(help="The HTML file.")] = Path("report.html"),
) -> None:
    """Put the figures, claims, settings and data on one page that opens offline."""
    from pzbf.report.page import write_report

    problems = write_report(names or [], results, out)
    print(out)
    if problems:
        raise InputError("\n".join(problems))


@command
def show(
    config: Config,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(help="A .png, .pdf or .svg. [default: figures/<experiment>-design.png]")
    ] = None,
) -> None:
    """Solve one draw of a scenario, and picture its interference, zone and beam pattern."""
    from pzbf.report.figures import checked_format, save_figure
    from pzbf.runs.show import one_design

    checked_format(out.suffix if out else "png")
    result = one_design(config, assignments or [], print)
    out = out or Path("figures") / f"{result.name}-design.png"
    save_figure(result, out)
    print(out)


@command
def claims(
    results: Results = Path("results"),
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="First compute the claims under other assumed settings.")
    ] = False,
    jobs: Annotated[int | None, typer.Option(min=1, help="Workers for that. [default: all cores]")] = None,
    force: Annotated[bool, typer.Option("--force", help="Compute that again, though it is done.")] = False,
) -> None:
    """Set the paper's claims beside the values in the results."""
    from pzbf.report import claims as scoring
    from pzbf.runs.sensitivity import run_study

    if sensitivity:
        run_study(results, jobs, force, say)
    scored = scoring.score_claims(results)
    print(scoring.as_json(scored) if as_json else scoring.as_text(scored))
    if missing := scoring.missing_results(scored, results):
        raise InputError(missing)
