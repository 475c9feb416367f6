"""Site lists as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from pzbf.core.errors import InputError
from pzbf.core.typed import tidy
from pzbf.formats.sites.site import SiteList, collect

TITLE_ROWS = 50  # the header may stand this far down

# A header is matched with only its letters and digits kept, so "Height (m)" is "heightm".
_COLUMNS = {
    "latitude": r"(site)?lat(itude)?(deg(rees)?|dd|wgs84|n)?",
    "longitude": r"(site)?(lon|lng|long|longitude)(deg(rees)?|dd|wgs84|e)?",
    "name": r"name|sitename",
    "height": r"(antenna|site)?height(agl)?(m|met(er|re)s)?(agl)?",
    "height_ft": r"(antenna|site)?height(agl)?(ft|feet)(agl)?",
    "height_type": r"heighttype",
    "azimuth": r"(antenna)?azimuth(deg(rees)?)?",
    "category": r"(cbsd|site)?category",
    "indoor": r"indoors?|indoordeployment",
    "receivers": r"receivers(persite)?",
    "eirp": r"eirp(capability)?(dbm)?((per)?10mhz)?",
}
_SECOND_CHOICE_NAMES = ("site", "siteid", "id")


def read_csv(path: Path, text: str) -> SiteList:
    delimiter, skipped = _find_header(path, text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        header = next(islice(reader, skipped, None))
        columns = _match(header)
        for name, positions in columns.items():
            if len(positions) > 1:
                twins = " and ".join(repr(header[i]) for i in positions)
                raise InputError(
                    f"{path}, line {reader.line_num}: columns {twins} both give the {name}; keep one"
                )
        index = {name: positions[0] for name, positions in columns.items()}
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip() and row != header]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}; is a quotation mark left open?"
        ) from error

    quoted = '"' in text

    def records() -> Iterator[tuple[str, dict[str, str]]]:
        for line, row in rows:
            if row[0].startswith("#") and (index.get("name") != 0 or len(row) < len(index)):
                continue
            if len(row) > len(header) and "".join(row[len(header) :]).strip():
                hint = "; are commas used as decimal marks? Save with semicolons" if delimiter == "," else ""
                raise InputError(f"{path}, line {line}: {len(row)} fields under {len(header)} headings{hint}")
            if quoted and any(
                "\n" in cell and cell.count(delimiter) >= len(header) - 1 and re.search(r"\d[.,]\d", cell)
                for cell in row
            ):
                raise InputError(
                    f"{path}, line {line}: a field ending here swallows rows; is a quotation mark left open?"
                )
            yield f"line {line}", {name: row[i] for name, i in index.items() if i < len(row)}

    unused = [title.strip() for i, title in enumerate(header) if title.strip() and i not in index.values()]
    notes = [f"columns not used: {', '.join(unused)}"] if unused else []
    at = index["latitude"]
    return collect(
        path, records(), notes, decimal_comma=any("," in row[at] for _, row in rows if at < len(row))
    )


def _match(header: list[str]) -> dict[str, list[int]]:
    titles = [re.sub("[^a-z0-9]", "", tidy(title[:80]).lower()) for title in header]
    columns = {
        name: [i for i, title in enumerate(titles) if re.fullmatch(form, title)]
        for name, form in _COLUMNS.items()
    }
    columns["name"] = (
        columns["name"] or [titles.index(title) for title in _SECOND_CHOICE_NAMES if title in titles][:1]
    )
    return {name: positions for name, positions in columns.items() if positions}


def _find_header(path: Path, text: str) -> tuple[str, int]:
    """The delimiter, and the number of rows above the first that names a latitude and a longitude."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text[:100_000]), delimiter=delimiter, skipinitialspace=True)
        try:
            for number, row in enumerate(islice(reader, TITLE_ROWS)):
                if {"latitude", "longitude"} <= _match(row).keys():
                    return delimiter, number
        except csv.Error:
            continue
    first = text.strip().partition("\n")[0][:80]
    raise InputError(
        f"{path} has no header row that names latitude and longitude (or lat, lon, lng); it begins {first!r}"
    )
