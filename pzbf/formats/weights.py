"""A table of plain numbers, such as a weight for each cell."""

import csv
import io
import re

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.typed import split_number, tidy
from pzbf.formats.source import Source
from pzbf.formats.spreadsheet import TITLE_ROWS, is_remark


def read_numbers(source: Source) -> Array:
    """[rows, columns]. Titles and headings above the first number, comments and blank lines are skipped."""
    path = source.path
    if source.is_workbook:
        raise InputError(f"{path} is a workbook; save its weights as CSV")
    lines = [(number, line) for number, line in enumerate(source.text.split("\n"), 1) if _has_content(line)]
    delimiter = _delimiter([line.strip() for _, line in lines])
    rows: list[list[float]] = []
    for index, (number, line) in enumerate(lines):
        try:
            words = _words(line, delimiter)
            values = [_number(word, decimal_comma=delimiter != ",") for word in words]
        except (ValueError, csv.Error) as error:
            if not rows and index < TITLE_ROWS and _is_heading(line):
                continue
            raise InputError(f"{path}, line {number}: {error}") from None
        if rows and len(values) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: {len(values)} numbers, where the first row has {len(rows[0])}"
            )
        rows.append(values)
        if len(rows) * len(values) > limits.CELLS:
            raise InputError(f"{path} has more than the limit of {limits.CELLS:,} numbers")
    if not rows:
        raise InputError(f"{path} is empty: it has no row of numbers")
    return np.array(rows)


def _is_heading(line: str) -> bool:
    """Mostly words. A row of numbers with a fault in it is no heading."""
    words = [word for word in re.split(r"[\s,;|\"']+", tidy(line).lower()) if word]
    numeric = [re.match(r"[-+.]?\d|#|[-+]?inf(inity)?$|nan$|n/?a$", word) is not None for word in words]
    return 2 * sum(numeric) <= len(words) and not numeric[0]


def _has_content(line: str) -> bool:
    return bool(tidy(line).strip(",;|\"' \t")) and not is_remark(line)


def _delimiter(lines: list[str]) -> str | None:
    """None stands for blanks.

    Lines such as 0,5 are a list with decimal commas if one of them has no comma, or all are under one.
    """
    numbers = [line for line in lines if not line.lstrip('"')[:1].isalpha()]
    mark = next((mark for mark in ";\t|," if any(mark in line for line in numbers)), None)
    listed = len(numbers) > 2 and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in numbers)
    if listed and (any("," not in line for line in numbers) or all(line[:2] == "0," for line in numbers)):
        return None
    return mark


def _words(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [word.strip('"') for word in tidy(line).split()]
    words = next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))
    while words and not tidy(words[-1]):
        words.pop()
    return words


def _number(word: str, decimal_comma: bool) -> float:
    number, unit = split_number(word, decimal_comma)
    if unit not in ("", "%"):
        raise ValueError(f"{word.strip()[:40]!r} is not a plain number")
    return float(number) / (100 if unit else 1)
