"""One draw: where the receivers stand, and their channels."""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.limits import holds_every_channel
from pzbf.core.streams import Stream
from pzbf.core.units import db_to_ratio
from pzbf.settings.network import UMA_NEAREST_M
from pzbf.settings.study import GRANTS
from pzbf.solvers.near_channels import NearChannels
from pzbf.world.near import near_receivers
from pzbf.world.own_downlink import Layout, own_channels
from pzbf.world.propagation import NEAREST_M, downlink_loss_db
from pzbf.world.uma import RECEIVER_HEIGHT_M, draw_rays
from pzbf.world.world import World

# The parts of a draw, each with its own generator.
PLACEMENT, FADING, MEASUREMENT, FIELD_TRIALS, STRESS_TRIALS = range(5)
WEDGE = np.radians(120)  # a sector's receivers stand within this angle, centred on its broadside
BATCH_LINKS = 256  # the number of links whose rays are held in memory at once


@dataclass(frozen=True)
class Draw:
    """A draw depends on the seed, its stream, its number and the network, and on nothing else."""

    world: World
    number: int
    stream: Stream = Stream.REPORTED_DRAWS

    def generator(self, part: int) -> np.random.Generator:
        """Each part of a draw has its own random numbers, so that adding one changes no other."""
        return np.random.default_rng([self.world.settings.seed, self.stream, self.number, part + 1])

    def offsets_m(self) -> Array:
        """[L] each receiver's place beside its transmitter as east + j north, uniform in area."""
        world = self.world
        area, turn = self.generator(PLACEMENT).random((len(world.serving), 2)).T
        nearest = UMA_NEAREST_M if world.settings.downlink == "uma" else NEAREST_M
        bearing = 2 * np.pi * turn
        if world.array.sector:
            bearing = world.broadside[world.serving] + WEDGE * (turn - 0.5)
        reach = world.settings.coverage_radius_m
        return np.sqrt(nearest**2 + area * (reach**2 - nearest**2)) * np.exp(1j * bearing)

    def nearest_links(self, kept: Array) -> Array:
        """[L] which links are served when transmitter m keeps its `kept[m]` nearest receivers."""
        serving, links = self.world.serving, self.world.links
        if (kept == links).all():
            return np.ones(len(serving), bool)
        rank = np.empty(len(serving), int)
        rank[np.lexsort((np.abs(self.offsets_m()), serving))] = np.arange(len(serving))
        return rank - (links.cumsum() - links)[serving] < kept[serving]

    def channels(self) -> Array | NearChannels:
        """The true channels: complex [M, L, K], from M transmitters to L receivers over K antennas.

        A network that is too large for that array gets `NearChannels`, with only the H nearest receivers of
        each transmitter.
        """
        world = self.world
        if world.own_downlink:
            return own_channels(world.own_downlink, Layout(world, self.offsets_m()), self.generator(FADING))
        sizes = len(world.links), len(world.serving), world.array.antennas, int(world.links.max())
        if holds_every_channel(*sizes):
            return self._fading(np.arange(len(world.serving)), np.arange(len(world.serving)), True)
        hearer, real, distant = near_receivers(world)
        # A central solver applies these gains many times, so it gets them as a stored matrix.
        distant_gain = distant if world.settings.coordination == GRANTS else distant.whole()
        own_column = np.arange(len(world.serving)) - (world.links.cumsum() - world.links)[world.serving]
        return NearChannels(self._fading(hearer, own_column, real), hearer, own_column, distant_gain)

    def estimate(self, channels: Array | NearChannels) -> tuple[Array | NearChannels, Array | None]:
        """The design's estimate of the true `channels`, and [M, H] the variance of its error on each antenna.

        A channel h of mean gain g is measured as ``y = h + CN(0, eps g I)``, where eps is `csi_error_db`.
        Its least-squares estimate is ``y / (1 + eps)``, which errs by a variance of ``g eps / (1 + eps)``.
        A user's downlink states no mean, so g is then each channel's own gain, averaged over the antennas.
        """
        if self.world.settings.csi_error_db is None:
            return channels, None
        near, error = NearChannels.of(channels), db_to_ratio(self.world.settings.csi_error_db)
        real = np.asarray(near.gains.any(axis=2))
        if self.world.own_downlink:
            amplitude = np.sqrt(power(near.gains).mean(axis=2))
        elif self.world.settings.downlink == "uma":
            amplitude = np.sqrt(self._uma(near.hearer, real)[1])
        else:
            amplitude = self._amplitudes(near.hearer) * real
        measured = self._gaussian(MEASUREMENT, amplitude * np.sqrt(error))
        measured += near.gains
        measured /= 1 + error
        known = replace(near, gains=measured) if isinstance(channels, NearChannels) else measured
        return known, amplitude**2 * (error / (1 + error))

    def _fading(self, hearer: Array, own_column: Array, real: Array | bool) -> Array:
        """Complex [M, H, K] channels from each transmitter to the H links that `hearer` lists for it.

        `real` is False where an entry of `hearer` is only padding, and the channel is zero there.
        `own_column` [L] is each link's column at its own transmitter. The result is read-only.
        """
        if self.world.settings.downlink == "uma":
            gains = self._uma(hearer, real)[0]
        else:
            amplitude = self._amplitudes(hearer) * real
            gains = self._gaussian(FADING, amplitude)
        if self.world.settings.rician_k_db is not None:
            own = self.world.serving, own_column
            gains[own] = self._with_direct_part(gains[own], amplitude[own])
        gains.flags.writeable = False  # an instance then needs no copy
        return gains

    def _paths_m(self, hearer: Array) -> Array:
        """[M, H] east + j north, from each transmitter to the links `hearer`: [M, H] or [H]."""
        sites = 1e3 * self.world.site_km @ np.array([1, 1j])
        return (sites[self.world.serving] + self.offsets_m())[hearer] - sites[:, None]

    def _amplitudes(self, hearer: Array) -> Array:
        """[M, H] the square root of the mean gain, per antenna, to the links `hearer`."""
        world, settings, paths = self.world, self.world.settings, self._paths_m(hearer)
        loss_db = downlink_loss_db(np.abs(paths), settings.path_loss_exponent, settings.frequency_mhz)
        amplitude = 10 ** (-loss_db / 20)
        if world.array.directive:
            site = np.arange(len(paths))[:, None]
            elevation = np.arctan2(RECEIVER_HEIGHT_M - world.height_m[site], np.abs(paths))
            amplitude *= np.sqrt(world.element_gain(site, np.angle(paths) - world.broadside[site], elevation))
        return amplitude

    def _uma(self, hearer: Array, real: Array | bool) -> tuple[Array, Array]:
        """Complex gains [M, H, K], and their means [M, H]. The sectors of one mast share its rays."""
        world, rng, paths = self.world, self.generator(FADING), self._paths_m(hearer)
        hearer, real = np.broadcast_to(hearer, paths.shape), np.broadcast_to(real, paths.shape)
        gains, mean = np.zeros((*paths.shape, world.array.antennas), complex), np.zeros(paths.shape)
        masts: dict[tuple[float, ...], list[int]] = {}
        for site, place in enumerate(np.column_stack([world.site_km, world.height_m]).tolist()):
            masts.setdefault(tuple(place), []).append(site)
        for (*_, height_m), sites in masts.items():
            links, first = np.unique(hearer[sites][real[sites]], return_index=True)
            offsets_m = paths[sites][real[sites]][first]
            for start in range(0, len(links), BATCH_LINKS):
                part = slice(start, start + BATCH_LINKS)
                rays = draw_rays(offsets_m[part], height_m, world.settings.frequency_mhz, rng)
                for site in sites:
                    held = np.flatnonzero(real[site] & np.isin(hearer[site], links[part]))
                    which = np.searchsorted(links[part], hearer[site, held])
                    found = rays.channels(world.array_of(site), world.broadside[site])
                    gains[site, held], mean[site, held] = found[0][which], found[1][which]
        return gains, mean

    def _gaussian(self, part: int, amplitude: Array) -> Array:
        """[..., K] independent ``CN(0, amplitude**2)`` on each antenna."""
        values = np.empty((*amplitude.shape, self.world.array.antennas), complex)
        self.generator(part).standard_normal(out=values.view(float))
        values *= (amplitude / np.sqrt(2))[..., None]
        return values

    def _with_direct_part(self, scattered: Array, amplitude: Array) -> Array:
        """Rician serving channels [L, K] of the same mean gain: ``(h + sqrt(k) amplitude v) / sqrt(1 + k)``.

        v is the steering vector along the receiver's azimuth and its depression below the array.
        """
        world, offset = self.world, self.offsets_m()
        factor = db_to_ratio(world.settings.rician_k_db or 0)
        elevation = np.arctan2(RECEIVER_HEIGHT_M - world.height_m[world.serving], np.abs(offset))
        azimuth, direct = np.angle(offset) - world.broadside[world.serving], np.empty_like(scattered)
        for array, own in world.by_array(world.serving):
            direct[own] = array.phases_toward(azimuth[own], elevation[own])
        direct = direct @ world.array.whitener * (np.sqrt(factor) * amplitude)[:, None]
        return (scattered + direct) / np.sqrt(1 + factor)
