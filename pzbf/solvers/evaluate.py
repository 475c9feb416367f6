"""The one evaluator: it scores any beams, and takes nothing from the scheme that made them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import InputError, SolverError
from pzbf.core.units import ratio_to_db
from pzbf.solvers.instance import Instance
from pzbf.solvers.near_channels import NearChannels

# A power may pass its limit by this share; pzbf's own schemes stay under the limits anyway.
POWER_TOLERANCE = 1e-9
RATE_TOLERANCE = 1e-6  # a rate may miss min_rate by so many bit/s/Hz


@dataclass(frozen=True)
class Score:
    """What a set of beams achieves. `broken` describes each limit that they pass."""

    link_rate: Array
    link_power_w: Array
    interference_w: Array
    broken: tuple[str, ...]
    left_out_rate: float = 0.0  # the most that `sum_rate` could gain if `NearChannels` held every channel

    @property
    def sum_rate(self) -> float:
        return float(self.link_rate.sum())

    @property
    def links_served(self) -> int:
        return int(np.count_nonzero(self.link_power_w))

    @property
    def remark(self) -> str:
        if not self.left_out_rate:
            return ""
        most = self.left_out_rate / self.sum_rate
        return f"distant channels count as noise, which understates sum_rate by at most {100 * most:.2g}%"


class RateSpread(NamedTuple):
    """How evenly the links fare. Each field is a result column."""

    least_rate: float
    rate_p5: float
    jain_index: float


def rate_spread(link_rate: Array) -> RateSpread:
    """How evenly the rates r [L] of all links, served or not, are spread. Rates are in bit/s/Hz.

    The 5th percentile is interpolated linearly, as by NumPy. Jain's index is ``(sum r)^2 / (L sum r^2)``, or
    0 if no link is served.
    """
    rate = np.sort(link_rate)
    percentile = np.interp(0.05 * (len(rate) - 1), np.arange(len(rate)), rate)
    share = rate / rate[-1] if rate[-1] > 0 else None
    jain = 0.0 if share is None else share.sum() ** 2 / (len(rate) * (share @ share))
    return RateSpread(float(rate[0]), float(percentile), float(jain))


def is_served(beams: Array) -> Array:
    """[L] which links get any power."""
    return power(beams).sum(axis=1) > 0


def complaint(broken: tuple[str, ...]) -> str:
    return "the scheme's beams break " + " and ".join(broken) if broken else ""


def checked_beams(instance: Instance, beams: object) -> Array:
    """Return `beams` as a finite complex [L, K] array, or say what is wrong with them."""
    shape = instance.channels.shape[1:]
    try:
        array = np.array(beams, dtype=complex)
    except (TypeError, ValueError) as error:
        raise SolverError(f"a scheme must return an array of beams, not {type(beams).__name__}") from error
    if array.shape != shape:
        raise SolverError(f"the beams have shape {array.shape}; they must be {shape}, links by antennas")
    if not np.isfinite(array).all():
        raise SolverError("the beams hold NaN or infinity")
    return array


def _sent(serving: Array, beams: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each transmitter that is on the air, its served links, and their conjugated beams as columns [K, n]."""
    served = np.flatnonzero(beams.any(axis=1))
    served = served[np.argsort(serving[served], kind="stable")]
    stops = np.bincount(serving[served]).cumsum().tolist()
    for m, (start, stop) in enumerate(zip([0, *stops], stops, strict=False)):
        if stop > start:
            yield m, served[start:stop], beams[served[start:stop]].conj().T


