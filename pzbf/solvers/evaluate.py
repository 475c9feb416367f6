"""The one evaluator: it scores any beams, and takes nothing from the scheme that made them."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import SolverError
from pzbf.solvers.instance import Instance

POWER_TOLERANCE = 1e-9  # relative; pzbf's own schemes stay under the limits without it
RATE_TOLERANCE = 1e-6  # bit/s/Hz


@dataclass(frozen=True)
class Score:
    """What a set of beams achieves. `broken` describes each limit that they pass."""

    link_rate: Array
    link_power_w: Array
    interference_w: Array
    broken: tuple[str, ...]

    @property
    def sum_rate(self) -> float:
        return float(self.link_rate.sum())

    @property
    def links_served(self) -> int:
        return int(np.count_nonzero(self.link_power_w))


def is_served(beams: Array) -> Array:
    """[L] which links get any power."""
    return power(beams).sum(axis=1) > 0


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


def evaluate(instance: Instance, beams: Array) -> Score:
    """Score complex [L, K] beams: ``rate = log2(1 + signal / (all other beams + noise))``."""
    links = len(beams)
    link_power = power(beams).sum(axis=1)
    site_power = np.bincount(instance.serving, link_power, len(instance.budget_w))
    signal, unwanted = np.zeros(links), instance.noise_w.copy()
    interference = site_power @ instance.leakage_floor
    for m in np.flatnonzero(site_power):
        own = np.flatnonzero(instance.serving == m)
        sent = beams[own].conj().T
        heard = power(instance.channels[m] @ sent)
        signal[own] = heard[own, np.arange(len(own))]
        heard[own, np.arange(len(own))] = 0
        unwanted += heard.sum(axis=1)
        interference += power(instance.leakage[m] @ sent).sum(axis=1)
    rate = np.log1p(signal / unwanted) / np.log(2)

    broken = []
    for name, used, allowed in (
        ("the interference limit", interference, instance.limit_w),
        ("a power budget", site_power, instance.budget_w),
        ("a link's power cap", link_power, instance.link_max_w),
    ):
        over = ~(used <= allowed * (1 + POWER_TOLERANCE))
        if over.any():
            with np.errstate(divide="ignore"):
                broken.append(f"{name} by {10 * np.log10((used[over] / allowed[over]).max()):.3g} dB")
    served = link_power > 0
    slow = np.count_nonzero(served & (rate < instance.min_rate - RATE_TOLERANCE))
    if slow:
        broken.append(f"min_rate on {slow} links")
    if links - served.sum() > instance.max_excluded:
        broken.append(f"max_excluded, with {links - served.sum()} links excluded")
    return Score(rate, link_power, interference, tuple(broken))
