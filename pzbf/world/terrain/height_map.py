"""A study's terrain, resampled on its local map, on which a straight line is close to a geodesic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.ground import Ground
from pzbf.world.terrain.mosaic import NODES

MOST_PIXELS = 30_000_000  # 120 MB; a larger study gets a coarser map
FINEST_KM = 0.03  # ITM's profiles have no shorter steps
BLOCK = 8  # the side of a block, in pixels
ROWS_AT_ONCE = 256
LEAST_HILL_M = 3.0  # a hilltop must rise this far above the lowest ground within two pixels


@dataclass(frozen=True, eq=False)
class HeightMap:
    """Elevations on a square grid, which guide the search for the places of highest interference.

    No interference level comes from this map: ITM computes each on the rasters themselves.
    """

    metres: Array  # [rows, columns] from the south-west, in whole blocks; gaps are 0
    corner_km: Array  # [2] east and north of the first pixel
    pixel_km: float

    @classmethod
    def around(cls, places_km: Array, local: LocalMap, ground: Ground, raster_pixel_m: float) -> "HeightMap":
        """The map of the rectangle that holds the places [N, 2]."""
        sides_km = np.ptp(places_km, axis=0)
        pixel_km = max(raster_pixel_m / 1e3, FINEST_KM, float(np.sqrt(sides_km.prod() / MOST_PIXELS)))
        corner_km = places_km.min(axis=0) - 2 * BLOCK * pixel_km
        columns, rows = BLOCK * (np.ceil(sides_km / pixel_km / BLOCK).astype(int) + 5)
        metres = np.empty((rows, columns), np.float32)
        for first in range(0, rows, ROWS_AT_ONCE):
            north = np.arange(first, min(first + ROWS_AT_ONCE, rows))
            nodes = np.stack(np.meshgrid((columns - 1) * NODES, north), axis=-1).reshape(-1, 2)
            longitude, latitude = local.to_degrees(corner_km + pixel_km * nodes).T.reshape(2, len(north), -1)
            metres[north] = np.nan_to_num(ground.along(longitude, latitude, np.full(len(north), columns - 1)))
        return cls(metres, corner_km, pixel_km)

    def _blocks(self) -> Array:
        """[rows, columns, BLOCK^2] the pixels of each block, row by row."""
        rows, columns = np.array(self.metres.shape) // BLOCK
        return self.metres.reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2).reshape(rows, columns, -1)

    @cached_property
    def ceiling_m(self) -> Array:
        """For each block, the highest ground in it and in the eight around it."""
        from scipy.ndimage import maximum_filter

        return maximum_filter(self._blocks().max(axis=2), size=3)

    @cached_property
    def hilltops(self) -> tuple[Array, Array]:
        """The places [N, 2] in km and heights [N] in metres of pixels with no higher one within two."""
        from scipy.ndimage import maximum_filter, minimum_filter

        highest = self.metres == maximum_filter(self.metres, size=5)
        row, column = np.nonzero(highest & (self.metres > minimum_filter(self.metres, size=5) + LEAST_HILL_M))
        return self.corner_km + self.pixel_km * np.column_stack([column, row]), self.metres[row, column]
