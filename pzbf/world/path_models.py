"""The models of the path from each transmitter toward the zone, and their table."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pzbf.core.arrays import Array
from pzbf.settings.common import Settings
from pzbf.settings.radar_paths import SEA_LEVEL
from pzbf.world.geography import Geography
from pzbf.world.propagation import (
    ITM_NEAREST_KM,
    ItmPath,
    free_space_gain,
    itm_gain,
    itm_gain_in_air,
    itm_valid_km,
)
from pzbf.world.terrain.air import Air
from pzbf.world.terrain.gains import TerrainGains


class PathModel(ABC):
    """A model of the path loss toward the radar, as the settings `propagation` and `terrain` choose it."""

    # The optional libraries that the model needs. Their versions are part of the key that tells whether a
    # stored row is still valid.
    libraries: ClassVar[tuple[str, ...]] = ()
    # A search needs this many steps along a cell's side to see every peak of the gain; 0 if it is smooth.
    cell_steps = 0

    def __init__(self, settings: Settings, geography: Geography) -> None:
        self.settings, self.geography = settings, geography

    @abstractmethod
    def gain(self, points: Array, distance_km: Array) -> Array:
        """[M, P] path gain as a ratio, to points [P, 2] or [M, P, 2] at distances [M, P]."""

    def stop_bounding(self) -> None:  # noqa: B027
        """From now on give each path's exact gain, and not the upper bound that designs use.

        Checks call this.
        """

    def doubtful_paths(self) -> int:
        """How many paths from a site to a cell's centre the model itself calls probably invalid."""
        return 0


class FreeSpace(PathModel):
    def gain(self, points: Array, distance_km: Array) -> Array:
        return free_space_gain(distance_km, self.settings.frequency_mhz)


class ItmArea(PathModel):
    libraries = ("itmlogic",)

    @cached_property
    def _paths(self) -> list[tuple[ItmPath, Array]]:
        """Each distinct set of ITM's inputs, with the transmitters that share it.

        Heights are rounded to 1 cm.
        """
        s = self.settings
        heights = self.geography.heights_m(s.site_height_m).clip(0.5, 3000).round(2)
        order = np.argsort(heights, kind="stable")
        distinct, first = np.unique(heights[order], return_index=True)
        others = s.pu_height_m, s.terrain_roughness_m, s.time_quantile
        air: dict[str, Any] = {"refractivity": s.refractivity, "climate": s.itm_climate}
        paths = (ItmPath(s.frequency_mhz, height, *others, **air) for height in distinct.tolist())
        return list(zip(paths, np.split(order, first[1:]), strict=True))

    def gain(self, points: Array, distance_km: Array) -> Array:
        gain = np.empty(distance_km.shape)
        if not gain.size:
            return gain
        air = self._air(points)
        for path, sites in self._paths:
            if air is None:
                gain[sites] = itm_gain(path, distance_km[sites])
            else:
                gain[sites] = itm_gain_in_air(path, distance_km[sites], *(values[sites] for values in air))
        return gain

    def _air(self, points: Array) -> Air | None:
        """[M, P] each path's climate and refractivity from ITU's maps, or None if there are no maps."""
        if self.geography.air is None:
            return None
        local = self.geography.local_map
        ends = local.to_degrees(points.reshape(-1, 2)).reshape(points.shape)
        return self.geography.air.between(local.to_degrees(self.geography.site_km), ends)

    def doubtful_paths(self) -> int:
        from scipy.spatial import KDTree

        site_km, cells = self.geography.site_km, KDTree(self.geography.cell_km)
        reach = np.hypot(*site_km.T) + np.hypot(*self.geography.cell_km.T).max()

        def within(sites: Array, km: float) -> int:
            """The number of paths from `sites` to cells that are at most `km` long."""
            near = cells.query_ball_point(site_km[sites[reach[sites] > km]], km, return_length=True)
            return int(near.sum() + cells.n * np.count_nonzero(reach[sites] <= km))

        doubtful = 0
        for path, sites in self._paths:
            near, far = itm_valid_km(path)
            valid = within(sites, far) - within(sites, near)
            doubtful += len(sites) * cells.n - within(sites, ITM_NEAREST_KM) - valid
        return doubtful


class ItmProfile(PathModel):
    """ITM point-to-point, over the geography's terrain."""

    def __init__(self, settings: Settings, geography: Geography) -> None:
        super().__init__(settings, geography)
        self._gains = TerrainGains(settings, geography)
        self.cell_steps = self._gains.steps

    def gain(self, points: Array, distance_km: Array) -> Array:
        return self._gains.gain(points, distance_km)

    def stop_bounding(self) -> None:
        self._gains.steps = 0


class ItmRaster(ItmProfile):
    """ITM point-to-point over elevation rasters, which need more libraries than level ground does."""

    libraries = ("pyproj", "rasterio")


def path_model(settings: Settings) -> type[PathModel]:
    if settings.terrain:
        return ItmProfile if settings.terrain == SEA_LEVEL else ItmRaster
    return PATH_MODELS[settings.propagation]


PATH_MODELS: dict[str, type[PathModel]] = {"free-space": FreeSpace, "itm": ItmArea}
