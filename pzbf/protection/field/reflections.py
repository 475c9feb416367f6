"""Reflected paths, whose powers add to the direct path's: a statistical model of a city, or traced rays.

In the model of a city, each site has a Poisson number of reflecting walls. Each wall sends a fixed fraction
of the direct path's power toward the radar, over a path that leaves the site along the horizon at an azimuth
psi from the direct path. A randomly oriented wall catches power in proportion to the sine of the grazing
angle, so psi has the density ``sin(|psi| / 2) / 4``, and most reflections leave backward. All weaker paths
are treated as diffuse. docs/explanation/model.md says how the constants were fitted to ray tracing.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array

WALLS = 0.33  # In the model of a city, a site has this many strongly reflecting walls on average.
WALL_DB = -3.0  # In the model of a city, each wall's reflection has this power relative to the direct path.
DIFFUSE_DB = -23.0  # In a city, all the weaker paths together have this power relative to the direct path.
# To save time, a ray-traced path with less than this fraction of the direct path's power is simulated in only
# some of the Monte Carlo trials, with a higher power that keeps its mean.
FAINT = 1e-3


class Paths(NamedTuple):
    """The paths of one site in a set of Monte Carlo trials. Each array has an entry for each path.

    Powers are relative to the direct path's, and angles are in radians from its direction.
    """

    trial: Array  # The index of the Monte Carlo trial that each path belongs to, in rising order.
    power: Array
    azimuth: Array
    elevation: Array


def draw_walls(wall: float, trials: int, rng: np.random.Generator) -> Paths:
    """Draw a site's reflections in a city. Each reflection has `wall` times the direct path's power."""
    trial = np.repeat(np.arange(trials), rng.poisson(WALLS, trials))
    azimuth = 2 * np.arccos(rng.uniform(-1, 1, len(trial)))
    return Paths(trial, np.full(len(trial), wall), azimuth, np.zeros(len(trial)))


def wall_harmonics(order: Array) -> Array:
    """The Fourier coefficients of the mean number of a city's reflections by their azimuth psi.

    For each whole number n in `order`, that is ``E sum_walls exp(j n psi) = WALLS / (1 - 4 n^2)``.
    """
    return WALLS / (1 - 4 * order**2)


@dataclass(frozen=True)
class PathSets:
    """Sets of ray-traced paths from a user's file. In each Monte Carlo trial a site gets one set at random.

    A set includes its direct path. `power`, `azimuth` and `elevation` have an entry for every path of every
    set, and are relative to the direct path, with angles in radians.
    """

    name: str
    first: Array  # The index of each set's first path, followed by the total number of paths.
    power: Array
    azimuth: Array
    elevation: Array

    @cached_property
    def _threshold(self) -> Array:
        """For each set of paths, the power below which a path is simulated in only some of the trials.

        It is lower for a set that reflects little, so that the sampling does not distort its distribution.
        """
        starts = self.first[:-1]
        reflected = np.add.reduceat(self.power, starts) - np.maximum.reduceat(self.power, starts)
        return np.minimum(reflected / 4, FAINT)

    def draw(self, trials: int, rng: np.random.Generator) -> Paths:
        """Choose a set of paths at random for each of `trials` Monte Carlo trials of one site.

        A path whose power p is under its set's threshold f is kept with probability p / f, and is then given
        the power f. That leaves every mean unchanged, and saves most of the work.
        """
        sizes, starts = np.diff(self.first), self.first[:-1]
        chosen = rng.integers(len(sizes), size=trials)
        trial = np.repeat(np.arange(trials), sizes[chosen])
        path = starts[chosen][trial] + np.arange(len(trial)) - np.searchsorted(trial, trial)
        threshold = self._threshold[chosen][trial]
        kept = rng.random(len(path)) * threshold <= self.power[path]
        path, power = path[kept], np.maximum(self.power[path], threshold)[kept]
        return Paths(trial[kept], power, self.azimuth[path], self.elevation[path])
