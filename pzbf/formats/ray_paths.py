"""Read a table of ray-traced paths as they leave a mast. Each row is one path, and belongs to a set."""

import csv
import io
import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, shown
from pzbf.core.typed import split_number, tidy
from pzbf.formats.source import OtherContent, Source, read_file
from pzbf.formats.spreadsheet import TITLE_ROWS, is_remark

MOST_PATHS, MOST_IN_A_SET = 1_000_000, 10_000
# Each column, and the headings that may give it. A heading ends in its unit.
COLUMNS = {
    "set": ("set",),
    "power_db": ("power_db",),
    "azimuth_deg": ("azimuth_deg", "azimuth_rad"),
    "elevation_deg": ("elevation_deg", "elevation_rad", "zenith_deg", "zenith_rad"),
}
_ANGLE_UNITS = {"°": 1.0, "deg": 1.0, "rad": math.degrees(1)}
# Each number's range, and the size of each unit that it may have. A zenith angle runs to 180 degrees.
_NUMBERS = ((-np.inf, 30, {"db": 1.0}), (-360, 360, _ANGLE_UNITS), (-90, 180, _ANGLE_UNITS))
_ROUNDING = 1.001  # so that 2 pi, rounded up, is still in range
STEEP_DEG = 60  # most paths toward a distant radar leave far nearer the horizon than this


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


def _header(source: Source) -> tuple[str, list[int], list[str]]:
    """Find the header: its delimiter, the position of each of `COLUMNS`, and the heading that each has."""
    for line in source.text[:100_000].split("\n")[:TITLE_ROWS]:
        for delimiter in ",;\t| ":
            titles = list(map(_plain, re.split(f"{re.escape(delimiter)} *", line.strip(" "))))
            found = [next((h for h in choices if _plain(h) in titles), "") for choices in COLUMNS.values()]
            if all(found):
                if twice := [name for name in found if titles.count(_plain(name)) > 1]:
                    raise InputError(f"{source.path} has two columns for {twice[0]}; keep one")
                return delimiter, [titles.index(_plain(name)) for name in found], found
    raise OtherContent(f"{source.path} has no header row with the columns {', '.join(COLUMNS)}")


def _read(source: Source) -> RayPaths:
    if source.is_workbook:
        raise InputError(f"{source.path} is a workbook; save its paths as CSV")
    if source.text.count("\n") > 2 * MOST_PATHS + TITLE_ROWS:
        raise InputError(f"{source.path} has more than the limit of {MOST_PATHS:,} paths")
    delimiter, places, headings = _header(source)
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    sets: dict[str, list[list[float]]] = {}
    stated = headings[2] == "azimuth_rad"  # whether the azimuths' unit is beyond doubt
    width = 0  # the number of the header's columns, which is 0 until the header is reached
    try:
        for row in reader:
            if len(row) > max(places) and _plain(row[places[1]]) == _plain(headings[1]):
                width = len(row)
            elif width and "".join(row).strip() and not is_remark(row[0]) and not _is_units(row):
                name, *numbers = _cells(row, places, width)
                sets.setdefault(name, []).append(
                    [*_numbers(numbers, headings, delimiter != ","), reader.line_num]
                )
                stated = stated or not numbers[1][-1].isdigit()
    except (ValueError, csv.Error) as error:
        raise InputError(f"{source.path}, line {reader.line_num}: {error}") from None
    sizes = list(map(len, sets.values()))
    if not sizes:
        raise InputError(f"{source.path} lists no paths")
    if sum(sizes) > MOST_PATHS or max(sizes) > MOST_IN_A_SET:
        raise InputError(
            f"{source.path} passes the limit of {MOST_PATHS:,} paths, or {MOST_IN_A_SET:,} in a set"
        )
    power_db, azimuth, elevation, lines = np.vstack(list(sets.values())).T
    if not stated:
        azimuth, elevation = _in_degrees(source.path, azimuth, elevation, headings[3].endswith("rad"))
    elevation = _over_horizon(source.path, elevation, headings[3], lines)
    return RayPaths(np.cumsum([0, *sizes]), power_db, azimuth, elevation)


def _in_degrees(path: Path, azimuth: Array, elevation: Array, converted: bool) -> tuple[Array, Array]:
    """Convert angles that are headed as degrees, but are plainly radians.

    They count as radians if no azimuth is over 2 pi and some azimuth is not a whole number.

    Taken as degrees, every reflection would lie in the null toward the radar. `converted` says that the
    elevations were headed as radians, and are in degrees by now.
    """
    if np.abs(azimuth).max() > 2 * np.pi * _ROUNDING or not (azimuth % 1).any():
        return azimuth, elevation
    both = not converted and np.abs(elevation).max() <= np.pi * _ROUNDING
    warnings.warn(
        f"{path}: no azimuth_deg is over 2 pi, so the {'angles' if both else 'azimuths'} are read as "
        "radians. Head such a column azimuth_rad; or, if they are degrees, write one azimuth with its unit, "
        "as in 0 deg",
        stacklevel=1,
    )
    return np.degrees(azimuth), np.degrees(elevation) if both else elevation


def _over_horizon(path: Path, angle_deg: Array, heading: str, lines: Array) -> Array:
    """Elevations, from angles that may be counted from the zenith, as 3GPP and Sionna count them."""
    from_zenith = heading.startswith("zenith")
    if not from_zenith and angle_deg.min() >= 0 and np.median(angle_deg) > STEEP_DEG:
        from_zenith = True
        warnings.warn(
            f"{path}: most of its elevations are over {STEEP_DEG} degrees, so they are read as angles from "
            f"the zenith. Head such a column {heading.replace('elevation', 'zenith')}",
            stacklevel=1,
        )
    elevation = 90 - angle_deg if from_zenith else angle_deg
    if (wrong := np.abs(elevation) > 90 * _ROUNDING**2).any():
        span = "0 to 180" if from_zenith else "-90 to 90"
        line, angle = lines[wrong][0], angle_deg[wrong][0]
        raise InputError(f"{path}, line {line:.0f}: {heading} '{angle:g}' must be from {span} degrees")
    return elevation.clip(-90, 90)


def _is_units(row: list[str]) -> bool:
    return "db" in map(_plain, row) and not re.search(r"\d", "".join(row))


def _cells(row: list[str], places: list[int], width: int) -> list[str]:
    if len(row) <= max(places) or "".join(row[width:]).strip():
        raise ValueError(f"it has {len(row)} fields under {width} headings")
    cells = [tidy(row[place]) for place in places]
    if not all(cells):
        raise ValueError(f"its {list(COLUMNS)[cells.index('')]} is blank")
    return cells


def _numbers(words: list[str], headings: list[str], decimal_comma: bool) -> list[float]:
    """A row's power in dB, and its angles in degrees."""
    values = []
    for word, heading, (low, high, units) in zip(words, headings[1:], _NUMBERS, strict=True):
        try:
            value, unit = float(word), ""
        except ValueError:
            exact, unit = split_number(word, decimal_comma)
            value = float(exact)
        size = units.get(unit.lower() or heading.rpartition("_")[2], math.nan)
        if not low * _ROUNDING <= value * size <= high * _ROUNDING:
            span = f"{low:g} to {high:g}" + " degrees" * (units is _ANGLE_UNITS)
            raise ValueError(f"{heading} {shown(word)} must be a number from {span}")
        values.append(value * size)
    return values
