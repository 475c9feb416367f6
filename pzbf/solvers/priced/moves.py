"""Estimate what dropping, adding or swapping one link would gain, with the prices held still.

At fixed prices the transmitters are nearly independent, so every candidate set of every transmitter is
valued in one batch. Prices do respond, so these are only estimates: the search solves before it accepts.
"""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.solvers.priced.directions import Kind, decouple, fixed_directions, unit_signal
from pzbf.solvers.priced.pricing import Ascent
from pzbf.solvers.priced.response import covariance
from pzbf.solvers.scaled.network import Network, padded

SWAP_DROPS, SWAP_ADDS = 4, 6  # of each transmitter's best single moves, how many are paired into swaps
BATCH_NUMBERS = 2_000_000  # bounds the memory of one batch of candidates
NONE = -1


@dataclass(frozen=True)
class Move:
    """Drop one link, add one, or both; `NONE` marks the missing half. `gain` is in nats."""

    gain: float
    drop: int
    add: int


def rank_moves(net: Network, kind: Kind, served: Array, ascent: Ascent) -> list[Move]:
    """Every drop and add, and the likely swaps within a transmitter, best first."""
    appraiser = _Appraiser(net, kind, served, ascent)
    on, sites = appraiser.on, np.arange(net.transmitters)
    site, slot = np.nonzero(net.to_slots(net.usable))
    drop, add = np.where(on[site, slot], slot, NONE), np.where(on[site, slot], NONE, slot)
    unchanged = np.full(len(sites), NONE)
    values = appraiser.values(np.r_[sites, site], np.r_[unchanged, drop], np.r_[unchanged, add])
    present = values[: len(sites)]
    gain = values[len(sites) :] - present[site]

    table = np.full(on.shape, -np.inf)
    table[site, slot] = gain
    drops, adds = np.where(on, table, -np.inf), np.where(on, -np.inf, table)
    best_drops, best_adds = np.argsort(-drops)[:, :SWAP_DROPS], np.argsort(-adds)[:, :SWAP_ADDS]
    valid = np.isfinite(
        drops[sites[:, None], best_drops][:, :, None] + adds[sites[:, None], best_adds][:, None]
    )
    where, i, j = np.nonzero(valid)
    if len(where):
        swapped = appraiser.values(where, best_drops[where, i], best_adds[where, j]) - present[where]
        site, gain = np.r_[site, where], np.r_[gain, swapped]
        drop, add = np.r_[drop, best_drops[where, i]], np.r_[add, best_adds[where, j]]

    order = np.argsort(-gain, kind="stable")
    dropped, added = (np.where(x == NONE, NONE, net.slots[site, x])[order].tolist() for x in (drop, add))
    return [Move(*move) for move in zip(gain[order].tolist(), dropped, added, strict=True)]


