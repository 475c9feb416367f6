"""Outcomes saved as they arrive: one append-only file for each run, with a checksum on every line."""

import json
import uuid
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from filelock import Timeout

from pzbf.core.atomic import storing
from pzbf.core.locks import lock_at

WORK_FOLDER = ".pzbf"  # in a results folder, for what concerns this machine alone


class Entry(NamedTuple):
    """One row's outcome, as it travels from a worker."""

    key: str
    failed: bool
    outcome: bytes  # JSON


class Journal:
    """One run's file. A line is ``checksum key ok|failed json``; a torn or damaged line is skipped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lock = lock_at(path.with_suffix(".lock"))  # held while its run lives
        self.reader = path.open("rb")  # kept open, so that it stays readable if its run removes it
        self.offsets: dict[str, int] = {}
        self.failed: set[str] = set()
        self.end = 0

    @classmethod
    def create(cls, folder: Path) -> "Journal":
        path = folder / f"{uuid.uuid4().hex}.journal"
        with storing(folder.parent):
            folder.mkdir(parents=True, exist_ok=True)
            lock = lock_at(path.with_suffix(".lock"))
            lock.acquire()
            path.touch()
            journal = cls(path)
        journal.lock = lock
        return journal

    @classmethod
    def earlier(cls, folder: Path, say: Callable[[str], None]) -> list["Journal"]:
        """The journals of interrupted runs, and of runs that are still going."""
        journals = []
        for path in sorted(folder.glob("*.journal")):
            try:
                journal = cls(path)
            except OSError:  # its run has just finished, or it is another user's
                continue
            if damaged := journal._scan():
                say(f"{path} has {damaged} damaged lines; those setups are computed again")
            journals.append(journal)
        return journals

    def _scan(self) -> int:
        """Index the reusable lines, and count the damaged ones."""
        damaged = 0
        for line in self.reader:
            parts = line.split(b" ", 3)
            if len(parts) < 4 or parts[0] != b"%08x" % zlib.crc32(line[9:]):
                damaged += line.endswith(b"\n")
            elif parts[2] == b"ok":
                self.offsets[parts[1].decode()] = self.end
            self.end += len(line)
        return damaged

    def append(self, entries: Iterable[Entry]) -> None:
        data = bytearray()
        for key, failed, outcome in entries:
            body = b"%s %s %s\n" % (key.encode(), b"failed" if failed else b"ok", outcome)
            self.offsets[key] = self.end + len(data)
            if failed:
                self.failed.add(key)
            data += b"%08x %s" % (zlib.crc32(body), body)
        self.end += len(data)
        with storing(self.path), self.path.open("ab") as file:
            file.write(data)

    def read(self, keys: list[str]) -> list[dict[str, Any]]:
        outcomes = []
        for key in keys:
            self.reader.seek(self.offsets[key])
            outcomes.append(json.loads(self.reader.readline().split(b" ", 3)[3]))
        return outcomes

    def close(self, stored: set[str]) -> None:
        """Close, and remove the file if its run is over and all that it holds is among the `stored` keys."""
        self.reader.close()
        with suppress(Timeout, OSError):
            if self.offsets.keys() - self.failed <= stored:
                with self.lock:
                    if self.path.stat().st_size <= self.end:
                        self.path.unlink()
                        Path(self.lock.lock_file).unlink()
        self.lock.release(force=True)
