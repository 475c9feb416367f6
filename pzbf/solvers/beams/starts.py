"""Sets of links for the search to start from."""

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.solvers.beams.scaled_network import Network

SMALL = 48  # up to this many links, solves are cheap enough to try several starts
STRONG_INR = 10.0  # from here on, transmitters interfere so much that local optima abound


def separable(net: Network, most: int) -> Array:
    """[L] up to `most` links a transmitter, in turn by ``priority log(1 + cap |P h|^2)``, in nats.

    P projects out the channels chosen before. If that would exclude too many, transmitters are filled one
    after another: links that share a beam space cost each other so much that it is better to crowd a few
    transmitters than all of them.
    """
    chosen = net.to_slots(net.usable)
    if chosen.sum(axis=1).max() <= most:
        return net.usable.copy()
    rest = net.own_channels * np.sqrt(net.to_slots(net.cap))[:, None]
    left, sites = chosen.copy(), np.arange(net.transmitters)
    rank = np.full(chosen.shape, chosen.shape[1])
    for turn in range(min(net.antennas, chosen.shape[1])):
        worth = net.to_slots(net.priority) * np.log1p(power(rest).sum(axis=1))
        best = np.where(left, worth, -1).argmax(axis=1)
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
    beams /= np.sqrt(net.point_loads(beams).max(axis=1, initial=1))[:, None]
    heard = net.couplings(beams)[np.ix_(links, links)]  # [beam, receiver]
    alone = heard.diagonal()
    beside = net.priority[links] * np.log1p(alone / (1 + heard))
    rate = beside + beside.T
    np.fill_diagonal(rate, net.priority[links] * np.log1p(alone))
    first, second = np.triu_indices(len(links))
    best = np.argsort(-rate[first, second], kind="stable")[:count]
    return [np.isin(np.arange(net.links), links[[first[i], second[i]]]) for i in best]


def equal_power_beams(net: Network, served: Array) -> Array:
    """Regularised zero forcing [L, K] with equal powers, scaled to the limits.

    Beam l points along ``(n I + L_served mean_c R_c + sum_j h_j h_j^H)^-1 h_l``, over the served receivers j
    that hear its transmitter: the average protected point is one more receiver to avoid.
    """
    m, points, rays, k = net.paths.shape
    limits, count = len(net.limit_point), net.to_slots(served).sum(axis=1)
    point_weight = net.point_prices(np.full(limits, served.sum() / max(limits, 1)))
    weights = np.hstack([point_weight.repeat(rays, axis=1), net.steered & served[net.near.hearer]])
    vectors = np.hstack([net.paths.reshape(m, points * rays, k), net.channels])
    total = (vectors * weights[:, :, None]).swapaxes(1, 2) @ vectors.conj()
    ridge = 1e-15 * np.einsum("mkk->m", total).real  # keeps the matrix invertible through rounding
    total += (np.maximum(count, 1) + ridge)[:, None, None] * np.eye(k)
    beams = net.to_links(np.linalg.solve(total, net.own_channels).swapaxes(1, 2)) * served[:, None]
    size = np.linalg.norm(beams, axis=1) * np.sqrt(count[net.serving])
    return net.within_limits(beams / np.where(size > 0, size, 1)[:, None])


def pruned(net: Network) -> Array:
    """Links [L], dropped or swapped singly while ``sum log(1 + SINR)`` nats of equal powers rises."""

    def rate(served: Array) -> float:
        signal, noise = net.signal_and_noise(equal_power_beams(net, served))
        return float(np.log1p(signal / noise).sum()) if net.quota_left(served) >= 0 else -1

    served, links = separable(net, net.antennas), np.arange(net.links)
    best = rate(served)
    for _ in range(4):
        before = best
        for site in np.unique(net.serving):
            own = np.flatnonzero(net.owns[site] & net.usable)
            options = [served ^ (links == link) for link in own]
            options += [served ^ np.isin(links, [i, j]) for i in own[served[own]] for j in own[~served[own]]]
            for option in options[:200]:
                if (value := rate(option)) > best:
                    served, best = option, value
        if best == before:
            break
    return served
