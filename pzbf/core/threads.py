"""Threads for the heavy loops within one row. NumPy, pyproj and the kernels release the GIL."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8  # more would only wait for the GIL
_own = threading.local()  # the count is per thread, so that a thread started here starts no more


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `in_threads` use this many. Outside such a block it uses only the calling thread."""
    before, _own.count = getattr(_own, "count", 1), min(count, MOST_THREADS)
    try:
        yield
    finally:
        _own.count = before


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """``map(function, items)``, in the same order whatever the number of threads."""
    items = list(items)
    if (count := min(getattr(_own, "count", 1), len(items))) <= 1:
        yield from map(function, items)
        return
    executor = ThreadPoolExecutor(count)
    try:
        yield from executor.map(function, items)
    finally:
        executor.shutdown(cancel_futures=True)


class SharedLock:
    """Many threads may read at once, but one that writes is alone. A waiting writer goes first."""

    def __init__(self) -> None:
        self._entrance, self._left, self._readers = threading.Lock(), threading.Condition(), 0

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self._entrance, self._left:
            self._readers += 1
        try:
            yield
        finally:
            with self._left:
                self._readers -= 1
                self._left.notify()

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._entrance:
            with self._left:
                self._left.wait_for(lambda: not self._readers)
            yield
