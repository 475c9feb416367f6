"""From a scenario file to its experiments."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError, shown, suggestion
from pzbf.scenarios.columns import KINDS
from pzbf.scenarios.experiment import PLOT_KINDS, Case, Experiment
from pzbf.scenarios.scenario import DEFAULTS
from pzbf.scenarios.values import at, fixed_settings, sections, sweep_axes
from pzbf.scenarios.yamltree import Node, read_tree
from pzbf.settings.declare import plain_name

SECTIONS = ("scenario", "sweep", "cases", "plot")
_UNSAFE_NAME = re.compile(
    r'[/\\:*?"<>|\x00-\x1f]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)$|^$', re.IGNORECASE
)


@dataclass(frozen=True)
class _Layer:
    """Settings from one level of the file. A deeper level replaces a value, fixed or swept."""

    fixed: dict[str, Any] = field(default_factory=dict)
    sweep: dict[str, list[Any]] = field(default_factory=dict)

    def under(self, top: "_Layer") -> "_Layer":
        sweep = {name: values for name, values in self.sweep.items() if name not in top.fixed} | top.sweep
        return _Layer(
            {name: value for name, value in (self.fixed | top.fixed).items() if name not in sweep}, sweep
        )


def load_experiments(path: Path, overrides: dict[str, Any] | None = None) -> list[Experiment]:
    """The file's experiments. `overrides` beat everything in it."""
    tree = read_tree(path)
    top = sections(tree, "the file", (*SECTIONS, "experiments"))
    named = top["experiments"].mapping("experiments") if "experiments" in top else {}
    for name, node in named.items():
        if _UNSAFE_NAME.search(name) or len(name.encode()) > 150:
            raise node.error(
                f"the experiment name {shown(name)} cannot be a file name; "
                'keep it short, with none of / \\ : * ? " < > | and no dot at either end'
            )
    levels = {name: [top, sections(node, f"experiment {name}", SECTIONS)] for name, node in named.items()}
    shared = _layer(top)
    experiments, rows = [], 0
    for name, parts in (levels or {path.stem.lstrip(".") or "scenario": [top]}).items():
        base = shared.under(_layer(parts[1])) if named else shared
        experiments.append(_experiment(name, path, base, parts, overrides or {}))
        rows += sum(case.rows for case in experiments[-1].cases)
        with at(named.get(name, tree)):
            limits.check_rows(rows)
    return experiments


def _layer(parts: dict[str, Node]) -> _Layer:
    fixed = fixed_settings(parts["scenario"].mapping("scenario")) if "scenario" in parts else {}
    return _Layer().under(_Layer(fixed, sweep_axes(parts.get("sweep"))))


def _experiment(
    name: str, path: Path, base: _Layer, levels: list[dict[str, Node]], overrides: dict[str, Any]
) -> Experiment:
    listed = [parts["cases"] for parts in levels if "cases" in parts and not parts["cases"].empty]
    if listed:
        own = _cases(listed[-1])
    elif "scheme" in base.fixed | base.sweep | overrides:
        own = [("", _Layer())]
    else:
        own = [("", _Layer({"scheme": scheme})) for scheme in (DEFAULTS["scheme"], "mrc")]

    cases: list[Case] = []
    for label, layer in own:
        final = base.under(layer).under(_Layer(overrides))
        if "threshold_dbm" in overrides and "pu_thresholds_dbm" not in overrides:
            final = final.under(_Layer({"pu_thresholds_dbm": None}))
        elif "pu_thresholds_dbm" in overrides and "threshold_dbm" not in overrides:
            final.fixed.pop("threshold_dbm", None)
            final.sweep.pop("threshold_dbm", None)
        # A label must not go on describing a value that --set has replaced.
        changed = [
            f"{key}={overrides[key]}"
            for key, value in layer.fixed.items()
            if overrides.get(key, value) != value
        ]
        if label and changed:
            label += f" [{', '.join(changed)}]"
        if not label:
            details = [
                f"{key}={_brief(final.fixed[key])}"
                for key in layer.fixed
                if key != "scheme" and key in final.fixed
            ]
            scheme = [] if "scheme" in final.sweep else [final.fixed.get("scheme", DEFAULTS["scheme"])]
            label = ", ".join(scheme + details)
        cases.append(Case(label, final.fixed, final.sweep))
    distinct = list({repr(case): case for case in cases}.values()) if len(cases) < 1000 else cases
    plot = {key: value for parts in levels if "plot" in parts for key, value in _plot(parts["plot"]).items()}
    if plot.get("kind") in ("design", "system"):
        distinct = [Case(case.label, case.fixed | {"keep_beams": True}, case.sweep) for case in distinct]
    return Experiment(name, distinct, plot, path)


def _brief(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _cases(node: Node) -> list[tuple[str, _Layer]]:
    if not isinstance(node.value, list):
        raise node.error("cases must be a list; start each case with '- '")
    cases, swept = [], 0
    for item in node.value:
        entries = dict(item.mapping("a case"))
        extra = {
            plain_name(key): entries.pop(key)
            for key in list(entries)
            if plain_name(key) in ("label", "sweep")
        }
        layer = _Layer().under(_Layer(fixed_settings(entries), sweep_axes(extra.get("sweep"))))
        swept += sum(map(len, layer.sweep.values()))
        with at(item):
            limits.check_rows(swept)
        cases.append((_text(extra["label"], "label") if "label" in extra else "", layer))
    return cases


def _text(node: Node, what: str) -> str:
    if not isinstance(node.value, str):
        raise node.error(f"{what} must be one text; put it in quotation marks")
    return node.value


def _plot(node: Node) -> dict[str, Any]:
    plot: dict[str, Any] = {}
    for key, value in sections(node, "plot", ("kind", "x", "y", "title")).items():
        if value.empty:
            continue
        if key == "title":
            plot[key] = _text(value, key)
            continue
        kinds = ("int", "float", "bool") + (("word", "text") if key == "x" else ())
        allowed = PLOT_KINDS if key == "kind" else [name for name, kind in KINDS.items() if kind in kinds]
        items = value.value if key == "y" and isinstance(value.value, list) else [value]
        names = [plain_name(_text(item, f"the plot's {key}")) for item in items]
        for name in names:
            if name not in allowed:
                raise value.error(f"the plot's {key} cannot be {shown(name)}; {suggestion(name, allowed)}")
        plot[key] = names if key == "y" else names[0]
    return plot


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
