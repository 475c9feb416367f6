"""The columns of a result file, besides the settings."""

from pzbf.problems.outcome import Column, columns_of
from pzbf.problems.registry import PROBLEMS, RATE_PROBLEMS
from pzbf.scenarios.scenario import SETTINGS

IDENTITY = {
    "experiment": Column("text", "The experiment's name."),
    "label": Column("text", "The case's label."),
    "case": Column("int", "The case's position in the file, from 0."),
    "draw": Column("int", "The draw's number, from 0.", "Draw"),
    "key": Column("text", "A digest of the settings, inputs, code and draw, by which rows are reused."),
    "geography": Column("text", "The entry of the file's metadata that holds the row's sites and area."),
    "sites_off_air": Column(
        "int", "Sites left out: in the exclusion zone or area, or with no live grant.", "Sites off the air"
    ),
}
_PROBLEMS = [*RATE_PROBLEMS, *PROBLEMS.values()]
OUTCOME = {name: c for problem in _PROBLEMS for name, c in columns_of(problem.outcome).items()}
PER_SETUP = {
    name: c for problem in _PROBLEMS if problem.totals for name, c in columns_of(problem.totals).items()
}
RESULTS = IDENTITY | OUTCOME | PER_SETUP
KINDS: dict[str, str] = {name: spec.kind for name, spec in SETTINGS.items()}
KINDS |= {name: column.kind for name, column in RESULTS.items()}
