"""The command line. It handles arguments only, and imports the rest late so that --help is quick."""

import atexit
import gc
import sys
import warnings
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from pzbf import __version__
from pzbf.core.errors import DownloadError, InfeasibleError, InputError, SolverError, StorageError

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
    + "\nStart with 'pzbf run quick && pzbf plot'. Exit status: 0 done, 1 a point failed, 2 bad input.",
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
    return app.command(short_help=line, epilog=f"{UNWRAPPED}Example:\n  {example}")(function)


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
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")


@command
def run(
    configs: Annotated[
        list[str], typer.Argument(metavar="CONFIG...", help="Scenario files, or packaged names such as fig3.")
    ],
    assignments: Assignments = None,
    out: Results = Path("results"),
    jobs: Annotated[int | None, typer.Option(min=1, help="Local workers. [default: all cores]")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Compute again what is already done.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the points and how many are done.")
    ] = False,
) -> None:
    """Run experiments, and write OUT/<experiment>.parquet."""
    from tqdm import tqdm

    from pzbf.runs import runner
    from pzbf.scenarios import config, packaged, values

    overrides = values.overrides(assignments or [])
    experiments = [
        each for name in configs for each in config.load_experiments(packaged.locate(name), overrides)
    ]
    planned = runner.Run(config.check_distinct(experiments), out, force, say)
    for line in (*planned.notes, *(planned.preview() if dry_run else ())):
        print(line)
    if dry_run:
        return
    failed = False
    try:
        with closing(planned.execute(jobs, scheduler)) as reports:
            for done in reports:
                from pzbf.report.summary import summarise

                text, failures = summarise(done.result, done.computed, done.reused)
                tqdm.write(text)
                if failures:
                    say(failures)
                    failed = True
    except KeyboardInterrupt:
        say("interrupted; finished points are saved, and running again resumes")
        raise
    raise typer.Exit(int(failed))


@command
def plot(
    names: Names = None,
    results: Results = Path("results"),
    out: Annotated[Path, typer.Option(help="Folder for the figures.")] = Path("figures"),
    file_format: Annotated[str, typer.Option("--format", help="png, pdf or svg.")] = "png",
) -> None:
    """Draw OUT/<experiment>.<format> from result files."""
    from pzbf.report.figures import draw_all

    for path in draw_all(names or [], results, out, file_format):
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


@command
def instance(
    config: Config,
    out: Annotated[Path, typer.Option(help="The instance, as .npz or .mat.")],
    assignments: Assignments = None,
    draw: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Which draw of the channels.")] = 0,
) -> None:
    """Write the rate problem that 'pzbf show' would solve: its channels, leakage and limits."""
    from pzbf.runs.instance import one_instance
    from pzbf.solvers.instance import sizes_of
    from pzbf.store import designs

    designs.check_arrays_path(out)
    found = one_instance(config, assignments or [], draw, say)
    rarer = designs.save_instance(found, out)
    print(f"wrote {out}: {sizes_of(found)}" + (f"; it also has {', '.join(rarer)}" if rarer else ""))


@command
def solve(
    instance: InstanceFile,
    scheme: Annotated[str, typer.Option(help="fast, paper, blind, zf, mrc, or module:function.")] = "fast",
    out: Annotated[Path, typer.Option(help="The design, as .npz or .mat.")] = Path("design.npz"),
    bound: Annotated[
        bool, typer.Option("--bound", help="Also compute the upper bound on any scheme's rate.")
    ] = False,
    max_iterations: Annotated[
        int, typer.Option(min=1, help="Cap on the iterations of the scheme paper.")
    ] = 30,
) -> None:
    """Solve one rate problem on your own channels."""
    from pzbf.report.design_summary import describe_design
    from pzbf.solvers.design import solve as solve_instance
    from pzbf.store import designs

    designs.check_design_path(out, instance)
    design = solve_instance(designs.load_instance(instance), scheme, max_iterations=max_iterations)
    designs.save_design(design, out)
    print(f"{describe_design(design, bound)}\nwrote {out}")


@command
def score(
    instance: InstanceFile,
    design: Annotated[Path, typer.Argument(help="A .npz or .mat file with beams, links by antennas.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
) -> None:
    """Score beams with the evaluator that judges pzbf's own. Exit status 1 if they break a limit."""
    import numpy as np

    from pzbf.report.design_summary import describe_score, score_json
    from pzbf.solvers.evaluate import evaluate
    from pzbf.store import designs

    problem = designs.load_instance(instance)
    with np.errstate(over="ignore", invalid="ignore"):  # absurd beams break their budget, and need no warning
        scored = evaluate(problem, designs.load_beams(design, problem))
    print((score_json if as_json else describe_score)(problem, scored))
    raise typer.Exit(int(bool(scored.broken)))


@command
def verify(
    result: Annotated[Path, typer.Argument(help="A result file.")],
    row: Annotated[int | None, typer.Option(min=0, help="From 0. [default: the first that is ok]")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="True errors that differ from those designed for."),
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
    """Simulate a row's design in the field. Exit status 1 if it breaks the limit."""
    from pzbf.report.figures import checked_format, save_drawing
    from pzbf.report.pictures.verdict import draw_verdict, verdict_json, verdict_text
    from pzbf.runs.verify import verify_row

    out = out or Path("figures") / f"{result.stem}-verify.png"
    checked_format(out.suffix)
    verdict = verify_row(result, row, assignments or [], trials, say, paths)
    save_drawing(lambda figure: draw_verdict(figure, verdict), out)
    print((verdict_json if as_json else verdict_text)(verdict, out))
    raise typer.Exit(int(verdict.word == "broken"))


@command
def export(
    result: Annotated[Path, typer.Argument(help="A result file whose scenario has a centre.")],
    out: Annotated[
        Path, typer.Option(help="The GeoJSON file; for lists or grants, a .csv will do too.")
    ] = Path("zone.geojson"),
    row: Annotated[
        int | None,
        typer.Option(
            min=0, help="Only this row, from 0. [default: each point's first draw; of move lists, the first]"
        ),
    ] = None,
    grants: Annotated[
        bool, typer.Option("--grants", help="Write each site's grant, a line a sector.")
    ] = False,
) -> None:
    """Write the zone, the EZ and the sites as GeoJSON; or a move list, grants, or a split's parts."""
    from pzbf.report.export import export_geojson

    print(export_geojson(result, out, row, grants))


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


@command
def init(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("configs")) -> None:
    """Write the packaged scenarios and examples out for editing. Overwrites nothing."""
    from pzbf.scenarios.packaged import write_copies

    for path, written in write_copies(folder).items():
        print(f"wrote {path}" if written else f"kept  {path}, which exists")


@command
def settings() -> None:
    """List every setting with its unit, default and meaning."""
    from pzbf.report.tables import settings_text

    print(settings_text())


def main() -> None:
    """Run the command line, turning pzbf's own errors into one message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack a label's letters
    gc.set_threshold(50_000)  # imports make many objects and little garbage; sweeping them slows every start
    atexit.register(gc.freeze)  # and sweeping them all again would slow every exit
    try:
        app(prog_name="pzbf")
    except InfeasibleError as error:
        print(f"infeasible: no feasible design: {error}", file=sys.stderr)
        sys.exit(1)
    except (InputError, SolverError, StorageError, DownloadError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
