"""ITM's loss toward the radar over a study's terrain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.digests import digest_json
from pzbf.core.progress import inner_progress
from pzbf.core.threads import in_threads
from pzbf.settings.common import Settings
from pzbf.world.itm.variability import TERMS, Losses, losses
from pzbf.world.terrain.air import Air, AirMaps
from pzbf.world.terrain.geodesics import Geodesics
from pzbf.world.terrain.ground import Ground

LOWEST_ANTENNA_M = 1.0
CHUNK = 8192  # the number of paths in one pass, which is small enough to stay in the processor's cache
RASTER_CHUNK = 2048  # CHUNK over rasters, where a path takes ten times as long and threads share the work


@dataclass(frozen=True)
class Radio:
    """What a path's loss depends on, besides the ground.

    It is part of the key under which losses are cached.
    """

    radar_height_m: float
    frequency_mhz: float
    climate: int
    refractivity: float
    maps: AirMaps | None = None  # if given, the maps replace `climate` and `refractivity`

    @classmethod
    def of(cls, settings: Settings, maps: AirMaps | None) -> "Radio":
        air = settings.itm_climate, settings.refractivity
        return cls(settings.pu_height_m, settings.frequency_mhz, *air, maps)

    @cached_property
    def digest(self) -> str:
        return digest_json(vars(self) | {"maps": self.maps and self.maps.as_json()})

    def heights_m(self, site_height_m: Array) -> Array:
        """[2, N] the heights of the sites and of the radar above the ground, each at least 1 m."""
        return np.maximum([site_height_m, np.full(len(site_height_m), self.radar_height_m)], LOWEST_ANTENNA_M)

    def air(self, paths: Geodesics) -> Air:
        if self.maps:
            return self.maps.along(paths)
        return Air(*(np.full(len(paths.length_m), value) for value in (self.climate, self.refractivity)))

    def losses(self, ground: Ground, paths: Geodesics, site_height_m: Array, shown: bool = True) -> Losses:
        """The losses from sites at the paths' starts to the radar at their ends.

        `shown` allows a progress bar.
        """
        count, chunk = len(site_height_m), RASTER_CHUNK if ground.layers else CHUNK
        terms = np.empty((TERMS, count))

        def compute(first: int) -> int:
            part = slice(first, first + chunk)
            heights, air = self.heights_m(site_height_m[part]), self.air(paths.take(part))
            geometry = ground.geometry(paths.take(part), heights, air.refractivity)
            terms[:, part] = losses(geometry, self.frequency_mhz, air.climate).terms
            return heights.shape[1]

        with inner_progress(count, "path", "terrain", shown and count > CHUNK) as bar:
            for done in in_threads(compute, range(0, count, chunk)):
                bar.update(done)
        return Losses(terms)
