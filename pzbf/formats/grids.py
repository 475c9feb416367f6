"""A grid of numbers as a GIS exports it to text: Esri ASCII, or GRASS's kind of it."""

import re
from typing import NamedTuple

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.typed import tidy
from pzbf.formats.source import Source

_FIELD = re.compile(r"\s*([a-z_]+)(?:[ \t]*:[ \t]*|[ \t]+)(\S+)[ \t]*\n", re.IGNORECASE)
_GRASS_NAMES = {"cols": "ncols", "rows": "nrows", "null": "nodata_value"}
_HEADER_CHARACTERS = 2000


class TextGrid(NamedTuple):
    table: Array  # [rows, columns], the southern row first, with 0 where the file has no data
    bounds: Array  # west, south, east and north, in the file's own coordinates


def is_text_grid(source: Source) -> bool:
    return {"ncols", "nrows"} <= _header(source.text)[0].keys()


def read_text_grid(source: Source) -> TextGrid:
    header, start = _header(source.text)
    try:
        rows, columns = int(header["nrows"]), int(header["ncols"])
        if not 0 < rows <= rows * columns <= limits.CELLS:
            raise ValueError(f"nrows times ncols must be from 1 to the limit of {limits.CELLS:,}")
        words = source.text[start:].split(maxsplit=rows * columns)
        if len(words) != rows * columns:
            raise ValueError(f"it does not hold the {rows} rows of {columns} numbers that its header states")
        table = np.array([_number(word) for word in words]).reshape(rows, columns)
        no_data = _number(header.get("nodata_value", "-9999"))
        void = np.isnan(table) | np.isclose(table, no_data, rtol=1e-6, atol=0)
        return TextGrid(np.where(void, 0, table)[::-1], _bounds(header, rows, columns))
    except KeyError as error:
        raise InputError(f"{source.path}: the grid's header lacks {error}") from None
    except ValueError as error:
        raise InputError(f"{source.path}: {error}") from None


def _header(text: str) -> tuple[dict[str, str], int]:
    """The header's fields, by Esri's names in lower case, and the position at which the numbers begin."""
    fields, position = {}, 0
    while (field := _FIELD.match(text, position, _HEADER_CHARACTERS)) and field[1].lower() != "nan":
        fields[_GRASS_NAMES.get(field[1].lower(), field[1].lower())], position = field[2], field.end()
    return fields, position


def _number(word: str) -> float:
    return np.nan if word == "*" else float(tidy(word).replace(",", "."))


def _bounds(header: dict[str, str], rows: int, columns: int) -> Array:
    if "north" in header:
        return np.array([_number(header[side]) for side in ("west", "south", "east", "north")])
    step = np.array([_number(header.get(name) or header["cellsize"]) for name in ("dx", "dy")])
    if "xllcenter" in header:
        corner = np.array([_number(header[name]) for name in ("xllcenter", "yllcenter")]) - step / 2
    else:
        corner = np.array([_number(header[name]) for name in ("xllcorner", "yllcorner")])
    if not (step > 0).all():
        raise ValueError("its cellsize must be over zero")
    return np.concatenate([corner, corner + step * (columns, rows)])
