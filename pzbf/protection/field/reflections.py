"""Paths other than the direct one, whose powers add to it: a model of a city, or a ray tracer's own.

In the city, a site has a Poisson number of walls. Each sends a fixed share of the direct path's power along
the horizon, at an azimuth psi from the direct path. A wall of any orientation catches power as the sine of
its grazing angle, so psi has the density ``sin(|psi| / 2) / 4``: most reflections leave backward. Everything
weaker is diffuse. docs/explanation/model.md gives the fit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array

WALLS = 0.33  # of a site, on average
WALL_DB = -3.0  # over the direct path
DIFFUSE_DB = -23.0
FAINT = 1e-3  # of the direct path; a traced path under this may be left to chance


class Paths(NamedTuple):
    """N paths in all, over some trials of one site. Angles are in radians, from the direct path's."""

    trial: Array  # [N] in rising order
    power: Array  # over the direct path's
    azimuth: Array
    elevation: Array


def draw_walls(wall: float, trials: int, rng: np.random.Generator) -> Paths:
    """The reflections of a city, each with the share `wall`."""
    trial = np.repeat(np.arange(trials), rng.poisson(WALLS, trials))
    azimuth = 2 * np.arccos(rng.uniform(-1, 1, len(trial)))
    return Paths(trial, np.full(len(trial), wall), azimuth, np.zeros(len(trial)))


def wall_harmonics(order: Array) -> Array:
    """``E sum_walls exp(j n psi) = WALLS / (1 - 4 n^2)``, for whole n [N]."""
    return WALLS / (1 - 4 * order**2)


@dataclass(frozen=True)
class PathSets:
    """N traced paths, the direct ones among them, in S sets. Each trial gives a site one set at random."""

    name: str
    first: Array  # [S + 1] where each set starts
    power: Array  # [N]
    azimuth: Array
    elevation: Array

    @cached_property
    def _floor(self) -> Array:
        """[S] `FAINT`, or less if a set reflects little."""
        starts = self.first[:-1]
        reflected = np.add.reduceat(self.power, starts) - np.maximum.reduceat(self.power, starts)
        return np.minimum(reflected / 4, FAINT)

    def draw(self, trials: int, rng: np.random.Generator) -> Paths:
        """A path of power p under its set's floor f is kept with the chance p / f, and then has power f.

        That keeps every mean, and spares most of the work.
        """
        sizes, starts = np.diff(self.first), self.first[:-1]
        chosen = rng.integers(len(sizes), size=trials)
        trial = np.repeat(np.arange(trials), sizes[chosen])
        path = starts[chosen][trial] + np.arange(len(trial)) - np.searchsorted(trial, trial)
        floor = self._floor[chosen][trial]
        kept = rng.random(len(path)) * floor <= self.power[path]
        path, power = path[kept], np.maximum(self.power[path], floor)[kept]
        return Paths(trial[kept], power, self.azimuth[path], self.elevation[path])
