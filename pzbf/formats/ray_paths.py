"""A table of ray-traced paths, as they leave a mast: one row a path, in sets."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, shown
from pzbf.core.typed import split_number, tidy
from pzbf.formats.source import OtherContent, Source, read_file
from pzbf.formats.spreadsheet import TITLE_ROWS, is_remark

MOST_PATHS, MOST_IN_A_SET = 1_000_000, 10_000
# Each column, with the ends of its range, and the units that a cell may name.
_NUMBERS = {
    "power_db": (-np.inf, 30, ("", "db")),
    "azimuth_deg": (-360, 360, ("", "°", "deg")),
    "elevation_deg": (-90, 90, ("", "°", "deg")),
}
COLUMNS = ("set", *_NUMBERS)


class RayPaths(NamedTuple):
    """N paths in S sets, each relative to its set's direct path."""

    first: Array  # [S + 1] where each set starts
    power_db: Array  # [N]
    azimuth_deg: Array
    elevation_deg: Array


def read_ray_paths(path: Path) -> RayPaths:
    return read_file(path, ((".csv", ".tsv", ".txt"),), lambda sources: _read(sources[0]))


def _plain(title: str) -> str:
    return re.sub("[^a-z]", "", tidy(title).lower())


def _header(source: Source) -> tuple[str, list[int]]:
    """The delimiter, and where each of `COLUMNS` stands."""
    wanted = list(map(_plain, COLUMNS))
    for line in source.text[:100_000].split("\n")[:TITLE_ROWS]:
        for delimiter in ",;\t| ":
            titles = list(map(_plain, re.split(f"{re.escape(delimiter)} *", line.strip(" "))))
            if set(wanted) <= set(titles):
                if twice := [name for name in COLUMNS if titles.count(_plain(name)) > 1]:
                    raise InputError(f"{source.path} has two columns for {twice[0]}; keep one")
                return delimiter, [titles.index(name) for name in wanted]
    raise OtherContent(f"{source.path} has no header row with the columns {', '.join(COLUMNS)}")


def _read(source: Source) -> RayPaths:
    if source.is_workbook:
        raise InputError(f"{source.path} is a workbook; save its paths as CSV")
    if source.text.count("\n") > 2 * MOST_PATHS + TITLE_ROWS:
        raise InputError(f"{source.path} has more than the limit of {MOST_PATHS:,} paths")
    delimiter, places = _header(source)
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    sets: dict[str, list[list[float]]] = {}
    width = 0  # of the header, once it has been passed
    try:
        for row in reader:
            if len(row) > max(places) and _plain(row[places[1]]) == _plain(COLUMNS[1]):
                width = len(row)
            elif width and "".join(row).strip() and not is_remark(row[0]) and not _is_units(row):
                name, *numbers = _cells(row, places, width)
                sets.setdefault(name, []).append(_numbers(numbers, decimal_comma=delimiter != ","))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{source.path}, line {reader.line_num}: {error}") from None
    sizes = list(map(len, sets.values()))
    if not sizes:
        raise InputError(f"{source.path} lists no paths")
    if sum(sizes) > MOST_PATHS or max(sizes) > MOST_IN_A_SET:
        raise InputError(
            f"{source.path} passes the limit of {MOST_PATHS:,} paths, or {MOST_IN_A_SET:,} in a set"
        )
    return RayPaths(np.cumsum([0, *sizes]), *np.vstack(list(sets.values())).T)


def _is_units(row: list[str]) -> bool:
    return "db" in map(_plain, row) and not re.search(r"\d", "".join(row))


def _cells(row: list[str], places: list[int], width: int) -> list[str]:
    if len(row) <= max(places) or "".join(row[width:]).strip():
        raise ValueError(f"it has {len(row)} fields under {width} headings")
    cells = [tidy(row[place]) for place in places]
    if not all(cells):
        raise ValueError(f"its {COLUMNS[cells.index('')]} is blank")
    return cells


def _numbers(words: list[str], decimal_comma: bool) -> list[float]:
    values = []
    for word, (name, (low, high, units)) in zip(words, _NUMBERS.items(), strict=True):
        try:
            value, unit = float(word), ""
        except ValueError:
            exact, unit = split_number(word, decimal_comma)
            value = float(exact)
        if unit.lower() not in units or not low <= value <= high:
            raise ValueError(f"{name} {shown(word)} must be a number from {low:g} to {high:g}")
        values.append(value)
    return values
