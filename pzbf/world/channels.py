"""One draw: where the receivers stand, and their Rayleigh channels."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.propagation import NEAREST_M, downlink_loss_db
from pzbf.world.world import World

REPORTED_STREAM, DESIGN_STREAM = 0, 1


@dataclass(frozen=True)
class Draw:
    """A draw depends on the seed, its stream, its number and the network, and on nothing else."""

    world: World
    number: int
    stream: int = REPORTED_STREAM

    def _generator(self, part: int) -> np.random.Generator:
        return np.random.default_rng([self.world.settings.seed, self.stream, self.number, part + 1])

    def offsets_m(self) -> Array:
        """[L] each receiver's place beside its transmitter as east + j north, uniform in area."""
        area, turn = self._generator(0).random((len(self.world.serving), 2)).T
        reach = self.world.settings.coverage_radius_m
        return np.sqrt(NEAREST_M**2 + area * (reach**2 - NEAREST_M**2)) * np.exp(2j * np.pi * turn)

    def nearest_links(self, kept: Array) -> Array:
        """[L] which links are served when transmitter m keeps its `kept[m]` nearest receivers."""
        serving, links = self.world.serving, self.world.links
        if (kept == links).all():
            return np.ones(len(serving), bool)
        rank = np.empty(len(serving), int)
        rank[np.lexsort((np.abs(self.offsets_m()), serving))] = np.arange(len(serving))
        return rank - (links.cumsum() - links)[serving] < kept[serving]

    def channels(self) -> Array:
        """Complex [M, L, K] gains from every transmitter to every receiver."""
        settings = self.world.settings
        sites = 1e3 * self.world.site_km @ np.array([1, 1j])
        distance = np.abs(sites[self.world.serving] + self.offsets_m() - sites[:, None])
        loss = downlink_loss_db(distance, settings.path_loss_exponent, settings.frequency_mhz)
        fading = self._generator(1).standard_normal((*distance.shape, 2 * settings.antennas)).view(complex)
        return fading * (10 ** (-loss / 20) / np.sqrt(2))[:, :, None]
