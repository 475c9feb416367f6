"""The azimuthal equidistant map around a centre, on WGS 84. It has no seam at the date line or a pole."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.terrain.geodesics import ellipsoid, in_space_km


class LocalMap:
    """A map in km east and north of a centre. Distances and bearings from the centre are exact."""

    def __init__(self, latitude: float, longitude: float) -> None:
        self.latitude, self.longitude = latitude, longitude
        self._geod = ellipsoid()

    def _centre(self, count: int) -> tuple[list[float], list[float]]:
        return [self.longitude] * count, [self.latitude] * count

    def to_km(self, latitude: Array, longitude: Array) -> tuple[Array, Array]:
        """Places [N, 2], and the degrees to add to a true azimuth there to get one on the map."""
        ends = *self._centre(len(latitude)), longitude.tolist(), latitude.tolist()
        out, back, metres = np.array(self._geod.inv(*ends))
        bearing = np.radians(out)
        return np.column_stack([np.sin(bearing), np.cos(bearing)]) * metres[:, None] / 1e3, out + 180 - back

    def true_north_deg(self, km: Array) -> Array:
        """[N] the direction of true north at places [N, 2], in degrees clockwise from the map's north.

        The two norths agree only at the centre. Add this angle to a true azimuth to get one on the map.
        """
        longitude, latitude = self.to_degrees(km).T
        return self.to_km(latitude, longitude)[1]

    def chords_km(self, space_km: Array) -> Array:
        """[N] the straight distances from the map's centre to places [N, 3] as `in_space_km` gives them."""
        return np.linalg.norm(space_km - in_space_km(np.array([[self.longitude, self.latitude]])), axis=1)

    def to_degrees(self, km: Array) -> Array:
        """[N, 2] longitude and latitude."""
        bearing, metres = np.degrees(np.arctan2(km[:, 0], km[:, 1])), 1e3 * np.hypot(km[:, 0], km[:, 1])
        return np.column_stack(self._geod.fwd(*self._centre(len(km)), bearing.tolist(), metres.tolist())[:2])
