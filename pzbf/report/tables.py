"""Plain tables, for a terminal and for Markdown."""

from collections.abc import Sequence

from pzbf.core.wording import brief
from pzbf.scenarios.scenario import GROUPS, SETTINGS
from pzbf.settings.declare import Group

Rows = Sequence[Sequence[str]]


def text_table(rows: Rows, left: int = 1) -> str:
    """Align the first `left` columns to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = (
        (
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join("  ".join(cells).rstrip() for cells in aligned)


def markdown_table(rows: Rows) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def settings_rows(group: type[Group]) -> list[list[str]]:
    specs = {name: SETTINGS[name] for name in group.specs()}
    return [
        [name, brief(spec.default), spec.unit, spec.allowed, spec.meaning] for name, spec in specs.items()
    ]


def settings_text() -> str:
    rows = [["setting", "default", "unit", "meaning"]]
    for group in GROUPS:
        rows += [[""] * 4, [f"[{group.title}]", "", "", ""]]
        rows += [[*row[:3], f"{row[4]} [{row[3]}]" if row[3] else row[4]] for row in settings_rows(group)]
    return text_table(rows, left=4)


def settings_markdown() -> str:
    header = ["setting", "default", "unit", "values", "meaning"]
    return "\n\n".join(
        f"### {group.title}\n\n{markdown_table([header, *settings_rows(group)])}" for group in GROUPS
    )
