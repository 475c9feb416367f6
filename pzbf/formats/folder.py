"""The folder in which a scenario's files are looked for."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def located(folder: Path, name: str) -> Path:
    """A typed path; backslashes are taken as Windows means them."""
    path = folder / Path(name).expanduser()
    return path if path.exists() else folder / Path(name.replace("\\", "/")).expanduser()


class Folder:
    """Remembers what was read from it, so that a sweep reads each file once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read: dict[Hashable, Any] = {}

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        if key not in self._read:
            self._read[key] = read()
        return self._read[key]
