"""`pzbf show`: solve one draw of a scenario file, and draw its picture."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pzbf.core.errors import SolverError
from pzbf.report.figures import checked_format, save_figure
from pzbf.report.tables import brief
from pzbf.runs.frame import compute
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case
from pzbf.scenarios.packaged import locate
from pzbf.scenarios.points import Resolver
from pzbf.scenarios.values import overrides
from pzbf.store.resultfile import describe_result
from pzbf.store.results import Result


def show_design(config: str, assignments: list[str], out: Path | None) -> Iterator[str]:
    """Picture the first case of the first experiment, in the middle of its sweep. Yields what to print."""
    whole = load_experiments(locate(config), overrides(assignments))[0]
    out = out or Path("figures") / f"{whole.name}-design.png"
    checked_format(out.suffix)
    case = whole.cases[0]
    middle = {name: values[len(values) // 2] for name, values in case.sweep.items()}
    one = Case(case.label, case.fixed | middle | {"draws": 1, "keep_beams": True}, {})
    experiment = replace(whole, cases=[one], plot={"kind": "design"})
    resolver = Resolver()
    (points,) = resolver.resolve([experiment])
    yield from resolver.geographies.notes
    if middle:
        yield (
            "showing "
            + ", ".join(f"{name}={brief(value)}" for name, value in middle.items())
            + "; --set picks another point"
        )
    frame = compute([experiment], [points], jobs=1)
    if frame["status"].iloc[0] == "failed":
        raise SolverError(frame["message"].iloc[0])
    if frame["status"].iloc[0] == "infeasible":
        yield f"nothing is on the air: {frame['message'].iloc[0]}"
    save_figure(Result(frame, describe_result(experiment, points)), out)
    yield str(out)
