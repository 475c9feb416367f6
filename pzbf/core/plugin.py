"""A user's function: the keywords that it takes, how it reaches a worker, and how its failures are told."""

import inspect
import io
import marshal
import pickle
import sysconfig
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

from pzbf.core.errors import InputError
from pzbf.core.objects import innermost

# The settings that may name a user's function, each with the number of arguments that pzbf passes it.
ARGUMENTS = {"scheme": 1, "downlink": 2, "mechanism": 3}
_PACKAGE = Path(__file__).resolve().parent.parent


class Plugin:
    """The function of the setting `role`. `digest` changes with its code, so that no row is stale."""

    def __init__(self, function: Callable[..., Any], role: str, digest: str = "") -> None:
        self.role, self.digest = role, digest
        vars(self)["function"] = function

    @cached_property
    def function(self) -> Callable[..., Any]:
        """On a worker it is unpickled at first use, so that a failure to do so fails only its rows."""
        return _unpickled(self.pickled)

    @cached_property
    def pickled(self) -> bytes:
        try:
            return _pickled(self.function)
        except Exception as error:
            raise InputError(
                f"the {self.role} cannot be sent to a worker: {error} ({definition(self.function)}). "
                "Make that object inside the function; from Python, jobs=1 also runs it as it is"
            ) from error

    def check_portable(self) -> None:
        """Pickle the function now, so that one that cannot reach a worker is refused before any work."""
        _ = self.pickled

    def __getstate__(self) -> dict[str, Any]:
        return {"role": self.role, "digest": self.digest, "pickled": self.pickled}

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        """The function's parameters that are left after those that pzbf passes by position."""
        try:
            parameters = list(inspect.signature(self.function).parameters.values())
        except (TypeError, ValueError):  # a compiled function may not tell
            return []
        by_position = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
        passed = {each.name for each in by_position[: ARGUMENTS[self.role]]}
        return [each for each in parameters if each.name not in passed]

    @cached_property
    def keywords(self) -> dict[str, bool]:
        """Each keyword of the function, and whether it lacks a default and so needs a value."""
        named = (
            each for each in self._parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        )
        return {each.name: each.default is each.empty for each in named}

    def takes(self, keyword: str) -> bool:
        return keyword in self.keywords or any(each.kind == each.VAR_KEYWORD for each in self._parameters)

    def taken(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the user's `own_` settings that the function takes, by their keywords."""
        return {keyword: value for keyword, value in own.items() if self.takes(keyword)}

    def bound(self, own: Mapping[str, Any]) -> "Bound":
        keywords = self.taken(own)
        return Bound(self.function, keywords, (id(self.function), self.digest, repr(keywords)))


@dataclass(frozen=True)
class Bound:
    """A function with the own settings that it takes. Equal ones compute the same, as caches need."""

    function: Callable[..., Any] = field(compare=False)
    keywords: dict[str, Any] = field(compare=False)
    identity: tuple[int, str, str]

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords | self.keywords)


def _pickled(function: Callable[..., Any]) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        """cloudpickle drops the name of a function's file, which a failure on a worker must give."""

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):
                return marshal.loads, (marshal.dumps(value),)
            return super().reducer_override(value)

    content = io.BytesIO()
    Pickler(content).dump(function)
    return content.getvalue()


@lru_cache(maxsize=32)
def _unpickled(content: bytes) -> Callable[..., Any]:
    return pickle.loads(content)


def definition(function: Callable[..., Any]) -> str:
    """Where a function begins, for a message about what it returned."""
    inner = inspect.unwrap(innermost(function))
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    return _place(code.co_filename, code.co_firstlineno, code.co_name) if code else type(inner).__name__


def raised(error: BaseException) -> str:
    """An exception from a plug-in, with the last line of the user's own code that it passed through.

    That is the last line outside pzbf, Python and the installed libraries. If the plug-in is itself
    installed, it is the last line in the plug-in's own file.
    """
    paths = sysconfig.get_paths()
    libraries = [paths[name] for name in ("stdlib", "purelib", "platlib")]
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).resolve().is_relative_to(_PACKAGE)
    ]

    def is_users(name: str) -> bool:
        path = Path(name)
        installed = {"site-packages", "dist-packages"} & set(path.parts) or any(
            map(path.is_relative_to, libraries)
        )
        return path.is_absolute() and not installed  # compiled libraries give relative names

    own = [frame for frame in frames if frame.filename == frames[0].filename or is_users(frame.filename)]
    where = f" ({_place(own[-1].filename, own[-1].lineno, own[-1].name)})" if own else ""
    return f"raised {type(error).__name__}: {str(error)[:700]}{where}"


def _place(file: str, line: int | None, function: str) -> str:
    in_notebook = Path(file).parent.name.startswith("ipykernel_") or file.startswith("<ipython")
    return f"{'a notebook cell' if in_notebook else Path(file).name}, line {line}, in {function}"
