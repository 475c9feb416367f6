"""A cache of computed arrays, such as path losses, which schemes, setups and workers can share."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array

REMEMBERED_BYTES = 2**29  # the most that one process keeps in memory
ENTRY_BYTES = 500  # an estimate of Python's overhead for each array
SHARED_BYTES = 2**30  # the most that one process writes to disk for the other workers


class Memory:
    """Arrays by key, up to a total size. The array that was used longest ago is dropped first.

    The workers of one run may have a `folder` in common, through which they share what is slow to compute.
    A shared key must have the same `repr` in every process.
    """

    def __init__(self, most_bytes: int) -> None:
        self.folder: Path | None = None
        self._arrays: OrderedDict[Hashable, Array] = OrderedDict()
        self._most_bytes, self._held_bytes, self._written_bytes = most_bytes, 0, 0
        self._lock = threading.Lock()  # several threads compute paths at once

    def get(self, key: Hashable, shared: bool = False) -> Array | None:
        with self._lock:
            if key in self._arrays:
                self._arrays.move_to_end(key)
                return self._arrays[key]
        found = self.from_others(key) if shared else None
        return None if found is None else self.put(key, found)

    def from_others(self, key: Hashable) -> Array | None:
        """The array that any worker last shared under this key, or None."""
        if self.folder:
            with suppress(OSError):
                return np.load(self.folder / _file_name(key))
        return None

    def put(self, key: Hashable, array: Array, shared: bool = False) -> Array:
        array.flags.writeable = False
        with self._lock:
            if key in self._arrays:
                self._held_bytes -= self._arrays.pop(key).nbytes + ENTRY_BYTES
            self._arrays[key] = array
            self._held_bytes += array.nbytes + ENTRY_BYTES
            while self._held_bytes > self._most_bytes:
                self._held_bytes -= self._arrays.popitem(last=False)[1].nbytes + ENTRY_BYTES
        if shared and self.folder and self._written_bytes < SHARED_BYTES:
            self._written_bytes += array.nbytes
            draft = self.folder / f"{os.getpid()}-{threading.get_ident()}.npy"
            with suppress(OSError):  # if the disk is full, the others compute it again
                np.save(draft, array)
                draft.replace(self.folder / _file_name(key))
        return array

    def clear(self) -> None:
        with self._lock:
            self._arrays, self._held_bytes = OrderedDict(), 0


MEMORY = Memory(REMEMBERED_BYTES)  # the cache of this process


def _file_name(key: Hashable) -> str:
    return hashlib.blake2b(repr(key).encode(), digest_size=16).hexdigest() + ".npy"


def in_own_order(count: int) -> list[int]:
    """An order in which to do `count` pieces of shared work.

    Workers often need the same pieces at the same time. Each takes them in a random order and skips what
    the others have finished, so they divide the work with no lock. No result depends on the order.
    """
    order = np.arange(count)
    return (np.random.default_rng().permutation(order) if MEMORY.folder else order).tolist()


def fingerprint(*arrays: Array) -> bytes:
    """A digest of the arrays' shapes and values, for use in a key."""
    digest = hashlib.blake2b(repr([array.shape for array in arrays]).encode(), digest_size=16)
    for array in arrays:
        digest.update(array.tobytes())
    return digest.digest()
