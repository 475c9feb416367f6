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
    """A value of the setting `propagation`."""

    libraries: ClassVar[tuple[str, ...]] = ()  # of the extra `sites`; their versions count in a row's key
    # The steps along a cell's side that a search needs to see every peak of the gain; 0 if the gain is smooth.
    cell_steps = 0

    def __init__(self, settings: Settings, geography: Geography) -> None:
        self.settings, self.geography = settings, geography

    @abstractmethod
    def gain(self, points: Array, distance_km: Array) -> Array:
        """[M, P] path gain as a ratio, to points [P, 2] or [M, P, 2] at distances [M, P]."""

    def stop_bounding(self) -> None:  # noqa: B027
        """From here on give each path's own gain, where designs get a bound on it. A check asks for this."""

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
        """Each distinct path, with the transmitters that share it. Heights count to the centimetre."""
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
        """[M, P] each path's own, if there are maps."""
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
            """Paths no longer than that. Most sites have every cell within it, or none."""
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
    """The same over rasters, which need more than level ground does."""

    libraries = ("pyproj", "rasterio")


def path_model(settings: Settings) -> type[PathModel]:
    if settings.terrain:
        return ItmProfile if settings.terrain == SEA_LEVEL else ItmRaster
    return PATH_MODELS[settings.propagation]


PATH_MODELS: dict[str, type[PathModel]] = {"free-space": FreeSpace, "itm": ItmArea}
