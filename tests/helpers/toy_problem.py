"""A whole problem in one module: how many receivers stand near their transmitter. Runs the command line."""

from dataclasses import dataclass

from pzbf.problems.outcome import Outcome, column
from pzbf.problems.problem import Problem
from pzbf.problems.registry import PROBLEMS
from pzbf.settings.declare import Group, setting


class ToySettings(Group):
    title = "Problem toy"

    reach_m: float = setting("float", 50.0, "What counts as near.", "m", 0, 1000)


@dataclass(frozen=True, kw_only=True)
class ToyOutcome(Outcome):
    links_near: int | None = column("int", "Receivers within reach_m.", "Receivers nearby", ".4g")


class Toy(Problem[float]):
    settings = ToySettings
    defaults = {"receivers": 30}
    outcome = ToyOutcome
    headline = "links_near"

    def plan(self):
        return ToySettings.of(self.world.settings).reach_m

    def solve(self, draw, plan):
        return ToyOutcome(links_near=int((abs(draw.offsets_m()) <= plan).sum()))


if __name__ == "__main__":
    from pzbf.cli import main

    PROBLEMS["toy"] = Toy
    main()
