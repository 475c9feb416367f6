"""One site in the simulation that `pzbf verify` runs, which draws every error and every path explicitly.

It repeats the error model on purpose, without the code that designs use, so that it can check that code.
"""

import math
from functools import cached_property

import numpy as np
from numpy.random import Generator

from pzbf.core.arrays import Array, power
from pzbf.core.units import db_to_ratio
from pzbf.protection.field.reflections import DIFFUSE_DB, WALL_DB, Paths, PathSets, draw_walls
from pzbf.world.world import World


class Transmitter:
    """The random EIRP of one site's `beams` [links, antennas], toward some azimuths in radians.

    The EIRP is ``sum_l |a^H w_l|^2`` over the beams w_l, for the channel

        a = (v(azimuth + d_phi, d_theta) + sqrt(rho) s) * (1 + sigma e).

    v is the steering vector, d_phi and d_theta are the pointing errors, s is scatter of relative power rho,
    and sigma e are the elements' errors. In a city, or over ray-traced paths, there is no s. Each path then
    has its own v, and the powers of the paths add.
    """

    def __init__(self, world: World, site: int, beams: Array, azimuth: Array, rng: Generator) -> None:
        self.settings, self.array, self.azimuth, self.rng = world.settings, world.array_of(site), azimuth, rng
        array, levels_db = self.array, (world.settings.array_error_db, world.settings.scatter_db)
        weights = (beams @ array.whitener).conj().T * array.efficiency**0.5
        self.weights, self.power_w = weights.reshape(array.rows, array.columns, -1), power(beams).sum()
        self.sigma, self.root_rho = (0.0 if db is None else db_to_ratio(db / 2) for db in levels_db)

    def trials(self, count: int, traced: PathSets | None) -> Array:
        """The site's EIRP in watts in `count` Monte Carlo trials, as [count, azimuths].

        If ray-traced paths are given as `traced`, they replace the direct path, the scatter and the walls.
        """
        s, array, rng = self.settings, self.array, self.rng
        deviations = np.radians([[s.azimuth_error_deg], [s.tilt_error_deg]])
        swing, tilt = deviations * rng.standard_normal((2, count))
        actual = self.weights * (1 + self.sigma * self._normal(count, array.rows, array.columns, 1))
        pointed = self.azimuth + swing[:, None]
        if traced:
            return self._over_paths(traced.draw(count, rng), actual, pointed, tilt)
        direct = self._amplitudes(actual, pointed, tilt)
        if s.surroundings == "city":
            walls = self._over_paths(draw_walls(db_to_ratio(WALL_DB), count, rng), actual, pointed, tilt)
            return _watts(direct) + walls + db_to_ratio(DIFFUSE_DB) * array.element_gain * self.power_w
        if s.scatter_spread_deg is not None:
            elements = actual.reshape(count, array.antennas, -1) if array.tilt else actual.sum(axis=1)
            scattered = self._normal(count, len(self._fan)) @ self._fan
            direct += scattered.reshape(count, len(self.azimuth), -1) @ elements
        elif self.root_rho:
            scattered = self.root_rho * self._normal(count, array.rows, array.columns, 1)
            direct += (scattered * actual).sum(axis=(1, 2))[:, None]
        return _watts(direct)

    def _normal(self, *shape: int) -> Array:
        return (self.rng.standard_normal(shape) + 1j * self.rng.standard_normal(shape)) / math.sqrt(2)

    def _amplitudes(self, actual: Array, azimuth: Array, elevation: Array) -> Array:
        """The complex amplitude of each beam over one path in each trial, as [trials, azimuths, beams].

        actual: [trials, rows, columns, beams] the weights of the antenna elements, with their errors.
        azimuth, elevation: [trials, azimuths] and [trials], the directions of the paths in radians.
        """
        array = self.array
        across, up, gain = array.directions(azimuth, elevation[:, None])
        columns, rows = _line(across, array.columns) * np.sqrt(gain)[..., None], _line(up, array.rows)
        # On an upright panel, the phase from one row of elements to the next does not depend on the azimuth.
        # The elements of each column can then be summed first, which is faster.
        if not array.tilt:
            return columns @ (rows[:, 0, :, None, None] * actual).sum(axis=1)
        vectors = (rows[..., None] * columns[..., None, :]).reshape(*azimuth.shape, -1)
        return vectors @ actual.reshape(len(actual), array.antennas, -1)

    def _over_paths(self, paths: Paths, actual: Array, pointed: Array, tilt: Array) -> Array:
        """The EIRP in watts summed over `paths`, as [trials, azimuths].

        All paths of a trial share its element weights `actual`, its azimuths `pointed` and its `tilt` error.
        """
        total = np.zeros(pointed.shape)
        # To bound the memory, a batch has no more paths than there are trials.
        for start in range(0, len(paths.trial), len(total)):
            trial, share, turn, rise = (each[start : start + len(total)] for each in paths)
            amplitudes = self._amplitudes(actual[trial], pointed[trial] + turn[:, None], tilt[trial] + rise)
            trials, first = np.unique(trial, return_index=True)
            total[trials] += np.add.reduceat(share[:, None] * _watts(amplitudes), first)
        return total

    @cached_property
    def _fan(self) -> Array:
        """The steering vectors of the fan of scattered rays, as [rays, azimuths * antenna elements].

        Each is scaled by the square root of its ray's power. On an upright panel, all rows of elements see
        these horizontal rays alike, so only one row is included.
        """
        array, spread = self.array, math.radians(self.settings.scatter_spread_deg or 0)
        width = array.spacing * array.width + array.sector
        deviations = np.linspace(-6, 6, 25 + math.ceil(16 * spread * width))
        density = np.exp(-(deviations**2) / 2)
        across, up, gain = array.directions(self.azimuth + spread * deviations[:, None], 0.0)
        size = self.root_rho * np.sqrt(gain * (density / density.sum())[:, None])
        rows = _line(up, array.rows if array.tilt else 1)
        columns = _line(across, array.columns) * size[..., None]
        return (rows[..., None] * columns[..., None, :]).reshape(len(density), -1)


def _line(phase: Array, length: int) -> Array:
    """The steering vectors of a line of `length` elements: ``exp(j k phase)`` along a new last axis k."""
    return np.vander(np.exp(1j * phase).ravel(), length, True).reshape(*np.shape(phase), length)


def _watts(amplitudes: Array) -> Array:
    """The total power of complex amplitudes [trials, azimuths, beams], summed over the beams."""
    parts = amplitudes.view(float)
    return np.einsum("tpl,tpl->tp", parts, parts)
