"""The terrain of one study, as points and result files carry it: where its rasters are, and a coarse copy."""

import base64
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError
from pzbf.formats.rasters.tiles import RasterOptions, Tile
from pzbf.settings.radar_paths import SEA_LEVEL
from pzbf.world.terrain.bilinear import BLOCK, sample
from pzbf.world.terrain.ground import Ground, open_ground
from pzbf.world.terrain.mosaic import sampling

SIDE = BLOCK + 1  # of the coarse copy, in places
VOID = -(2**15)
COARSE = "coarse"  # the source that stands for that copy


@dataclass(frozen=True)
class Terrain:
    """All of it is plain JSON. Two terrains with the same `digest` give the same losses."""

    source: str  # an absolute path, SEA_LEVEL or COARSE; the only part that depends on the machine
    sea_in_gaps: bool = False
    digest: str = SEA_LEVEL
    pixel_m: float = 0.0  # of the finest raster; 0 for level ground
    box: tuple[float, ...] = ()  # west, south, east and north of the study
    relief: str = ""  # the coarse copy, packed
    unit: str | None = None  # of rasters that state none
    depths_are_water: bool = False

    @classmethod
    def around(cls, source: str, sea_in_gaps: bool, reading: RasterOptions, places: Array) -> "Terrain":
        """For a study whose paths all join some of `places` [N, 2], or places among them."""
        if source == SEA_LEVEL:
            return cls(source)
        longitude = (places[:, 0] - places[0, 0] + 180) % 360 - 180 + places[0, 0]
        low = np.array([longitude.min(), places[:, 1].min()])
        high = np.array([longitude.max(), places[:, 1].max()])
        spare = 0.05 * (high - low).max() + 0.002  # a geodesic bows out of its ends' rectangle
        box = np.r_[low - spare, high + spare].clip([-720, -90] * 2, [720, 90] * 2).round(5)
        ground = open_ground(source, reading=reading)
        digest, pixel_m = ground.contents(box.tolist())
        grid = np.stack(np.meshgrid(*np.linspace(box[:2], box[2:], SIDE).T), axis=-1).reshape(-1, 2)
        metres = np.nan_to_num(ground.known_m(grid).round(), nan=VOID).astype("<i2")
        packed = base64.b64encode(zlib.compress(metres.tobytes())).decode()
        return cls(
            source,
            sea_in_gaps,
            f"{digest}-{sea_in_gaps:d}",
            round(pixel_m, 2),
            tuple(box.tolist()),
            packed,
            reading.unit,
            reading.depths_are_water,
        )

    @property
    def relief_m(self) -> Array | None:
        """[SIDE, SIDE] elevations over `box`, from the south-west; NaN in gaps. None at sea level."""
        if not self.relief:
            return None
        metres = np.frombuffer(zlib.decompress(base64.b64decode(self.relief)), "<i2").reshape(SIDE, SIDE)
        return np.where(metres == VOID, np.nan, metres).astype(np.float32)

    def coarse(self) -> "Terrain":
        """The same ground from the coarse copy alone: good for a picture, and never for a design."""
        if not self.relief:
            return self
        return replace(self, source=COARSE, digest=f"{COARSE}-{self.digest}", pixel_m=0.0)

    @cached_property
    def _ground(self) -> Ground:
        if self.source == SEA_LEVEL:
            return Ground([])
        if self.source == COARSE:
            return Ground([_Relief(self)], sea_in_gaps=True)
        if not self.source or not Path(self.source).exists():
            raise TerrainError(
                f"terrain: {self.source or 'the raster'} is not on this machine, which needs it at that path"
            )
        ground = open_ground(self.source, self.sea_in_gaps, RasterOptions(self.unit, self.depths_are_water))
        if not self.digest.startswith(ground.contents(self.box)[0]):
            raise TerrainError(f"terrain: {self.source} is not the terrain that this study was set up with")
        return ground

    def ground(self) -> Ground:
        """Opens the rasters, and checks that they are the study's."""
        return self._ground

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_ground"}


class _Relief:
    """The coarse copy, as a layer of a single block."""

    pixel_m = 0.0

    def __init__(self, terrain: Terrain) -> None:
        self._box, self._pool = terrain.box, np.array([terrain.relief_m])

    def fill(self, longitude: Array, latitude: Array, steps: Array, profiles: Array) -> None:
        west, south, east, north = self._box
        x = (longitude - (west + east) / 2 + 180) % 360 - 180 + (east - west) / 2
        pixels = np.stack([x / (east - west), (latitude - south) / (north - south)], axis=1) * (SIDE - 1)
        sample(sampling(pixels, steps, profiles, np.zeros((1, 1), np.int32), self._pool))

    def tiles_near(self, longitude: Array, latitude: Array) -> list[Tile]:
        return []
