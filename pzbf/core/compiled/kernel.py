"""`Kernel` marks a loop that runs as machine code, or as plain Python if numba is switched off or fails."""

import ctypes
import sys
import threading
import warnings
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from pzbf.core.compiled.compile_jobs import compile_into_cache

P = ParamSpec("P")
R = TypeVar("R")
SCALARS: dict[type, Any] = {float: ctypes.c_double, int: ctypes.c_int64}
_COMPILING = threading.Lock()  # several threads can reach their first kernel at once
_imported: list[str] = []  # every kernel that this process has imported, as "module:function"


class Kernel(Generic[P]):
    """Decorates a function that works in place on its arguments and returns nothing.

    Each parameter must be annotated as a `Table`, a float or an int. The function may call plain functions of
    pzbf, which are compiled with it. numba is imported at the first call.
    """

    def __init__(self, function: Callable[P, None]) -> None:
        self.function = function
        self.parameters = [kind for name, kind in function.__annotations__.items() if name != "return"]
        _imported.append(f"{function.__module__}:{function.__name__}")

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> None:
        self._runner(*arguments, **named)

    @cached_property
    def _runner(self) -> Callable[..., None]:
        try:
            with _COMPILING:
                self._machine_code = self._load()  # kept, because its address is valid only while it lives
        except Exception as error:
            _warn_once(type(error).__name__, str(error).strip().partition("\n")[0][:200])
            return self.as_written
        prototype = ctypes.CFUNCTYPE(None, *(SCALARS.get(kind, ctypes.c_void_p) for kind in self.parameters))
        return prototype(self._machine_code.address)

    def _load(self) -> Any:
        """The machine code from numba's cache, which is filled first if it lacks this kernel.

        A run that needs one kernel of a layer (`pzbf.solvers` or `pzbf.world`) soon needs the layer's other
        kernels, so they are all compiled at once. Those of the other layer are left alone.
        """
        from pzbf.core.compiled import compiler

        if code := compiler.from_cache(self):
            return code
        layer = ".".join(self.function.__module__.split(".")[:2])
        compile_into_cache([name for name in _imported if name.startswith(layer)])
        if code := compiler.from_cache(self):
            return code
        _announce_compiling_here()
        return compiler.into_cache(self) or compiler.without_cache(self)

    def as_written(self, *arguments: P.args, **named: P.kwargs) -> None:
        with np.errstate(all="ignore"):  # machine code does not report overflow or division by zero either
            self.function(*arguments, **named)


@cache
def _announce_compiling_here() -> None:
    advice = "If this recurs at every start, set NUMBA_CACHE_DIR to a folder that you can write to."
    print(f"Compiling pzbf's inner loops. {advice}", file=sys.stderr, flush=True)


@cache
def _warn_once(kind: str, reason: str) -> None:
    warnings.warn(
        f"numba cannot compile pzbf's inner loops ({kind}: {reason}). They run as plain Python, with the "
        "same results, but hundreds of times slower.",
        stacklevel=1,
    )


def compiled_with(**options: Any) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Override options of `numba.jit`, either for a kernel with all its helpers or for one helper."""

    def mark(function: Callable[P, R]) -> Callable[P, R]:
        vars(function)["options"] = options
        return function

    return mark


in_order = compiled_with(fastmath=False)  # marks arithmetic that must be neither reordered nor fused
