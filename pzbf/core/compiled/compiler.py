"""Compile a kernel with numba, through its documented interfaces and into its own cache."""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from pzbf.core.compiled import lanes
from pzbf.core.compiled.extensions import table_type
from pzbf.core.digests import digest_files

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
SCALARS = {float: numba.float64, int: numba.int64}
_known: set[Callable[..., Any]] = set()


def compiled(function: Callable[..., None], parameters: list[type]) -> Any:
    """numba's C callback for `function`: from the cache, or else made now and kept if a folder allows it."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    options = OPTIONS | getattr(function, "options", {})
    _introduce_helpers(function, options)
    # numba sees an edit only to the kernel's own file. So the source of its helpers goes into its signature.
    version = _source_digest(Path(inspect.getfile(function)).parent)
    signature = numba.void(*(SCALARS.get(kind) or table_type(kind, version) for kind in parameters))
    with event.install_listener("numba:run_pass", _Announcer()):
        with suppress(Exception):
            return numba.cfunc(signature, cache=True, **options)(function)
        with suppress(Exception):  # the cache may be damaged; recompiling empties it
            numba.njit(cache=True)(function).recompile()
            return numba.cfunc(signature, cache=True, **options)(function)
        return numba.cfunc(signature, **options)(function)  # no cache can be written, or the fault is another


def _introduce_helpers(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Tell numba of every plain function of pzbf's that `function` calls, at any depth."""
    for helper in map(function.__globals__.get, function.__code__.co_names):
        if not isinstance(helper, FunctionType) or helper in _known:
            continue
        if helper.__module__.startswith("pzbf.") and helper.__module__ != lanes.__name__:
            _known.add(helper)
            register_jitable(forceinline=True, **options | getattr(helper, "options", {}))(helper)
            _introduce_helpers(helper, options)


@cache
def _source_digest(folder: Path) -> str:
    return "".join(digest_files(each, each.glob("*.py"))[:8] for each in (folder, Path(__file__).parent))


class _Announcer(event.Listener):
    """numba runs a pass only when its cache has nothing."""

    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        """There is nothing to say."""


@cache
def _announce() -> None:
    print(
        "Compiling pzbf's inner loops for this computer; later runs reuse them.", file=sys.stderr, flush=True
    )
