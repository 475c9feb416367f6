"""The long-term facts of a scenario: each transmitter's power, and its paths toward the zone."""

from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio, dbm_to_w
from pzbf.settings.scenario import Scenario
from pzbf.world.antenna import linear_array
from pzbf.world.geography import Geography, ring
from pzbf.world.propagation import ItmPath, free_space_gain, itm_gain

INDOOR_LOSS_DB = 15.0
FACING_STREAM = 2  # of the seed; channels.py has the others
CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]])


class Deployment:
    """A scenario on its geography, which is the ring unless one is given. Points are [P, 2] in km."""

    def __init__(self, scenario: Scenario, geography: Geography | None = None) -> None:
        self.scenario = scenario
        self.geography = geography or ring(scenario)
        self.site_km, self.cell_km, self.links = (
            self.geography.site_km,
            self.geography.cell_km,
            self.geography.links,
        )
        self.array = linear_array(scenario.antennas, scenario.antenna_spacing, scenario.antenna_efficiency)
        self.serving = np.repeat(np.arange(len(self.links)), self.links)
        self.limit_w = dbm_to_w(scenario.threshold_dbm)

        eirp_budget = 10 ** (self.geography.eirp_dbm / 10 - 3) / self.array.peak_gain
        self.budget_w = np.fmin(dbm_to_w(scenario.budget_dbm), eirp_budget)
        share = np.where(self.budget_w == eirp_budget, self.budget_w / np.maximum(self.links, 1), np.inf)
        self.least_grant_w = np.minimum(dbm_to_w(scenario.link_min_dbm), share)
        # The mean gain that element errors add in every direction, whatever the beam.
        error = scenario.array_error_db
        self.error_gain = 0.0 if error is None else db_to_ratio(error) * self.array.element_gain
        fixed_loss = (
            scenario.insertion_loss_db + scenario.extra_loss_db + INDOOR_LOSS_DB * self.geography.indoor
        )
        self._fixed_gain = 10 ** (-fixed_loss[:, None] / 10)

    @cached_property
    def broadside(self) -> Array:
        """[M] where each array faces, in radians anticlockwise from east."""
        facing = np.arctan2(-self.site_km[:, 1], -self.site_km[:, 0])
        if self.scenario.array_facing == "endfire":
            facing = facing + np.pi / 2
        elif self.scenario.array_facing == "random":
            facing = np.random.default_rng([self.scenario.seed, FACING_STREAM]).uniform(
                0, 2 * np.pi, len(facing)
            )
        azimuth = self.geography.azimuth_deg
        return np.where(np.isnan(azimuth), facing, np.radians(90 - azimuth))

    @cached_property
    def _itm_paths(self) -> list[tuple[ItmPath, Array]]:
        """Each distinct path, with the transmitters that share it. Heights count to the centimetre."""
        s, given = self.scenario, self.geography.height_m
        heights = np.clip(np.where(np.isnan(given), s.site_height_m, given), 0.5, 3000).round(2)
        order = np.argsort(heights, kind="stable")
        distinct, first = np.unique(heights[order], return_index=True)
        paths = (
            ItmPath(s.frequency_mhz, h, s.pu_height_m, s.terrain_roughness_m, s.time_quantile)
            for h in distinct.tolist()
        )
        return list(zip(paths, np.split(order, first[1:]), strict=True))

    def charged_gain(self, baseline: bool) -> float:
        """The gain that Step 1 charges each link in every direction; a baseline pays the whole peak."""
        return (1.0 if baseline else self.scenario.gain_ratio) * self.array.peak_gain + self.error_gain

    def offsets(self, points: Array) -> tuple[Array, Array, Array]:
        """East, north and distance, each [M, P], from the transmitters to points [P, 2] or [M, P, 2]."""
        east, north = points[..., 0] - self.site_km[:, :1], points[..., 1] - self.site_km[:, 1:]
        return east, north, np.maximum(np.sqrt(east**2 + north**2), 1e-9)

    def gain_at(self, distance_km: Array) -> Array:
        """Path gain over distances [M, P], with insertion, extra and indoor losses."""
        if self.scenario.propagation == "free-space":
            return free_space_gain(distance_km, self.scenario.frequency_mhz) * self._fixed_gain
        gain = np.empty(distance_km.shape)
        for path, sites in self._itm_paths if distance_km.size else []:
            gain[sites] = itm_gain(path, distance_km[sites])
        return gain * self._fixed_gain

    def path_gain(self, points: Array) -> Array:
        """[M, P] path gain to each point."""
        return self.gain_at(self.offsets(points)[2])

    def paths(self, points: Array) -> tuple[Array, Array]:
        """[M, P] path gain, and [M, P] sine of the angle anticlockwise from broadside."""
        east, north, distance = self.offsets(points)
        facing = self.broadside[:, None]
        return self.gain_at(distance), (north * np.cos(facing) - east * np.sin(facing)) / distance

    def leakage(self, points: Array) -> tuple[Array, Array]:
        """An instance's `leakage` [M, P, K] and `leakage_floor` [M, P]."""
        gain, sine = self.paths(points)
        return self.array.steering(sine) * np.sqrt(gain)[:, :, None], self.error_gain * gain

    def corner_gains(self) -> Array:
        """[M, C, 4] gains such that, at any powers, no place in a cell is worse than its worst corner.

        Each transmitter's corner gains are raised by the most that its gain passes their bilinear
        interpolation, on a lattice over the cell and at the cell's point nearest to the transmitter.
        """
        size, sites = self.scenario.cell_size_km, len(self.site_km)
        axis = np.linspace(-0.5, 0.5, 9 if sites < 1000 else 5)
        lattice = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)

        def blend(places: Array) -> Array:
            return (0.5 + 2 * places[..., None, :] * CORNERS).prod(axis=-1)

        gains = np.empty((sites, len(self.cell_km), 4))
        for cell, centre in enumerate(self.cell_km):
            nearest = np.clip((self.site_km - centre) / size, -0.5, 0.5)
            corner = self.path_gain(centre + size * CORNERS)
            above = (self.path_gain(centre + size * lattice) - corner @ blend(lattice).T).max(axis=1)
            near = self.path_gain(centre + size * nearest[:, None])[:, 0] - (corner * blend(nearest)).sum(
                axis=1
            )
            gains[:, cell] = (
                corner + 1.5 * np.maximum(np.maximum(above, near), 0)[:, None]
            )  # half again for gaps
        return gains
