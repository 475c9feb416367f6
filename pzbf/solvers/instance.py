"""The rate problem, as plain arrays in watts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.limits import check_beam_memory

LARGEST_RATIO = 1e60  # of a received power to its noise or limit; squares of more would overflow


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """A rate problem with M transmitters, L links, K antennas and C protected points.

    Link ``l`` hears beam ``w`` of transmitter ``m`` as ``channels[m, l].conj() @ w``, and the beam puts
    ``abs(leakage[m, c].conj() @ w)**2 + leakage_floor[m, c] * norm(w)**2`` on point ``c``.

    Scalars are expanded and absent fields get neutral values, so every attribute has its full shape.
    The arrays are read-only copies.
    """

    channels: Array  # complex [M, L, K]
    serving: Array  # int [L]
    noise_w: Array  # [L]
    budget_w: Array  # [M]
    leakage: Array  # complex [M, C, K]
    limit_w: Array  # [C]
    leakage_floor: Array  # [M, C]
    link_max_w: Array  # [L]
    min_rate: Array  # [L], in bit/s/Hz, for served links
    max_excluded: int

    def __init__(
        self,
        channels: ArrayLike,
        serving: ArrayLike,
        noise_w: ArrayLike,
        budget_w: ArrayLike,
        leakage: ArrayLike | None = None,
        limit_w: ArrayLike | None = None,
        leakage_floor: ArrayLike | None = None,
        link_max_w: ArrayLike | None = None,
        min_rate: ArrayLike | None = None,
        max_excluded: ArrayLike | None = None,
    ) -> None:
        gains = _numbers("channels", channels, complex)
        if gains.ndim != 3 or not gains.size:
            raise InputError(f"channels has shape {gains.shape}; it must be [transmitters, links, antennas]")
        m, links, k = gains.shape
        owners = _whole("serving", serving)
        if owners.shape != (links,):
            raise InputError(f"serving has shape {owners.shape}; it must be ({links},), one for each link")
        if owners.max() >= m:
            raise InputError(f"serving holds {owners.max()}; transmitters count from 0 to {m - 1}")

        if leakage is None and any(np.size(x) for x in (limit_w, leakage_floor) if x is not None):
            raise InputError("limit_w and leakage_floor need leakage, which is missing")
        leak = np.zeros((m, 0, k), complex) if leakage is None else _numbers("leakage", leakage, complex)
        if leak.ndim != 3 or leak.shape[::2] != (m, k):
            raise InputError(f"leakage has shape {leak.shape}; it must be ({m}, points, {k})")
        c = leak.shape[1]
        if c and limit_w is None:
            raise InputError("leakage needs limit_w, which is missing")
        check_beam_memory(m, links, k, c, int(np.bincount(owners).max()))

        quota = _whole("max_excluded", links if max_excluded is None else max_excluded)
        if quota.size != 1:
            raise InputError(f"max_excluded has shape {quota.shape}; it must be one whole number")
        values = {
            "channels": gains,
            "serving": owners,
            "noise_w": _levels("noise_w", noise_w, (links,), positive=True),
            "budget_w": _levels("budget_w", budget_w, (m,)),
            "leakage": leak,
            "limit_w": _levels("limit_w", limit_w if c else 1, (c,), positive=True, infinite=True),
            "leakage_floor": _levels("leakage_floor", leakage_floor, (m, c)),
            "link_max_w": _levels("link_max_w", link_max_w, (links,), absent=np.inf, infinite=True),
            "min_rate": _levels("min_rate", min_rate, (links,)),
        }
        for name, value in values.items():
            value.flags.writeable = False
            object.__setattr__(self, name, value)
        object.__setattr__(self, "max_excluded", min(int(quota.item()), links))
        self._check_range()

    def _check_range(self) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            budget = self.budget_w[:, None]
            heard = np.abs(self.channels).max(axis=2) ** 2 * budget / self.noise_w
            leaked = (np.abs(self.leakage).max(axis=2) ** 2 + self.leakage_floor) * budget / self.limit_w
        for name, level, ratio in (("channels", "noise_w", heard), ("leakage", "limit_w", leaked)):
            if not (ratio <= LARGEST_RATIO).all():
                raise InputError(f"{name} at full budget is over 600 dB above {level}; powers are in watts")

    def __repr__(self) -> str:
        m, links, k = self.channels.shape
        return f"Instance({m} transmitters, {links} links, {k} antennas, {len(self.limit_w)} points)"


def _numbers(name: str, value: Any, kind: type, infinite: bool = False) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array") from error
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name}")
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        place = f" at index {np.argwhere(bad)[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} holds NaN or infinity{place}; every value must be finite")
    if kind is float and array.dtype.kind == "c":
        if array.imag.any():
            raise InputError(f"{name} must be real, not complex")
        array = array.real
    return np.array(array, dtype=kind, order="C")


def _whole(name: str, value: Any) -> Array:
    array = _numbers(name, value, float, infinite=name == "max_excluded")
    if (array < 0).any() or (array != np.round(array)).any():
        raise InputError(f"{name} must hold whole numbers, none of them negative")
    return np.minimum(array, 2**53).astype(np.int64)


def _levels(
    name: str,
    value: Any,
    shape: tuple[int, ...],
    *,
    absent: float = 0.0,
    positive: bool = False,
    infinite: bool = False,
) -> Array:
    array = _numbers(name, absent if value is None else value, float, infinite)
    if array.size == 1:
        array = np.full(shape, array.item())
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}; it must be {shape} or one number")
    if (array <= 0 if positive else array < 0).any():
        rule = "above zero" if positive else "zero or more"
        unit = "; powers are in watts, not dBm" if name.endswith("_w") else ""
        raise InputError(f"{name} holds {array.min():g} and must be {rule}{unit}")
    return array
