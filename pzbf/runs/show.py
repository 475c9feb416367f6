"""`pzbf show`: solve one draw of a scenario file, to be pictured."""

from collections.abc import Callable
from dataclasses import replace

from pzbf.core.errors import SolverError
from pzbf.core.wording import brief
from pzbf.runs.in_memory import compute
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case, Experiment
from pzbf.scenarios.packaged import locate
from pzbf.scenarios.setups import Resolver, Setup
from pzbf.scenarios.values import overrides
from pzbf.store.resultfile import describe_result, geographies_of
from pzbf.store.results import StoredResult


def one_setup(config: str, assignments: list[str], say: Callable[[str], None]) -> tuple[Experiment, Setup]:
    """The first case of the first experiment, in the middle of its sweep, for one draw with its beams."""
    resolver = Resolver()
    experiments = load_experiments(locate(config), overrides(assignments))
    resolver.plugins.check_taken(experiments)
    (whole,) = resolver.expand(experiments[:1])
    case = whole.cases[0]
    middle = {name: values[len(values) // 2] for name, values in case.sweep.items()}
    one = Case(case.label, case.fixed | middle | {"draws": 1, "keep_beams": True}, {})
    experiment = replace(whole, cases=[one], plot={"kind": "design"}, words={})
    (setups,) = resolver.resolve([experiment])
    for note in resolver.geographies.notes:
        say(note)
    if middle:
        say(
            "showing "
            + ", ".join(f"{name}={brief(value)}" for name, value in middle.items())
            + "; --set picks another setup"
        )
    return experiment, setups[0]


def one_design(config: str, assignments: list[str], say: Callable[[str], None]) -> StoredResult:
    experiment, setup = one_setup(config, assignments, say)
    frame = compute([experiment], [[setup]], jobs=1)
    if frame["status"].iloc[0] == "failed":
        raise SolverError(frame["message"].iloc[0])
    if frame["status"].iloc[0] == "infeasible":
        say(f"nothing is on the air: {frame['message'].iloc[0]}")
    return StoredResult(frame, describe_result(experiment, [setup]), geographies_of([setup]))
