"""Compressed files and members of a zip archive, inflated no further than asked.

`zipfile` inflates a whole block before it looks at a member's stated size, and one block of bzip2 or LZMA
can fill the memory. So it only finds the compressed bytes here.
"""

import bz2
import copy
import gzip
import io
import lzma
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZIP_LZMA, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from pzbf.core import limits
from pzbf.core.errors import InputError

BLOCK = 2**18
_STREAMS = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}  # by their starts
_DAMAGE = (BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError, RuntimeError)


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """Turn whatever a damaged zip raises into one message."""
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, ValueError, OverflowError) as error:
        raise InputError(f"{path} is a damaged or encrypted zip file ({error})") from error


def decompressed(path: Path, data: bytes) -> bytes | None:
    """What a gzip, bzip2 or xz file holds; None if `data` is none of these."""
    opener: Any = next((opener for start, opener in _STREAMS.items() if re.match(start, data)), None)
    if opener is None:
        return None
    try:
        with opener(io.BytesIO(data)) as file:
            inner = file.read(limits.DATA_BYTES + 1)
    except _DAMAGE as error:
        raise InputError(f"{path} is a damaged compressed file ({error})") from error
    if len(inner) > limits.DATA_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit on file size, {limits.DATA_BYTES // 2**20} MiB"
        )
    return inner


def check_size(path: Path, members: list[ZipInfo]) -> None:
    """Refuse members whose stated sizes together pass the limit. `unzip` holds each to its word."""
    if sum(member.file_size for member in members) > limits.DATA_BYTES:
        raise InputError(
            f"{path} unzips to more than the limit on file size, {limits.DATA_BYTES // 2**20} MiB"
        )


def unzip(archive: ZipFile, member: ZipInfo, most: int | None = None) -> bytes:
    """The member's first `most` bytes, or all that it states. A whole member is checked against its CRC."""
    wanted = member.file_size if most is None else min(most, member.file_size)
    raw: Any = copy.copy(member)
    raw.compress_type, raw.file_size, raw.CRC = ZIP_STORED, member.compress_size, None
    with archive.open(raw) as file:
        data = _inflated(file, member.compress_type, wanted)
    if len(data) < wanted or (wanted == member.file_size and zlib.crc32(data) != member.CRC):
        raise BadZipFile(f"{member.filename} does not have the size and checksum that the zip states")
    return data


def _inflated(file: IO[bytes], method: int, most: int) -> bytes:
    inflater: Any
    if method == ZIP_STORED:
        return file.read(most)
    if method == ZIP_DEFLATED:
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    elif method == ZIP_BZIP2:
        inflater = bz2.BZ2Decompressor()
    elif method == ZIP_LZMA:  # a version, a length and the properties; then, here, "size unknown"
        inflater = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=2 * limits.DATA_BYTES)
        inflater.decompress(file.read(9)[4:] + b"\xff" * 8, 0)
    else:
        raise BadZipFile(f"compression method {method} is not supported; zip it again with Deflate")
    return inflate(inflater, file, most)


def inflate(inflater: Any, file: IO[bytes], most: int) -> bytes:
    """At most `most` bytes from a zlib, bz2 or lzma decompressor that is fed from `file`."""
    parts = []
    while most > 0 and not inflater.eof and (block := file.read(BLOCK)):
        parts.append(inflater.decompress(block, most))
        most -= len(parts[-1])
    return b"".join(parts)
