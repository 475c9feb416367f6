"""Path gains from a network's sites to places on its map, by ITM point-to-point."""

import math
from functools import cached_property

import numpy as np

from pzbf.core.array_cache import MEMORY, fingerprint
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.units import db_to_ratio
from pzbf.settings.common import Settings
from pzbf.world.geography import Geography
from pzbf.world.itm.variability import losses
from pzbf.world.terrain.geodesics import between
from pzbf.world.terrain.ground import level_geometry
from pzbf.world.terrain.radio import CHUNK, Radio

MOST_LATTICE_PATHS = 30_000_000
# The lattice has this many nodes along a pixel, as one as coarse as the raster misses narrow lines of sight.
NODES_A_PIXEL, CLOSEST_M = 3, 20.0  # but its nodes are never closer than CLOSEST_M
REFINED_SHARE = (
    0.015  # for each site, this share of a cell's nodes, those of highest gain, get a finer lattice
)
_FINER_AXIS = np.linspace(-0.8, 0.8, 6)
FINER = (_FINER_AXIS + 1j * _FINER_AXIS[:, None]).ravel()  # the finer lattice round a node, in lattice steps
# The most by which the envelope is raised, for peaks between nodes where the gain is uneven.
ALLOWANCE = db_to_ratio(1.5)
PATHS_AT_ONCE = 500_000


def lattice_steps(settings: Settings, geography: Geography) -> int:
    """The lattice's steps along a cell's side, for `protect: cells` over rasters; otherwise 0.

    The lattice is a square grid of nodes over the cells, fine enough to resolve the terrain.
    """
    pixel_m = geography.terrain.pixel_m if geography.terrain else 0
    if settings.protect != "cells" or not pixel_m or settings.rule:
        return 0
    steps = 2 * math.ceil(1e3 * settings.cell_size_km / max(pixel_m / NODES_A_PIXEL, CLOSEST_M) / 2)
    if (paths := len(geography.links) * len(geography.cell_km) * steps**2) > MOST_LATTICE_PATHS:
        raise InputError(
            f"protect: cells over this terrain needs {paths:,} paths, from each site to a lattice over "
            f"the cells; the limit is {MOST_LATTICE_PATHS:,}. Use fewer sites or cells, or a coarser raster."
        )
    return steps


