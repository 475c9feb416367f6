"""The command that computes experiments."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import Assignments, Results, command, say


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
        bool, typer.Option("--dry-run", help="List the setups and how many are done.")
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
    failed, excess_db = False, list[float]()
    try:
        with closing(planned.execute(jobs, scheduler)) as reports:
            for done in reports:
                from pzbf.report.summary import summarise

                summary = summarise(done.result, done.computed, done.reused)
                tqdm.write(summary.text)
                excess_db += summary.excess_db
                if summary.failures:
                    say(summary.failures)
                    failed = True
    except KeyboardInterrupt:
        say("interrupted; finished setups are saved, and running again resumes")
        raise
    from pzbf.report.summary import inside_cells_note

    if note := inside_cells_note(excess_db):
        print(note)
    raise typer.Exit(int(failed))
