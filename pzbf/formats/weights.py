"""A table of plain numbers, such as a weight for each cell."""

import csv
import io
import re
import warnings
from pathlib import Path

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, faults_after
from pzbf.core.typed import split_number, tidy
from pzbf.formats.source import Source
from pzbf.formats.spreadsheet import TITLE_ROWS, is_remark

Shape = tuple[int, int]
Row = tuple[int, list[str]]  # a line's number, and its cells
_COORDINATES = ({"x", "y"}, {"lat", "lon"}, {"lat", "lng"}, {"lat", "long"}, {"latitude", "longitude"})


def read_numbers(source: Source, shapes: tuple[Shape, ...] = ()) -> Array:
    """[rows, columns], without titles, comments, or the labels that pandas and R give rows and columns.

    `shapes` are those that the caller can use, if it knows. They tell labels from weights.
    """
    path = source.path
    if source.is_workbook:
        raise InputError(f"{path} is a workbook; save its weights as CSV")
    lines = [(number, line) for number, line in enumerate(source.text.split("\n"), 1) if _has_content(line)]
    delimiter = _delimiter([line.strip() for _, line in lines])
    with faults_after(f"{path},"):
        rows = _rows(path, lines, delimiter)
        table = np.array([_numbers(row, decimal_comma=delimiter != ",") for row in rows])
    if not table.size:
        raise InputError(f"{path} is empty: it has no row of numbers")
    if table.shape in shapes:
        return table
    if _lists_points(table, [line for number, line in lines if number < rows[0][0]]):
        raise InputError(
            f"{path} lists points with their coordinates; give a table of weights alone, with the southern "
            "row first, or an Esri ASCII grid"
        )
    top, left = _counting_labels(path, [words for _, words in rows], shapes)
    limits.check_count(path, table[top:, left:].size, limits.CELLS, "numbers")
    return table[top:, left:]


def _rows(path: Path, lines: list[tuple[int, str]], delimiter: str | None) -> list[Row]:
    """The table's rows below its headings.

    A blank first heading marks a column of labels, which is dropped.
    """
    rows: list[Row] = []
    labels: list[str] | None = None
    for index, (number, line) in enumerate(lines):
        try:
            words = _words(line, delimiter)
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from None
        if not rows and labels is None and index < TITLE_ROWS:
            if _has_blank_corner(lines[index : index + 2], delimiter) and _are_labels(words[1:]):
                labels = []
                continue
            if _is_heading(line):
                continue
        if labels is not None:
            labels.append(words.pop(0))
        rows.append((number, words))
        if len(words) != len(rows[0][1]):
            for row in (rows[0], rows[-1]):  # a cell that is no number is the likelier cause
                _numbers(row, decimal_comma=delimiter != ",")
            raise ValueError(
                f"line {number}: {len(words)} numbers, where the first row has {len(rows[0][1])}"
            )
        if len(rows) * len(words) > 2 * limits.CELLS + 2:  # labels can be half of the cells
            raise ValueError(f"line {number}: it has more than the limit of {limits.CELLS:,} numbers")
    if labels:
        _check_labels(path, labels, rows[0][0])
    return rows


def _check_labels(path: Path, labels: list[str], line: int) -> None:
    """Check the column of row labels that starts at `line`.

    Numbers that do not simply count may be coordinates, or even weights.
    """
    if not _are_labels(labels):
        raise ValueError(
            f"line {line}: under a blank heading, the first column must label the rows. Its values do "
            "not rise, so the north may come first; put the southern row first, and leave the labels out"
        )
    if re.match(r"[-+.\d]", labels[0]) and not (_counts(labels) or _counts(["0", *labels])):
        warnings.warn(
            f"{path}: its first cell is blank, so its first row and column are taken for labels", stacklevel=1
        )


def _has_blank_corner(two_lines: list[tuple[int, str]], delimiter: str | None) -> bool:
    """Whether the first line begins with a blank cell, and the second does not."""
    blank = [not tidy(line.split(delimiter)[0]).strip(' "') for _, line in two_lines]
    return blank == [True, False]


def _are_labels(words: list[str]) -> bool:
    """Whether these are names, or numbers that rise."""
    try:
        return bool((np.diff([_number(word, decimal_comma=True) for word in words]) > 0).all())
    except ValueError:
        return all(map(tidy, words))


def _numbers(row: Row, decimal_comma: bool) -> list[float]:
    with faults_after(f"line {row[0]}:"):
        return [_number(word, decimal_comma) for word in row[1]]


def _lists_points(table: Array, headings: list[str]) -> bool:
    """Whether its headings name coordinates, or two of its three columns run through a lattice."""
    words = set(re.findall("[a-z]+", headings[-1].lower())) if headings else set()
    if len(words) >= table.shape[1] > 2 and any(pair <= words for pair in _COORDINATES):
        return True
    if table.shape[1] != 3:
        return False
    across, along = (len(np.unique(column)) for column in table.T[:2])
    return min(across, along) > 1 and across * along == len(np.unique(table[:, :2], axis=0)) == len(table)


def _counting_labels(path: Path, cells: list[list[str]], shapes: tuple[Shape, ...]) -> tuple[int, int]:
    """How many rows at the top and columns at the left, 0 or 1 of each, only count 0, 1, 2 and so on."""
    top = int(len(cells) > 1 and _counts(cells[0]))
    left = int(len(cells[0]) > 1 and len(cells) > top + 1 and _counts([row[0] for row in cells[top:]]))
    if shapes:
        choices = ((top, 0), (0, left), (top, left))
        return next((each for each in choices if tuple(np.subtract(np.shape(cells), each)) in shapes), (0, 0))
    if not (top or left):
        return 0, 0
    what = " and ".join(["row"] * top + ["column"] * left)
    rest = {tidy(word) for row in cells[top:] for word in row[left:]}
    remedy = "Save it with header=False and index=False; or, if they are weights, write the first as 0.0"
    if not any(map(str.isdecimal, rest)):  # pandas writes a point in every weight, and none in a label
        warnings.warn(f"{path}: its first {what} is taken for pandas' labels. {remedy}", stacklevel=1)
        return top, left
    doubt = f"{path}: its first {what} may be weights, or pandas' labels 0, 1 and so on"
    if any(word not in ("0", "1") for row in cells for word in map(tidy, row)):
        raise InputError(f"{doubt}. {remedy}")
    warnings.warn(f"{doubt}; the table is read as a mask, with no labels. {remedy}", stacklevel=1)
    return 0, 0


def _counts(words: list[str]) -> bool:
    return [tidy(word) for word in words] == [str(number) for number in range(len(words))]


def _is_heading(line: str) -> bool:
    """Whether a line is a heading, which is to say mostly words. A row of numbers with one fault is not."""
    words = [word for word in re.split(r"[\s,;|\"']+", tidy(line).lower()) if word]
    numeric = [re.match(r"[-+.]?\d|#|[-+]?inf(inity)?$|nan$|n/?a$", word) is not None for word in words]
    return 2 * sum(numeric) <= len(words) and not numeric[0]


def _has_content(line: str) -> bool:
    return bool(tidy(line).strip(",;|\"' \t")) and not is_remark(line)


def _delimiter(lines: list[str]) -> str | None:
    """The character that separates the table's columns, or None for blanks.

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
