"""From a scenario file to its experiments: which level of the file gives each value."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError, shown
from pzbf.core.wording import brief
from pzbf.scenarios.experiment import Case, Experiment, is_all
from pzbf.scenarios.scenario import DEFAULTS, has_rule
from pzbf.scenarios.sections import WORDS, Level, overlaid_plot, read_cases, read_layer, read_plot, read_words
from pzbf.scenarios.yamltree import Node, read_tree
from pzbf.settings.area_rule import STANDARD
from pzbf.settings.study import GRANTS

SECTIONS = ("scenario", "sweep", "cases", "plot", *WORDS)
_UNSAFE_NAME = re.compile(
    r'[/\\:*?"<>|\x00-\x1f]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)$|^$', re.IGNORECASE
)


def load_experiments(path: Path, overrides: dict[str, Any] | None = None) -> list[Experiment]:
    """The file's experiments. `overrides` beat everything in it."""
    tree = read_tree(path)
    top = tree.sections("the file", (*SECTIONS, "experiments"))
    if all(node.empty for node in top.values()):
        warnings.warn(f"{path} is empty, so every setting keeps its default", stacklevel=2)
    named = top["experiments"].mapping("experiments") if "experiments" in top else {}
    for name, node in named.items():
        if _UNSAFE_NAME.search(name) or len(name.encode()) > 150:
            raise node.error(
                f"the experiment name {shown(name)} cannot be a file name; "
                'keep it short, with none of / \\ : * ? " < > | and no dot at either end'
            )
    levels = {name: [top, node.sections(f"experiment {name}", SECTIONS)] for name, node in named.items()}
    shared = read_layer(top)
    experiments, rows = [], 0
    for name, parts in (levels or {path.stem.lstrip(".") or "scenario": [top]}).items():
        base = shared.under(read_layer(parts[1])) if named else shared
        experiments.append(_experiment(name, path, base, parts, overrides or {}))
        rows += sum(case.rows for case in experiments[-1].cases)
        with named.get(name, tree).blamed():
            limits.check_rows(rows)
    return experiments


def _experiment(
    name: str, path: Path, base: Level, levels: list[dict[str, Node]], overrides: dict[str, Any]
) -> Experiment:
    listed = [parts["cases"] for parts in levels if "cases" in parts and not parts["cases"].empty]
    own = read_cases(listed[-1]) if listed else _default_cases(base, overrides)
    cases = [_case(label, panel, base, layer, overrides) for label, panel, layer in own]
    distinct = list({repr(case): case for case in cases}.values()) if len(cases) < 1000 else cases
    plot = _plot(levels, distinct)
    if plot.get("kind") in ("design", "system"):
        distinct = [replace(case, fixed=case.fixed | {"keep_beams": True}) for case in distinct]
    return Experiment(
        name, distinct, plot, path, {key: text for parts in levels for key, text in read_words(parts).items()}
    )


def _default_cases(base: Level, overrides: dict[str, Any]) -> list[tuple[str, str, Level]]:
    """The scheme that is named; or else the default one, beside its baseline."""
    first = base.fixed | {name: values[0] for name, values in base.sweep.items()} | overrides
    if "scheme" in first:
        return [("", "", Level())]
    baseline = STANDARD if has_rule(first) else "mrc"
    return [("", "", Level({"scheme": scheme})) for scheme in (DEFAULTS["scheme"], baseline)]


def _case(label: str, panel: str, base: Level, own: Level, overrides: dict[str, Any]) -> Case:
    final = base.under(own).under(Level(overrides))
    if "threshold_dbm" in overrides and "pu_thresholds_dbm" not in overrides:
        final = final.under(Level({"pu_thresholds_dbm": None}))
    elif "pu_thresholds_dbm" in overrides and "threshold_dbm" not in overrides:
        final.fixed.pop("threshold_dbm", None)
        final.sweep.pop("threshold_dbm", None)
    # A label must not go on describing a value that --set has replaced.
    changed = [f"{k}={overrides[k]}" for k, value in own.fixed.items() if overrides.get(k, value) != value]
    if not label:
        values = {key: final.fixed[key] for key in own.fixed if key != "scheme" and key in final.fixed}
        # Programs select rows by label, so None, True and lists keep Python's spelling.
        details = [f"{key}={brief(v) if isinstance(v, float) else v}" for key, v in values.items()]
        scheme = [] if "scheme" in final.sweep else [final.fixed.get("scheme", DEFAULTS["scheme"])]
        label = ", ".join(scheme + details)
    elif changed:
        label += f" [{', '.join(changed)}]"
    return Case(label, final.fixed, final.sweep, panel)


def _plot(levels: list[dict[str, Node]], cases: list[Case]) -> dict[str, Any]:
    plot: dict[str, Any] = {}
    for parts in levels:
        plot = overlaid_plot(plot, read_plot(parts["plot"]) if "plot" in parts else {})
    if not plot.keys() - {"title"} and all(map(_is_one_area, cases)):
        plot["kind"] = "grants" if all(case.fixed.get("coordination") == GRANTS for case in cases) else "map"
    elif plot.get("kind") == "system" and any(has_rule(case.fixed) for case in cases):
        plot["kind"] = "map"  # a rule has no cells and no EZ to draw
    return plot


def _is_one_area(case: Case) -> bool:
    return has_rule(case.fixed) and not case.sweep and not is_all(case.fixed.get("area_name"))


def check_distinct(experiments: list[Experiment]) -> list[Experiment]:
    """Drop exact repeats, and refuse different experiments that would write the same file."""
    by_name: dict[str, Experiment] = {}
    for experiment in experiments:
        first = by_name.setdefault(experiment.name.casefold(), experiment)
        if (first.as_json(), first.folder.resolve()) != (experiment.as_json(), experiment.folder.resolve()):
            raise InputError(
                f"{first.source} and {experiment.source} both have an experiment named "
                f"{experiment.name}; rename one"
            )
    return list(by_name.values())
