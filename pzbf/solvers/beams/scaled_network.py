"""An instance in solver units, in which the noise, the budgets and the limits all equal one.

A constraint's load is the share of it that the beams use. For a limit, that is the interference-to-limit
ratio.
"""

import copy
from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import InfeasibleError
from pzbf.settings.study import FAIR, SUM_RATE
from pzbf.solvers.instance import Instance, total_power
from pzbf.solvers.near_channels import NearChannels

ROUNDING_FLOOR = 1e-22  # a null deeper than this share of a point's peak gain is rounding error
WEAKEST_LINK = 1e-60  # below this SNR at full power, a link counts as having no channel
# A transmitter steers around another's receiver if its mean INR there, at full power, passes this.
AUDIBLE = 5e-3
LEAST_PRIORITY = 1e-7  # a link's weight counts as at least this share of the largest weight
# Products are computed in batches of about so many numbers, to stay in the processor's cache.
BATCH_NUMBERS = 200_000


def padded(member: Array, filler: int) -> Array:
    """For each row of the boolean matrix `member`, the indices of its true entries, padded with `filler`."""
    width = int(member.sum(axis=1).max(initial=0))
    order = np.argsort(~member, axis=1, kind="stable")[:, :width]
    return np.where(np.take_along_axis(member, order, axis=1), order, filler)


