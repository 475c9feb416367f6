"""A channel model of the user's: what its function is given, and the check of what it returns."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, SolverError
from pzbf.core.plugin import Bound, definition, raised
from pzbf.solvers.fields import numbers
from pzbf.world.uma import RECEIVER_HEIGHT_M
from pzbf.world.world import World


class Layout:
    """Where the M transmitters and the L receivers of one draw stand. Each array has K antennas.

    Places are in metres east, north and up, from the centre and above the ground. Azimuths are in degrees
    clockwise from the map's north, and elevations in degrees above the horizon.
    """

    def __init__(self, world: World, offsets_m: Array) -> None:
        self._world = world
        self.serving = world.serving.copy()  # [L] each link's transmitter, from 0
        self.antennas, self.frequency_mhz = world.array.antennas, world.settings.frequency_mhz
        self.site_m = np.column_stack([1e3 * world.site_km, world.height_m])  # [M, 3]
        beside = np.column_stack([offsets_m.real, offsets_m.imag])
        height = np.full(len(beside), RECEIVER_HEIGHT_M)
        self.receiver_m = np.column_stack([self.site_m[self.serving, :2] + beside, height])  # [L, 3]

    @cached_property
    def _paths_m(self) -> Array:
        """[3, M, L] east, north and up, from each transmitter to each receiver."""
        return np.moveaxis(self.receiver_m - self.site_m[:, None], 2, 0)

    @cached_property
    def distance_m(self) -> Array:
        """[M, L] the straight distance from each transmitter to each receiver."""
        return np.linalg.norm(self._paths_m, axis=0)

    @cached_property
    def azimuth_deg(self) -> Array:
        """[M, L] the azimuth of each receiver, seen from each transmitter."""
        return np.degrees(np.arctan2(*self._paths_m[:2])) % 360

    @cached_property
    def elevation_deg(self) -> Array:
        """[M, L] the elevation of each receiver, seen from each transmitter."""
        return np.degrees(np.arctan2(self._paths_m[2], np.hypot(*self._paths_m[:2])))

    @cached_property
    def steering(self) -> Array:
        """Complex [M, L, K]: `steering_toward` each receiver, along the straight line."""
        return self.steering_toward(self.azimuth_deg, self.elevation_deg)

    def steering_toward(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0) -> Array:
        """Complex [M, ..., K] vectors a, for angles that broadcast to [M, ...].

        A beam w has the gain ``abs(a^H w)**2`` in that direction, with the array's facing, tilt and element
        pattern. A path of complex amplitude g therefore adds ``g a`` to a channel.
        """
        world = self._world
        angles = np.broadcast_arrays(np.atleast_1d(azimuth_deg), elevation_deg)
        shape = len(world.links), *angles[0].shape[1:]
        azimuth, elevation = (np.radians(np.broadcast_to(each, shape)) for each in angles)
        azimuth = np.pi / 2 - azimuth - world.broadside.reshape(-1, *[1] * (len(shape) - 1))
        vectors = np.empty((*shape, self.antennas), complex)
        for array, sites in world.by_array(np.arange(len(world.links))):
            amplitude = np.sqrt(np.asarray(array.directions(azimuth[sites], elevation[sites])[2]))
            phases = array.phases_toward(azimuth[sites], elevation[sites])
            vectors[sites] = amplitude[..., None] * (phases @ array.whitener)
        return vectors


def own_channels(function: Bound, layout: Layout, rng: np.random.Generator) -> Array:
    """Complex [M, L, K] from ``function(layout, rng)``, or a SolverError that says where it failed."""
    shape = len(layout.site_m), len(layout.serving), layout.antennas
    try:
        returned = function(layout, rng)
    except (Exception, SystemExit) as error:
        raise SolverError(f"the downlink {raised(error)}") from error
    try:
        if returned is None:
            raise InputError("it returned None")
        channels = numbers("its result", returned, complex)
        if channels.shape != shape:
            raise InputError(f"its result has shape {channels.shape}")
    except InputError as error:
        raise SolverError(
            f"the downlink must return channels of shape {shape}, transmitters by links by antennas, but "
            f"{error} ({definition(function.function)})"
        ) from error
    channels.flags.writeable = False
    return channels
