"""Plain tables, for a terminal, for Markdown and for a spreadsheet."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pzbf.core.atomic import replacing
from pzbf.core.wording import brief
from pzbf.formats.spreadsheet import csv_text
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


def write_csv(out: Path, header: Iterable[str], lines: Iterable[Iterable[Any]]) -> None:
    text = csv_text(header, lines)
    with replacing(out) as file:  # a spreadsheet needs the mark to read UTF-8
        file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace"))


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
    own = [
        "own_NAME",
        "",
        "",
        "Any value, passed as the keyword NAME to each function of yours that takes it.",
    ]
    return text_table([*rows, [""] * 4, ["[Your own]", "", "", ""], own], left=4)
