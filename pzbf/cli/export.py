"""The command that writes a stored design for a GIS or a spreadsheet."""

from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import command


@command
def export(
    result: Annotated[Path, typer.Argument(help="A result file whose scenario has a centre.")],
    out: Annotated[
        Path, typer.Option(help="A .geojson or .kml file; for a list, grants or bitmaps, also a .csv.")
    ] = Path("zone.geojson"),
    row: Annotated[
        int | None,
        typer.Option(
            min=0, help="Only this row, from 0. [default: each setup's first draw; of move lists, the first]"
        ),
    ] = None,
    grants: Annotated[
        bool, typer.Option("--grants", help="Write each site's grant, a line a sector.")
    ] = False,
    codebook: Annotated[
        bool, typer.Option("--codebook", help="Write each site's bitmap and power, a line a site.")
    ] = False,
) -> None:
    """Write the zone, the EZ and the sites for a GIS; or a move list, grants, bitmaps or a split's parts."""
    from pzbf.report.exports import contents

    print(contents.export(result, out, row, grants, codebook))
