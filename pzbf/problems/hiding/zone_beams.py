"""The beams that protect each zone of a privacy mechanism, and what colluders can observe of them.

A sweep over mechanisms or attackers needs the same zones again and again. So each worker caches its designs,
and shares them among all setups that have the same network.
"""

import zlib
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import InfeasibleError
from pzbf.core.streams import Stream
from pzbf.privacy.likelihood import Sightings
from pzbf.problems.beams import Beams, design_for_cells
from pzbf.protection.field.trials import AzimuthNodes
from pzbf.protection.interference import ripples
from pzbf.protection.protection import Protection
from pzbf.settings.common import Settings
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw

LEAST_DRAWS = 6  # Colluders get at least this many simulated designs for each zone.
# A colluder samples its own antenna pattern in evenly spaced directions across the grid. It takes
# DIRECTIONS_PER_RIPPLE for each lobe that the pattern can have there, but between LEAST_DIRECTIONS and
# MOST_DIRECTIONS in all.
DIRECTIONS_PER_RIPPLE, LEAST_DIRECTIONS, MOST_DIRECTIONS = 4, 6, 48
# These settings do not change a zone's beams, so they are left out of the caches' key.
_NOT_OF_THE_NETWORK = ("draws", "min_sum_rate", "compute_bound", "stress", "stress_db")


class ZoneService(NamedTuple):
    """The network's service in one draw while it protects one zone. It is zero if no design is feasible."""

    sum_rate: float
    link_power_w: Array  # the power of each link
    at_points_w: float = 0.0  # the highest interference at the protection points
    in_cells_w: float = 0.0  # the highest interference anywhere in the zone's cells
    broken: tuple[str, ...] = ()  # a phrase for each limit that the beams break
    beams: Array | None = None  # complex [links, antennas], kept only with the setting `keep_beams`


@lru_cache(maxsize=64)
def _service_cache(network: tuple[Any, ...], draw: int) -> dict[bytes, ZoneService]:
    """The cache of each zone's service in one draw of one network. Its keys are the zones' packed masks."""
    return {}


@lru_cache(maxsize=2)
def _training_cache(network: tuple[Any, ...]) -> dict[tuple[bytes, int], Array]:
    """The cache of the beams that colluders learn from, by the zone's packed mask and the design's number."""
    return {}


def draws_of_each(zones: int, attack_draws: int) -> int:
    """How many designs to simulate for each zone, to give colluders about `attack_draws` in all."""
    return max(attack_draws // zones, LEAST_DRAWS)


class ZoneDesigner:
    """Designs the beams that protect any zone of one network, and caches them."""

    def __init__(self, protection: Protection, scheme: Scheme) -> None:
        self.protection, self.scheme, self.world = protection, scheme, protection.world
        shared = (
            getattr(self.world.settings, name) for name in Settings.specs() if name not in _NOT_OF_THE_NETWORK
        )
        self.network = (*shared, self.world.geography.digest, scheme, self.world.own_downlink)

    def _design(self, draw: Draw, zone: Array) -> Beams | None:
        """The beams that protect `zone` in `draw`, or None if no beams are feasible."""
        try:
            return design_for_cells(draw, self.protection, self.scheme, zone)
        except InfeasibleError:
            return None

    def served(self, draw: Draw, zone: Array) -> ZoneService:
        """The network's service in `draw` while it protects `zone`, a mask over the candidate cells."""
        cache, key = _service_cache(self.network, draw.number), np.packbits(zone).tobytes()
        if key not in cache:
            if found := self._design(draw, zone):
                score, kept = found.score, found.beams if self.world.settings.keep_beams else None
                cache[key] = ZoneService(
                    score.sum_rate, score.link_power_w, *found.worst_w, score.broken, kept
                )
            else:
                cache[key] = ZoneService(0.0, np.zeros(len(self.world.serving)))
        return cache[key]

    def _training_beams(self, zone: Array, number: int) -> Array:
        """The beams [links, antennas] of the zone's `number`th simulated design; zero if it is infeasible.

        The draw's number includes a hash of the zone, so that the designs of different zones have independent
        fading.
        """
        cache, key = _training_cache(self.network), np.packbits(zone).tobytes()
        if (key, number) not in cache:
            draw = Draw(self.world, (zlib.crc32(key) << 20) + number, Stream.DESIGN_DRAWS)
            if found := self._design(draw, zone):
                found.check_design_draw()
            silent = np.zeros((len(self.world.serving), self.world.array.antennas), complex)
            cache[key, number] = found.beams if found else silent
        return cache[key, number]

    def sightings(self, zones: Array, sites: Array, count: int) -> Sightings:
        """What the colluders `sites` can compute from their own beams, in `count` designs of each zone.

        Each knows its total power, its pattern across the grid, and the interference that it causes at the
        centre of every cell. `zones` are masks [zones, cells].
        """
        world, cells = self.world, np.arange(zones.shape[1])
        sectors = AzimuthNodes(world, cells)
        wanted = DIRECTIONS_PER_RIPPLE * ripples(world) * 2 * sectors.half[sites].max()
        across = np.linspace(-1, 1, int(np.clip(wanted, LEAST_DIRECTIONS, MOST_DIRECTIONS)))
        steering = [world.array_of(m).toward(sectors.middle[m] + sectors.half[m] * across) for m in sites]
        constraints = self.protection.constraints(world.cell_km, np.full(len(cells), self.protection.limit_w))
        rays = np.concatenate([constraints.leakage[sites, :, None], constraints.leakage_rays[sites]], axis=2)

        pattern = np.empty((len(zones), count, len(sites), len(across) + 1))
        ratio = np.empty((len(zones), count, len(zones)))
        for index, zone in enumerate(zones):
            beams = np.array([self._training_beams(zone, number) for number in range(count)])
            on_cells = np.zeros((count, len(cells)))
            for colluder, site in enumerate(sites):
                own = beams[:, world.serving == site].conj()  # [designs, the site's links, antennas]
                watts = power(own).sum(axis=(1, 2))[:, None]
                sent = np.hstack([watts, power(own @ steering[colluder].T).sum(axis=1)])
                pattern[index, :, colluder] = np.log(sent + 1e-14 * world.budget_w[site] + 1e-300)
                on_cells += watts * constraints.leakage_floor[site]
                for ray in rays[colluder].swapaxes(0, 1):
                    on_cells += power(own @ ray.T).sum(axis=1)
            ratio[index] = np.column_stack([on_cells[:, other].max(axis=1) for other in zones])
        return Sightings(pattern, ratio / self.protection.limit_w)
