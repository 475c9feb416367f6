"""The rate problem, as plain arrays in watts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.limits import check_beam_memory
from pzbf.solvers.fields import levels, numbers, whole
from pzbf.solvers.near_channels import NearChannels

# The most that a received power may be over its noise or limit; squares of more would overflow.
LARGEST_RATIO = 1e60


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """A beamforming problem with M transmitters of K antennas, L links and C protection points.

    The receiver of link ``l`` hears the beam ``w`` of transmitter ``m`` as ``channels[m, l].conj() @ w``. If
    the channel is uncertain, that beam also adds ``channel_error[m, l] * norm(w)**2`` to the receiver's
    noise. At protection point ``c``, the beam causes the interference

        abs(leakage[m, c].conj() @ w)**2 + norm(leakage_rays[m, c].conj() @ w)**2
        + leakage_floor[m, c] * norm(w)**2.

    By default each point has one constraint, which limits the sum of the interference from all transmitters.
    With `limit_point`, several constraints can share a point. Constraint ``n`` then limits the sum over the
    transmitters ``m`` of ``limit_gain[m, n]`` times the interference of ``m`` at the point
    ``limit_point[n]``.

    In the objectives sum-rate and fair, each link's term is multiplied by its entry in `weights`.

    Each argument becomes a read-only attribute of its full shape. An argument that is left out gets values
    that have no effect, such as zero leakage or no cap on power.
    """

    channels: Any  # complex [M, L, K]; or `NearChannels`, for a network too large for that
    serving: Array  # int [L]
    noise_w: Array  # [L]
    budget_w: Array  # [M]
    leakage: Array  # complex [M, C, K]
    limit_w: Array  # [C], or [N]
    leakage_floor: Array  # [M, C]
    link_max_w: Array  # [L]
    min_rate: Array  # [L], in bit/s/Hz, for served links
    max_excluded: int
    leakage_rays: Array  # complex [M, C, R, K]
    channel_error: Array  # [M, L], or [M, H] like the gains of `NearChannels`
    limit_point: Array  # int [N]
    limit_gain: Array  # [M, N]
    weights: Array  # [L]

    def __init__(
        self,
        channels: ArrayLike | NearChannels,
        serving: ArrayLike,
        noise_w: ArrayLike,
        budget_w: ArrayLike,
        leakage: ArrayLike | None = None,
        limit_w: ArrayLike | None = None,
        leakage_floor: ArrayLike | None = None,
        link_max_w: ArrayLike | None = None,
        min_rate: ArrayLike | None = None,
        max_excluded: ArrayLike | None = None,
        leakage_rays: ArrayLike | None = None,
        channel_error: ArrayLike | None = None,
        limit_point: ArrayLike | None = None,
        limit_gain: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        gains, owners = _network(channels, serving)
        (m, links, k), held = gains.shape, NearChannels.of(gains).gains.shape[1]
        if leakage is None and leakage_rays is None and any(map(_given, (limit_w, leakage_floor))):
            raise InputError("limit_w and leakage_floor need leakage, which is missing")
        leak, rays = _leakage(leakage, leakage_rays, m, k)
        c = leak.shape[1]
        point = _limit_point(limit_point, limit_gain, c)
        n = len(point) or c
        if n and limit_w is None:
            raise InputError(
                f"{'leakage_rays' if leakage is None else 'leakage'} needs limit_w, which is missing"
            )
        check_beam_memory(
            *(m, links, k, c, int(np.bincount(owners).max())),
            rays=rays.shape[2],
            shared_limits=len(point),
            held=held,
        )

        quota = whole("max_excluded", links if max_excluded is None else max_excluded)
        if quota.size != 1:
            raise InputError(f"max_excluded has shape {quota.shape}; it must be one whole number")
        # A channel_error of all zeros may have any shape, as `replace` can bring it from other links.
        error = numbers("channel_error", 0 if channel_error is None else channel_error, float)
        values = {
            "channels": gains,
            "serving": owners,
            "noise_w": levels("noise_w", noise_w, (links,), positive=True),
            "budget_w": levels("budget_w", budget_w, (m,)),
            "leakage": leak,
            "limit_w": levels("limit_w", limit_w if n else 1, (n,), positive=True, infinite=True),
            "leakage_floor": levels("leakage_floor", leakage_floor, (m, c)),
            "link_max_w": levels("link_max_w", link_max_w, (links,), absent=np.inf, infinite=True),
            "min_rate": levels("min_rate", min_rate, (links,)),
            "max_excluded": min(int(quota.item()), links),
            "leakage_rays": rays,
            "channel_error": levels("channel_error", error if error.any() else 0, (m, held)),
            "limit_point": point,
            "limit_gain": levels("limit_gain", limit_gain if len(point) else None, (m, len(point)), absent=1),
            "weights": _weights(weights, links),
        }
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)
        self._check_range()

    def _check_range(self) -> None:
        near, budget = NearChannels.of(self.channels), self.budget_w[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            heard = (total_power(near.gains) + self.channel_error) * budget / self.noise_w[near.hearer]
            leaked = (
                total_power(self.leakage) + total_power(self.leakage_rays) + self.leakage_floor
            ) * budget
            if self.limit_point.size:
                leaked = leaked[:, self.limit_point] * self.limit_gain
            leaked = leaked / self.limit_w
        for name, level, ratio in (("channels", "noise_w", heard), ("leakage", "limit_w", leaked)):
            if not (ratio <= LARGEST_RATIO * self.leakage.shape[2]).all():
                raise InputError(f"{name} at full budget is over 600 dB above {level}; powers are in watts")

    def __repr__(self) -> str:
        return f"Instance({sizes_of(self)})"


def sizes_of(instance: Instance) -> str:
    m, links, k = instance.channels.shape
    return f"{m} transmitters, {links} links, {k} antennas, {instance.leakage.shape[1]} points"


def with_own_points(instance: Instance) -> Instance:
    """The same problem with one protection point for each limit, and so with no `limit_point`.

    Limit n at point c gets the leakage ``sqrt(limit_gain[m, n]) leakage[m, c]`` from transmitter m.
    """
    point, gain = instance.limit_point, instance.limit_gain
    if not point.size:
        return instance
    widest, rays = int(np.bincount(instance.serving).max()), instance.leakage_rays.shape[2]
    m, links, k = instance.channels.shape
    check_beam_memory(m, links, k, len(point), widest, rays=rays)
    return replace(
        instance,
        leakage=instance.leakage[:, point] * np.sqrt(gain)[:, :, None],
        leakage_rays=instance.leakage_rays[:, point] * np.sqrt(gain)[:, :, None, None],
        leakage_floor=instance.leakage_floor[:, point] * gain,
        limit_point=point[:0],
        limit_gain=gain[:, :0],
    )


def total_power(vectors: Array) -> Array:
    """[M, C] the sum of squared magnitudes of C-ordered complex [M, C, ...], with no array as large."""
    flat = vectors.reshape(*vectors.shape[:2], int(np.prod(vectors.shape[2:]))).view(float)
    return np.einsum("mck,mck->mc", flat, flat)


def _given(value: ArrayLike | None) -> bool:
    return value is not None and bool(np.size(value))


def _weights(weights: ArrayLike | None, links: int) -> Array:
    """The checked `weights`.

    The default is one number broadcast to every link, and is recognised as such. So `dataclasses.replace`
    can change the number of links of an instance that has no weights of its own.
    """
    if weights is None or (getattr(weights, "strides", None) == (0,) and np.all(np.equal(weights, 1))):
        return np.broadcast_to(1.0, links)
    checked = levels("weights", weights, (links,))
    if not checked.any():
        raise InputError("weights are all zero; at least one link must count")
    return checked


def _network(channels: ArrayLike | NearChannels, serving: ArrayLike) -> tuple[Any, Array]:
    """The checked `channels` and `serving`."""
    gains = channels if isinstance(channels, NearChannels) else numbers("channels", channels, complex)
    if len(gains.shape) != 3 or not all(gains.shape):
        raise InputError(f"channels has shape {gains.shape}; it must be [transmitters, links, antennas]")
    m, links, _ = gains.shape
    owners = whole("serving", serving)
    if owners.shape != (links,):
        raise InputError(f"serving has shape {owners.shape}; it must be ({links},), one for each link")
    if owners.max() >= m:
        raise InputError(f"serving holds {owners.max()}; transmitters count from 0 to {m - 1}")
    return gains, owners


def _leakage(
    leakage: ArrayLike | None, leakage_rays: ArrayLike | None, m: int, k: int
) -> tuple[Array, Array]:
    """The checked `leakage` [M, C, K] and `leakage_rays` [M, C, R, K]; either may be absent."""
    rays = numbers("leakage_rays", [] if leakage_rays is None else leakage_rays, complex)
    if rays.size and (rays.ndim != 4 or rays.shape[::3] != (m, k)):
        raise InputError(f"leakage_rays has shape {rays.shape}; it must be ({m}, points, rays, {k})")
    points = rays.shape[1] if rays.ndim == 4 else 0
    leak = np.zeros((m, points, k), complex) if leakage is None else numbers("leakage", leakage, complex)
    if leak.ndim != 3 or leak.shape[::2] != (m, k):
        raise InputError(f"leakage has shape {leak.shape}; it must be ({m}, points, {k})")
    if rays.size and points != leak.shape[1]:
        raise InputError(f"leakage_rays has {points} points and leakage has {leak.shape[1]}; they must agree")
    return leak, rays if rays.size else np.zeros((m, leak.shape[1], 0, k), complex)


def _limit_point(limit_point: ArrayLike | None, limit_gain: ArrayLike | None, points: int) -> Array:
    if not _given(limit_point):
        if _given(limit_gain):
            raise InputError("limit_gain needs limit_point, which is missing")
        return np.zeros(0, np.int64)
    point = whole("limit_point", limit_point)
    if point.ndim != 1:
        raise InputError(f"limit_point has shape {point.shape}; it must hold one point for each limit")
    if (point >= points).any():
        raise InputError(f"limit_point holds {point.max()}; the {points} points count from 0")
    return point
