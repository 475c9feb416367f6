"""The parts of the manual that come from the code and the scenarios: settings, columns, API and captions."""

import inspect
import os
from pathlib import Path
from typing import Any

import pzbf
from pzbf.cli import COMMANDS
from pzbf.report.text_tables import markdown_table, settings_rows
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.result_columns import RESULTS
from pzbf.scenarios.scenario import GROUPS

ROOT = Path(__file__).resolve().parent.parent
# Where each folder's scenarios have their figures.
FIGURES = {ROOT / "configs": ROOT / "figures", ROOT / "docs" / "studies": ROOT / "docs" / "studies"}
# Each of these result columns, with those that follow it, goes into the named section of the manual.
SECTION_STARTS = {
    "experiment": "identity",
    "status": "design",
    "devices_near": "area",
    "peak_granted_dbm": "grants",
    "zone_cells_bound": "zone",
    "attacker_bits": "privacy",
    "service_share": "zone",
}


def settings() -> dict[str, str]:
    """A table for each group of settings, under a block name such as settings-protection-area."""
    tables = {}
    for group in GROUPS:
        table = [["Setting", "Meaning", "Default", "Allowed values"]]
        for name, default, unit, allowed, meaning in settings_rows(group):
            default = default if default == "unset" else f"{default} {unit}".strip()
            table.append([f"`{name}`", meaning, default, f"{allowed} {unit}".strip()])
        tables[f"settings-{group.title.lower().replace(' ', '-')}"] = markdown_table(table)
    return tables


def columns() -> dict[str, str]:
    """A table for each section of the result columns. An interval's two ends stand with their measure."""
    tables: dict[str, list[list[str]]] = {}
    section = ""
    for name, column in RESULTS.items():
        section = SECTION_STARTS.get(name, section)
        if name.removesuffix("_low").removesuffix("_high") == name:
            ends = ", with `_low` and `_high`" if f"{name}_low" in RESULTS else ""
            tables.setdefault(section, [["Column", "Meaning"]]).append([f"`{name}`{ends}", column.meaning])
    return {f"columns-{section}": markdown_table(table) for section, table in tables.items()}


def commands() -> str:
    return markdown_table(
        [["Command", "What it does"], *([f"`pzbf {name}`", line] for name, (line, _) in COMMANDS.items())]
    )


def _arguments(function: Any) -> inspect.Signature:
    parameters = (each for each in inspect.signature(function).parameters.values() if each.name != "self")
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def _member(owner: str, name: str, member: Any) -> str:
    arguments = _arguments(member) if inspect.isfunction(member) else ""
    return f"### `{owner.lower()}.{name}{arguments}`\n\n{inspect.getdoc(member)}"


def api() -> str:
    """Each public name, with its signature and its docstring."""
    parts = []
    for name in pzbf.__all__:
        item, call = getattr(pzbf, name), ""
        if inspect.isfunction(item) or name in ("Instance", "Scenario"):
            call = f"```text\npzbf.{name}{_arguments(item)}\n```\n\n"
        parts.append(f"## {name}\n\n{call}{inspect.getdoc(item)}")
        if name in ("Result", "Row"):
            parts += [
                _member(name, *member) for member in vars(item).items() if not member[0].startswith("_")
            ]
    return "\n\n".join(parts)


def figures(page: Path) -> dict[str, str]:
    """Each experiment's picture and caption, as `page` links to it."""
    blocks = {}
    for scenarios, pictures in FIGURES.items():
        for experiment in (
            each for path in sorted(scenarios.glob("*.yaml")) for each in load_experiments(path)
        ):
            link = Path(os.path.relpath(pictures / f"{experiment.name}.png", page.parent)).as_posix()
            blocks[experiment.name] = f"![{experiment.name}]({link})\n\n*{experiment.words['caption']}*"
    return blocks
