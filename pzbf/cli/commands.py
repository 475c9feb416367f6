"""The list of commands, and the arguments and helpers that they share."""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pzbf import __version__
from pzbf.core.overwrite import guard, guarding_inputs

# Each command's line in the list, and its example.
COMMANDS = {
    "run": ("Compute the experiments of scenario files.", "pzbf run fig3 --set draws=2"),
    "plot": ("Draw figures from the results.", "pzbf plot fig3 --format pdf"),
    "report": ("Put the results on one page that opens offline.", "pzbf report --out study.html"),
    "show": ("Picture one design and its interference.", "pzbf show quick --set threshold_dbm=-130"),
    "claims": ("Set the paper's claims beside our values.", "pzbf claims --json"),
    "instance": ("Write a scenario's problem for MATLAB or NumPy.", "pzbf instance quick --out problem.mat"),
    "solve": ("Design beams for the problem in a file.", "pzbf solve problem.mat --out design.mat"),
    "score": ("Score anyone's beams, and check their limits.", "pzbf score problem.mat design.mat"),
    "verify": (
        "Simulate a design under the errors of the field.",
        "pzbf verify results/quick.parquet --row 0",
    ),
    "export": (
        "Write a zone, a move list, grants or parts.",
        "pzbf export results/bay-map.parquet --out list.csv",
    ),
    "fetch": ("Download a protection area's public data.", "pzbf fetch West14 --dry-run"),
    "init": ("Write out the packaged scenarios and examples.", "pzbf init study"),
    "settings": ("List every setting with its unit and default.", "pzbf settings"),
}
UNWRAPPED = "\b\n"  # before a paragraph, it keeps its lines as they are

app = typer.Typer(
    help="Privacy-zone beamforming: hide a radar in shared spectrum and keep the network's throughput.",
    epilog=f"{UNWRAPPED}Examples:\n"
    + "".join(f"  {example}\n" for _, example in COMMANDS.values())
    + "\nStart with 'pzbf run quick && pzbf plot'. Exit status: 0 done, 1 a setup failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Beats the file, a sweep included.")
]
Config = Annotated[str, typer.Argument(help="A scenario file, or a packaged name.")]
InstanceFile = Annotated[Path, typer.Argument(help="A .npz or .mat file of channels and limits.")]
Results = Annotated[Path, typer.Option(help="Folder of result files.")]
Names = Annotated[
    list[str] | None,
    typer.Argument(metavar="[NAME...]", help="Experiments, or fig3 for its panels. [default: all]"),
]


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Make a command of a function that `COMMANDS` names."""
    line, example = COMMANDS[function.__name__]
    return app.command(function.__name__, short_help=line, epilog=f"{UNWRAPPED}Example:\n  {example}")(
        function
    )


def say(message: str) -> None:
    """A remark on standard error, clear of the progress bar."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pzbf {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    if context.invoked_subcommand != "fetch":  # its very job is to write the files that scenarios read
        context.with_resource(guarding_inputs())
        guard(_read_by_scenario_nearby)


def _read_by_scenario_nearby(target: Path) -> str | None:
    from pzbf.scenarios.input_files import read_by_scenario_nearby

    return read_by_scenario_nearby(target)