def batches(count: int, numbers_each: int) -> list[slice]:
    """Slices of `count` transmitters, each with about `BATCH_NUMBERS` numbers."""
    step = max(BATCH_NUMBERS // max(numbers_each, 1), 1)
    return [slice(start, start + step) for start in range(0, count, step)]


class Network:
    """M transmitters with H held channels each, L links, K antennas, C points with R rays, and N limits.

    A scaled beam has a squared norm of one at its transmitter's whole budget. The instance's large arrays
    are used as they are, beside the factors that scale their powers.

    `slots[m]` lists the links of transmitter m, at most n. It is padded with the index L, a link that does
    not exist, so per-link arrays are given one more entry before they are indexed with it.
    """

    def __init__(self, instance: Instance, objective: str = SUM_RATE, audible: float = AUDIBLE) -> None:
        self.instance, self.serving = instance, instance.serving
        self.objective, self.audible = objective, audible
        self.transmitters, self.links, self.antennas = instance.channels.shape
        self.near = near = NearChannels.of(instance.channels)
        self.gain_scale = instance.budget_w[:, None] / instance.noise_w[near.hearer]  # [M, H]
        # [M, H] the channel error's interference at the transmitter's full power.
        self.error = instance.channel_error * self.gain_scale
        own = self.serving, near.own_column
        self.direct = near.gains[own] * np.sqrt(self.gain_scale[own])[:, None]  # [L, K]
        self.own_error, self.has_errors = self.error[own], bool(self.error.any())

        # Limit n's load is sum_m limit_weight[m, n] (|paths[m, c]^H W|^2 + point_floor[m, c] |W|^2),
        # with c = limit_point[n] and transmitter m's beams as the columns of W.
        self.paths = _paths(instance)  # complex [M, C, R, K]
        peak = total_power(self.paths)
        self.point_floor = instance.leakage_floor + ROUNDING_FLOOR * peak
        self.limit_point = instance.limit_point if instance.limit_point.size else np.arange(peak.shape[1])
        self.limit_weight = instance.budget_w[:, None] / instance.limit_w
        if instance.limit_point.size:
            self.limit_weight *= instance.limit_gain
        # [N] an upper bound on the load of each limit, for any beams.
        self.worst_load = self.limit_loads(peak + self.point_floor)

        budget = instance.budget_w[self.serving]
        self.cap = np.divide(
            np.minimum(instance.link_max_w, budget), budget, out=np.zeros(self.links), where=budget > 0
        )
        self.min_sinr = np.expm1(np.minimum(instance.min_rate, 250) * np.log(2))
        self.snr = power(self.direct).sum(axis=1) * self.cap
        alone = self.snr / (1 + self.own_error * self.cap)
        self.usable = alone > np.maximum(self.min_sinr * (1 - 1e-9), WEAKEST_LINK)
        # A link is costly if switching it off counts toward `max_excluded`. One with no least rate does not,
        # because it can be given a negligible power and then counts as served.
        self.costly = (self.min_sinr > 0) | (self.cap == 0)
        # A priority is a weight scaled to a mean of one over the usable links, which the first prices assume.
        priority = np.maximum(instance.weights / instance.weights.max(), LEAST_PRIORITY)
        self.priority = priority / (priority[self.usable].mean() if self.usable.any() else 1)

        self.by_site = np.argsort(self.serving, kind="stable")  # [L] the links, sorted by transmitter
        count = np.bincount(self.serving, minlength=self.transmitters)
        # [M, n] which entries of `slots` are links, and not padding.
        self.real = np.arange(count.max()) < count[:, None]
        self.slots: Array = np.full(self.real.shape, self.links)
        self.slots[self.real] = self.by_site

    def unsteered(self, looser: float) -> "Network":
        """This network with limits times `looser`, and ``trace(R) / K I`` for each point's covariance R."""
        other = copy.copy(self)
        vars(other).pop("floor", None)
        other.point_floor = self.point_floor + total_power(self.paths) / self.antennas
        other.paths = np.zeros((*self.point_floor.shape, 0, self.antennas), complex)
        other.limit_weight = self.limit_weight / looser
        other.worst_load = other.limit_loads(other.point_floor)
        return other

    def for_plain_sum_rate(self) -> "Network":
        """This network with the objective sum-rate, and no weights."""
        other = copy.copy(self)
        other.objective, other.priority = SUM_RATE, np.ones(self.links)
        return other

    def value(self, sinr: Array, served: Array) -> float:
        """The objective for SINRs [L], on the scale of a sum rate, in bit/s/Hz.

        sum-rate is ``sum_l priority_l rate_l``. Over the links `served` [L], fair is the weighted geometric
        mean of the rates and max-min is the least rate, each times the sum of those links' priorities.
        """
        nats = np.log1p(sinr)
        if self.objective == SUM_RATE:
            return float((self.priority * nats).sum() / np.log(2))
        if not served.any():
            return 0.0
        nats, priority = np.maximum(nats[served], 1e-300), self.priority[served]
        mean = np.exp(np.average(np.log(nats), weights=priority)) if self.objective == FAIR else nats.min()
        return float(mean * priority.sum() / np.log(2))

    def objectives(self, values: list[float], served: Array) -> list[float]:
        """Convert results of `value` to the objective as users know it, with the instance's own weights."""
        if not served.any():
            return values
        scale = self.instance.weights.max() / self.priority.max()
        if self.objective == SUM_RATE:
            return (scale * np.array(values)).tolist()
        total = self.priority[served].sum()
        mean = np.maximum(np.array(values) / total, 1e-300)
        return (scale * total * np.log(mean) if self.objective == FAIR else mean).tolist()

    def quota_left(self, served: Array) -> int:
        """How many more links may be excluded."""
        return self.instance.max_excluded - int(np.count_nonzero(self.costly & ~served))

    @property
    def requires_every_link(self) -> bool:
        """Whether no link that can be served may be excluded, so that there are no links to choose."""
        return self.quota_left(self.usable) == 0

    def check_quota(self) -> None:
        """Raise InfeasibleError if more than `max_excluded` links can never be served."""
        if self.quota_left(self.usable) < 0:
            raise InfeasibleError("more than max_excluded links miss min_rate even alone at full power")

    @cached_property
    def least_rate_weight(self) -> Array:
        """[L] the weight at which a link holds its least rate only while that costs less than the rate
        itself.
        """
        least = np.maximum(self.min_sinr, 1e-9)
        return np.log1p(least) * (1 + least) / least

    def to_slots(self, values: Array, filler: float = 0) -> Array:
        """Rearrange [L, ...] as [M, n, ...]."""
        extra = np.full((1, *values.shape[1:]), filler, values.dtype)
        return np.concatenate([values, extra])[self.slots]

    def to_links(self, values: Array) -> Array:
        """Rearrange [M, n, ...] as [L, ...]."""
        flat = np.empty((self.links + 1, *values.shape[2:]), values.dtype)
        flat[self.slots] = values
        return flat[:-1]

    @cached_property
    def owns(self) -> Array:
        """[M, H] which channels lead to the transmitter's own links."""
        owns = np.zeros(self.near.hearer.shape, bool)
        owns[self.serving, self.near.own_column] = True
        return owns

    @cached_property
    def mean_inr(self) -> Array:
        """[M, H] interference-to-noise ratio of a random full-power beam at other transmitters' receivers."""
        heard = total_power(self.near.gains) / self.antennas * self.gain_scale + self.error
        return heard * (~self.owns & self.usable[self.near.hearer])

    @cached_property
    def steered(self) -> Array:
        """[M, H] the receivers that each transmitter steers for: its own usable ones, and others that hear
        it.
        """
        return (self.owns & self.usable[self.near.hearer]) | (self.mean_inr > self.audible)

    @cached_property
    def own_channels(self) -> Array:
        """[M, K, n] each transmitter's channels to its links that can be served, as columns."""
        return np.ascontiguousarray(self.to_slots(self.direct * self.usable[:, None]).swapaxes(1, 2))

    def limit_loads(self, at_points: Array) -> Array:
        """[N] the share of each limit, from what each transmitter puts on each point, [M, C]."""
        if self.instance.limit_point.size:
            at_points = at_points[:, self.limit_point]
        return np.einsum("mn,mn->n", self.limit_weight, at_points)

    def point_prices(self, price: Array) -> Array:
        """[M, C] what each transmitter pays for interference at each point, from the limits' prices [N]."""
        if not self.instance.limit_point.size:
            return self.limit_weight * price
        points = self.point_floor.shape[1]
        return np.array([np.bincount(self.limit_point, each * price, points) for each in self.limit_weight])

    def at_points(self, sent: Array) -> Array:
        """[M, C, n] what each beam puts on each point, before `limit_weight`; the beams are [M, K, n]."""
        m, points, rays, k = self.paths.shape
        result = self.point_floor[:, :, None] * power(sent).sum(axis=1)[:, None]
        for part in batches(m, points * rays * sent.shape[2]) if points * rays else []:
            heard = _powers(self.paths[part].reshape(-1, points * rays, k) @ sent[part].conj())
            result[part] += (
                heard if rays == 1 else np.einsum("mcrn->mcn", heard.reshape(len(heard), points, rays, -1))
            )
        return result

    def loads(self, beams: Array) -> Array:
        """[N] the share of each limit that beams [L, K] use together."""
        return self.limit_loads(self.at_points(self.to_slots(beams).swapaxes(1, 2)).sum(axis=2))

    def heard(self, beams: Array) -> tuple[Array, Array]:
        """``|h^H w|^2`` in units of noise: each link's signal [L], and each beam's crosstalk [M, H, n]."""
        sent = self.to_slots(beams.conj()).swapaxes(1, 2)
        own = self.serving, self.near.own_column, self.slot
        heard = np.empty((*self.error.shape, sent.shape[2]))
        for part in batches(self.transmitters, heard[0].size):
            _powers(self.near.gains[part] @ sent[part], heard[part])
        heard *= self.gain_scale[:, :, None]
        signal, heard[own] = heard[own], 0
        if self.has_errors:
            heard += self.error[:, :, None] * power(sent).sum(axis=1)[:, None]
        return signal, heard

    @cached_property
    def slot(self) -> Array:
        """[L] where each link stands in `slots`."""
        return self.to_links(np.broadcast_to(np.arange(self.slots.shape[1]), self.slots.shape))

    def distant_noise(self, site_power: Array) -> Array:
        """[L] what each receiver hears over the channels that are not held, at powers [M]."""
        if self.near.distant_gain is None:
            return np.zeros(self.links)
        return self.near.distant_w(site_power * self.instance.budget_w)[self.serving] / self.instance.noise_w

    def signal_and_noise(self, beams: Array) -> tuple[Array, Array]:
        """Each link's signal power, and its noise plus interference."""
        signal, heard = self.heard(beams)
        distant = self.distant_noise(np.bincount(self.serving, power(beams).sum(axis=1), self.transmitters))
        return signal, 1 + self.near.at_receivers(heard.sum(axis=2)) + distant

    def link_nats(self, beams: Array) -> Array:
        """[L] each link's rate ``log(1 + SINR)``, in nats."""
        return np.log1p(np.divide(*self.signal_and_noise(beams)))

    def within_budgets(self, beams: Array) -> Array:
        """Scale down each beam that passes its cap, then each transmitter that passes its budget."""
        link_power = power(beams).sum(axis=1)
        allowed = self.cap / np.maximum(link_power, np.maximum(self.cap, 1e-300))
        site_power = np.bincount(self.serving, allowed * link_power, self.transmitters)
        return beams * np.sqrt(allowed / np.maximum(site_power, 1)[self.serving])[:, None]

    def within_limits(self, beams: Array) -> Array:
        """Scale beams down until the points' limits hold too. Least rates are not considered."""
        beams = self.within_budgets(beams)
        return beams / np.sqrt(self.loads(beams).max(initial=1))

    def in_watts(self, beams: Array) -> Array:
        """Scaled beams as square-root watts."""
        return beams * np.sqrt(self.instance.budget_w[self.serving])[:, None]

    # The arrays below are scaled copies of the instance's, so they are used only for small networks.

    @cached_property
    def channels(self) -> Array:
        """Complex [M, H, K] the channels, scaled to a whole budget's power and a noise of one."""
        return self.near.gains * np.sqrt(self.gain_scale)[:, :, None]

    @cached_property
    def floor(self) -> Array:
        """[M, N] the load that each transmitter's whole budget puts on each limit through `point_floor`."""
        return self.point_floor[:, self.limit_point] * self.limit_weight

    def couplings(self, beams: Array) -> Array:
        """[L, H] the power of each beam over each of its transmitter's channels, without their errors."""
        return self.to_links(power(self.to_slots(beams.conj()) @ self.channels.swapaxes(1, 2)))

    def beam_loads(self, beams: Array) -> Array:
        """[L, N] the share of each limit that each beam uses."""
        at_points = self.at_points(self.to_slots(beams).swapaxes(1, 2))[:, self.limit_point]
        return self.to_links((at_points * self.limit_weight[:, :, None]).swapaxes(1, 2))


def _powers(amplitudes: Array, out: Array | None = None) -> Array:
    """Like `power`, but overwrites `amplitudes`: fresh memory costs more than the arithmetic."""
    parts = amplitudes.view(float)
    parts *= parts
    return np.add(parts[..., ::2], parts[..., 1::2], out=out)


def _paths(instance: Instance) -> Array:
    """`leakage` and `leakage_rays` as one set of rays, without a copy where one of them is enough."""
    leakage, rays = instance.leakage[:, :, None], instance.leakage_rays
    if not rays.size:
        return leakage
    return np.concatenate([leakage, rays], axis=2) if leakage.any() else rays
