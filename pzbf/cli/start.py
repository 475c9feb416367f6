"""The commands that help to start a study."""

from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import command


@command
def init(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("configs")) -> None:
    """Write the packaged scenarios and examples out for editing. Overwrites nothing."""
    from pzbf.scenarios.packaged import write_copies

    for path, written in write_copies(folder).items():
        print(f"wrote {path}" if written else f"kept  {path}, which exists")


@command
def settings() -> None:
    """List every setting with its unit, default and meaning."""
    from pzbf.report.text_tables import settings_text

    print(settings_text())
