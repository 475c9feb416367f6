"""A program that prints the cells of the workbook on its standard input, as JSON lines of text.

calamine lays each sheet out as one block, from its first cell to its last, and ends its process if that does
not fit. Two cells far apart are enough, so it runs here, apart from pzbf and with a limit on its memory.
The argument is the most bytes to print. A line is [sheet's name, shown, merged ranges] or [row, cells];
rows and columns count from 0.
"""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pzbf.formats.workbooks.errors_and_merges import ErrorsAndMerges, read_marks


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else str(cell)


def main(room: int) -> None:
    import python_calamine as calamine

    with suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (4 * room, 4 * room))
    data = sys.stdin.buffer.read()
    book, marked = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)), read_marks(data)
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet, marks = book.get_sheet_by_name(about.name), marked.get(about.name, ErrorsAndMerges())
        shown = about.visible == calamine.SheetVisibleEnum.Visible
        print(json.dumps([about.name, shown, sheet.merged_cell_ranges or marks.merged]))
        for row in _rows(sheet, marks):
            if (room := room - len(line := json.dumps(row))) < 0:
                raise MemoryError
            print(line)


def _rows(sheet: Any, marks: ErrorsAndMerges) -> Iterator[tuple[int, list[str]]]:
    """Those that are not empty, each from the sheet's first column."""
    errors: dict[int, dict[int, str]] = {}
    for (row, column), text in marks.errors.items():
        errors.setdefault(row, {})[column] = text
    for number, row in enumerate(sheet.to_python(skip_empty_area=False) if sheet.start else ()):
        cells = [_text(cell) for cell in row]
        for column, text in errors.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        if any(cells):
            yield number, cells


if __name__ == "__main__":
    main(int(sys.argv[1]))
