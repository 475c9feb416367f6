"""An experiment: cases, each with fixed settings and a sweep, and how to draw the result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from pzbf.scenarios.scenario import has_rule

PLOT_KINDS = (
    *("curve", "cdf", "convergence", "links", "map", "design", "system", "belief"),
    *("areas", "grants", "codebook"),
)


def is_all(area_name: str | None) -> bool:
    """Whether the name stands for every area of the file."""
    return str(area_name).lower() == "all"


@dataclass(frozen=True)
class Case:
    """One curve. All values have been checked one by one, though not yet against each other."""

    label: str
    fixed: dict[str, Any]
    sweep: dict[str, list[Any]]
    panel: str = ""  # cases with different panels are drawn side by side

    @property
    def rows(self) -> int:
        others = math.prod(len(values) for name, values in self.sweep.items() if name != "draws")
        return others * sum(self.sweep.get("draws", [self.fixed.get("draws", 1)]))

    def values(self, name: str) -> list[Any]:
        """Those that a setting takes, swept or fixed; [None] if it is left out."""
        return self.sweep.get(name, [self.fixed.get(name)])

    def setups(self) -> Iterator[dict[str, Any]]:
        for values in product(*self.sweep.values()):
            yield self.fixed | dict(zip(self.sweep, values, strict=True))


@dataclass(frozen=True)
class Experiment:
    name: str
    cases: list[Case]
    plot: dict[str, Any] = field(default_factory=dict)
    source: Path | None = None  # the scenario file
    words: dict[str, str] = field(default_factory=dict)  # its `title` and its `caption`, where they are given

    @property
    def folder(self) -> Path:
        """Where its relative paths start."""
        return self.source.parent if self.source else Path()

    def as_json(self) -> dict[str, Any]:
        """The resolved experiment, as a result file's metadata holds it."""
        return {
            "name": self.name,
            "config": self.source.stem if self.source else self.name,
            "cases": [
                {"label": case.label, "scenario": case.fixed, "sweep": case.sweep}
                | ({"panel": case.panel} if case.panel else {})
                for case in self.cases
            ],
            "plot": self.plot,
            **self.words,
        }


def plot_kind(experiment: dict[str, Any]) -> str:
    """The figure of an experiment as `as_json` gives it. Areas swept under a rule get their ranking."""
    plot, cases = experiment["plot"], experiment["cases"]
    over_areas = all("area_name" in case["sweep"] and has_rule(_first_setup(case)) for case in cases)
    return plot.get("kind", "areas" if over_areas and not plot.keys() & {"x", "y"} else "curve")


def _first_setup(case: dict[str, Any]) -> dict[str, Any]:
    return case["scenario"] | {name: values[0] for name, values in case["sweep"].items()}
