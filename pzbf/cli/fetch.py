"""The command that downloads public data."""

from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import command


@command
def fetch(
    what: Annotated[
        str,
        typer.Argument(
            metavar="AREA|CONFIG", help="A protection area such as West14, all, or a scenario file."
        ),
    ],
    out: Annotated[Path, typer.Option(help="Folder for an area's scenario and data.")] = Path(),
    terrain: Annotated[
        bool, typer.Option(help="Fetch elevations; without them an area is at sea level.")
    ] = True,
    resolution: Annotated[int, typer.Option(help="Of the elevations, in metres: 30 or 90.")] = 30,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the files and their sizes.")] = False,
    data_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror of WInnForum's repository.")
    ] = None,
    terrain_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A mirror of the Copernicus buckets; {resolution} is filled in."),
    ] = None,
) -> None:
    """Download a study's public data: areas, devices, ITU's maps and terrain."""
    from pzbf.fetch import study

    options = study.Options(terrain, resolution, dry_run, data_url, terrain_url)
    study.fetch(what, out, options, lambda line: print(line, flush=True))
