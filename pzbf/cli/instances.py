"""The commands that exchange one rate problem with other programs."""

from pathlib import Path
from typing import Annotated

import typer

from pzbf.cli.commands import Assignments, Config, InstanceFile, command, say
from pzbf.core.overwrite import check_not_input


@command
def instance(
    config: Config,
    out: Annotated[Path, typer.Option(help="The instance, as .npz or .mat.")],
    assignments: Assignments = None,
    draw: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Which draw of the channels.")] = 0,
) -> None:
    """Write the rate problem that 'pzbf show' would solve: its channels, leakage and limits."""
    from pzbf.runs.export_instance import one_instance
    from pzbf.solvers.instance import sizes_of
    from pzbf.store import design_files

    design_files.check_arrays_path(out)
    found = one_instance(config, assignments or [], draw, say)
    rarer = design_files.save_instance(found, out)
    print(f"wrote {out}: {sizes_of(found)}" + (f"; it also has {', '.join(rarer)}" if rarer else ""))


@command
def solve(
    instance: InstanceFile,
    scheme: Annotated[str, typer.Option(help="fast, paper, blind, zf, mrc, or module:function.")] = "fast",
    out: Annotated[Path, typer.Option(help="The design, as .npz or .mat.")] = Path("design.npz"),
    bound: Annotated[
        bool, typer.Option("--bound", help="Also compute the upper bound on any scheme's sum rate.")
    ] = False,
    max_iterations: Annotated[
        int, typer.Option(min=1, help="Cap on the iterations of the scheme paper.")
    ] = 30,
    objective: Annotated[str, typer.Option(help="sum-rate, fair or max-min.")] = "sum-rate",
) -> None:
    """Solve one rate problem on your own channels."""
    from pzbf.report.design_summary import describe_design
    from pzbf.solvers.design import solve as solve_instance
    from pzbf.store import design_files

    design_files.check_arrays_path(out)
    problem = design_files.load_instance(instance)
    check_not_input(out)  # before the time to solve is spent
    design = solve_instance(problem, scheme, objective=objective, max_iterations=max_iterations)
    design_files.save_design(design, out)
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
    from pzbf.store import design_files

    problem = design_files.load_instance(instance)
    with np.errstate(over="ignore", invalid="ignore"):  # absurd beams break their budget, and need no warning
        scored = evaluate(problem, design_files.load_beams(design, problem))
    print((score_json if as_json else describe_score)(problem, scored))
    raise typer.Exit(int(bool(scored.broken)))
