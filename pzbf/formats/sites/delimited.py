"""Site lists as CSV, however a spreadsheet saved them."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.formats.sites.headings import Reading, find_header, other_columns
from pzbf.formats.sites.site import SiteList
from pzbf.formats.sites.table import NO_HEADER, is_comment, read_table
from pzbf.formats.source import OtherContent, Source
from pzbf.formats.spreadsheet import TITLE_ROWS

DELIMITERS = ",;\t|"
# OpenCelliD's files of single countries have no header row. Its file of the world has this one.
OPENCELLID_HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
_OPENCELLID_ROW = re.compile(r"(GSM|UMTS|CDMA|LTE|NR)(,[-\d.]*){13}$", re.MULTILINE)


def read_csv(source: Source, reading: Reading) -> SiteList:
    path, headless = source.path, bool(_OPENCELLID_ROW.match(source.text))
    text = f"{OPENCELLID_HEADER}\n{source.text}" if headless else source.text
    found = find_header([_top(text, delimiter) for delimiter in DELIMITERS], reading)
    if found is None:
        first = text.strip().partition("\n")[0][:80]
        raise OtherContent(f"{path} {NO_HEADER}; it begins {first!r}")
    delimiter, skipped, positions = DELIMITERS[found[0]], found[1], found[2]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, quoted = [], '"' in text
    try:
        titles = next(islice(reader, skipped, None))
        header = f"line {reader.line_num}", titles
        columns = positions | other_columns(reading.renamed(titles), reading.sectors)
        index = {name: found[0] for name, found in columns.items()}
        for row in reader:
            if "".join(row).strip() and row != titles:
                place = f"line {reader.line_num - headless}"
                rows.append((place, row))
                problem = _misshapen(row, len(titles), delimiter, quoted)
                if problem and not is_comment(row, index):
                    raise InputError(f"{path}, {place}: {problem}")
                limits.check_count(path, len(rows), limits.SITES, "sites")
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}; is a quotation mark left open?"
        ) from error
    return read_table(path, header, positions, rows, reading)


def _top(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(io.StringIO(text[:100_000]), delimiter=delimiter, skipinitialspace=True)
        rows.extend(islice(reader, 2 * TITLE_ROWS))
    return rows


def _misshapen(row: list[str], width: int, delimiter: str, quoted: bool) -> str | None:
    if len(row) > width and "".join(row[width:]).strip():
        hint = "; are commas used as decimal marks? Save with semicolons" if delimiter == "," else ""
        return f"{len(row)} fields under {width} headings{hint}"
    if quoted and any(
        "\n" in cell and cell.count(delimiter) >= width - 1 and re.search(r"\d[.,]\d", cell) for cell in row
    ):
        return "a field ending here swallows rows; is a quotation mark left open?"
    return None