class TerrainGains:
    """Path gains [M, P] as ratios, from M sites to points [P, 2] or [M, P, 2] in km."""

    def __init__(self, settings: Settings, geography: Geography) -> None:
        assert geography.terrain
        self._terrain, self._geography = geography.terrain, geography
        self._radio = Radio.of(settings, geography.air)
        self._quantile, self._size_km = settings.time_quantile, settings.cell_size_km
        self._height_m = geography.heights_m(settings.site_height_m)
        self.steps = lattice_steps(settings, geography)
        sites = fingerprint(geography.site_km, self._height_m, np.array(geography.centre or []))
        self._key = self._terrain.digest, self._radio, self._quantile, sites

    def gain(self, points: Array, distance_km: Array) -> Array:
        # At sea level only a path's length matters, unless ITU's maps give it its own air.
        if not self._terrain.relief:
            return self._computed(points) if self._radio.maps else self._over_sea(distance_km)
        if not self.steps:
            return self.exact(points)
        gain = self._enveloped(points)
        if (outside := np.isnan(gain).any(axis=0)).any():
            gain[:, outside] = self.exact(points[..., outside, :])
        return gain

    def _over_sea(self, distance_km: Array) -> Array:
        length_m, height_m = 1e3 * distance_km.ravel(), np.repeat(self._height_m, distance_km.shape[1])
        loss = np.empty(len(length_m))
        for first in range(0, len(loss), CHUNK):
            part, radio = slice(first, first + CHUNK), self._radio
            level = level_geometry(length_m[part], radio.heights_m(height_m[part]), radio.refractivity)
            loss[part] = losses(level, radio.frequency_mhz, radio.climate).at(self._quantile)
        return db_to_ratio(-loss.reshape(distance_km.shape))

    def exact(self, points: Array) -> Array:
        """The gain of each path over its own terrain profile, from the cache if it is there."""
        key = self._key, fingerprint(points)
        known = MEMORY.get(key)
        return MEMORY.put(key, self._computed(points)) if known is None else known

    def _computed(self, points: Array) -> Array:
        local = self._geography.local_map
        sites, count = local.to_degrees(self._geography.site_km), points.shape[-2]
        gain = np.empty((len(sites), count))
        if not count:
            return gain
        ends = local.to_degrees(points.reshape(-1, 2)).reshape(points.shape)
        ends = np.broadcast_to(ends, (*gain.shape, 2))
        for first in range(0, gain.size, PATHS_AT_ONCE):
            site, point = np.divmod(np.arange(first, min(first + PATHS_AT_ONCE, gain.size)), count)
            paths = between(sites[site], ends[site, point])
            loss = self._radio.losses(self._terrain.ground(), paths, self._height_m[site])
            gain[site, point] = db_to_ratio(-loss.at(self._quantile))
        return gain

    @property
    def _nodes_of_cells(self) -> Array:
        """[C, N] the lattice's nodes in each cell, as whole steps east + j north."""
        axis = np.arange(self.steps + 1) - self.steps // 2
        centres = np.rint(self._geography.cell_km @ [1, 1j] * (self.steps / self._size_km))
        return centres[:, None] + (axis + 1j * axis[:, None]).ravel()

    @cached_property
    def _nodes(self) -> Array:
        """The lattice's nodes in all the cells, sorted, and each only once."""
        return np.unique(self._nodes_of_cells)

    def _find(self, nodes: Array) -> tuple[Array, Array]:
        """The index of each of `nodes` in the lattice, and a mask of those that are in it at all."""
        index = np.searchsorted(self._nodes, nodes).clip(max=len(self._nodes) - 1)
        return index, self._nodes[index] == nodes

    @cached_property
    def _envelope(self) -> Array:
        """[M, nodes] an upper envelope of each site's gain on the lattice.

        It is the highest gain within two steps of a node, times the ratio of the highest to the lowest gain
        there, with that ratio capped at ALLOWANCE.
        """
        key = self._key, self._size_km / self.steps, fingerprint(self._nodes)
        if (known := MEMORY.get(key)) is not None:
            return known
        places = np.column_stack([self._nodes.real, self._nodes.imag]) * (self._size_km / self.steps)
        lowest = self._computed(places).astype(np.float32)
        highest = self._with_peaks(lowest)
        for step in (1, -1, 1j, -1j) * 2:
            index, found = self._find(self._nodes + step)
            index = np.where(found, index, np.arange(len(index)))
            highest, lowest = np.maximum(highest, highest[:, index]), np.minimum(lowest, lowest[:, index])
        return MEMORY.put(key, highest * (highest / np.maximum(lowest, highest / ALLOWANCE + 1e-45)))

    def _with_peaks(self, gain: Array) -> Array:
        """`gain` [M, nodes], where each site's highest nodes in each cell are raised to the peak beside them.

        ITM's loss can jump by several dB within a few metres, so a finer lattice is laid round those nodes.
        """
        gain, site, step_km = gain.copy(), np.arange(len(gain))[:, None], self._size_km / self.steps
        for centre_km, nodes in zip(self._geography.cell_km, self._nodes_of_cells, strict=True):
            own = self._find(nodes)[0]
            highest = own[np.argsort(-gain[:, own], axis=1)[:, : math.ceil(REFINED_SHARE * len(own))]]
            around = step_km * (self._nodes[highest][..., None] + FINER).reshape(len(gain), -1)
            places = np.stack([around.real, around.imag], axis=-1)
            places = places.clip(centre_km - self._size_km / 2, centre_km + self._size_km / 2)
            beside = self._computed(places).reshape(*highest.shape, -1).max(axis=2)
            gain[site, highest] = np.maximum(gain[site, highest], beside)
        return gain

    def _enveloped(self, points: Array) -> Array:
        """The envelope, bilinear between nodes; NaN outside the cells.

        The true gain leaps from pixel to pixel, so no search could find its peaks. This is continuous, and
        nowhere under the true gain at any of the four nodes around a place.
        """
        place = points * (self.steps / self._size_km)
        corner = np.floor(place)
        site = np.arange(len(self._height_m))[:, None]
        gain = np.zeros((len(site), points.shape[-2]))
        for step in np.array([(0, 0), (1, 0), (0, 1), (1, 1)]):
            weight = np.abs(1 - step - (place - corner)).prod(axis=-1)
            index, found = self._find((corner + step) @ [1, 1j])
            gain += np.where(found, weight * self._envelope[site, index], np.where(weight < 1e-9, 0, np.nan))
        return gain
