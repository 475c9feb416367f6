"""Which data a named file stands for: itself, or the right members of a zip archive."""

import gc
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TypeVar

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.formats.archive import check_size, naming_damage, unzip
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


def _candidates(
    source: Source, preferred: tuple[tuple[str, ...], ...], depth: int
) -> Iterator[list[Source] | OtherContent]:
    path = source.path
    if not source.data.startswith((b"PK\x03", b"PK\x05")) or source.is_workbook:
        yield [source]
        return
    if not depth:
        raise InputError(f"{path} holds zips within zips; unzip it")
    with naming_damage(path):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    files = [member for member in archive.infolist() if re.search(r"(^|/)[^./][^/]*$", member.filename)]
    by_name = {member.filename.lower(): member for member in files}

    def parts(member: zipfile.ZipInfo) -> dict[str, zipfile.ZipInfo]:
        stem = member.filename.lower().removesuffix(_suffix(member))
        names = {suffix: stem + suffix for suffix in SIDECARS.get(_suffix(member), ())}
        return {suffix: by_name[name] for suffix, name in names.items() if name in by_name}

    def opened(members: list[zipfile.ZipInfo]) -> list[Source]:
        check_size(path, members + [part for member in members for part in parts(member).values()])
        with naming_damage(path):
            others = [{suffix: unzip(archive, part) for suffix, part in parts(m).items()} for m in members]
            return [
                Source(path, member.filename, unzip(archive, member), other.get)
                for member, other in zip(members, others, strict=True)
            ]

    groups = [[member for member in files if _suffix(member) in suffixes] for suffixes in preferred]
    for members in [group for group in groups if group] or [files]:
        kinds = {_suffix(member) for member in members}
        if len(members) == 1:
            yield from _candidates(opened(members)[0], preferred, depth - 1)
        elif kinds == {".shp"}:
            yield opened(members)
        elif (
            kinds == {".kml"} or by_name.get("doc.kml") in members
        ):  # a KMZ: its main document, and the others if that links to any
            main = [by_name["doc.kml"]] if "doc.kml" in by_name else []
            if main and b"NetworkLink" not in (alone := opened(main))[0].data:
                yield alone
            yield opened([member for member in members if _suffix(member) == ".kml"])
        else:
            names = ", ".join(member.filename for member in members[:8]) or "nothing"
            yield OtherContent(f"{path} must hold one data file, but holds {names}")


def _suffix(member: zipfile.ZipInfo) -> str:
    return PurePosixPath(member.filename).suffix.lower()
