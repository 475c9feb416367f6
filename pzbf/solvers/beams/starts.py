"""Sets of links for the search to start from."""

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.solvers.beams.scaled_network import Network

SMALL = 48  # with up to this many links, solves are cheap enough to try several starts
STRONG_INR = 10.0  # above this mean interference-to-noise ratio between cells, there are many local optima


def separable(net: Network, most: int) -> Array:
    """A mask [L] of up to `most` links at each transmitter, chosen greedily for nearly orthogonal channels.

    Each turn takes the link with the most ``priority log(1 + cap |P h|^2)``, where P projects the channels
    chosen before out of its channel h. If that would exclude more than `max_excluded` links, transmitters are
    filled one after another. Links with similar channels cost each other so much that it is better to crowd a
    few transmitters than all of them.
    """
    chosen = net.to_slots(net.usable)
    if chosen.sum(axis=1).max() <= most:
        return net.usable.copy()
    rest = net.own_channels * np.sqrt(net.to_slots(net.cap))[:, None]
    left, sites = chosen.copy(), np.arange(net.transmitters)
    rank = np.full(chosen.shape, chosen.shape[1])
    for turn in range(min(net.antennas, chosen.shape[1])):
        nats = net.to_slots(net.priority) * np.log1p(power(rest).sum(axis=1))
        best = np.where(left, nats, -1).argmax(axis=1)
        rank[sites, best] = np.minimum(rank[sites, best], turn)
        left[sites, best] = False
        pivot = rest[sites, :, best][:, :, None]
        pivot = pivot / np.maximum(np.linalg.norm(pivot, axis=1, keepdims=True), 1e-150)
        rest = rest - pivot @ (adjoint(pivot) @ rest)
    turns = net.to_links(rank)
    served = net.usable & (turns < most)
    strength = np.zeros(net.transmitters)
    np.maximum.at(strength, net.serving, net.snr)
    order = np.lexsort((-net.snr, turns, net.serving, strength[net.serving], turns >= net.antennas))
    waiting = order[(net.usable & net.costly & ~served)[order]]
    served[waiting[: max(-net.quota_left(served), 0)]] = True
    return served


def lone_links_and_pairs(net: Network, count: int) -> list[Array]:
    """The `count` sets [L] of one or two links with the most weighted rate on matched filters."""
    links = np.flatnonzero(net.usable)
    beams = net.direct * np.sqrt(net.cap / np.maximum(power(net.direct).sum(axis=1), 1e-200))[:, None]
    beams /= np.sqrt(net.beam_loads(beams).max(axis=1, initial=1))[:, None]
    heard = net.couplings(beams)[np.ix_(links, links)]  # [beam, receiver]
    alone = heard.diagonal()
    beside = net.priority[links] * np.log1p(alone / (1 + heard))
    rate = beside + beside.T
    np.fill_diagonal(rate, net.priority[links] * np.log1p(alone))
    first, second = np.triu_indices(len(links))
    best = np.argsort(-rate[first, second], kind="stable")[:count]
    return [np.isin(np.arange(net.links), links[[first[i], second[i]]]) for i in best]
