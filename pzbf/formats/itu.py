"""ITU-R's maps of radio climate (P.617) and of refractivity (P.452), from a folder of the user's."""

import re
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, faults_after, shown
from pzbf.core.typed import tidy
from pzbf.formats.text import decode, read_bytes

CLIMATE_FILE, REFRACTIVITY_FILE = "TropoClim.txt", "n050.txt"
REMEDY = "'pzbf fetch CONFIG' gets them."
MOST_BYTES = 2**24  # of one map; each is under 1 MB as published


def read_itu_maps(folder: Path) -> tuple[Array, Array]:
    """The climates [360, 720] and the refractivities [121, 241], as the files lay them out."""
    if folder.is_file() and folder.name.lower() in (CLIMATE_FILE.lower(), REFRACTIVITY_FILE):
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(
            f"itu_maps: {folder} is no folder; it must hold {CLIMATE_FILE} and {REFRACTIVITY_FILE}. {REMEDY}"
        )
    return read_itu_map(_named(folder, CLIMATE_FILE)), read_itu_map(_named(folder, REFRACTIVITY_FILE))


def read_itu_map(path: Path) -> Array:
    """Read the map of climate or that of refractivity, as the file's name says."""
    if path.name.lower() == CLIMATE_FILE.lower():
        values = _table(path, (360, 720))
        _check(path, values, np.isin(values, range(8)), "a climate from 0 to 7")
    else:
        values = _table(path, (121, 241))
        _check(path, values, (values >= 200) & (values <= 500), "a refractivity from 200 to 500 N-units")
    return values


def _named(folder: Path, name: str) -> Path:
    """The file called `name` in any letter case, since ITU's own archives write N050.TXT."""
    for path in sorted(folder.iterdir()):
        if path.name.lower() == name.lower():
            return path
    raise InputError(f"itu_maps: {folder} has no {name}. {REMEDY}")


def _table(path: Path, shape: tuple[int, int]) -> Array:
    """Read numbers separated by blanks or semicolons, perhaps with decimal commas, or by commas alone."""
    text = tidy(decode(read_bytes(path, MOST_BYTES), path))
    lines = [line.replace(";", " ").strip() for line in text.splitlines()]
    rows = [
        line.replace(",", ".").split() if re.search(r"\d\s+\d", line) else line.replace(",", " ").split()
        for line in lines
        if line
    ]
    if len(rows) != shape[0] or any(len(row) != shape[1] for row in rows):
        raise InputError(
            f"{path} is not ITU's map, which has {shape[0]} lines of {shape[1]} numbers; "
            f"it has {len(rows):,} lines and {sum(map(len, rows)):,} words. Download it again."
        )
    with faults_after(f"{path} is not ITU's map, which holds only numbers:"):
        return np.array(rows, float)


def _check(path: Path, values: Array, valid: Array, wanted: str) -> None:
    if not valid.all():
        row, column = np.argwhere(~valid)[0]
        raise InputError(f"{path}, row {row + 1}: {shown(values[row, column].item())} is not {wanted}")
