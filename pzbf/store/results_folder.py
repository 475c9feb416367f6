"""A results folder: what is already computed, and how a result is put in place without losing another."""

import hashlib
import shutil
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from pzbf.core.atomic import draft, replacing
from pzbf.core.errors import InputError
from pzbf.core.locks import briefly_locked
from pzbf.scenarios.experiment import Experiment
from pzbf.scenarios.fingerprint import code_digest
from pzbf.scenarios.input_files import read_by
from pzbf.scenarios.result_columns import OUTCOME
from pzbf.scenarios.setups import Setup
from pzbf.store.journal import WORK_FOLDER, Entry, Journal
from pzbf.store.rasters import note_rasters
from pzbf.store.resultfile import ResultFile, UnreadableResult, write_result
from pzbf.store.rows import result_tables
from pzbf.store.source_files import note_inputs

REPLACED_FOLDER = "replaced"
ABANDONED_SECONDS = 86_400  # a draft that has not been written to for this long was left by a killed run


class _Earlier:
    """The reusable outcomes of a result file."""

    def __init__(self, result: ResultFile, offsets: dict[str, int]) -> None:
        self.result, self.offsets = result, offsets
        self.table: pa.Table | None = None

    def read(self, keys: list[str]) -> list[dict[str, Any]]:
        if self.table is None:
            self.table = self.result.table(OUTCOME).combine_chunks()
        return self.table.take([self.offsets[key] for key in keys]).to_pylist()


class Store:
    """A results folder. Nothing is written until an outcome is saved or a result is finished."""

    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out {folder} is a file; it must be a folder")
        self.folder, self.say = folder, say
        self.sources: dict[str, Journal | _Earlier] = {}
        self.others = Journal.earlier(folder / WORK_FOLDER, say)
        self.own: Journal | None = None
        self.stored: set[str] = set()

    def path(self, experiment: Experiment) -> Path:
        return self.folder / f"{experiment.name}.parquet"

    def find(self, experiment: Experiment, setups: list[Setup], reuse: bool) -> None:
        """Look for the experiment's rows in journals, its result, and results that it replaced before."""
        if reader := read_by(experiment)(self.path(experiment)):
            raise InputError(
                f"{self.path(experiment)} is {reader}, so it is not overwritten; choose another --out"
            )
        wanted = (
            {key for setup in setups for key in setup.row_keys()} - self.sources.keys() if reuse else set()
        )
        for journal in self.others:
            self._claim(journal, wanted)
        archive = sorted((self.folder / REPLACED_FOLDER).glob("*.parquet")) if wanted else []
        archive = [path for path in archive if path.stem.rpartition(".")[0] == experiment.name]
        for path in filter(Path.is_file, [self.path(experiment), *archive]):
            try:
                result = ResultFile(path)  # refuses a newer format, which must not be replaced either
                if wanted and result.metadata.get("code") == code_digest():
                    offsets = result.usable_keys()
                    if not wanted.isdisjoint(offsets):
                        result.verify()
                        self._claim(_Earlier(result, offsets), wanted)
            except UnreadableResult:
                self.say(f"{path} is damaged, or is not a pzbf result; none of its rows is reused")

    def _claim(self, source: Journal | _Earlier, wanted: set[str]) -> None:
        found = wanted & source.offsets.keys()
        self.sources |= dict.fromkeys(found, source)
        wanted -= found

    def begin(self) -> Journal:
        """Open this run's journal, so that a folder that cannot be written is found before any work."""
        self.own = self.own or Journal.create(self.folder / WORK_FOLDER)
        return self.own

    def save(self, entries: list[Entry]) -> None:
        journal = self.begin()
        journal.append(entries)
        self.sources |= {entry.key: journal for entry in entries}

    def _lookup(self, keys: list[str]) -> list[dict[str, Any]]:
        groups = defaultdict(list)
        for key in keys:
            groups[self.sources[key]].append(key)
        outcomes = {
            key: row for source, own in groups.items() for key, row in zip(own, source.read(own), strict=True)
        }
        return [outcomes[key] for key in keys]

    def finish(self, experiment: Experiment, setups: list[Setup]) -> ResultFile:
        """Write the experiment's result in place of the present one."""
        path, work = self.path(experiment), self.folder / WORK_FOLDER
        keys = {key for setup in setups for key in setup.row_keys()} - (
            self.own.failed if self.own else set()
        )
        with draft(path, work) as scratch:
            write_result(scratch, experiment, setups, result_tables(experiment, setups, self._lookup))
            note_rasters(path, setups)
            note_inputs(path, experiment)
            for source in set(self.sources.values()):
                if isinstance(source, _Earlier):
                    source.table = None
            with briefly_locked(work / "results.lock"):
                self._keep_if_different(path, keys)
                scratch.replace(path)
                result = ResultFile(path)
        self.stored |= keys
        return result

    def _keep_if_different(self, path: Path, keys: set[str]) -> None:
        """Copy the present result aside unless the new one holds all of its rows."""
        if not path.is_file():
            return
        with suppress(UnreadableResult):
            present = ResultFile(path)
            if present.usable_keys().keys() <= keys:
                present.verify()
                return
        with path.open("rb") as source:
            digest = hashlib.file_digest(source, "sha256").hexdigest()[:8]
            kept = self.folder / REPLACED_FOLDER / f"{path.stem}.{digest}.parquet"
            source.seek(0)
            with replacing(kept) as file:
                shutil.copyfileobj(source, file)
        self.say(f"{path} held a different result, which is kept as {kept}")

    def close(self) -> None:
        """Remove the journals whose rows are now all in results."""
        for journal in filter(None, [self.own, *self.others]):
            if self.stored or journal is self.own:
                journal.close(self.stored)
            else:
                journal.reader.close()
        for path in (self.folder / WORK_FOLDER).glob(".*.part") if self.stored else []:
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > ABANDONED_SECONDS:
                    path.unlink()
