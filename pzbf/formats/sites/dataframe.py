"""A site list that is given in Python as a DataFrame."""

from pathlib import Path
from typing import TYPE_CHECKING

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.formats.sites.headings import check_headings, find_header
from pzbf.formats.sites.reading import Reading
from pzbf.formats.sites.site import SiteList
from pzbf.formats.sites.table import NO_HEADER, read_table

if TYPE_CHECKING:
    import pandas as pd


def frame_cells(frame: "pd.DataFrame") -> list[list[str]]:
    """A copy as text, with the headings first. An index counts as a column if it has a name."""
    if len(frame) > limits.SITES:
        raise InputError(f"sites: the DataFrame has more than the limit of {limits.SITES:,} sites")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    cells = frame.astype(object).where(frame.notna(), "").to_numpy()
    return [[str(cell) for cell in row] for row in (frame.columns, *cells)]


def read_cells(name: str, cells: list[list[str]], reading: Reading) -> SiteList:
    """The sites in the result of `frame_cells`. Messages count its rows from 0."""
    check_headings(reading)
    found = find_header([cells[:2]], reading)
    if found is None or found[1]:
        raise InputError(f"{name} {NO_HEADER}; its columns are {', '.join(cells[0][:30]) or 'none'}")
    rows = [(f"row {number}", row) for number, row in enumerate(cells[1:])]
    return read_table(Path(name), ("columns", cells[0]), found[2], rows, reading)
