"""The errors that pzbf raises on purpose, and helpers that word them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A mistake in a file, a setting or an argument. The message names the cause and the remedy."""


class TerrainError(InputError):
    """A fault in the terrain. It may show only once a path crosses it, and then it ends the whole run."""


class InfeasibleError(RuntimeError):
    """The scheme found no design that meets every limit."""


class SolverError(RuntimeError):
    """A scheme failed, or returned beams that break a limit."""


class StorageError(RuntimeError):
    """A file could not be written. What was saved before is unharmed."""


class DownloadError(RuntimeError):
    """A file could not be fetched. Those that were are whole, and the rest can be resumed."""


@contextmanager
def faults_after(prefix: str) -> Iterator[None]:
    """Turn a ValueError in the block into an InputError that starts with `prefix`, such as a file's name."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{prefix} {error}") from None


def shown(value: object, width: int = 60) -> str:
    """Quote a user's value for a message, cut to a readable length."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Name the valid choice nearest to `word`, or list the choices if none is near."""
    names = list(choices)
    word = word[:80]
    close = get_close_matches(word, names, n=1, cutoff=0.7)
    close = close or [name for name in names if word and name.startswith(word)]
    close = close or get_close_matches(word, names, n=1, cutoff=0.5 if len(names) <= 12 else 0.0)
    return f"did you mean '{close[0]}'?" if close else "choose from " + ", ".join(names)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module.partition('.')[0]}, from the extra pzbf[{extra}]: "
            f'in a clone of pzbf, run pip install ".[{extra}]"'
        ) from error
