"""A program that prints the cells of the workbook on its standard input, as JSON lines of text.

calamine lays each sheet out as one block, from its first cell to its last, and ends its process if that does
not fit. Two cells far apart are enough, so it runs here, apart from pzbf and with a limit on its memory.
The argument is the most bytes to print. A line is [sheet's name, shown, merged ranges] or [row, cells];
rows and columns count from 0.

calamine gives a cell that holds an error as a blank, and for some formats it omits merged cells. A blank
height would get a default, so the second half of this module finds both kinds of cell in the file itself.
The module lies outside `sites/` so that the program starts without importing NumPy.
"""

import io
import json
import struct
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, fromstring

Cell = tuple[int, int]
# Excel's codes, in its binary formats.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
MOST_REPEATS = 100_000  # the most repeats of one error cell in an .ods that are expanded
# The numbers of the records that matter here, from [MS-XLSB].
ROW, ERROR_CELL, ERROR_FORMULA, SHEET, MERGED = 0, 3, 11, 156, 176


@dataclass
class ErrorsAndMerges:
    errors: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # the first and the last cell of each


def read_marks(data: bytes) -> dict[str, ErrorsAndMerges]:
    """The error cells and merged ranges of each sheet, by its name.

    None are returned for an .xlsx, whose errors are turned into text before calamine sees it.
    """
    if not data.startswith(b"PK"):
        return _of_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            sheets = fromstring(archive.read("content.xml")).iterfind(".//{*}spreadsheet/{*}table")
            return {_attributes(sheet)["name"]: _of_ods(sheet) for sheet in sheets}
        if "xl/workbook.bin" in archive.namelist():
            return {name: _of_xlsb(archive.read(part)) for name, part in _xlsb_sheets(archive)}
    return {}


def _of_xls(data: bytes) -> dict[str, ErrorsAndMerges]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
    return {
        sheet.name: ErrorsAndMerges(
            {
                (row, column): ERRORS.get(cell.value, "#ERROR!")
                for row, cells in enumerate(sheet.get_rows())
                for column, cell in enumerate(cells)
                if cell.ctype == xlrd.XL_CELL_ERROR
            }
        )
        for sheet in book.sheets()
    }


def _attributes(element: Element) -> dict[str, str]:
    """An element's attributes without their namespaces. If two are called value-type, "error" wins."""
    pairs = sorted(element.attrib.items(), key=lambda pair: pair[1] == "error")
    return {name.rpartition("}")[2]: value for name, value in pairs}


def _of_ods(sheet: Element) -> ErrorsAndMerges:
    marks, row = ErrorsAndMerges(), 0
    for line in sheet.iterfind(".//{*}table-row"):
        rows, column = int(_attributes(line).get("number-rows-repeated", 1)), 0
        for cell in line:
            about, text = _attributes(cell), "".join(cell.itertext()).strip()
            columns = int(about.get("number-columns-repeated", 1))
            down, across = (int(about.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or across:
                marks.merged.append(((row, column), (row + down, column + across)))
            failed = "formula" in about and (text.startswith(("#", "Err:")) or "value-type" not in about)
            error_cells = min(rows * columns, MOST_REPEATS) if failed or "error" in about.values() else 0
            for repeat in range(error_cells):
                marks.errors[row + repeat // columns, column + repeat % columns] = text or "#ERROR!"
            column += columns
        row += rows
    return marks


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's number and content. The number and the length are written seven bits a byte."""
    file = io.BytesIO(data)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            (byte,) = file.read(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while file.tell() < len(data):
        yield number(), file.read(number())


def _xlsb_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and the member that holds it."""
    links = fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for kind, content in _records(archive.read("xl/workbook.bin")):
        if kind == SHEET and (length := struct.unpack_from("<i", content, 8)[0]) > 0:
            link, name = content[12 : 12 + 2 * length], content[16 + 2 * length :]
            target = targets[link.decode("utf-16-le")]
            yield name.decode("utf-16-le"), target[1:] if target.startswith("/") else f"xl/{target}"


def _of_xlsb(data: bytes) -> ErrorsAndMerges:
    marks, row = ErrorsAndMerges(), 0
    for kind, content in _records(data):
        if kind == ROW:
            (row,) = struct.unpack_from("<I", content)
        elif kind in (ERROR_CELL, ERROR_FORMULA):
            column, _, code = struct.unpack_from("<IIB", content)
            marks.errors[row, column] = ERRORS.get(code, "#ERROR!")
        elif kind == MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", content)
            marks.merged.append(((top, left), (bottom, right)))
    return marks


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
    """The number and the cells of each row that is not empty, starting from the sheet's first column."""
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
