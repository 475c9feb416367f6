"""Find the data in a file that the user named: the file itself, its unpacked content, or members of a zip.

This module only chooses what to read. `archive.py` does the unpacking, and holds it to the size limits.
"""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import TypeVar
from zipfile import ZipInfo

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.formats.archive import ZipInMemory, decompressed
from pzbf.formats.text import decode, read_bytes

T = TypeVar("T")
# The files that belong beside a shapefile or a GeoPackage, by the suffix of the main file.
SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal", ".gpkg-journal")}


class OtherContent(InputError):
    """The data is not of the kind that the reader wants, so `read_file` may try other members of a zip."""


@dataclass(frozen=True)
class Source:
    """The bytes of one data file. Readers are given these, and never a path to open."""

    path: Path  # the file that the user named, for messages
    name: str  # the data file's name, which for a member of a zip is not that of `path`
    data: bytes
    part: Callable[[str], bytes | None]  # reads the file of the same name with another suffix, if any

    @cached_property
    def text(self) -> str:
        if not self.data.strip():
            raise InputError(f"{self.path} is empty")
        return decode(self.data, self.path)

    @property
    def start(self) -> str:
        """The text's first two characters that are not blank."""
        return "".join(self.text.lstrip()[:2000].split())[:2]

    @cached_property
    def is_workbook(self) -> bool:
        """An .xls is known by its first bytes. The other workbooks are zips with a member of a fixed name."""
        if not self.data.startswith(b"PK\x03"):
            return self.data.startswith(b"\xd0\xcf\x11\xe0")
        members = ZipInMemory(self.path, self.data).members
        return any(member.filename in ("[Content_Types].xml", "mimetype") for member in members)


def read_file(path: Path, preferred: tuple[tuple[str, ...], ...], read: Callable[[list[Source]], T]) -> T:
    """Call `read` on the data in the file at `path`, and return its result.

    In a zip, `read` is offered the members with each group of suffixes in `preferred`, until it no longer
    raises OtherContent. A zip that has none of those suffixes must hold exactly one file.
    """
    source = Source(path, path.name, read_bytes(path, limits.DATA_BYTES), partial(_beside, path))
    errors: list[InputError] = []
    for sources in _candidates(source, preferred, depth=2):
        try:
            if isinstance(sources, InputError):
                raise sources
            with _no_collection():
                return read(sources)
        except OtherContent as error:
            errors.append(error)
    raise errors[0]


@contextmanager
def _no_collection() -> Iterator[None]:
    """Pause the garbage collector. A parser makes many objects and no garbage, so it would only be slowed."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _beside(path: Path, suffix: str) -> bytes | None:
    names = (path.with_name(path.stem + spelling) for spelling in (suffix, suffix.upper()))
    found = next(filter(Path.is_file, names), None)
    return read_bytes(found, limits.DATA_BYTES) if found else None


class _DataZip(ZipInMemory):
    """A zip of data files, from which a main file is read together with its sidecar files."""

    @cached_property
    def by_name(self) -> dict[str, ZipInfo]:
        return {member.filename.lower(): member for member in self.visible}

    def sidecars(self, member: ZipInfo) -> dict[str, ZipInfo]:
        stem = member.filename.lower().removesuffix(_suffix(member))
        names = {suffix: stem + suffix for suffix in SIDECARS.get(_suffix(member), ())}
        return {suffix: self.by_name[name] for suffix, name in names.items() if name in self.by_name}

    def opened(self, members: list[ZipInfo]) -> list[Source]:
        data = self.read(members + [part for member in members for part in self.sidecars(member).values()])
        sources = []
        for member in members:
            beside = {suffix: data[part] for suffix, part in self.sidecars(member).items()}
            sources.append(Source(self.path, member.filename, data[member], beside.get))
        return sources

    def kmz_documents(self, members: list[ZipInfo]) -> Iterator[list[Source]]:
        """Offer a KMZ's main document alone, unless it links to others, and then all of its documents."""
        main = self.by_name.get("doc.kml")
        if main and b"NetworkLink" not in (alone := self.opened([main]))[0].data:
            yield alone
        yield self.opened([member for member in members if _suffix(member) == ".kml"])


def _candidates(
    source: Source, preferred: tuple[tuple[str, ...], ...], depth: int
) -> Iterator[list[Source] | OtherContent]:
    """Each set of files to offer the reader, or the reason why a set is unfit. Zips may nest `depth` deep."""
    if (inner := decompressed(source.path, source.data)) is not None:
        source = replace(source, name=re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name), data=inner)
    if not source.data.startswith((b"PK\x03", b"PK\x05")) or source.is_workbook:
        yield [source]
        return
    if not depth:
        raise InputError(f"{source.path} holds zips within zips; unzip it")
    packed = _DataZip(source.path, source.data)
    groups = [[member for member in packed.visible if _suffix(member) in suffixes] for suffixes in preferred]
    for members in list(filter(None, groups)) or [packed.visible]:
        kinds = set(map(_suffix, members))
        if len(members) == 1:
            yield from _candidates(packed.opened(members)[0], preferred, depth - 1)
        elif kinds == {".shp"}:
            yield packed.opened(members)
        elif kinds == {".kml"} or packed.by_name.get("doc.kml") in members:
            yield from packed.kmz_documents(members)
        else:
            names = ", ".join(member.filename for member in members[:8]) or "nothing"
            yield OtherContent(f"{source.path} must hold one data file, but holds {names}")


def _suffix(member: ZipInfo) -> str:
    return PurePosixPath(member.filename).suffix.lower()
