"""`Kernel` marks a loop that runs as machine code; or, if numba is off or fails, as it is written."""

import ctypes
import threading
import warnings
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")
SCALARS: dict[type, Any] = {float: ctypes.c_double, int: ctypes.c_int64}
_COMPILING = threading.Lock()  # a Dask worker runs several rows at once


class Kernel(Generic[P]):
    """A function of `Table`s, floats and ints, each annotated so, that works in place and returns nothing.

    It may call plain functions of pzbf's, which are compiled with it. numba is imported at the first call.
    """

    def __init__(self, function: Callable[P, None]) -> None:
        self.function = function
        self.parameters = [kind for name, kind in function.__annotations__.items() if name != "return"]

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> None:
        self._runner(*arguments, **named)

    @cached_property
    def _runner(self) -> Callable[..., None]:
        try:
            from pzbf.core.compiled.compiler import compiled

            with _COMPILING:
                self._machine_code = compiled(self.function, self.parameters)  # it must outlive its address
        except Exception as error:
            _warn_once(type(error).__name__, str(error).strip().partition("\n")[0][:200])
            return self.as_written
        prototype = ctypes.CFUNCTYPE(None, *(SCALARS.get(kind, ctypes.c_void_p) for kind in self.parameters))
        return prototype(self._machine_code.address)

    def as_written(self, *arguments: P.args, **named: P.kwargs) -> None:
        with np.errstate(all="ignore"):  # as in machine code
            self.function(*arguments, **named)


@cache
def _warn_once(kind: str, reason: str) -> None:
    warnings.warn(
        f"numba cannot compile pzbf's inner loops ({kind}: {reason}). They run as plain Python, with the "
        "same results, but hundreds of times slower.",
        stacklevel=1,
    )


def compiled_with(**options: Any) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Other options of `numba.jit`: for a kernel with all its helpers, or for one helper."""

    def mark(function: Callable[P, R]) -> Callable[P, R]:
        vars(function)["options"] = options
        return function

    return mark


in_order = compiled_with(fastmath=False)  # for arithmetic that must be neither reordered nor fused
