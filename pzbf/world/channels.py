"""One draw: where the receivers stand, and their channels."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.world.propagation import NEAREST_M, downlink_loss_db
from pzbf.world.world import World

REPORTED_STREAM, DESIGN_STREAM = 0, 1
PLACEMENT, FADING, MEASUREMENT, FIELD_TRIALS = range(4)  # the parts of a draw
RECEIVER_HEIGHT_M = 1.5


@dataclass(frozen=True)
class Draw:
    """A draw depends on the seed, its stream, its number and the network, and on nothing else."""

    world: World
    number: int
    stream: int = REPORTED_STREAM

    def generator(self, part: int) -> np.random.Generator:
        """Each part of a draw has its own random numbers, so that adding one changes no other."""
        return np.random.default_rng([self.world.settings.seed, self.stream, self.number, part + 1])

    def offsets_m(self) -> Array:
        """[L] each receiver's place beside its transmitter as east + j north, uniform in area."""
        area, turn = self.generator(PLACEMENT).random((len(self.world.serving), 2)).T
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
        """Complex [M, L, K] true gains from every transmitter to every receiver."""
        amplitude, world = self._amplitudes(), self.world
        channels = self._gaussian(FADING, amplitude)
        if world.settings.rician_k_db is not None:
            own = world.serving, np.arange(len(world.serving))
            channels[own] = self._with_direct_part(channels[own], amplitude[own])
        return channels

    def estimate(self, channels: Array) -> tuple[Array, Array | None]:
        """What the design knows of the true `channels`; and [M, L] the variance, per antenna, of the rest.

        A channel h of mean gain g is measured as ``y = h + CN(0, eps g I)``, where eps is `csi_error_db`.
        Its least-squares estimate is ``y / (1 + eps)``, which errs by a variance of ``g eps / (1 + eps)``.
        """
        if self.world.settings.csi_error_db is None:
            return channels, None
        amplitude, error = self._amplitudes(), db_to_ratio(self.world.settings.csi_error_db)
        measured = channels + self._gaussian(MEASUREMENT, amplitude * np.sqrt(error))
        return measured / (1 + error), amplitude**2 * (error / (1 + error))

    def _amplitudes(self) -> Array:
        """[M, L] the square root of each channel's mean gain per antenna."""
        settings = self.world.settings
        sites = 1e3 * self.world.site_km @ np.array([1, 1j])
        distance = np.abs(sites[self.world.serving] + self.offsets_m() - sites[:, None])
        return 10 ** (-downlink_loss_db(distance, settings.path_loss_exponent, settings.frequency_mhz) / 20)

    def _gaussian(self, part: int, amplitude: Array) -> Array:
        """[..., K] independent ``CN(0, amplitude**2)`` on each antenna."""
        shape = (*amplitude.shape, 2 * self.world.array.antennas)
        return self.generator(part).standard_normal(shape).view(complex) * (amplitude / np.sqrt(2))[..., None]

    def _with_direct_part(self, scattered: Array, amplitude: Array) -> Array:
        """Rician serving channels [L, K] of the same mean gain: ``(h + sqrt(k) amplitude v) / sqrt(1 + k)``.

        v is the steering vector along the receiver's azimuth and its depression below the array.
        """
        world, offset = self.world, self.offsets_m()
        factor = db_to_ratio(world.settings.rician_k_db or 0)
        elevation = np.arctan2(RECEIVER_HEIGHT_M - world.height_m[world.serving], np.abs(offset))
        direct = world.array.phases_toward(np.angle(offset) - world.broadside[world.serving], elevation)
        direct = direct @ world.array.whitener * (np.sqrt(factor) * amplitude)[:, None]
        return (scattered + direct) / np.sqrt(1 + factor)
