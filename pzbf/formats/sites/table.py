"""Read sites from rows of text under a header, as a CSV file, a workbook or a DataFrame gives them."""

from pathlib import Path
from typing import TYPE_CHECKING

from pzbf.core import limits
from pzbf.core.errors import InputError, faults_after
from pzbf.core.wording import some_of
from pzbf.formats.sites.headings import Columns, Reading, check_headings, find_header, other_columns
from pzbf.formats.sites.records import Record, collect
from pzbf.formats.sites.site import SiteList
from pzbf.formats.sites.unread_columns import check_not_export, distinct, of_numbers, unused_note
from pzbf.formats.spreadsheet import is_remark

if TYPE_CHECKING:
    import pandas as pd


Row = tuple[str, list[str]]  # its place, for messages, and its cells
# A comma in one of these fields shows that the whole table has decimal commas.
_FRACTIONAL_FIELDS = ("latitude", "latitude_seconds", "east_km", "north_km")
NO_HEADER = (
    "has no header row that names latitude and longitude "
    "(or lat and lon, x and y, or coordinates; or east_km and north_km on a plain map; "
    "site_columns maps other headings to these)"
)


def read_table(path: Path, header: Row, positions: Columns, rows: list[Row], reading: Reading) -> SiteList:
    """The sites in the rows under a header. `positions` are the columns that place a site.

    Blank rows and comments are not counted when the sites are numbered.
    """
    place, own_titles = header
    titles = reading.renamed(own_titles)
    columns = positions | other_columns(titles, reading.sectors)
    index = {name: found[0] for name, found in columns.items()}
    remarks = [where for where, row in rows if is_comment(row, index) and sum(map(bool, row)) >= len(index)]
    rows = [
        (where, row + [""] * (len(titles) - len(row)))
        for where, row in rows
        if "".join(row).strip() and row != own_titles and not is_comment(row, index)
    ]
    with faults_after(f"{path}, {place}:"):
        reading.check_found(own_titles)
        check_not_export(own_titles, columns)
        unused, untitled = _unused_columns(titles, columns, [row for _, row in rows])
        notes = unused_note(unused)
    if untitled:
        notes.append(f"columns with no heading are not used: number {some_of(untitled)}")
    if remarks:
        notes.append(f"warning: rows that begin with # are remarks, and no sites: {some_of(remarks)}")
    used = {i for found in columns.values() for i in found}
    passed_on = [i for i, title in enumerate(own_titles) if title.strip() and i not in used]
    own = dict(zip(distinct(own_titles[i].strip() for i in passed_on), passed_on, strict=True))

    def cells(row: list[str], numbers: dict[str, int]) -> dict[str, str]:
        return {name: row[i] for name, i in numbers.items()}

    records = (
        Record(where, position, cells(row, index), cells(row, own))
        for position, (where, row) in enumerate(rows)
    )
    decimals = [index[name] for name in _FRACTIONAL_FIELDS if name in index]
    decimal_comma = any("," in row[i] for _, row in rows for i in decimals)
    return collect(path, records, notes, decimal_comma, unused=of_numbers(unused))


def _unused_columns(
    titles: list[str], columns: Columns, rows: list[list[str]]
) -> tuple[dict[str, list[str]], list[str]]:
    """The cells of the unused columns by heading, and the numbers of filled columns that have no heading.

    Raises ValueError if two columns give the same field and disagree.
    """
    for name, found in columns.items():
        if len(found) > 1 and (not rows or any(len({row[i].strip() for i in found}) > 1 for row in rows)):
            twins = " and ".join(repr(titles[i]) for i in found)
            raise ValueError(f"columns {twins} both give the {name}; keep one")
    used = {i for found in columns.values() for i in found}
    unused: dict[str, list[str]] = {}
    untitled = []
    for i, title in enumerate(titles):
        if not title.strip() and any(row[i].strip() for row in rows):
            untitled.append(str(i + 1))
        elif title.strip() and i not in used:
            unused.setdefault(title.strip(), []).extend(row[i] for row in rows)
    return unused, untitled


def is_comment(row: list[str], index: dict[str, int]) -> bool:
    """Whether a row is a comment: it begins with #, and that is not the start of a complete site's name."""
    return is_remark(row[0]) and (index.get("name") != 0 or len(row) < len(index))


def frame_cells(frame: "pd.DataFrame") -> list[list[str]]:
    """A DataFrame's cells as text, with the headings first. An index counts as a column if it has a name."""
    limits.check_count("sites: the DataFrame", len(frame), limits.SITES, "sites")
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
