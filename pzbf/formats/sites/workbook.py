"""Site lists in a workbook: Excel's .xlsx, .xlsb and .xls, or OpenDocument's .ods."""

import io
import json
import math
import re
import subprocess
import sys
import zipfile
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from pzbf.core import limits
from pzbf.core.errors import InputError, require
from pzbf.core.wording import some_of
from pzbf.formats.archive import ZipInMemory
from pzbf.formats.sites.headings import Columns, Reading, find_header
from pzbf.formats.sites.site import SiteList
from pzbf.formats.sites.table import NO_HEADER, read_table
from pzbf.formats.source import OtherContent, Source
from pzbf.formats.spreadsheet import TITLE_ROWS, is_remark

_PACKAGE_HOME = Path(__file__).parents[3]
# A cell of no type, or of numbers, with a formula and no value.
_UNCALCULATED = re.compile(
    rb'<c((?: [rs]="\w+")*)(?: t="n")?(?: s="\d+")?><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


@dataclass
class Worksheet:
    """One sheet of a workbook, as text. Rows and columns count from 0."""

    name: str
    shown: bool
    merged: list[list[list[int]]]  # each range's first and last cell
    rows: dict[int, list[str]] = field(default_factory=dict)  # the rows that are not empty, by number

    def spread(self, across_from: float) -> None:
        """Copy each merged range's value into its cells: downward, and from row `across_from` on also across.

        A title or a heading that spans columns stays in its first, as does a remark.
        """
        numbers = list(self.rows)
        for (top, left), (bottom, right) in self.merged:
            value = "".join(self.rows.get(top, [])[left : left + 1])
            if value and not is_remark(value):
                for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                    cells = self.rows[number]
                    for column in range(left, min(right + 1, len(cells)) if top >= across_from else left + 1):
                        cells[column] = value

    def header(self, reading: Reading) -> tuple[int, Columns] | None:
        """The header's row and the columns that give a position, or None if the sheet has no header."""
        found = find_header([list(islice(self.rows.values(), 2 * TITLE_ROWS))], reading)
        return found and (list(self.rows)[found[1]], found[2])


def read_workbook(source: Source, reading: Reading) -> SiteList:
    """The one sheet that lists sites. A hidden sheet counts only if no other does."""
    for library in ("python_calamine", "xlrd"):
        require(library, "sites")
    sheets = _sheets(source.path, _unzipped(source))
    for sheet in sheets:
        sheet.spread(across_from=math.inf)
    listing = [(sheet, header) for sheet in sheets if (header := sheet.header(reading))]
    found = [(sheet, header) for sheet, header in listing if sheet.shown] or listing
    if not found:
        raise OtherContent(f"{source.path} {NO_HEADER} on any sheet")
    if len(found) > 1:
        names = ", ".join(repr(sheet.name) for sheet, _ in found[:8])
        raise InputError(
            f"{source.path} lists sites on several sheets, {names}; keep one, or hide the others"
        )
    sheet, (first, positions) = found[0]
    sheet.spread(across_from=first + 1)
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in sheet.rows.values())
    positions = {name: [column - margin for column in columns] for name, columns in positions.items()}
    header_row, *rows = [
        (f"sheet {sheet.name!r}, row {number + 1}", cells[margin:])
        for number, cells in sheet.rows.items()
        if number == first or (number > first and not _holds_only_a_remark(cells))
    ]
    sites = read_table(source.path, header_row, positions, rows, reading)
    if hidden := [repr(other.name) for other, _ in listing if other is not sheet]:
        sites.notes.append(f"hidden sheets that list sites are not used: {some_of(hidden)}")
    return sites


def _holds_only_a_remark(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and is_remark(filled[0])


def _unzipped(source: Source) -> bytes:
    """The workbook as a zip with no compression, so that calamine cannot unpack it past the size limit."""
    if not source.data.startswith(b"PK"):
        return source.data
    plain, archive = io.BytesIO(), ZipInMemory(source.path, source.data)
    members = list({member.filename: member for member in archive.members}.values())
    with zipfile.ZipFile(plain, "w") as copy:
        for member, data in archive.read(members).items():
            is_sheet = re.search(r"worksheets/.*\.xml$", member.filename)
            copy.writestr(member.filename, _faults_as_text(data) if is_sheet else data)
    return plain.getvalue()


def _faults_as_text(xml: bytes) -> bytes:
    """Turn error cells, and formulas with no saved value, into text that is later refused.

    calamine would read them as blanks, and a blank height silently gets a default.
    """
    xml = _UNCALCULATED.sub(rb'<c\1 t="str"><v>(a formula: open the workbook and save it)</v></c>', xml)
    return re.sub(rb"""(<(?:\w+:)?c\s[^<>]*)t=["']e["']""", rb'\1t="str"', xml)


def _sheets(path: Path, data: bytes) -> list[Worksheet]:
    command = [sys.executable, "-m", "pzbf.formats.workbook_cells", str(limits.DATA_BYTES)]
    done = subprocess.run(command, input=data, capture_output=True, check=False, cwd=_PACKAGE_HOME)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        if re.search(b"[Mm]emory|Cell limit", done.stderr):
            reason = "its cells span too much; delete any far below or beside the table"
        raise InputError(f"{path} is a damaged, protected or oversized workbook ({reason})")
    sheets: list[Worksheet] = []
    for line in done.stdout.splitlines():
        first, *rest = json.loads(line)
        if isinstance(first, str):
            sheets.append(Worksheet(first, *rest))
        else:
            sheets[-1].rows[first] = rest[0]
    return sheets
