"""An instance in solver units: noise, budgets and limits all equal one."""

from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import InfeasibleError
from pzbf.solvers.instance import Instance

ROUNDING_FLOOR = 1e-22  # a null deeper than this share of a point's peak gain is rounding error
WEAKEST_LINK = 1e-60  # below this SNR at full power, a link counts as having no channel
AUDIBLE = 5e-3  # mean INR at full budget from which another transmitter's receiver is steered around


def padded(member: Array, filler: int) -> Array:
    """List the true columns of each row, padded with `filler` to one width."""
    width = int(member.sum(axis=1).max(initial=0))
    order = np.argsort(~member, axis=1, kind="stable")[:, :width]
    return np.where(np.take_along_axis(member, order, axis=1), order, filler)


class Network:
    """Scaled arrays, and the tables that let work be batched across transmitters.

    `slots[m]` lists the links of transmitter m. It is padded with the index L, a link that does not
    exist, so per-link arrays are given one more entry before they are indexed with it.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.transmitters, self.links, self.antennas = instance.channels.shape
        self.serving = instance.serving
        amplitude = np.sqrt(instance.budget_w)[:, None]
        self.channels = instance.channels * (amplitude / np.sqrt(instance.noise_w))[:, :, None]
        self.leakage = instance.leakage * (amplitude / np.sqrt(instance.limit_w))[:, :, None]
        peak = power(self.leakage).sum(axis=2)
        self.floor = instance.leakage_floor * (amplitude**2 / instance.limit_w) + ROUNDING_FLOOR * peak
        self.worst_load = (peak + self.floor).sum(axis=0)

        budget = instance.budget_w[self.serving]
        self.cap = np.divide(
            np.minimum(instance.link_max_w, budget), budget, out=np.zeros(self.links), where=budget > 0
        )
        self.min_sinr = np.expm1(np.minimum(instance.min_rate, 250) * np.log(2))
        self.direct = self.channels[self.serving, np.arange(self.links)]
        self.snr = power(self.direct).sum(axis=1) * self.cap
        self.usable = self.snr > np.maximum(self.min_sinr * (1 - 1e-9), WEAKEST_LINK)
        # A link with no least rate counts as served at any power, so it need never use up the quota.
        self.costly = (self.min_sinr > 0) | (self.cap == 0)

        self.owns = self.serving == np.arange(self.transmitters)[:, None]
        self.slots = padded(self.owns, self.links)
        self.real = self.slots < self.links

    def quota_left(self, served: Array) -> int:
        """How many more links may be excluded."""
        return self.instance.max_excluded - int((self.costly & ~served).sum())

    def check_quota(self) -> None:
        """Raise if the links that can never be served already use up more than the quota."""
        if self.quota_left(self.usable) < 0:
            raise InfeasibleError("more than max_excluded links miss min_rate even alone at full power")

    @cached_property
    def least_rate_worth(self) -> Array:
        """[L] the weight on a link's rate at which holding its least rate costs all that it earns."""
        least = np.maximum(self.min_sinr, 1e-9)
        return np.log1p(least) * (1 + least) / least

    def to_slots(self, values: Array, filler: float = 0) -> Array:
        """Rearrange [L, ...] as [M, slots, ...]."""
        extra = np.full((1, *values.shape[1:]), filler, values.dtype)
        return np.concatenate([values, extra])[self.slots]

    def to_links(self, values: Array) -> Array:
        """Rearrange [M, slots, ...] as [L, ...]."""
        flat = np.empty((self.links + 1, *values.shape[2:]), values.dtype)
        flat[self.slots] = values
        return flat[:-1]

    @cached_property
    def mean_inr(self) -> Array:
        """[M, L] interference-to-noise ratio of a random full-power beam at other transmitters' receivers."""
        return power(self.channels).mean(axis=2) * (~self.owns & self.usable)

    @cached_property
    def audience(self) -> Array:
        """[M, N] each transmitter's own slots, then the other receivers that can hear it."""
        return np.hstack([self.slots, padded(self.mean_inr > AUDIBLE, self.links)])

    @cached_property
    def audience_channels(self) -> Array:
        """[M, N, K] channels to `audience`, zero in the padding and for links that cannot be served."""
        rows = np.arange(self.transmitters)[:, None]
        present = np.append(self.usable, False)[self.audience]
        return self.channels[rows, np.minimum(self.audience, self.links - 1)] * present[:, :, None]

    @cached_property
    def own_channels(self) -> Array:
        """[M, K, slots] each transmitter's own channels, as columns."""
        return np.ascontiguousarray(self.audience_channels[:, : self.slots.shape[1]].swapaxes(1, 2))

    def couplings(self, beams: Array) -> Array:
        """[L, L] power of beam j (row) at receiver l (column)."""
        return self.to_links(power(self.to_slots(beams.conj()) @ self.channels.swapaxes(1, 2)))

    def point_loads(self, beams: Array) -> Array:
        """[L, C] share of each point's limit that each beam uses."""
        direct = self.to_links(power(self.to_slots(beams.conj()) @ self.leakage.swapaxes(1, 2)))
        return direct + power(beams).sum(axis=1)[:, None] * self.floor[self.serving]

    def signal_and_noise(self, beams: Array) -> tuple[Array, Array]:
        """Each link's signal power, and its noise plus interference."""
        heard = self.couplings(beams)
        signal = heard.diagonal().copy()
        np.fill_diagonal(heard, 0)
        return signal, 1 + heard.sum(axis=0)

    def distant_interference(self, beams: Array) -> Array:
        """[L] what each receiver hears from the transmitters that do not have it in their audience."""
        distant = ~self.owns & (self.mean_inr <= AUDIBLE)
        return (self.couplings(beams) * distant[self.serving]).sum(axis=0)

    def within_budgets(self, beams: Array) -> Array:
        """Scale down each beam that passes its cap, then each transmitter that passes its budget."""
        allowed = self.cap / np.maximum(power(beams).sum(axis=1), np.maximum(self.cap, 1e-300))
        site_power = np.bincount(self.serving, allowed * power(beams).sum(axis=1), self.transmitters)
        return beams * np.sqrt(allowed / np.maximum(site_power, 1)[self.serving])[:, None]

    def within_limits(self, beams: Array) -> Array:
        """Scale beams down until the points' limits hold too. Least rates are not considered."""
        beams = self.within_budgets(beams)
        return beams / np.sqrt(self.point_loads(beams).sum(axis=0).max(initial=1))

    def in_watts(self, beams: Array) -> Array:
        """Scaled beams as square-root watts."""
        return beams * np.sqrt(self.instance.budget_w[self.serving])[:, None]
