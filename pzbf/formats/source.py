"""Which data a named file stands for: itself, what it unpacks to, or the right members of a zip archive."""

import gc
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TypeVar

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.formats.archive import check_size, decompressed, naming_damage, unzip
from pzbf.formats.text import decode, read_bytes

T = TypeVar("T")
SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal", ".gpkg-journal")}


class OtherContent(InputError):
    """The data is not of the kind sought at all, so another member of its zip may be tried."""


@dataclass(frozen=True)
class Source:
    """The bytes of one data file. Readers get these and never a path to open."""

    path: Path  # as the user named it, for messages
    name: str  # its own name, inside a zip or not
    data: bytes
    part: Callable[[str], bytes | None]  # the file of the same name with another suffix, if there is one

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
        if not self.data.startswith(b"PK\x03"):
            return self.data.startswith(b"\xd0\xcf\x11\xe0")
        with naming_damage(self.path), zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def read_file(path: Path, preferred: tuple[tuple[str, ...], ...], read: Callable[[list[Source]], T]) -> T:
    """`read` of the file's data. In a zip, each group of suffixes is tried in turn, then any one file."""
    source = Source(
        path, path.name, read_bytes(path, limits.DATA_BYTES), lambda suffix: _beside(path, suffix)
    )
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
    """A parser makes a great many objects and no garbage, so the collector's passes would only slow it."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _beside(path: Path, suffix: str) -> bytes | None:
    found = [
        other for case in (suffix, suffix.upper()) if (other := path.with_name(path.stem + case)).is_file()
    ]
    return read_bytes(found[0], limits.DATA_BYTES) if found else None


class _Zip:
    """The visible files of a zip."""

    def __init__(self, source: Source) -> None:
        self.path = source.path
        with naming_damage(self.path):
            self.archive = zipfile.ZipFile(io.BytesIO(source.data))
        self.files = [m for m in self.archive.infolist() if re.search(r"(^|/)[^./][^/]*$", m.filename)]
        self.by_name = {member.filename.lower(): member for member in self.files}

    def sidecars(self, member: zipfile.ZipInfo) -> dict[str, zipfile.ZipInfo]:
        stem = member.filename.lower().removesuffix(_suffix(member))
        names = {suffix: stem + suffix for suffix in SIDECARS.get(_suffix(member), ())}
        return {suffix: self.by_name[name] for suffix, name in names.items() if name in self.by_name}

    def opened(self, members: list[zipfile.ZipInfo]) -> list[Source]:
        check_size(self.path, members + [part for m in members for part in self.sidecars(m).values()])
        sources = []
        with naming_damage(self.path):
            for member in members:
                beside = {suffix: unzip(self.archive, part) for suffix, part in self.sidecars(member).items()}
                sources.append(Source(self.path, member.filename, unzip(self.archive, member), beside.get))
        return sources

    def kmz_documents(self, members: list[zipfile.ZipInfo]) -> Iterator[list[Source]]:
        """The main document alone, unless it links to others; then all of them."""
        main = self.by_name.get("doc.kml")
        if main and b"NetworkLink" not in (alone := self.opened([main]))[0].data:
            yield alone
        yield self.opened([member for member in members if _suffix(member) == ".kml"])


def _candidates(
    source: Source, preferred: tuple[tuple[str, ...], ...], depth: int
) -> Iterator[list[Source] | OtherContent]:
    if (inner := decompressed(source.path, source.data)) is not None:
        source = replace(source, name=re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name), data=inner)
    if not source.data.startswith((b"PK\x03", b"PK\x05")) or source.is_workbook:
        yield [source]
        return
    if not depth:
        raise InputError(f"{source.path} holds zips within zips; unzip it")
    packed = _Zip(source)
    groups = [[member for member in packed.files if _suffix(member) in suffixes] for suffixes in preferred]
    for members in list(filter(None, groups)) or [packed.files]:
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


def _suffix(member: zipfile.ZipInfo) -> str:
    return PurePosixPath(member.filename).suffix.lower()
