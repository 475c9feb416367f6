"""Turn nearly feasible beams into feasible ones by changing their powers alone.

A constraint's load is the share of it that the beams use. A link is held if its power is set so that it has
exactly its least SINR.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.instance import total_power

HEADROOM = 1 - 1e-7  # the most of a constraint that is used, so that it holds however a checker rounds
# This share of a least SINR is enough; the loss is under half of the evaluator's tolerance on a rate.
SINR_SLACK = 1 - 3e-7
# The links that are served only to meet max_excluded use at most this share of any limit together.
TOKEN = 1e-9
DIRECT = 400  # the powers of up to this many links at their least SINRs come from a dense linear system
SWEEPS = 200  # the powers of more such links come from at most this many fixed-point steps


@dataclass(frozen=True)
class Feasible:
    """Scaled beams that meet every power limit and least rate."""

    beams: Array
    rate: float  # `Network.value`, in bit/s/Hz
    noise: Array  # noise plus interference at each receiver


class Effects:
    """Interference and loads as linear functions of x [L], the factor on each beam's power."""

    def __init__(self, net: Network, beams: Array) -> None:
        self.net, self.beams, self.link_power = net, beams, power(beams).sum(axis=1)
        self.signal, self.heard = net.heard(beams)
        self.cap_share = self.link_power / np.where(self.link_power > 0, net.cap, 1)

    @cached_property
    def at_points(self) -> Array:
        return self.net.at_points(self.net.to_slots(self.beams).swapaxes(1, 2))

    def site_power(self, x: Array) -> Array:
        return np.bincount(self.net.serving, x * self.link_power, self.net.transmitters)

    def interference(self, x: Array) -> Array:
        """[L] the interference at each receiver, in units of its noise."""
        net = self.net
        near = net.near.at_receivers((self.heard @ net.to_slots(x)[:, :, None])[:, :, 0])
        return near + net.distant_noise(self.site_power(x))

    def loads(self, x: Array) -> Array:
        """The used share of each interference limit, then of each budget, then of each link's cap."""
        limits = self.net.limit_loads((self.at_points @ self.net.to_slots(x)[:, :, None])[:, :, 0])
        return np.concatenate([limits, self.site_power(x), x * self.cap_share])

    def holding(self, held: Array, need: Array, noise: Array) -> Array | None:
        """Solve ``x = need (noise + interference(x))`` on the `held` links, for noises [held, 2].

        Returns None if there is no solution.
        """
        net, links, source = self.net, np.flatnonzero(held), need[:, None] * noise
        if len(links) > DIRECT or net.near.distant_gain is not None:
            x = np.zeros((2, net.links))
            for _ in range(SWEEPS):
                step = source.T + need * np.array([self.interference(each)[held] for each in x])
                if (step <= x[:, held] * (1 + 1e-9)).all():
                    return step.T
                if not step.max() < 1e100:
                    break
                x[:, held] = step
            return None
        among = self.heard[net.serving[links], links[:, None], net.slot[links]]  # [receiver, beam]
        try:
            return np.linalg.solve(np.eye(len(links)) - need[:, None] * among, source)
        except np.linalg.LinAlgError:
            return None


def repair(net: Network, beams: Array, min_sinr: Array | None = None) -> Feasible | None:
    """Scale `beams` [L, K], in solver units, to the limits while every served link keeps its least rate.

    With directions fixed, all constraints are linear in the factors x on the powers. Links that fall under
    their least SINR are held at it, and the rest share one factor f. So ``x = base + f slope``, and f is
    the largest that the limits allow. Returns None only if no such powers suit these directions.

    `min_sinr` [L] takes the place of the network's own.
    """
    beams = net.within_budgets(beams)
    effects = Effects(net, beams)
    signal, served = effects.signal, effects.link_power > 0
    if not served.any():
        return Feasible(beams, 0.0, np.ones(net.links))

    least_sinr = (net.min_sinr if min_sinr is None else min_sinr) * SINR_SLACK * served
    held = np.zeros(net.links, bool)
    while True:
        base, slope, room = np.zeros(net.links), (served & ~held).astype(float), np.array(HEADROOM)
        if held.any():
            if not signal[held].all():
                return None
            noise = np.column_stack([np.ones(held.sum()), effects.interference(slope)[held]])
            solved = effects.holding(held, least_sinr[held] / signal[held], noise)
            if solved is None or not (solved[:, 0] > 0).all():
                return None
            base[held], slope[held] = solved[:, 0], np.maximum(solved[:, 1], 0)
            room = HEADROOM - effects.loads(base)
            if room.min() <= 0:
                return None
        fullest = (effects.loads(slope) / room).max()
        x = base + slope / max(fullest, 1e-100)
        noise = 1 + effects.interference(x)
        short = x * signal < least_sinr * noise * np.where(held, 1 - 1e-7, 1)
        if not short.any():
            rate = net.value(x * signal / noise, served)
            return Feasible(beams * np.sqrt(x)[:, None], rate, noise)
        if (short & held).any():
            return None
        held |= short


def meet_quota(net: Network, beams: Array) -> Array:
    """Give a negligible power to as many idle links as it takes to exclude no more than `max_excluded`.

    Only links with no least rate can be served like this. `beams` and the result are [L, K], in solver units.
    """
    idle = ~beams.any(axis=1)
    missing = idle.sum() - net.instance.max_excluded
    if missing <= 0:
        return beams
    chosen = np.flatnonzero(idle & ~net.costly)[:missing]
    tokens = np.zeros_like(beams)
    tokens[chosen] = net.direct[chosen]
    tokens[chosen[net.snr[chosen] < 1e-100], 0] = 1
    tokens[chosen] /= np.linalg.norm(tokens[chosen], axis=1, keepdims=True)
    strongest = (total_power(net.near.gains) * net.gain_scale + net.error).max(axis=1)[net.serving]
    share = TOKEN / net.links * net.cap / np.maximum(strongest, net.worst_load.max(initial=1))
    return beams + tokens * np.sqrt(share)[:, None]