class _Appraiser:
    """Values a transmitter's set of links: its rate less what its beams cost at the present prices."""

    def __init__(self, net: Network, kind: Kind, served: Array, ascent: Ascent) -> None:
        prices, width = ascent.prices, net.slots.shape[1]
        self.kind, self.on = kind, net.to_slots(served)
        self.least_sinr, self.cap = net.to_slots(net.min_sinr), net.to_slots(net.cap)
        self.noise = net.to_slots(_outside_noise(net, served, ascent), 1)
        self.uplink = np.where(self.on, net.to_slots(prices.uplink), 1 / self.noise)
        self.channels = net.own_channels

        outside = np.append(prices.uplink, 0)[net.audience[:, width:]]
        weights = np.hstack([np.tile(prices.point, (net.transmitters, 1)), outside])
        vectors = np.hstack([net.leakage[:, prices.watched], net.audience_channels[:, width:]])
        self.matrix = covariance(
            vectors, weights, prices.budget + net.floor[:, prices.watched] @ prices.point
        )
        if kind == "mmse":
            count = self.on.sum(axis=1)
            restraint = np.where(count, net.to_slots(prices.cap).sum(axis=1) / np.maximum(count, 1), 1)
            steered = self.matrix + restraint[:, None, None] * np.eye(net.antennas)
            self.filters = np.linalg.solve(steered, self.channels)

    def values(self, site: Array, drop: Array, add: Array) -> Array:
        """The value, in nats, of each transmitter in `site` after its move; slots, not links, are named."""
        slots = np.arange(self.on.shape[1])
        member = (self.on[site] & (slots != drop[:, None])) | (slots == add[:, None])
        size = max(self.channels.shape[1], member.sum(axis=1).max())
        step = max(BATCH_NUMBERS // size**2, 1)
        return np.concatenate(
            [self._value(site[i : i + step], member[i : i + step]) for i in range(0, len(site), step)]
        )

    def _value(self, site: Array, member: Array) -> Array:
        slots = padded(member, NONE)
        on, at = slots != NONE, (site[:, None], slots)

        def columns(table: Array) -> Array:
            return (table.swapaxes(1, 2)[at] * on[:, :, None]).swapaxes(1, 2)

        channels, uplink = columns(self.channels), self.uplink[at]
        if self.kind == "mmse":
            vectors = unit_signal(channels, decouple(channels, columns(self.filters), 1 / uplink))
        else:
            vectors = fixed_directions(self.kind, channels)
        crosstalk = power(adjoint(channels) @ vectors)  # [receiver, beam]
        np.einsum("pll->pl", crosstalk)[...] = 0
        own_cost = np.abs((vectors.conj() * (self.matrix[site] @ vectors)).real.sum(axis=1))
        most = self.cap[at] / np.maximum(power(vectors).sum(axis=1), 1e-200) * on

        outside, least_sinr = self.noise[at], self.least_sinr[at] * on
        noise, best = outside, np.full(len(site), -np.inf)
        for _ in range(8 if self.kind == "mrc" else 3):
            cost = np.maximum(own_cost + (uplink[:, None] @ crosstalk)[:, 0], 1e-200)
            signal = np.minimum(np.maximum(1 / cost - noise, least_sinr * noise), most)
            noise = outside + (crosstalk @ signal[:, :, None])[:, :, 0]
            rate = np.log1p(signal / noise)
            penalty = 2 * np.maximum(np.log1p(least_sinr) - rate, 0)
            best = np.maximum(best, (rate - penalty - own_cost * signal).sum(axis=1))
            uplink = np.sqrt(uplink * np.clip(1 / noise - cost, least_sinr * cost, 1e3 / noise))
        return best


def _outside_noise(net: Network, served: Array, ascent: Ascent) -> Array:
    """Each receiver's noise from other transmitters, counting what they give up to steer around it."""
    width, prices, directions = net.slots.shape[1], ascent.prices, ascent.directions
    others = net.audience[:, width:]
    if not others.size:
        return 1 + prices.background
    reference = np.where(served, np.maximum(prices.uplink, 1e-9), 1)
    uplink, is_on = np.append(reference, 1)[others], np.append(served, False)[others]
    agility = np.zeros(others.shape)  # h^H T^-1 h: how readily that transmitter turns away from the receiver
    if directions.root is not None and directions.scale is not None:
        whitened = power(net.audience_channels[:, width:].conj() @ directions.root)
        agility = (whitened * directions.scale.min(axis=2)[:, None]).sum(axis=2)
    change = np.where(
        is_on, -uplink / np.maximum(1 - uplink * agility, 1e-9), uplink / (1 + uplink * agility)
    )
    relative = directions.crosstalk[:, width:] * change[:, :, None] / ascent.cost[:, None]
    harm = np.abs(np.log1p(np.maximum(relative, -1 + 1e-9))) @ (ascent.signal * ascent.cost)[:, :, None]
    return 1 + prices.background + np.bincount(others.ravel(), harm.ravel(), net.links + 1)[:-1] / reference
