"""CSV for a spreadsheet to open, in which no text runs as a formula."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any


def as_text(value: Any) -> Any:
    """One cell. Text that a spreadsheet would run gets a leading apostrophe; None and NaN are blank."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, str):
        return value
    # Where the list separator is a semicolon, a spreadsheet cuts a line there whatever the quotation marks.
    value = re.sub(r'(?<=[;\t\r\n])(?="*[-+=@])', "'", value)
    first = unicodedata.normalize("NFKC", value).lstrip()[:1]
    return "'" + value if first in ("=", "+", "-", "@") or value.startswith(("\t", "\r", "\n")) else value


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table as CSV. Text is always quoted."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([as_text(cell) for cell in row] for row in (header, *rows))
    return buffer.getvalue()
