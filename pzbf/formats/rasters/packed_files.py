"""A file as it was downloaded: plain, gzipped, or a member of a zip or a tar archive."""

import codecs
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Literal, cast

from pzbf.core.errors import TerrainError

MOST_BYTES = 2**30  # of one packed file, which is unpacked in memory
TARS = (".tar", ".tar.gz", ".tgz")
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Part:
    path: Path  # on the disk
    packing: Literal["", "gzip", "zip", "tar"] = ""
    member: str = ""
    member_bytes: int = 0

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        """Its own, once unpacked."""
        return self.path.stem if self.packing == "gzip" else PurePosixPath(self.member).name or self.path.name

    @property
    def home(self) -> str:
        """The folder in which its sidecars lie."""
        return str(PurePosixPath(str(self)).parent if self.member else self.path.parent)

    @property
    def size(self) -> int:
        """In bytes, once unpacked."""
        if self.member:
            return self.member_bytes
        with _naming_damage(self), self.path.open("rb") as file:
            if self.packing != "gzip":
                return file.seek(0, 2)
            file.seek(-4, 2)
            return int.from_bytes(file.read(), "little")

    def start(self, count: int) -> bytes:
        """Its first bytes."""
        with _naming_damage(self), ExitStack() as stack:
            return self._open(stack).read(count)

    def read(self, most: int = MOST_BYTES) -> bytes:
        """All of it, checked against its archive's checksum."""
        if self.member_bytes > most or len(data := self.start(most + 1)) > most:
            remedy = "; unpack it first" if self.packing and most == MOST_BYTES else ""
            raise TerrainError(f"terrain: {self} is larger than the limit of {most // 2**20:,} MiB{remedy}")
        return data

    def plain_text(self, most: int = MOST_BYTES) -> bytes:
        """All of a text, as UTF-8 with no byte-order mark and with plain line ends."""
        data = self.read(most)
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = data.decode("utf-16", "replace").encode()
        return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    def _open(self, stack: ExitStack) -> IO[bytes]:
        if self.packing == "zip":
            archive = stack.enter_context(zipfile.ZipFile(self.path))
            if archive.getinfo(self.member).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is not packed with Deflate")  # others inflate without bound
            return stack.enter_context(archive.open(self.member))
        if self.packing == "tar":
            return cast(IO[bytes], stack.enter_context(tarfile.open(self.path)).extractfile(self.member))
        return cast(IO[bytes], stack.enter_context((gzip.open if self.packing else open)(self.path, "rb")))


@contextmanager
def _naming_damage(what: object) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or str(error).partition(":\n")[0]
        raise TerrainError(f"terrain: cannot read {what} ({reason}); download or unpack it again") from error


def stamp(path: Path) -> tuple[int, int, int]:
    """Changes whenever the file does."""
    with _naming_damage(path):
        state = path.stat()
    return state.st_size, state.st_mtime_ns, state.st_ctime_ns


def parts_of(path: Path) -> list[Part]:
    """The files that the one at `path` stands for."""
    name = path.name.lower()
    if name.endswith((".zip", *TARS)):
        return _members(path, stamp(path))
    return [Part(path, "gzip" if name.endswith(".gz") else "")]


@lru_cache(maxsize=50_000)
def _members(path: Path, _stamp: tuple[int, ...]) -> list[Part]:
    with _naming_damage(path):
        if path.name.lower().endswith(TARS):
            with tarfile.open(path) as tar:
                found = [Part(path, "tar", each.name, each.size) for each in tar if each.isfile()]
        else:
            with zipfile.ZipFile(path) as archive:
                files = (each for each in archive.infolist() if not each.is_dir())
                found = [Part(path, "zip", each.filename, each.file_size) for each in files]
    return [part for part in found if not part.name.startswith(".") and "__MACOSX" not in part.member]
