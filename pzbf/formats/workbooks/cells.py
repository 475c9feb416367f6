"""A program that prints the cells of the workbook on its standard input, as JSON lines of text.

calamine lays each sheet out as one block, from its first cell to its last, and ends its process if that does
not fit. Two cells far apart are enough, so it runs here, apart from pzbf and with a limit on its memory.
The argument is the most bytes to print. A line is [sheet's name, shown] or [row's number, cells].
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else str(cell)


def main(room: int) -> None:
    import python_calamine as calamine

    with suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (4 * room, 4 * room))
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        print(json.dumps([about.name, about.visible == calamine.SheetVisibleEnum.Visible]))
        sheet = book.get_sheet_by_name(about.name)
        for number, row in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            if any(cell != "" for cell in row):
                line = json.dumps([number, [_text(cell) for cell in row]])
                if (room := room - len(line)) < 0:
                    raise MemoryError
                print(line)


if __name__ == "__main__":
    main(int(sys.argv[1]))
