"""Each section of a scenario file, read whole into checked values."""

import re
from dataclasses import dataclass, field
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError, shown, suggestion
from pzbf.scenarios.experiment import PLOT_KINDS
from pzbf.scenarios.result_columns import KINDS
from pzbf.scenarios.scenario import SETTINGS
from pzbf.scenarios.values import fixed_settings, sweep_axes
from pzbf.scenarios.yamltree import Node
from pzbf.settings.declare import plain_name
from pzbf.settings.own import own_name

WORDS = {"title": 300, "caption": 5000}  # with the most letters of each


@dataclass(frozen=True)
class Level:
    """Settings from one level of the file. A deeper level replaces a value, fixed or swept."""

    fixed: dict[str, Any] = field(default_factory=dict)
    sweep: dict[str, list[Any]] = field(default_factory=dict)

    def under(self, top: "Level") -> "Level":
        sweep = {name: values for name, values in self.sweep.items() if name not in top.fixed} | top.sweep
        return Level(
            {name: value for name, value in (self.fixed | top.fixed).items() if name not in sweep}, sweep
        )


def read_layer(parts: dict[str, Node]) -> Level:
    """The `scenario` and `sweep` of one level."""
    fixed = fixed_settings(parts["scenario"].mapping("scenario")) if "scenario" in parts else {}
    return Level().under(Level(fixed, sweep_axes(parts.get("sweep"))))


def read_cases(node: Node) -> list[tuple[str, str, Level]]:
    """Each case's label and panel, which may be empty, and its settings."""
    if not isinstance(node.value, list):
        raise node.error("cases must be a list; start each case with '- '")
    cases, swept = [], 0
    for item in node.value:
        entries = dict(item.mapping("a case"))
        extra = {
            plain_name(key): entries.pop(key)
            for key in list(entries)
            if plain_name(key) in ("label", "panel", "sweep")
        }
        layer = Level().under(Level(fixed_settings(entries), sweep_axes(extra.get("sweep"))))
        swept += sum(map(len, layer.sweep.values()))
        with item.blamed():
            limits.check_rows(swept)
        label, panel = (extra[key].text(key) if key in extra else "" for key in ("label", "panel"))
        cases.append((label, panel, layer))
    return cases


def read_words(parts: dict[str, Node]) -> dict[str, str]:
    """The `title` and the `caption` of one level, each on one line. An empty one hides that of the file."""
    words = {
        key: "" if parts[key].empty else " ".join(parts[key].text(key).split())
        for key in WORDS
        if key in parts
    }
    for key, text in words.items():
        if len(text) > WORDS[key]:
            raise parts[key].error(f"the {key} has {len(text):,} letters; the limit is {WORDS[key]:,}")
    return words


def read_plot(node: Node) -> dict[str, Any]:
    plot: dict[str, Any] = {}
    for key, value in node.sections("plot", ("kind", "x", "y", "title", "site")).items():
        if value.empty and not (key == "title" and value.value == ""):
            continue
        if key == "title":
            plot[key] = value.text(key)
            continue
        if key == "site":
            if not re.fullmatch(r"[0-9]{1,9}", position := value.text("the plot's site").strip()):
                raise value.error("the plot's site must be a position in the site list, counted from 0")
            plot[key] = int(position)
            continue
        items = value.value if key == "y" and isinstance(value.value, list) else [value]
        typed = [item.text(f"the plot's {key}") for item in items]
        with value.blamed():
            names = [plot_choice(key, name) for name in typed]
        plot[key] = names if key == "y" else names[0]
    return plot


def overlaid_plot(below: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """The choices of `top`, and the others from `below`. A `cdf` does not inherit the axes of a curve."""
    if top.get("kind") == "cdf" and below.get("kind") != "cdf":
        below = {key: value for key, value in below.items() if key not in ("x", "y")}
    return below | top


def plot_choice(key: str, typed: str) -> str:
    """The checked name of a plot's `kind`, or of the column on its `x` or `y` axis."""
    if key == "x" and (own := own_name(typed)):
        return own
    kinds = ("int", "float", "bool") + (("word", "text") if key == "x" else ())
    columns = [name for name, kind in KINDS.items() if kind in kinds or (key == "x" and name in SETTINGS)]
    allowed = PLOT_KINDS if key == "kind" else columns
    if (name := plain_name(typed)) not in allowed:
        raise InputError(f"the plot's {key} cannot be {shown(name)}; {suggestion(name, allowed)}")
    return name
