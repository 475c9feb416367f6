"""The one place that turns a user's file into text."""

import codecs
import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.core.overwrite import guard_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """Open a user's file for reading, and record it as an input that no output may overwrite."""
    guard_input(path)
    try:
        with path.open("rb") as file:
            yield file
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes. The read is bounded too, since a pipe states no size."""
    with open_input(path) as file:
        if path.stat().st_size > limit or len(data := file.read(limit + 1)) > limit:
            raise InputError(f"{path} is larger than the limit on file size, {limit // 2**20} MiB")
    return data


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
    except (ValueError, LookupError) as error:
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
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # The text was copied with a Markdown code fence round it.
    if (fence := re.match(r"```\w*(?=\n)", text)) and text.rstrip().endswith("\n```"):
        return text.rstrip()[fence.end() : -3]
    return text


def _respelling(path: Path, spelling: dict[str, str]) -> Callable[[list[tuple[str, Any]]], dict[str, Any]]:
    as_written: set[str] = set()  # keys met before that need no change, which is nearly all

    def respelt(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if not as_written.issuperset(record := dict(pairs)):
            as_written.update(key for key in record if spelling.get(key.lower(), key) == key)
            record = {spelling.get(key.lower(), key): value for key, value in pairs}
        if len(record) < len(pairs):
            keys = [spelling.get(key.lower(), key) for key, _ in pairs]
            if twice := [key for key in spelling.values() if keys.count(key) > 1]:
                raise InputError(f"{path}: an object gives {twice[0]} twice; keep one")
        return record

    return respelt


def parse_json(path: Path, text: str, spelling: dict[str, str]) -> Any:
    """Parse JSON, or one JSON value a line. Keys found in `spelling` by their lower case are respelt."""
    decoder = json.JSONDecoder(object_pairs_hook=_respelling(path, spelling), strict=False)
    gap = re.compile(r"\s*")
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
        values = []
    if not values or _is_too_deep(values):
        raise InputError(f"{path} is nested deeper than the limit of {limits.NESTING} levels")
    return values[0] if len(values) == 1 else values


def _is_too_deep(level: list[Any]) -> bool:
    for _ in range(limits.NESTING + 1):
        inside = (
            node.values() if type(node) is dict else node for node in level if type(node) in (dict, list)
        )
        level = [item for items in inside for item in items if type(item) in (dict, list)]
    return bool(level)
