"""Merged cells and errors, in each kind of workbook. A range is (top, bottom, left, right), from 0."""

import io
import struct

import pytest
import xlwt

from pzbf import InputError
from pzbf.formats.sites import read_sites
from tests.helpers import files
from tests.helpers.files import saved, zipped

ERROR = object()  # a cell that holds #REF!


def xlsx(rows, merged):
    cells = [[b'<c r="@" t="e"><v>#REF!</v></c>' if cell is ERROR else cell for cell in row] for row in rows]
    spans = [
        f"{chr(65 + left)}{top + 1}:{chr(65 + right)}{bottom + 1}" for top, bottom, left, right in merged
    ]
    return files.xlsx({"Sites": cells}, merged=spans)


def xls(rows, merged):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sites", cell_overwrite_ok=True)
    for span in merged:
        sheet.merge(*span)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell is ERROR:
                sheet.row(number).set_cell_error(column, "#REF!")
            elif cell is not None:
                sheet.write(number, column, cell)
    book.save(file)
    return file.getvalue()


def ods(rows, merged):
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merged}

    def cell(place, value):
        down, across = spans.get(place, (1, 1))
        start = (
            f'<table:table-cell table:number-rows-spanned="{down}" table:number-columns-spanned="{across}"'
        )
        if value is ERROR:  # as LibreOffice writes it
            kind = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
            return f"{start} {kind}><text:p>#REF!</text:p></table:table-cell>"
        if isinstance(value, str):
            return f'{start} office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return (
            "<table:covered-table-cell/>"
            if value is None
            else f'{start} office:value-type="float" office:value="{value}"/>'
        )

    lines = ("".join(cell((r, c), value) for c, value in enumerate(row)) for r, row in enumerate(rows))
    body = "".join(f"<table:table-row>{line or '<table:table-cell/>'}</table:table-row>" for line in lines)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    sheet = f'<office:spreadsheet><table:table table:name="Sites">{body}</table:table></office:spreadsheet>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{sheet}</office:document-content>",
        }
    )


def xlsb(rows, merged):
    def record(kind, content=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(content)])
            + content
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 6)) + record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        for column, cell in enumerate(row):
            start = struct.pack("<II", column, 0)
            if cell is ERROR:
                sheet += record(3, start + b"\x17")
            elif cell is not None:
                sheet += (
                    record(6, start + text(cell))
                    if isinstance(cell, str)
                    else record(5, start + struct.pack("<d", cell))
                )
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", *span)) for span in merged) + record(130)
    book = record(131) + record(143) + record(156, bytes(8) + text("r1") + text("Sites")) + record(144)
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="r1" Type="' + office + '/{}" Target="{}"/></Relationships>'
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": link.format("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": link.format("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


KINDS = pytest.mark.parametrize("workbook", [xlsx, xls, ods, xlsb])


@KINDS
def test_a_merged_cell_counts_in_every_row_that_it_spans(workbook):
    rows = [
        [],
        [None, "Masts of the north"],
        [None, "name", "Position", None, "height", "azimuth"],
        [None, None, "lat", "lon", None, None],
        [None, "A", 30.5, -87.5, 90, 0],
        [None, None, None, None, None, 120],
        [None, "# checked in May"],
        [None, "B", 30.6, -87.6, 12, 240],
    ]
    heading = [(1, 1, 1, 5), (2, 3, 1, 1), (2, 2, 2, 3), (2, 3, 4, 4), (2, 3, 5, 5)]
    merged = [*heading, *((4, 5, column, column) for column in range(1, 5)), (6, 6, 1, 5)]
    sites = read_sites(saved(workbook(rows, merged))).sites
    assert [(site.name, site.latitude, site.height_m, site.azimuth_deg) for site in sites] == [
        ("A", 30.5, 90, 0),
        ("A", 30.5, 90, 120),
        ("B", 30.6, 12, 240),
    ]


@KINDS
@pytest.mark.parametrize(
    ("row", "field"), [([30.6, -87.6, ERROR], "height"), ([ERROR, -87.6, 9], "latitude")]
)
def test_an_error_cell_is_named(workbook, row, field):
    with pytest.raises(InputError, match=f"row 4: {field}.*#REF!"):
        read_sites(saved(workbook([[], ["lat", "lon", "height"], [30.5, -87.5, 90], row], [])))


def test_what_a_table_says_and_is_not_used_is_named():
    text = "lat,lon,height,\n30.5,-87.5,#N/A,\n#30.7,-87.7,9,\n30.6,-87.6,12,7\n"
    notes = " ".join(read_sites(saved(text)).notes)
    assert "#N/A is taken as a blank, so a default applies: line 2 (height)" in notes
    assert "no sites: line 3" in notes and "no heading are not used: number 4" in notes
    with pytest.raises(InputError, match="line 2: latitude"):
        read_sites(saved("lat,lon\n#REF!,-87.5\n30.6,-87.6\n"))
