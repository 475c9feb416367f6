"""Read compressed files, zip archives and tar archives, without ever unpacking more than a stated limit.

There are two ways in. Site lists, areas and workbooks are small, so their bytes are already in memory, and
`decompressed` and `ZipInMemory` unpack them. Terrain downloads can be large, so `files_in` only lists what a
file on disk holds, and each `PackedFile` is read when it is needed.

Both ways read a zip's members with `unzip`. Python's `zipfile` decompresses a whole block before it looks at
a member's stated size, and one block of bzip2 or LZMA can fill the memory. So `unzip` asks `zipfile` only for
the compressed bytes, and decompresses them itself.
"""

import bz2
import codecs
import copy
import gzip
import hashlib
import io
import lzma
import re
import struct
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal, cast
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZIP_LZMA, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from pzbf.core import limits
from pzbf.core.errors import InputError

BLOCK_BYTES = 2**18  # compressed bytes that are fed to a decompressor at a time
PACKED_FILE_BYTES = 2**30  # the largest PackedFile that is read whole, as it is unpacked in memory
TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz")
# The function that opens each kind of compressed file, by a pattern for the file's first bytes.
_OPENERS = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY&SY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}
# The exceptions with which the standard library reports a damaged, encrypted or unreadable file.
_DAMAGE = (BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, struct.error)
_OTHER_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, OverflowError)

Stamp = tuple[int, int, int]


class UnreadableFile(InputError):
    """A file is damaged, encrypted, or too large to unpack."""


@contextmanager
def _reporting_damage(statement: str, remedy: str = "") -> Iterator[None]:
    """Turn any exception that a damaged file causes into one message: statement, cause and remedy."""
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, *_OTHER_DAMAGE) as error:
        cause = getattr(error, "strerror", None) or str(error).partition(":\n")[0]
        raise UnreadableFile(f"{statement} ({cause}){remedy}") from error


def _reading(file: object) -> AbstractContextManager[None]:
    return _reporting_damage(f"cannot read {file}", "; download or unpack it again")


def _is_visible(member: str) -> bool:
    """Whether an archive's member is a file that its maker meant to pack: no folder, and no hidden file."""
    return bool(re.search(r"(^|/)[^./][^/]*$", member)) and "__MACOSX" not in member


def unzip(archive: ZipFile, member: ZipInfo, most: int | None = None) -> bytes:
    """A member's first `most` bytes, and never more than the size that the zip states for it.

    A member that is read to its end is checked against its CRC.
    """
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
    elif method == ZIP_LZMA:
        # In a zip, LZMA data starts with 4 bytes of version and length and 5 bytes of properties. Python's
        # decompressor wants the properties and then an 8-byte size, in which all ones mean "unknown".
        inflater = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=2 * limits.DATA_BYTES)
        inflater.decompress(file.read(9)[4:] + b"\xff" * 8, 0)
    else:
        raise BadZipFile(f"compression method {method} is not supported; zip it again with Deflate")
    return inflate(inflater, file, most)


def inflate(inflater: Any, file: IO[bytes], most: int) -> bytes:
    """At most `most` bytes from a zlib, bz2 or lzma decompressor that is fed from `file`."""
    parts = []
    while most > 0 and not inflater.eof and (block := file.read(BLOCK_BYTES)):
        parts.append(inflater.decompress(block, most))
        most -= len(parts[-1])
    return b"".join(parts)


def _check_data_size(path: Path, size: int, verb: str) -> None:
    if size > limits.DATA_BYTES:
        limit = f"{limits.DATA_BYTES // 2**20} MiB"
        raise UnreadableFile(f"{path} {verb} to more than the limit on file size, {limit}")


def decompressed(path: Path, data: bytes) -> bytes | None:
    """The content of a gzip, bzip2 or xz file, or None if `data` is none of these. `path` is for messages."""
    opener: Any = next((opener for start, opener in _OPENERS.items() if re.match(start, data)), None)
    if opener is None:
        return None
    with _reporting_damage(f"{path} is a damaged compressed file"), opener(io.BytesIO(data)) as file:
        content = file.read(limits.DATA_BYTES + 1)
    _check_data_size(path, len(content), "unpacks")
    return content


