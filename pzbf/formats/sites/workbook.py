"""Site lists in a workbook: Excel's .xlsx, .xlsb and .xls, or OpenDocument's .ods."""

import io
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from pzbf.core import limits
from pzbf.core.errors import InputError, require
from pzbf.formats.archive import check_size, naming_damage, unzip
from pzbf.formats.sites.columns import TITLE_ROWS, find_header
from pzbf.formats.sites.site import SiteList
from pzbf.formats.sites.table import NO_HEADER, read_table
from pzbf.formats.source import OtherContent, Source

_CELLS = Path(__file__).parent.parent / "workbooks" / "cells.py"
_UNCALCULATED = re.compile(
    rb'<c( r="\w+")?(?: s="\d+")?(?: t="n")?><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
Sheet = tuple[str, bool, list[tuple[int, list[str]]]]  # its name, whether it is shown, and its filled rows


def read_workbook(source: Source) -> SiteList:
    """The one sheet that lists sites. A hidden sheet counts only if no other does."""
    require("python_calamine", "sites")
    data = _unzipped(source)
    found = [
        (shown, name, rows, header)
        for name, shown, rows in _sheets(source.path, data)
        if (header := find_header([[cells for _, cells in rows[: 2 * TITLE_ROWS]]]))
    ]
    found = [sheet for sheet in found if sheet[0]] or found
    if not found:
        raise OtherContent(f"{source.path} {NO_HEADER} on any sheet")
    if len(found) > 1:
        names = ", ".join(repr(sheet[1]) for sheet in found[:8])
        raise InputError(
            f"{source.path} lists sites on several sheets, {names}; keep one, or hide the others"
        )
    _, name, numbered, (_, skipped, positions) = found[0]
    header_row, *rows = [(f"sheet {name!r}, row {number}", cells) for number, cells in numbered[skipped:]]
    rows = [(place, cells) for place, cells in rows if not cells[0].startswith("#") or "".join(cells[1:])]
    return read_table(source.path, header_row, positions, rows)


def _unzipped(source: Source) -> bytes:
    """The workbook with nothing left to inflate."""
    if not source.data.startswith(b"PK"):
        return source.data
    plain = io.BytesIO()
    with naming_damage(source.path), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = list({member.filename: member for member in archive.infolist()}.values())
        check_size(source.path, members)
        with zipfile.ZipFile(plain, "w") as copy:
            for member in members:
                data, sheet = unzip(archive, member), re.search(r"worksheets/.*\.xml$", member.filename)
                copy.writestr(member.filename, _faults_as_text(data) if sheet else data)
    return plain.getvalue()


def _faults_as_text(xml: bytes) -> bytes:
    """calamine reads an error, and a formula with no saved value, as blank; a blank height has a default."""
    xml = _UNCALCULATED.sub(rb'<c\1 t="str"><v>(a formula: open the workbook and save it)</v></c>', xml)
    return re.sub(rb'(<c [^<>]*)t="e"', rb'\1t="str"', xml)


def _sheets(path: Path, data: bytes) -> list[Sheet]:
    command = [sys.executable, "-P", str(_CELLS), str(limits.DATA_BYTES)]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        if re.search(b"[Mm]emory|Cell limit", done.stderr):
            reason = "its cells span too much; delete any far below or beside the table"
        raise InputError(f"{path} is a damaged, protected or oversized workbook ({reason})")
    sheets: list[Sheet] = []
    for line in done.stdout.splitlines():
        first, second = json.loads(line)
        if isinstance(first, str):
            sheets.append((first, second, []))
        else:
            sheets[-1][2].append((first, second))
    return sheets
