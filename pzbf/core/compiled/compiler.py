"""Turn a kernel into a C callback with numba, which keeps the machine code in its own cache."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numba
from numba.core.compiler import CompilerBase
from numba.extending import register_jitable

from pzbf.core.compiled import lanes
from pzbf.core.compiled.extensions import table_type
from pzbf.core.digests import digest_files

if TYPE_CHECKING:
    from pzbf.core.compiled.kernel import Kernel

# The compiler may reorder sums and fuse multiplications with additions. NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
SCALARS = {float: numba.float64, int: numba.int64}
_registered: set[Callable[..., Any]] = set()


class _RefusingCompiler(CompilerBase):
    """A compiler that always fails. numba consults its cache first, so with this one it can only load."""

    def define_pipelines(self) -> Any:
        raise LookupError("the kernel is not in numba's cache")


def from_cache(kernel: "Kernel[...]") -> Any:
    """The kernel's callback, or None if the cache is missing, damaged or out of date."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    with suppress(Exception):
        return _callback(kernel, cache=True, pipeline_class=_RefusingCompiler)
    return None


def into_cache(kernel: "Kernel[...]") -> Any:
    """The kernel's callback, compiled and stored if the cache lacks it. None if that fails."""
    with suppress(Exception):
        return _callback(kernel, cache=True)
    with suppress(Exception):
        numba.njit(cache=True)(kernel.function).recompile()  # this empties a damaged cache
        return _callback(kernel, cache=True)
    return None


def without_cache(kernel: "Kernel[...]") -> Any:
    """The kernel's callback, compiled for this process alone. An error of numba's is raised."""
    return _callback(kernel)


def _callback(kernel: "Kernel[...]", **caching: Any) -> Any:
    function = kernel.function
    options = OPTIONS | getattr(function, "options", {})
    _register_helpers(function, options)
    # numba notices an edit only in the kernel's own file. A digest of the files around it therefore goes into
    # the names of the argument types, which are part of the cache's key.
    version = _source_digest(Path(inspect.getfile(function)).parent)
    signature = numba.void(*(SCALARS.get(kind) or table_type(kind, version) for kind in kernel.parameters))
    return numba.cfunc(signature, **caching, **options)(function)


def _register_helpers(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let numba compile every plain function of pzbf that `function` calls, directly or indirectly."""
    for helper in map(function.__globals__.get, function.__code__.co_names):
        if not isinstance(helper, FunctionType) or helper in _registered:
            continue
        if helper.__module__.startswith("pzbf.") and helper.__module__ != lanes.__name__:
            _registered.add(helper)
            register_jitable(forceinline=True, **options | getattr(helper, "options", {}))(helper)
            _register_helpers(helper, options)


@cache
def _source_digest(folder: Path) -> str:
    return "".join(digest_files(each, each.glob("*.py"))[:8] for each in (folder, Path(__file__).parent))
