"""The folders in which a scenario's files are looked for."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from pzbf.core.overwrite import same_file

T = TypeVar("T")

_PACKAGE = Path(__file__).resolve().parent.parent
# The scenarios that ship with pzbf. A wheel carries them inside the package; a checkout keeps them beside it.
PACKAGED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def candidates(folder: Path, name: str) -> list[Path]:
    """Where a typed path may lead, the preferred place first. `folder` is the scenario's.

    The user's own scenario looks beside itself, and then in the working folder. A packaged one looks in the
    working folder first. Backslashes are taken as Windows means them.
    """
    paths = []
    for start in (Path(), folder) if same_file(folder, PACKAGED) else (folder, Path()):
        path = start / Path(name).expanduser()
        paths.append(path if path.exists() else start / Path(name.replace("\\", "/")).expanduser())
    return paths


def located(folder: Path, name: str) -> Path:
    """The first of the `candidates` that exists; or, if none does, the preferred one."""
    paths = candidates(folder, name)
    return next(filter(Path.exists, paths), paths[0])


def module_file(plugin: str) -> str:
    """The file that would hold a plug-in typed as module:function."""
    return plugin.partition(":")[0].strip().removesuffix(".py").replace(".", "/") + ".py"


def plugin_folder(folder: Path, plugin: str) -> Path:
    """The folder to import a plug-in from first, by the same order as for any other file."""
    name = module_file(plugin)
    return Path() if same_file(located(folder, name), Path(name)) else folder


class Folder:
    """A scenario's folder, with a cache of what was read from it, so that a sweep reads each file once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read: dict[Hashable, Any] = {}

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        if key not in self._read:
            self._read[key] = read()
        return self._read[key]