def interference(instance: Instance, beams: Array) -> Array:
    """The watts that complex beams w [L, K] put on each limit, in the order of `limit_w`.

    A transmitter puts ``sum_l (sum_r |a_r^H w_l|^2 + floor |w_l|^2)`` on a point, over its links l and the
    point's rays a_r, of which `leakage` is the first.
    """
    site_power = np.bincount(instance.serving, power(beams).sum(axis=1), len(instance.budget_w))
    watts = site_power[:, None] * instance.leakage_floor
    points, rays, antennas = instance.leakage_rays.shape[1:]
    for m, own, sent in _sent(instance.serving, beams):
        watts[m] += power(instance.leakage[m] @ sent).sum(axis=1)
        if rays:
            amplitudes = instance.leakage_rays[m].reshape(-1, antennas) @ sent
            parts = amplitudes.reshape(points, rays * len(own)).view(float)
            watts[m] += np.vecdot(parts, parts)
    if instance.limit_point.size:
        watts = watts[:, instance.limit_point] * instance.limit_gain
    return watts.sum(axis=0)


def link_rates(
    near: NearChannels,
    serving: Array,
    noise_w: Array | float,
    beams: Array,
    channel_error: Array | float = 0.0,
) -> tuple[Array, float]:
    """Each link's rate [L], ``log2(1 + signal / (all other beams + channel errors + noise))``.

    The second result is how much higher the sum rate would be without the noise from channels that `near`
    leaves out.
    """
    site_power = np.bincount(serving, power(beams).sum(axis=1), len(near.gains))
    signal = np.zeros(len(beams))
    unwanted = np.broadcast_to(channel_error, near.hearer.shape) * site_power[:, None]
    for m, own, sent in _sent(serving, beams):
        heard, wanted = power(near.gains[m] @ sent), (near.own_column[own], np.arange(len(own)))
        signal[own] = heard[wanted]
        heard[wanted] = 0
        unwanted[m] += heard.sum(axis=1)
    noise = noise_w + near.at_receivers(unwanted)
    rate = np.log1p(signal / (noise + near.distant_w(site_power)[serving])) / np.log(2)
    return rate, float((np.log1p(signal / noise) / np.log(2) - rate).sum())


def evaluate(instance: Instance, beams: Array) -> Score:
    """Score complex beams [L, K], in square-root watts. A rate is ``log2(1 + SINR)``, in bit/s/Hz."""
    links = len(beams)
    link_power = power(beams).sum(axis=1)
    site_power = np.bincount(instance.serving, link_power, len(instance.budget_w))
    near = NearChannels.of(instance.channels)
    rate, left_out = link_rates(near, instance.serving, instance.noise_w, beams, instance.channel_error)
    interference_w = interference(instance, beams)

    broken = []
    for name, used, allowed in (
        ("the interference limit", interference_w, instance.limit_w),
        ("a power budget", site_power, instance.budget_w),
        ("a link's power cap", link_power, instance.link_max_w),
    ):
        over = ~(used <= allowed * (1 + POWER_TOLERANCE))
        if over.any():
            with np.errstate(divide="ignore"):
                broken.append(f"{name} by {ratio_to_db((used[over] / allowed[over]).max()):.3g} dB")
    served = link_power > 0
    slow = np.count_nonzero(served & (rate < instance.min_rate - RATE_TOLERANCE))
    if slow:
        broken.append(f"min_rate on {slow} links")
    if links - served.sum() > instance.max_excluded:
        broken.append(f"max_excluded, with {links - served.sum()} links excluded")
    return Score(rate, link_power, interference_w, tuple(broken), left_out)


def score(instance: Instance, beams: object) -> Score:
    """Score the complex `beams` [L, K], in square-root watts, on an instance, and check its limits.

    The returned score has `sum_rate` and `link_rate` in bit/s/Hz, `link_power_w`, `links_served`, and the
    `interference_w` under each of the instance's limits. Its attribute `broken` describes each kind of limit
    that the beams exceed, and is empty if they meet all the limits.
    """
    if not isinstance(instance, Instance):
        raise InputError("score takes a pzbf.Instance, and then beams")
    try:
        checked = checked_beams(instance, beams)
    except SolverError as error:
        raise InputError(str(error).replace("a scheme must return", "score takes")) from error
    with np.errstate(over="ignore", invalid="ignore"):  # absurd beams break their budget, and need no warning
        return evaluate(instance, checked)
