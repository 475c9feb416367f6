"""The command that checks a stored design."""

from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import command, say


@command
def verify(
    result: Annotated[Path, typer.Argument(help="A result file.")],
    row: Annotated[int | None, typer.Option(min=0, help="From 0. [default: the first that is ok]")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="True errors or losses; or protect=cells."),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(min=1, max=1_000_000, help="At the worst places. [default: 10,000 or more]")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="A .png, .pdf or .svg. [default: figures/<result>-verify.png]")
    ] = None,
    paths: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV of ray-traced paths, in place of the scatter.")
    ] = None,
) -> None:
    """Check a row's beams, move list or split. Exit status 1 if it breaks the limit."""
    from pzbf.report.figures import checked_format, save_drawing
    from pzbf.report.pictures.verdict import draw_verdict, verdict_json, verdict_text
    from pzbf.runs.verification import verify_row

    out = out or Path("figures") / f"{result.stem}-verify.png"
    checked_format(out.suffix)
    verdict = verify_row(result, row, assignments or [], trials, say, paths)
    save_drawing(lambda figure: draw_verdict(figure, verdict), out)
    print((verdict_json if as_json else verdict_text)(verdict, out))
    raise typer.Exit(int(verdict.word == "broken"))
