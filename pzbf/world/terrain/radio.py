"""ITM's loss toward the radar over a study's terrain, and the memory that lets a sweep reuse it."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.settings.common import Settings
from pzbf.world.itm.variability import TERMS, Losses, losses
from pzbf.world.terrain.air import Air, AirMaps
from pzbf.world.terrain.geodesics import Geodesics
from pzbf.world.terrain.ground import Ground

LOWEST_ANTENNA_M = 1.0
CHUNK = 8192  # paths in one pass; small enough to stay in cache
REMEMBERED_BYTES, ENTRY_BYTES = 2**28, 500  # in all, and for each array besides its values


@dataclass(frozen=True)
class Radio:
    """What a path's loss depends on, besides the ground. Equal ones share their remembered losses."""

    radar_height_m: float
    frequency_mhz: float
    climate: int
    refractivity: float
    maps: AirMaps | None = None  # they take the place of those two

    @classmethod
    def of(cls, settings: Settings, maps: AirMaps | None) -> "Radio":
        air = settings.itm_climate, settings.refractivity
        return cls(settings.pu_height_m, settings.frequency_mhz, *air, maps)

    def heights_m(self, site_height_m: Array) -> Array:
        """[2, N] both ends of each path."""
        return np.maximum([site_height_m, np.full(len(site_height_m), self.radar_height_m)], LOWEST_ANTENNA_M)

    def air(self, paths: Geodesics) -> Air:
        if self.maps:
            return self.maps.along(paths)
        return Air(*(np.full(len(paths.length_m), value) for value in (self.climate, self.refractivity)))

    def losses(self, ground: Ground, paths: Geodesics, site_height_m: Array) -> Losses:
        """From sites at the paths' starts to the radar at their ends."""
        count = len(site_height_m)
        terms = np.empty((TERMS, count))
        with inner_progress(count, "path", "terrain", count > CHUNK) as bar:
            for first in range(0, count, CHUNK):
                part = slice(first, first + CHUNK)
                heights, air = self.heights_m(site_height_m[part]), self.air(paths.take(part))
                geometry = ground.geometry(paths.take(part), heights, air.refractivity)
                terms[:, part] = losses(geometry, self.frequency_mhz, air.climate).terms
                bar.update(heights.shape[1])
        return Losses(terms)


class Memory:
    """Arrays by key, up to a total size. That which was used longest ago goes first."""

    def __init__(self, most_bytes: int) -> None:
        self._arrays: OrderedDict[Hashable, Array] = OrderedDict()
        self._most_bytes, self._held_bytes = most_bytes, 0
        self._lock = threading.Lock()  # a Dask worker runs several rows at once

    def get(self, key: Hashable) -> Array | None:
        with self._lock:
            if key in self._arrays:
                self._arrays.move_to_end(key)
            return self._arrays.get(key)

    def put(self, key: Hashable, array: Array) -> Array:
        array.flags.writeable = False
        with self._lock:
            if key in self._arrays:
                self._held_bytes -= self._arrays.pop(key).nbytes + ENTRY_BYTES
            self._arrays[key] = array
            self._held_bytes += array.nbytes + ENTRY_BYTES
            while self._held_bytes > self._most_bytes:
                self._held_bytes -= self._arrays.popitem(last=False)[1].nbytes + ENTRY_BYTES
        return array

    def clear(self) -> None:
        with self._lock:
            self._arrays, self._held_bytes = OrderedDict(), 0


MEMORY = Memory(REMEMBERED_BYTES)  # of this process


def fingerprint(*arrays: Array) -> bytes:
    """Of the arrays' shapes and values, for a key."""
    digest = hashlib.blake2b(repr([array.shape for array in arrays]).encode(), digest_size=16)
    for array in arrays:
        digest.update(array.tobytes())
    return digest.digest()
