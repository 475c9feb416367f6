"""The table of problems, and the choice of the one that a setup's settings ask for."""

from typing import Any

from pzbf.problems.area_steering import AreaSteering
from pzbf.problems.cell_beams import CellBeams
from pzbf.problems.codebook_beams import CodebookBeams
from pzbf.problems.granted_beams import GrantedBeams
from pzbf.problems.joint import Joint
from pzbf.problems.move_list import MoveList
from pzbf.problems.privacy import Privacy
from pzbf.problems.problem import Problem
from pzbf.problems.rate import Rate
from pzbf.problems.split import Split
from pzbf.problems.two_step import StepOne, TwoStep
from pzbf.settings.codebook_panels import CODEBOOK
from pzbf.settings.common import Settings
from pzbf.settings.study import GRANTS

# The class for each value of the setting `problem`. `Rate` is only the abstract base of the four
# `RATE_PROBLEMS`, so call `problem_for` to get a class that can solve a setup.
PROBLEMS: dict[str, type[Problem[Any]]] = {
    "rate": Rate,  # type: ignore[type-abstract]
    "zone": StepOne,
    "two-step": TwoStep,
    "joint": Joint,
    "move-list": MoveList,
    "privacy": Privacy,
    "split": Split,
}
RATE_PROBLEMS: list[type[Problem[Any]]] = [CellBeams, AreaSteering, GrantedBeams, CodebookBeams]


def problem_for(settings: Settings) -> type[Problem[Any]]:
    """The class that solves a setup with these settings."""
    if PROBLEMS[settings.problem] is not Rate:
        return PROBLEMS[settings.problem]
    if settings.coordination == GRANTS:
        return CodebookBeams if settings.scheme == CODEBOOK else GrantedBeams
    return AreaSteering if settings.rule else CellBeams
