"""The one place that turns a user's file into text."""

import codecs
import io
import json
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > limit else file.read(limit + 1)
        if max(len(data), path.stat().st_size) > limit:
            raise InputError(f"{path} is larger than the limit on file size, {limit // 2**20} MiB")
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error
    return data


def read_data(path: Path, suffixes: tuple[str, ...]) -> str:
    """The text of a data file, or of the one file with such a suffix inside a zip archive."""
    data = read_bytes(path, limits.DATA_BYTES)
    if not data.strip():
        raise InputError(f"{path} is empty")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an Excel workbook; save it as CSV")
    if not data.startswith(b"PK"):
        return decode(data, path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                raise InputError(f"{path} is a spreadsheet workbook; save it as CSV")
            files = [
                i for i in archive.infolist() if not i.is_dir() and not Path(i.filename).name.startswith(".")
            ]
            wanted = [i for i in files if i.filename.lower().endswith(suffixes)] or files
            wanted = [i for i in wanted if not i.filename.lower().endswith(".txt")] or wanted
            if len(wanted) != 1:
                names = ", ".join(info.filename for info in wanted[:8]) or "nothing"
                raise InputError(f"{path} must hold one data file, but holds {names}")
            if wanted[0].file_size > limits.DATA_BYTES:
                raise InputError(
                    f"{path} unzips to more than the limit on file size, {limits.DATA_BYTES // 2**20} MiB"
                )
            return decode(archive.read(wanted[0]), path)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        if not data.startswith((b"PK\x03", b"PK\x05")):
            return decode(data, path)
        raise InputError(f"{path} is a damaged or encrypted zip file ({error})") from error


def decode(data: bytes, path: Path) -> str:
    """Decode by byte-order mark, else as UTF-16, UTF-8, or Windows-1252. Line ends become ``\\n``."""
    head = data[:400]
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", head, re.IGNORECASE)
    if encoding is None and declared:
        encoding = declared[1].decode()
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding and encoding != "utf-8-sig":
            raise InputError(f"{path} is not valid {encoding} text; save it as UTF-8") from error
        # Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
        guessed = True
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file")
    if guessed:
        warnings.warn(f"{path} is not UTF-8, so it is read as Windows-1252; check any names", stacklevel=1)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(path: Path, text: str, spelling: dict[str, str]) -> Any:
    """Parse JSON, or one JSON value a line. Keys found in `spelling` by their lower case are respelt."""

    def respelt(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = {spelling.get(key.lower(), key): value for key, value in pairs}
        if len(record) < len(pairs):
            keys = [spelling.get(key.lower(), key) for key, _ in pairs]
            if twice := [key for key in spelling.values() if keys.count(key) > 1]:
                raise InputError(f"{path}: an object gives {twice[0]} twice; keep one")
        return record

    decoder, gap = json.JSONDecoder(object_pairs_hook=respelt, strict=False), re.compile(r"\s*")
    values: list[Any] = []
    position = 0
    try:
        while (blank := gap.match(text, position)) and (blank.end() < len(text) or not values):
            value, position = decoder.raw_decode(text, blank.end())
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error})") from error
    except RecursionError:
        raise InputError(f"{path} is nested deeper than the limit of {limits.NESTING} levels") from None
    level = values
    for _ in range(limits.NESTING + 1):
        level = [
            i
            for node in level
            for i in (node.values() if type(node) is dict else node if type(node) is list else ())
            if type(i) in (dict, list)
        ]
    if level:
        raise InputError(f"{path} is nested deeper than the limit of {limits.NESTING} levels")
    return values[0] if len(values) == 1 else values
