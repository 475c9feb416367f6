"""The user's own columns of a site list, such as an operator's name. pzbf only passes them on, as text."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

MOST_COLUMNS = 100


def own_columns(cells: list[Mapping[str, Any]], notes: list[str]) -> dict[str, list[str]]:
    """From each site's cells by heading, a column for each heading. A site that lacks one gets a blank."""
    headings = list(dict.fromkeys(heading for own in cells for heading in own))
    if len(headings) > MOST_COLUMNS:
        notes.append(f"the result holds the first {MOST_COLUMNS} of your own {len(headings):,} columns")
    return {heading: [_text(own.get(heading)) for own in cells] for heading in headings[:MOST_COLUMNS]}


def distinct(headings: Iterable[str]) -> list[str]:
    """A heading that comes again gets a number: note, note 2."""
    found: dict[str, None] = {}
    for heading in headings:
        name, number = heading, 1
        while name in found:
            name = f"{heading} {(number := number + 1)}"
        found[name] = None
    return list(found)


def _text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | list | dict) else str(value)
