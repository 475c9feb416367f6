"""The guard that keeps a command from writing over a file that it, a scenario or a result reads.

Whatever reads a user's file says so here, and `atomic.replacing` asks before it takes a file's place.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from pzbf.core.errors import InputError

# Given a file that exists, it says who reads it, as in "the site list of s.yaml"; or None if nobody does.
Finder = Callable[[Path], str | None]

_finders: ContextVar[list[Finder] | None] = ContextVar("finders", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Remember inputs for the length of one command. The library needs no guard, as it writes no files."""
    token = _finders.set([])
    try:
        yield
    finally:
        _finders.reset(token)


def guard(finder: Finder) -> None:
    """Protect the files that `finder` knows of. It is called only if a file is about to be replaced."""
    if (finders := _finders.get()) is not None:
        finders.append(finder)


def guard_input(path: Path) -> None:
    guard(lambda target: "an input of this command" if same_file(path, target) else None)


def same_file(one: Path, other: Path) -> bool:
    """Whether both exist and are one file, however their paths are spelt or linked."""
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


def check_not_input(target: Path) -> None:
    """Refuse to write `target` if it is guarded."""
    # A path such as new/../sites.csv exists only once its folder is made, so it is resolved first.
    existing = target if target.exists() else target.resolve()
    if not existing.is_file():
        return
    for finder in list(_finders.get() or ()):
        if reader := finder(existing):
            raise InputError(f"{target} is {reader}, so it is not overwritten; choose another --out")
