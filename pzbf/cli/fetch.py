"""The command that downloads public data."""

from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import Assignments, command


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
    resolution: Annotated[
        int, typer.Option(help="Of the elevations, in metres: 30, or 90 from Copernicus.")
    ] = 30,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the files and their sizes.")] = False,
    data_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A mirror of WInnForum's repository; {commit} is filled in."),
    ] = None,
    terrain_url: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="A mirror of the Copernicus buckets; {resolution} is filled in. "
            "Without --usgs-url, it chooses Copernicus.",
        ),
    ] = None,
    terrain_source: Annotated[
        str | None,
        typer.Option(metavar="usgs|copernicus", help="[default: usgs in the United States, else copernicus]"),
    ] = None,
    usgs_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror of USGS's folder of 1 arc-second tiles.")
    ] = None,
    assignments: Assignments = None,
) -> None:
    """Download a study's public data: areas, devices, ITU's maps and terrain."""
    from pzbf.fetch import scenario_data
    from pzbf.fetch.elevations import Sources

    sources = Sources(terrain_source and terrain_source.lower(), resolution, terrain_url, usgs_url)
    options = scenario_data.FetchOptions(terrain, sources, dry_run, data_url, tuple(assignments or ()))
    scenario_data.fetch(what, out, options, lambda line: print(line, flush=True))
