"""Every problem, by the name that the setting `problem` gives it."""

from typing import Any

from pzbf.problems.joint import Joint
from pzbf.problems.move_list import MoveList
from pzbf.problems.privacy import Privacy
from pzbf.problems.problem import Problem
from pzbf.problems.rate import Rate
from pzbf.problems.split import Split
from pzbf.problems.two_step import StepOne, TwoStep

PROBLEMS: dict[str, type[Problem[Any]]] = {
    "rate": Rate,
    "zone": StepOne,
    "two-step": TwoStep,
    "joint": Joint,
    "move-list": MoveList,
    "privacy": Privacy,
    "split": Split,
}
