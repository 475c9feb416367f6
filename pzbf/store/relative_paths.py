"""Keep the author's absolute paths out of a result file, which may be passed on."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

import pyarrow as pa

from pzbf.scenarios.experiment import Experiment
from pzbf.scenarios.input_files import FILE_SETTINGS

# The folders of an absolute path within a sentence, on either kind of system.
_FOLDERS = re.compile(r"""(?<![^\s'"(=\[])(?:[A-Za-z]:)?[/\\]+(?:[^\s'"/\\]+[/\\]+)+""")


class ShortPaths:
    """An absolute path that was typed becomes relative to the scenario's folder, if it lies within it.

    Any other keeps only its last parts, as few as tell it from the experiment's other files.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._folder = experiment, experiment.folder.resolve()
        typed = {
            value
            for case in experiment.cases
            for name in FILE_SETTINGS
            for value in case.values(name)
            if value
        }
        outside = {text for text in typed if PureWindowsPath(text).root}  # as /data has, and C:\data
        self._short = {
            text: Path(text).relative_to(self._folder).as_posix()
            for text in outside
            if Path(text).is_relative_to(self._folder)
        }
        outside -= self._short.keys()
        self._short |= _tails(outside, taken={*typed, *self._short.values()})

    def _value(self, name: str, value: Any) -> Any:
        return self._short.get(value, value) if name in FILE_SETTINGS else value

    def _label(self, text: str) -> str:
        """The user's own words stay as they are, but for the paths of the settings."""
        for typed in sorted(self._short, key=len, reverse=True):
            text = text.replace(typed, self._short[typed])
        return text

    def _message(self, text: str) -> str:
        """An error may name any file."""
        for folder in (self._folder, Path.cwd(), Path.home()):  # these may have blanks in their names
            text = self._label(text).replace(str(folder / "_")[:-1], "") if folder.name else text
        return _FOLDERS.sub("", text)

    def experiment(self) -> Experiment:
        cases = [
            replace(
                case,
                label=self._label(case.label),
                fixed={name: self._value(name, value) for name, value in case.fixed.items()},
                sweep={name: [self._value(name, v) for v in values] for name, values in case.sweep.items()},
            )
            for case in self._experiment.cases
        ]
        return replace(self._experiment, cases=cases)

    def rows(self, table: pa.Table) -> pa.Table:
        changes = {"label": self._label, "message": self._message}
        changes |= {name: lambda text: self._short.get(text, text) for name in FILE_SETTINGS}
        for name, change in changes.items():
            short = {text: text and change(text) for text in table[name].unique().to_pylist()}
            if any(text != new for text, new in short.items()):
                column = pa.array([short[text] for text in table[name].to_pylist()], pa.string())
                table = table.set_column(table.schema.get_field_index(name), name, column)
        return table


def _tails(paths: set[str], taken: set[str]) -> dict[str, str]:
    """The shortest ending of each that no other path shares, and that is none of `taken`."""
    parts = {text: PureWindowsPath(text).parts[1:] for text in paths}
    tails: dict[str, str] = {}
    for length in range(1, max(map(len, parts.values()), default=0) + 2):
        endings = {text: PurePath(*own[-length:]).as_posix() for text, own in parts.items()}
        counts = Counter(endings.values())
        for text, ending in endings.items():
            if (counts[ending] == 1 and ending not in taken) or length > len(parts[text]):
                tails.setdefault(text, ending)
    return tails
