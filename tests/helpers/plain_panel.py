"""The panel and the errors of docs/explanation/model.md, written again with no code of pzbf's.

Azimuths are in radians, anticlockwise from the panel's broadside. K counts the panel's ports, P the
azimuths and n the beams. A beam is in square-root watts.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.helpers import complex_normal, panel

WALLS, WALL_SHARE, DIFFUSE_SHARE = 0.33, 10**-0.3, 10**-2.3


def ratio(db):
    return 0.0 if db is None else 10 ** (db / 10)


class PlainPanel:
    """One site's panel under the settings of `scenario`. Scatter must come from all round."""

    def __init__(self, scenario, tilt_deg=None):
        self.scenario, self.sector = scenario, scenario.element == "sector"
        self.rows, self.columns = scenario.antenna_rows, scenario.antennas // scenario.antenna_rows
        self.tilt_deg = scenario.downtilt_deg if tilt_deg is None else tilt_deg
        self.pointing = np.radians([scenario.azimuth_error_deg, scenario.tilt_error_deg])
        self.element_error, self.scatter = ratio(scenario.array_error_db), ratio(scenario.scatter_db)
        self.city = scenario.surroundings == "city"
        element_gain = ratio(8) if self.sector else 1
        self.peak_gain = scenario.antennas * scenario.subarray_elements * element_gain
        self.diffuse_gain = self.city * DIFFUSE_SHARE

    def vector(self, azimuth, elevation):
        """[..., K] the steering vector, in which each port adds up its column of elements."""
        azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
        level = np.cos(elevation)
        direction = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)
        own = direction @ Rotation.from_euler("y", self.tilt_deg, degrees=True).as_matrix()
        depth = self.scenario.subarray_elements
        step = self.scenario.subarray_spacing if depth > 1 else 0.5
        ports = [(0, 0.5 * column, step * depth * row) for row, column in np.ndindex(self.rows, self.columns)]
        rise = own[..., 2:] + np.sin(np.radians(self.scenario.subarray_tilt_deg))
        port = np.exp(2j * np.pi * step * rise * np.arange(depth)).sum(axis=-1, keepdims=True) / depth**0.5
        element = panel(1, 1, self.tilt_deg, azimuth, elevation) if self.sector else 1
        return element * port * np.exp(2j * np.pi * own @ np.transpose(ports))

    def mean_eirp_w(self, beams, azimuth):
        """[P, n] the EIRP of each of the beams [n, K] toward azimuths [P], on average over the errors."""
        power_w = (abs(beams) ** 2).sum(axis=1)
        eirp_w = self._one_path_w(beams, azimuth)
        if self.city:
            circle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
            density = abs(np.sin((circle - azimuth[:, None]) / 2)) / 4
            eirp_w += WALLS * WALL_SHARE * circle[1] * density @ self._one_path_w(beams, circle)
        return eirp_w + (self.diffuse_gain + self.scatter * (1 + self.element_error)) * power_w

    def _one_path_w(self, beams, azimuth):
        """[P, n] the mean over element errors, and by Gauss-Hermite quadrature over pointing errors."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(5 if self.pointing.any() else 1)
        swing, rise = self.pointing[:, None] * nodes
        vectors = self.vector(azimuth[:, None, None] + swing[:, None], rise)
        watts = abs(vectors.conj() @ beams.T) ** 2
        watts += self.element_error * abs(vectors) ** 2 @ abs(beams.T) ** 2
        return np.einsum("pijn,i,j->pn", watts, weights, weights) / weights.sum() ** 2

    def random_eirp_w(self, beams, azimuth, trials, rng):
        """[trials] the EIRP of all the beams [n, K] toward one azimuth, in Monte Carlo trials."""
        swing, rise = self.pointing[:, None] * rng.standard_normal((2, trials))
        shape = trials, beams.shape[1]
        errors = 1 + self.element_error**0.5 * complex_normal(rng, *shape)
        direct = self.vector(azimuth + swing, rise) + self.scatter**0.5 * complex_normal(rng, *shape)
        eirp_w = (abs((direct * errors).conj() @ beams.T) ** 2).sum(axis=1)
        if self.city:
            trial = np.repeat(np.arange(trials), rng.poisson(WALLS, trials))
            turn = 2 * np.arccos(rng.uniform(-1, 1, len(trial)))
            reflected = self.vector(azimuth + swing[trial] + turn, rise[trial]) * errors[trial]
            np.add.at(eirp_w, trial, WALL_SHARE * (abs(reflected.conj() @ beams.T) ** 2).sum(axis=1))
        return eirp_w + self.diffuse_gain * (abs(beams) ** 2).sum()
