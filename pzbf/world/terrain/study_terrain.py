"""The terrain of one study, in the small form that travels to workers and into result files."""

import base64
import zlib
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError
from pzbf.settings.radar_paths import SEA_LEVEL
from pzbf.world.terrain.bilinear import BLOCK, sample
from pzbf.world.terrain.elevation_source import ElevationSource
from pzbf.world.terrain.ground import Ground
from pzbf.world.terrain.mosaic import sampling

SIDE = BLOCK + 1  # places along each side of the coarse copy, which thus fills exactly one block
VOID = -(2**15)  # marks a place with no elevation in the coarse copy
COARSE = "coarse"  # the `source` of a terrain that has only its coarse copy


@dataclass(frozen=True)
class Terrain:
    """Where a study's elevations come from, a digest of them, and a coarse copy for pictures.

    Two terrains with the same `digest` give the same path losses.
    """

    source: str  # the rasters' absolute path, SEA_LEVEL or COARSE
    sea_in_gaps: bool = False  # whether places that no raster covers count as sea level
    digest: str = SEA_LEVEL
    pixel_m: float = 0.0  # the side of a pixel of the finest raster, or 0 for level ground
    box: tuple[float, ...] = ()  # the study's west, south, east and north, in degrees
    relief: str = ""  # the coarse copy: whole metres as 16-bit integers, compressed, in base 64
    unit: str | None = None  # the unit of height for rasters that state none
    depths_are_water: bool = False  # whether elevations under sea level count as 0
    rasters: ElevationSource | None = field(default=None, compare=False)  # None in a stored result

    def as_json(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "rasters"}

    def around(self, places: Array) -> "Terrain":
        """This terrain with its box, digest and coarse copy, for paths among `places` [N, 2] in degrees."""
        if not self.rasters:
            return self
        longitude = (places[:, 0] - places[0, 0] + 180) % 360 - 180 + places[0, 0]
        low = np.array([longitude.min(), places[:, 1].min()])
        high = np.array([longitude.max(), places[:, 1].max()])
        spare = 0.05 * (high - low).max() + 0.002  # a geodesic can leave the rectangle of its two ends
        box = np.r_[low - spare, high + spare].clip([-720, -90] * 2, [720, 90] * 2).round(5)
        ground = Ground.of(self.rasters)
        digest, pixel_m = ground.contents(box.tolist())
        grid = np.stack(np.meshgrid(*np.linspace(box[:2], box[2:], SIDE).T), axis=-1).reshape(-1, 2)
        metres = np.nan_to_num(ground.known_m(grid).round(), nan=VOID).astype("<i2")
        packed = base64.b64encode(zlib.compress(metres.tobytes())).decode()
        digest = f"{digest}-{self.sea_in_gaps:d}"
        return replace(self, digest=digest, pixel_m=round(pixel_m, 2), box=tuple(box.tolist()), relief=packed)

    @property
    def relief_m(self) -> Array | None:
        """[SIDE, SIDE] elevations over `box`, from the south-west; NaN in gaps. None at sea level."""
        if not self.relief:
            return None
        metres = np.frombuffer(zlib.decompress(base64.b64decode(self.relief)), "<i2").reshape(SIDE, SIDE)
        return np.where(metres == VOID, np.nan, metres).astype(np.float32)

    def coarse(self) -> "Terrain":
        """This terrain with only its coarse copy, which will do for a picture but never for a design."""
        if not self.relief:
            return self
        return replace(self, source=COARSE, digest=f"{COARSE}-{self.digest}", pixel_m=0.0)

    @cached_property
    def _ground(self) -> Ground:
        if self.source == SEA_LEVEL:
            return Ground([])
        if self.source == COARSE:
            return Ground([_Relief(self)], sea_in_gaps=True)
        if not self.rasters or not self.rasters.exists():
            raise TerrainError(
                f"terrain: {self.source or 'the raster'} is not on this machine, which needs it at that path"
            )
        ground = Ground.of(self.rasters, self.sea_in_gaps)
        if not self.digest.startswith(ground.contents(self.box)[0]):
            raise TerrainError(f"terrain: {self.source} is not the terrain that this study was set up with")
        return ground

    def ground(self) -> Ground:
        """The elevations. The first call opens the rasters, and checks them against the study's digest."""
        return self._ground

    def __getstate__(self) -> dict[str, object]:
        """Leave the opened ground out of a pickle, so that each worker opens the rasters for itself."""
        return {name: value for name, value in vars(self).items() if name != "_ground"}


class _Relief:
    """A result's coarse copy of its terrain, as an elevation layer of a single block."""

    def __init__(self, terrain: Terrain) -> None:
        self._box, self._pool = terrain.box, np.array([terrain.relief_m])

    def fill(self, longitude: Array, latitude: Array, steps: Array, profiles: Array) -> None:
        west, south, east, north = self._box
        x = (longitude - (west + east) / 2 + 180) % 360 - 180 + (east - west) / 2
        pixels = np.stack([x / (east - west), (latitude - south) / (north - south)], axis=1) * (SIDE - 1)
        sample(sampling(pixels, steps, profiles, np.zeros((1, 1), np.int32), self._pool))
