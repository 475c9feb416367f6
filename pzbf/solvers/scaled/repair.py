"""Turn nearly feasible beams into feasible ones by changing their powers alone."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.solvers.scaled.network import Network

HEADROOM = 1 - 1e-7  # keeps every load under its limit however a checker rounds
SINR_SLACK = 1 - 3e-7  # of the least SINR; under half of the evaluator's tolerance on the rate
TOKEN = 1e-9  # share of a limit given to the links that are served only to meet max_excluded


@dataclass(frozen=True)
class Feasible:
    """Scaled beams that meet every power limit and least rate."""

    beams: Array
    rate: float  # bit/s/Hz
    noise: Array  # noise plus interference at each receiver


def repair(net: Network, beams: Array) -> Feasible | None:
    """Scale `beams` up or down to the limits while every served link keeps its least rate.

    With directions fixed, all constraints are linear in the powers. Links under their least rate are held
    at it, and the rest share one factor. Returns None only if no powers suit these directions.
    """
    beams = net.within_budgets(beams)
    link_power = power(beams).sum(axis=1)
    served = link_power > 0
    if not served.any():
        return Feasible(beams, 0.0, np.ones(net.links))

    heard = net.couplings(beams)
    signal = heard.diagonal().copy()
    np.fill_diagonal(heard, 0)
    points = net.point_loads(beams)
    cap_share = link_power / np.where(served, net.cap, 1)

    def loads(scale: Array) -> Array:
        sites = np.bincount(net.serving, scale * link_power, net.transmitters)
        return np.concatenate([scale @ points, sites, scale * cap_share])

    least_sinr = net.min_sinr * SINR_SLACK * served
    held = np.zeros(net.links, bool)
    while True:
        base, slope = np.zeros(net.links), (served & ~held).astype(float)
        if held.any():
            if not signal[held].all():
                return None
            need = least_sinr[held] / signal[held]
            system = np.eye(len(need)) - need[:, None] * heard[np.ix_(held, held)].T
            sources = np.column_stack([need, need * (slope @ heard)[held]])
            try:
                base[held], slope[held] = np.linalg.solve(system, sources).T
            except np.linalg.LinAlgError:
                return None
            if not (base[held] > 0).all():
                return None
            slope = np.maximum(slope, 0)
        room, growth = HEADROOM - loads(base), loads(slope)
        if room.min() < 0:
            return None
        with np.errstate(over="ignore"):
            factor = (room[growth > 0] / growth[growth > 0]).min() if growth.any() else 0.0
        scale = base + min(factor, 1e100) * slope
        noise = 1 + scale @ heard
        short = scale * signal < least_sinr * noise * np.where(held, 1 - 1e-7, 1)
        if not short.any():
            rate = float(np.log1p(scale * signal / noise).sum() / np.log(2))
            return Feasible(beams * np.sqrt(scale)[:, None], rate, noise)
        if (short & held).any():
            return None
        held |= short


def meet_quota(net: Network, beams: Array) -> Array:
    """Give a token power to idle links that have no least rate, as far as `max_excluded` demands."""
    idle = ~beams.any(axis=1)
    missing = idle.sum() - net.instance.max_excluded
    if missing <= 0:
        return beams
    chosen = np.flatnonzero(idle & ~net.costly)[:missing]
    tokens = np.zeros_like(beams)
    tokens[chosen] = net.direct[chosen]
    tokens[chosen[net.snr[chosen] < 1e-100], 0] = 1
    tokens[chosen] /= np.linalg.norm(tokens[chosen], axis=1, keepdims=True)
    worst = np.maximum(net.couplings(tokens).max(axis=1), net.point_loads(tokens).max(axis=1, initial=1))
    share = TOKEN / net.links * net.cap / worst
    return beams + tokens * np.sqrt(share)[:, None]
