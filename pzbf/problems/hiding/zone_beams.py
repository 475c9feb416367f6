"""The beams of each zone. A worker designs a zone once, for every point on the same network."""

import zlib
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import InfeasibleError
from pzbf.core.streams import Stream
from pzbf.privacy.likelihood import Sightings
from pzbf.problems.beams import Beams, design_beams, whole_zone
from pzbf.protection.field.trials import AzimuthNodes
from pzbf.protection.interference import ripples
from pzbf.protection.protection import Protection
from pzbf.settings.common import Settings
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw

LEAST_DRAWS = 6  # of each zone, for colluders
DIRECTIONS_PER_RIPPLE, LEAST_DIRECTIONS, MOST_DIRECTIONS = 4, 6, 48
_NOT_OF_THE_NETWORK = ("draws", "min_sum_rate", "compute_bound", "stress", "stress_db")


class Served(NamedTuple):
    """What one zone leaves the network in one draw. With no feasible design, nothing is on the air."""

    sum_rate: float
    link_power_w: Array
    at_points_w: float = 0.0
    in_cells_w: float = 0.0
    broken: tuple[str, ...] = ()
    beams: Array | None = None  # with keep_beams


@lru_cache(maxsize=64)
def _served_memory(network: tuple[Any, ...], draw: int) -> dict[bytes, Served]:
    return {}


@lru_cache(maxsize=2)
def _watched_memory(network: tuple[Any, ...]) -> dict[tuple[bytes, int], Array]:
    return {}


def draws_of_each(zones: int, attack_draws: int) -> int:
    return max(attack_draws // zones, LEAST_DRAWS)


class Designs:
    def __init__(self, protection: Protection, scheme: Scheme) -> None:
        self.protection, self.scheme, self.world = protection, scheme, protection.world
        shared = (
            getattr(self.world.settings, name) for name in Settings.specs() if name not in _NOT_OF_THE_NETWORK
        )
        self.network = (*shared, self.world.geography.digest, scheme, self.world.own_downlink)

    def _design(self, draw: Draw, zone: Array) -> Beams | None:
        demand = whole_zone(self.protection, zone, self.world.settings.max_excluded)
        try:
            return design_beams(draw, self.protection, demand, self.scheme)
        except InfeasibleError:
            return None

    def served(self, draw: Draw, zone: Array) -> Served:
        memory, key = _served_memory(self.network, draw.number), np.packbits(zone).tobytes()
        if key not in memory:
            if found := self._design(draw, zone):
                score, kept = found.score, found.beams if self.world.settings.keep_beams else None
                worst_w = found.worst_w()
                memory[key] = Served(score.sum_rate, score.link_power_w, *worst_w, score.broken, kept)
            else:
                memory[key] = Served(0.0, np.zeros(len(self.world.serving)))
        return memory[key]

    def _watched(self, zone: Array, number: int) -> Array:
        """Beams [L, K] on a draw that is this zone's own, so that no two lessons share their fading."""
        memory, key = _watched_memory(self.network), np.packbits(zone).tobytes()
        if (key, number) not in memory:
            found = self._design(
                Draw(self.world, (zlib.crc32(key) << 20) + number, Stream.DESIGN_DRAWS), zone
            )
            if found:
                found.check_design_draw()
            silent = np.zeros((len(self.world.serving), self.world.array.antennas), complex)
            memory[key, number] = found.beams if found else silent
        return memory[key, number]

    def sightings(self, zones: Array, sites: Array, count: int) -> Sightings:
        """What the transmitters `sites` can work out from their own beams, in `count` designs of each zone.

        Each knows its power, its pattern across the grid, and what it puts on every cell's centre.
        """
        world, cells = self.world, np.arange(zones.shape[1])
        sectors = AzimuthNodes(world, cells)
        wanted = DIRECTIONS_PER_RIPPLE * ripples(world) * 2 * sectors.half[sites].max()
        across = np.linspace(-1, 1, int(np.clip(wanted, LEAST_DIRECTIONS, MOST_DIRECTIONS)))
        steering = [world.array_of(m).toward(sectors.middle[m] + sectors.half[m] * across) for m in sites]
        rows = self.protection.constraints(world.cell_km, np.full(len(cells), self.protection.limit_w))
        rays = np.concatenate([rows.leakage[sites, :, None], rows.leakage_rays[sites]], axis=2)

        pattern = np.empty((len(zones), count, len(sites), len(across) + 1))
        load = np.empty((len(zones), count, len(zones)))
        for index, zone in enumerate(zones):
            beams = np.array([self._watched(zone, number) for number in range(count)])
            on_cells = np.zeros((count, len(cells)))
            for seat, site in enumerate(sites):
                own = beams[:, world.serving == site].conj()  # [count, n, K]
                watts = power(own).sum(axis=(1, 2))[:, None]
                sent = np.hstack([watts, power(own @ steering[seat].T).sum(axis=1)])
                pattern[index, :, seat] = np.log(sent + 1e-14 * world.budget_w[site] + 1e-300)
                on_cells += watts * rows.leakage_floor[site]
                for ray in rays[seat].swapaxes(0, 1):
                    on_cells += power(own @ ray.T).sum(axis=1)
            load[index] = np.column_stack([on_cells[:, other].max(axis=1) for other in zones])
        return Sightings(pattern, load / self.protection.limit_w)
