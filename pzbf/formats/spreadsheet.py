"""Write CSV in which no text can run as a formula, and tell a spreadsheet's errors from comments."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

TITLE_ROWS = 50  # a table's header may stand this far down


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


def is_remark(text: str) -> bool:
    """Whether a cell is a comment. One that begins with # is, unless it is an error such as #DIV/0!."""
    return text.lstrip().startswith("#") and not re.match(
        r"\s*#([A-Z/0]+[!?]|N/[AVD]\b|NV\b|#{3,}\s*$)", text
    )