class ZipInMemory:
    """A zip archive whose bytes have been read already. `path` names it in messages."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self._damaged = path, f"{path} is a damaged or encrypted zip file"
        with _reporting_damage(self._damaged):
            self._archive = ZipFile(io.BytesIO(data))
        self.members = self._archive.infolist()
        self.visible = [member for member in self.members if _is_visible(member.filename)]

    def read(self, members: list[ZipInfo]) -> dict[ZipInfo, bytes]:
        """The content of each member. They are refused if their stated sizes together pass the limit."""
        _check_data_size(self.path, sum(member.file_size for member in members), "unzips")
        with _reporting_damage(self._damaged):
            return {member: unzip(self._archive, member) for member in members}


@dataclass(frozen=True)
class PackedFile:
    """One file of a download: a plain or gzipped file on disk, or a member of a zip or tar archive there."""

    path: Path  # the file on disk, which for a member is its archive
    packing: Literal["", "gzip", "zip", "tar"] = ""
    member: str = ""
    member_bytes: int = 0  # the member's size, as its archive states it

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        """The name that the file has once it is unpacked, without any folder."""
        return self.path.stem if self.packing == "gzip" else PurePosixPath(self.member).name or self.path.name

    @property
    def folder(self) -> str:
        """The folder that holds the file, on disk or inside its archive."""
        return str(PurePosixPath(str(self)).parent if self.member else self.path.parent)

    @property
    def size(self) -> int:
        """The file's size in bytes once it is unpacked. A gzip file states this in its last four bytes."""
        if self.member:
            return self.member_bytes
        with _reading(self), self.path.open("rb") as file:
            if self.packing != "gzip":
                return file.seek(0, 2)
            file.seek(-4, 2)
            return int.from_bytes(file.read(), "little")

    def start(self, count: int) -> bytes:
        """The first `count` bytes of the unpacked file."""
        with _reading(self):
            if self.packing == "zip":
                with ZipFile(self.path) as archive:
                    return unzip(archive, archive.getinfo(self.member), count)
            if self.packing == "tar":
                with tarfile.open(self.path) as tar:
                    return cast(IO[bytes], tar.extractfile(self.member)).read(count)
            with gzip.open(self.path) if self.packing else self.path.open("rb") as file:
                return file.read(count)

    def read(self, most: int = PACKED_FILE_BYTES) -> bytes:
        """The whole unpacked file, which is refused if it has more than `most` bytes."""
        if self.member_bytes > most or len(data := self.start(most + 1)) > most:
            remedy = "; unpack it first" if self.packing and most == PACKED_FILE_BYTES else ""
            raise UnreadableFile(f"{self} is larger than the limit of {most // 2**20:,} MiB{remedy}")
        return data

    def plain_text(self, most: int = PACKED_FILE_BYTES) -> bytes:
        """A whole text file as UTF-8, with no byte-order mark, and with a line feed at each line's end."""
        data = self.read(most)
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = data.decode("utf-16", "replace").encode()
        return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def files_in(path: Path) -> list[PackedFile]:
    """The visible members of the archive at `path`, or the file itself if its name is not an archive's."""
    name = path.name.lower()
    if name.endswith((".zip", *TAR_SUFFIXES)):
        return _members(path, stamp(path))
    return [PackedFile(path, "gzip" if name.endswith(".gz") else "")]


@lru_cache(maxsize=50_000)
def _members(path: Path, _stamp: Stamp) -> list[PackedFile]:
    with _reading(path):
        if path.name.lower().endswith(TAR_SUFFIXES):
            with tarfile.open(path) as tar:
                found = [PackedFile(path, "tar", each.name, each.size) for each in tar if each.isfile()]
        else:
            with ZipFile(path) as zipped:
                found = [PackedFile(path, "zip", each.filename, each.file_size) for each in zipped.infolist()]
    return [file for file in found if _is_visible(file.member)]


def stamp(path: Path) -> Stamp:
    """A file's size and its times of change. As part of a cache's key, it keeps an edited file from a hit."""
    with _reading(path):
        state = path.stat()
    return state.st_size, state.st_mtime_ns, state.st_ctime_ns


def file_sha256(path: Path) -> bytes:
    """The SHA-256 digest of a file on disk. It is computed again only if the file has changed."""
    return _sha256(path, stamp(path))


@lru_cache(maxsize=200_000)
def _sha256(path: Path, _stamp: Stamp) -> bytes:
    with _reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
