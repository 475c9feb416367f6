"""The result file: parquet in plain Arrow types, with pzbf's metadata as JSON."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pzbf.core.atomic import durable
from pzbf.core.errors import InputError, StorageError
from pzbf.scenarios.experiment import Experiment, plot_kind
from pzbf.scenarios.fingerprint import code_digest, source_digest, versions
from pzbf.scenarios.result_columns import KINDS
from pzbf.scenarios.scenario import DEFAULTS
from pzbf.scenarios.setups import Setup
from pzbf.settings.own import is_own, own_kind
from pzbf.store.geography_footer import FooterGeographies, footer_entries, from_format_1
from pzbf.store.relative_paths import ShortPaths
from pzbf.world.geography import Geography

FORMAT_VERSION = 2
METADATA_KEY = b"pzbf"
LONGEST_TEXT = 2**31 - 1  # in a footer. Format 1 can pass pyarrow's own limit, which is 100 MB.

_TYPES = {
    "float": pa.float64(),
    "int": pa.int64(),
    "bool": pa.bool_(),
    "word": pa.string(),
    "text": pa.string(),
    "floats": pa.list_(pa.float64()),
    "ints": pa.list_(pa.int64()),
    "texts": pa.list_(pa.string()),
    "bools": pa.list_(pa.bool_()),
}
SCHEMA = pa.schema([(name, _TYPES[kind]) for name, kind in KINDS.items()])


def schema_of(experiments: Iterable[Experiment]) -> pa.Schema:
    """`SCHEMA`, and then a column for each own setting of these experiments."""
    cases = [case for experiment in experiments for case in experiment.cases]
    names = sorted({name for case in cases for name in (*case.fixed, *case.sweep) if is_own(name)})
    kinds = [own_kind(value for case in cases for value in case.values(name)) for name in names]
    return pa.schema([*SCHEMA, *zip(names, map(_TYPES.get, kinds), strict=True)])


class UnreadableResult(InputError):
    """The file is damaged, or pzbf did not write it."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged, or is not a pzbf result; 'pzbf run' makes it again")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except InputError:
        raise
    except (OSError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
        raise UnreadableResult(path) from error


class ResultFile:
    """An open result. It stays readable even if another run replaces the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _reading(path):
            self._file = pq.ParquetFile(
                path, page_checksum_verification=True, thrift_string_size_limit=LONGEST_TEXT
            )
            footer = self._file.metadata.metadata or {}
            footer.pop(b"ARROW:schema", None)  # in format 1, a second copy of all the metadata
            self.metadata: dict[str, Any] = json.loads(footer.pop(METADATA_KEY), object_hook=from_format_1)
            version = self.metadata["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has result format {version}, newer than format {FORMAT_VERSION}, "
                    "the newest that this pzbf reads; upgrade pzbf"
                )
            self.experiment: dict[str, Any] = self.metadata["experiment"]
            stored = self.metadata["geographies"]
            self.geographies: Mapping[str, Geography] = (
                stored if version == 1 else FooterGeographies(stored, footer, UnreadableResult(path))
            )

    @property
    def plot_kind(self) -> str:
        return plot_kind(self.experiment)

    @property
    def own_columns(self) -> list[str]:
        """Those of the user's own settings."""
        return list(filter(is_own, self._file.schema_arrow.names))

    def table(self, columns: Iterable[str] | None = None) -> pa.Table:
        """The named columns, or all. A setting that an old file lacks gets its default, an outcome null."""
        present = self._file.schema_arrow.names
        wanted = list(dict.fromkeys([*present, *SCHEMA.names]) if columns is None else columns)
        with _reading(self.path):
            table = self._file.read([name for name in wanted if name in present], use_threads=False)
        for name in wanted:
            if name == "mast_sectors" and name not in present:  # older releases made one device of each site
                table = table.append_column(SCHEMA.field(name), self.table(["sites"])["sites"].is_null())
            elif name not in present:
                value = pa.scalar(DEFAULTS.get(name), SCHEMA.field(name).type)
                table = table.append_column(
                    SCHEMA.field(name), pa.repeat(value, self._file.metadata.num_rows)
                )
        return table

    def usable_keys(self) -> dict[str, int]:
        """The row of each key whose setup did not fail."""
        table = self.table(["key", "status"])
        with _reading(self.path):
            rows = enumerate(zip(table["key"].to_pylist(), table["status"].to_pylist(), strict=True))
            return {key: row for row, (key, status) in rows if status != "failed"}

    def verify(self) -> None:
        """Read every page against its checksum."""
        with _reading(self.path):
            for group in range(self._file.num_row_groups):
                self._file.read_row_group(group, use_threads=False)

    def close(self) -> None:
        self._file.close()


def geographies_of(setups: list[Setup]) -> dict[str, Geography]:
    return {setup.geography.digest: setup.geography for setup in setups if setup.geography}


def describe_result(experiment: Experiment, setups: list[Setup]) -> dict[str, Any]:
    """A result's metadata. With its geographies, that is enough to draw and export it with no other file."""
    return {
        "format_version": FORMAT_VERSION,
        "experiment": experiment.as_json(),
        "versions": versions(),
        "source": source_digest(),
        "code": code_digest(),
        "geographies": list(geographies_of(setups)),
    }


def write_result(path: Path, experiment: Experiment, setups: list[Setup], tables: Iterable[pa.Table]) -> None:
    """Write the rows in `tables`, and check that a reader with pyarrow's own limits can open the file."""
    short = ShortPaths(experiment)
    metadata = describe_result(short.experiment(), setups)
    schema = schema_of([experiment]).with_metadata({METADATA_KEY: json.dumps(metadata)})
    with (
        durable(path) as file,
        pq.ParquetWriter(file, schema, compression="zstd", write_page_checksum=True) as writer,
    ):
        for table in tables:
            writer.write_table(short.rows(table))
        # Not in the schema's metadata, all of which pyarrow copies into a single text.
        writer.add_key_value_metadata(footer_entries(geographies_of(setups).values()))
    try:
        pq.read_metadata(path)
    except (OSError, pa.ArrowException) as error:
        raise StorageError(
            f"the result of {experiment.name} would be too large for pandas to open, so it is not written. "
            "Its rows are saved; split it into smaller experiments, and run again."
        ) from error
