"""What a design must meet, and where it does not."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import db_to_ratio, dbm_to_w
from pzbf.protection.interference import Interference
from pzbf.protection.peaks import Peaks, find_peaks
from pzbf.protection.points import corner_gains, half_cell_lattice
from pzbf.world.world import World


@dataclass(frozen=True)
class Rows:
    """The limits that a design must meet at P points, under the names that an `Instance` gives them."""

    leakage: Array  # complex [M, P, K]
    leakage_floor: Array  # [M, P]
    limit_w: Array  # [P]


class Protection:
    """The radar's limit in one world, under the errors that its settings describe."""

    def __init__(self, world: World) -> None:
        self.world, settings = world, world.settings
        self.limit_w = dbm_to_w(settings.threshold_dbm)
        self.whole_cells = settings.protect == "cells"
        # The mean gain that element errors add in every direction, whatever the beam.
        error = settings.array_error_db
        self.error_gain = 0.0 if error is None else db_to_ratio(error) * world.array.element_gain

    def first_points(self, cells: Array, limit_w: Array) -> tuple[Array, Array]:
        """The points [P, 2] that a design for `cells` starts from, and their limits among `limit_w` [C]."""
        if self.whole_cells:
            return half_cell_lattice(self.world, cells, limit_w)
        return self.world.cell_km[cells], limit_w[cells]

    def rows(self, points: Array, limit_w: Array) -> Rows:
        """``leakage = sqrt(path gain) v`` and ``leakage_floor = error gain * path gain`` at each point."""
        gain, sine = self.world.paths(points)
        return Rows(
            self.world.array.steering(sine) * np.sqrt(gain)[:, :, None], self.error_gain * gain, limit_w
        )

    def interference(self, beams: Array) -> Interference:
        """What beams [L, K] put on any place."""
        site_power_w = np.bincount(self.world.serving, power(beams).sum(axis=1), len(self.world.links))
        return Interference(self.world, self.error_gain * site_power_w, beams)

    def peaks(self, beams: Array, cells: Array, limit_w: Array | None = None) -> Peaks:
        """The worst places of beams [L, K] inside `cells`, and those that come near `limit_w` [C]."""
        return find_peaks(self.interference(beams), cells, limit_w)

    def charged_gain(self, baseline: bool) -> float:
        """The gain that Step 1 charges each link in every direction; a baseline pays the whole peak."""
        world = self.world
        return (1.0 if baseline else world.settings.gain_ratio) * world.array.peak_gain + self.error_gain

    def charged(self, site_power_w: Array, baseline: bool) -> Interference:
        """What Step 1 charges at any place for grants of `site_power_w` [M] in all."""
        return Interference(self.world, site_power_w * self.charged_gain(baseline))

    def load_per_w(self, baseline: bool) -> Array:
        """[M, C, P] the share of the limit that a granted watt uses at the P points that bound each cell."""
        world = self.world
        gains = corner_gains(world) if self.whole_cells else world.path_gain(world.cell_km)[:, :, None]
        return gains * (self.charged_gain(baseline) / self.limit_w)
