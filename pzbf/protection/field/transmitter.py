"""One transmitter in the plain simulation: it draws every error and every path, and adds up what leaves."""

import math
from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import db_to_ratio
from pzbf.protection.field.reflections import DIFFUSE_DB, WALL_DB, Paths, PathSets, draw_walls
from pzbf.world.world import World


class Transmitter:
    """A site's beams [n, K], toward azimuths [P] in radians, at a path gain of one.

    ``a = (v(azimuth + d_phi, d_theta) + sqrt(rho) s) * (1 + sigma e)``. In a city, or over traced paths,
    there is no s; each path has its own v, and their powers add.
    """

    def __init__(
        self, world: World, site: int, beams: Array, azimuth: Array, rng: np.random.Generator
    ) -> None:
        self.settings, self.array, self.azimuth, self.rng = world.settings, world.array_of(site), azimuth, rng
        array, levels_db = self.array, (world.settings.array_error_db, world.settings.scatter_db)
        weights = (beams @ array.whitener).conj().T * array.efficiency**0.5
        self.weights, self.power_w = weights.reshape(array.rows, array.columns, -1), power(beams).sum()
        self.sigma, self.root_rho = (0.0 if db is None else db_to_ratio(db / 2) for db in levels_db)

    def trials(self, count: int, traced: PathSets | None) -> Array:
        """[trials, P] ``sum_l abs(a^H w_l)**2``, in watts."""
        s, array, rng = self.settings, self.array, self.rng
        deviations = np.radians([[s.azimuth_error_deg], [s.tilt_error_deg]])
        swing, tilt = deviations * rng.standard_normal((2, count))
        actual = self.weights * (1 + self.sigma * self._normal(count, array.rows, array.columns, 1))
        pointed = self.azimuth + swing[:, None]
        if traced:
            return self._over(traced.draw(count, rng), actual, pointed, tilt)
        direct = self._heard(actual, pointed, tilt)
        if s.surroundings == "city":
            walls = self._over(draw_walls(db_to_ratio(WALL_DB), count, rng), actual, pointed, tilt)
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

    def _heard(self, actual: Array, azimuth: Array, elevation: Array) -> Array:
        """[n, P, beams] amplitudes of weights [n, rows, columns, beams], toward [n, P] at `elevation` [n]."""
        array = self.array
        across, up, gain = array.directions(azimuth, elevation[:, None])
        columns, rows = _line(across, array.columns) * np.sqrt(gain)[..., None], _line(up, array.rows)
        if not array.tilt:  # a row's phase is then the same toward every place, so each column is added up
            return columns @ (rows[:, 0, :, None, None] * actual).sum(axis=1)
        vectors = (rows[..., None] * columns[..., None, :]).reshape(*azimuth.shape, -1)
        return vectors @ actual.reshape(len(actual), array.antennas, -1)

    def _over(self, paths: Paths, actual: Array, pointed: Array, tilt: Array) -> Array:
        """[trials, P] watts over `paths`, which share their trial's errors."""
        total = np.zeros(pointed.shape)
        for start in range(0, len(paths.trial), len(total)):  # no more at once than the trials themselves
            own, share, turned, raised = (each[start : start + len(total)] for each in paths)
            heard = self._heard(actual[own], pointed[own] + turned[:, None], tilt[own] + raised)
            trials, first = np.unique(own, return_index=True)
            total[trials] += np.add.reduceat(share[:, None] * _watts(heard), first)
        return total

    @cached_property
    def _fan(self) -> Array:
        """[rays, P * elements] weighted by their density. Untilted rows are alike, so one stands for all."""
        array, spread = self.array, math.radians(self.settings.scatter_spread_deg or 0)
        width = array.spacing * array.width + array.sector
        deviations = np.linspace(-6, 6, 25 + math.ceil(16 * spread * width))
        density = np.exp(-(deviations**2) / 2)
        across, up, gain = array.directions(self.azimuth + spread * deviations[:, None], 0.0)
        size = self.root_rho * np.sqrt(gain * (density / density.sum())[:, None])
        rows, columns = (
            _line(up, array.rows if array.tilt else 1),
            _line(across, array.columns) * size[..., None],
        )
        return (rows[..., None] * columns[..., None, :]).reshape(len(density), -1)


def _line(phase: Array, length: int) -> Array:
    """[..., length] the powers of ``exp(j phase)``."""
    return np.vander(np.exp(1j * phase).ravel(), length, True).reshape(*np.shape(phase), length)


def _watts(amplitudes: Array) -> Array:
    parts = amplitudes.view(float)
    return np.einsum("tpl,tpl->tp", parts, parts)
