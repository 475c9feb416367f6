"""The ground under places and along paths. A place is a longitude and a latitude, in that order."""

import hashlib
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError
from pzbf.world.itm.geometry import Geometry, over_profiles, over_sea
from pzbf.world.terrain.elevation_source import ElevationSource, ElevationTile
from pzbf.world.terrain.geodesics import Geodesics, ellipsoid, places_along
from pzbf.world.terrain.mosaic import NODES, Mosaic, elevations_m, mosaics
from pzbf.world.terrain.vincenty import Lengths, refine_lengths

STEP_M, MOST_STEPS = 30.0, 1500  # a profile's longest step, and its most steps, as in WInnForum's standard
GAP_REMEDY = (
    "If pzbf fetched this terrain, run 'pzbf fetch CONFIG' again, with any --set of this run: a wider study "
    "needs more tiles. Otherwise add the tile; or set terrain_gaps: sea-level for water, or "
    "terrain_depths: water for depths."
)
BATCH = 256  # the number of profiles that are held in memory at once


class ElevationLayer(Protocol):
    """A surface that can be sampled along paths: a `Mosaic`, or a result's coarse copy of its terrain."""

    def fill(self, longitude: Array, latitude: Array, steps: Array, profiles: Array) -> None: ...


class Ground:
    """The elevations of the first layer that has data at each place, or sea level if there are no layers.

    A place that no layer covers is an error on a path, unless `sea_in_gaps` puts it at sea level.
    """

    def __init__(
        self, layers: Sequence[ElevationLayer], sea_in_gaps: bool = False, remarks: Sequence[str] = ()
    ) -> None:
        self.layers, self.sea_in_gaps = layers, sea_in_gaps
        self.remarks = remarks  # lines for the user, on files that were skipped or are in doubt

    @classmethod
    def of(cls, source: ElevationSource, sea_in_gaps: bool = False) -> "Ground":
        tiles, remarks = source.open()
        return cls(mosaics(tiles), sea_in_gaps, remarks)

    def known_m(self, places: Array) -> Array:
        """[N] the elevations at places [N, 2] in metres, with NaN where the rasters have none."""
        return elevations_m(self.layers, places) if self.layers else np.zeros(len(places))

    def geometry(self, paths: Geodesics, height_m: Array, refractivity: Array) -> Geometry:
        """ITM's horizons and effective heights for N paths over this ground.

        `height_m` [2, N] gives the antennas above the ground at both ends, and `refractivity` [N] is at sea
        level.
        """
        if not self.layers or not len(paths.length_m):
            return level_geometry(paths.length_m, height_m, refractivity)
        start, azimuth_deg, (length_m, steps) = paths.start, paths.azimuth_deg, _in_steps(paths.length_m)
        ends = {name: np.ascontiguousarray(getattr(paths, name), float) for name in ("start", "end")}
        refine_lengths(Lengths(**ends, length_m=length_m))
        found = []
        for first in range(0, len(steps), BATCH):
            part = slice(first, first + BATCH)
            ground = self.profiles(start[part], azimuth_deg[part], length_m[part], steps[part])
            step_m = length_m[part] / steps[part]
            found.append(over_profiles(ground, steps[part], step_m, height_m[:, part], refractivity[part]))
        return Geometry.joined(found)

    def profiles(self, start: Array, azimuth_deg: Array, length_m: Array, steps: Array) -> Array:
        """[N, most steps + 1] elevations at equal steps along each geodesic; NaN past a path's end.

        The course is a quartic through five exact places on each raster's grid. Up to 400 km and 65 degrees
        of latitude it stays within a metre of the geodesic.
        """
        course = places_along(start, azimuth_deg, np.outer(length_m, NODES))
        found = self.along(course[..., 0], course[..., 1], steps)
        if not _has_gaps(found, steps):
            return found
        gaps = np.isnan(found) & (np.arange(found.shape[1]) <= steps[:, None])
        if not self.sea_in_gaps:
            path, step = np.argwhere(gaps)[0]
            along = length_m[path] * step / steps[path]
            longitude, latitude, _ = ellipsoid().fwd(*start[path], azimuth_deg[path], along)
            raise TerrainError(
                f"terrain has no elevation at latitude {latitude:.5f}, longitude {longitude:.5f}: no tile "
                f"covers it, or the tile is void there. {GAP_REMEDY}"
            )
        found[gaps] = 0
        return found

    def along(self, longitude: Array, latitude: Array, steps: Array) -> Array:
        """[N, most steps + 1] elevations at equal steps along N smooth courses, with NaN in gaps.

        `longitude` and `latitude` [N, 5] give each course at the shares NODES of its length.
        """
        found = np.full((len(steps), steps.max() + 1), np.nan)
        for number, layer in enumerate(self.layers):
            if not number or _has_gaps(found, steps):
                layer.fill(longitude, latitude, steps, found)
        return found

    def tiles_in(self, box: Sequence[float]) -> list[tuple[Mosaic, ElevationTile]]:
        """The tiles that meet a box (west, south, east, north), each with its mosaic, in the order of use."""
        longitude, latitude = (axis.ravel() for axis in np.meshgrid(*np.linspace(box[:2], box[2:], 9).T))
        tiled = (layer for layer in self.layers if isinstance(layer, Mosaic))
        return [(layer, tile) for layer in tiled for tile in layer.tiles_near(longitude, latitude)]

    def contents(self, box: Sequence[float]) -> tuple[str, float]:
        """A digest of the tiles in a box, and their finest pixel in metres."""
        near = self.tiles_in(box)
        joined = "".join(tile.digest for _, tile in near)
        finest = min((layer.pixel_m for layer, _ in near), default=0.0)
        return hashlib.sha256(joined.encode()).hexdigest()[:16], finest


def _has_gaps(profiles: Array, steps: Array) -> bool:
    """Whether any elevation on a path is NaN. The padding past each path's end is always NaN."""
    return bool(np.count_nonzero(np.isnan(profiles)) > profiles.size - (steps + 1).sum())


def level_geometry(length_m: Array, height_m: Array, refractivity: Array | float) -> Geometry:
    """ITM's horizons and effective heights for N paths at sea level, where only their lengths matter."""
    length_m, steps = _in_steps(length_m)
    return over_sea(steps, length_m / steps, height_m, refractivity)


def _in_steps(length_m: Array) -> tuple[Array, Array]:
    """The lengths, raised to at least a metre, and the number of steps in each one's profile."""
    length_m = np.maximum(length_m, 1.0)
    return length_m, np.minimum(np.ceil(length_m / STEP_M), MOST_STEPS).astype(np.int64)
