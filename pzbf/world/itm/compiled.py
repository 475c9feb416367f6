"""Inner loops that numba compiles. Importing this costs about a second, so import it late."""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

Loop = TypeVar("Loop", bound=Callable[..., object])


def compiled(loop: Loop, fastmath: bool | set[str] = False) -> Loop:
    """`loop` in machine code, cached on disk where a folder can be written."""
    try:
        return cast(Loop, njit(cache=True, error_model="numpy", fastmath=fastmath)(loop))
    except RuntimeError:  # nowhere to keep the cache
        return cast(Loop, njit(error_model="numpy", fastmath=fastmath)(loop))


def summing(loop: Loop) -> Loop:
    """The same, for a loop whose sums may be taken in any order."""
    return compiled(loop, {"reassoc"})
