"""Where Algorithm 1 starts: its first beams and links. The paper does not say."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL, separable

ROUNDS = 30  # so many rounds of reweighting together take less time than one of Clarabel's own steps
TRIALS = 16  # so many sets of fewer links are tried
# A small network also starts from the reweighted beams if their sum rate is higher by this factor.
WELL_AHEAD = 1.2
LEAST_GAIN = 0.1  # a link is dropped only if that gains so many nats; closer cases are left to the iteration
# Each weight keeps this share of the mean, as one that reached zero could never grow again.
LEAST_WEIGHT = 3e-3
RIDGE = 1e-14  # this share of its trace is added to a matrix's diagonal, to keep it invertible


@dataclass(frozen=True)
class _Balance:
    """Beams for a set of links, and the weights that gave them."""

    served: Array  # [L]
    beams: Array  # complex [L, K], within every limit
    limit_weight: Array  # [N] the weight of each interference limit
    site_weight: Array  # [M] the weight of each transmitter's budget
    errors: Array  # [M, slots, slots] E = I - H^H (S + H H^H)^-1 H, for each transmitter's own channels H


def openings(net: Network) -> list[Array]:
    """The beams [L, K] to run from.

    A large network has one start. A small one, where local optima matter most and runs are cheap, starts at
    equal powers on every link and on a pruned set, and from the balanced beams too if they are well ahead.
    """
    crowded = net.to_slots(net.usable).sum(axis=1).max() > net.antennas
    fewer = pruned(net) if crowded or net.links <= SMALL else net.usable
    plain = [equal_power_beams(net, fewer)]
    balanced = _thinned(net, _balance(net, fewer, None)).beams
    if net.links > SMALL:
        return [max(plain[0], balanced, key=lambda beams: _rate(net, beams))]
    if (fewer != net.usable).any():
        plain.insert(0, equal_power_beams(net, net.usable))
    ahead = _rate(net, balanced) > WELL_AHEAD * max(_rate(net, beams) for beams in plain)
    return [*plain, balanced] if ahead else plain


def _rate(net: Network, beams: Array) -> float:
    return float(net.link_nats(beams).sum())


def _balance(net: Network, served: Array, last: _Balance | None) -> _Balance:
    """Regularised zero forcing, with the regulariser reweighted toward the constraints that bind.

    With a weight on each limit and each budget, transmitter m has S = mu_m I + sum_c lambda_c R_mc, where
    w^H R_mc w is the share of limit c that beam w uses. Each beam is

        w_l ~ (S + sum_j h_j h_j^H)^-1 h_l,    scaled so that w^H S w = 1, or to its cap,

    over the served receivers j that hear m. A round multiplies each weight by its constraint's used share, so
    weight moves to the constraints that bind. The weights start even, or from `last`.
    """
    sites, limits, identity = net.transmitters, len(net.limit_point), np.eye(net.antennas)
    rays = net.paths.reshape(sites, -1, net.antennas)
    own = net.own_channels * net.to_slots(served)[:, None]
    heard = (net.channels * (net.steered & served)[:, :, None]).swapaxes(1, 2) @ net.channels.conj()
    limit_weight = last.limit_weight if last else np.full(limits, served.sum() / max(limits, 1))
    site_weight = last.site_weight if last else np.maximum(net.to_slots(served).sum(axis=1), 1.0)
    for _ in range(ROUNDS):
        paid = net.point_prices(limit_weight)
        level = site_weight + (net.point_floor * paid).sum(axis=1)
        weighted = rays * paid.repeat(net.paths.shape[2], axis=1)[:, :, None]
        cost = weighted.swapaxes(1, 2) @ rays.conj() + level[:, None, None] * identity
        ridge = net.error @ served + RIDGE * np.einsum("mkk->m", cost + heard).real
        filters = np.linalg.solve(cost + heard + ridge[:, None, None] * identity, own)

        vectors = filters / np.maximum(np.linalg.norm(filters, axis=1, keepdims=True), 1e-150)
        price = np.maximum((vectors.conj() * (cost @ vectors)).real.sum(axis=1), level[:, None])
        share = np.minimum(1 / net.to_links(price), net.cap)
        beams = net.to_links(vectors.swapaxes(1, 2)) * np.sqrt(share)[:, None]
        limit_weight = limit_weight * net.loads(beams)
        limit_weight += LEAST_WEIGHT * limit_weight.sum() / max(limits, 1)
        site_power = np.bincount(net.serving, power(beams).sum(axis=1), sites)
        site_weight = np.maximum(site_weight * site_power, LEAST_WEIGHT)
    errors = np.eye(own.shape[2]) - adjoint(own) @ filters
    return _Balance(served, net.within_limits(beams), limit_weight, site_weight, errors)


def _thinned(net: Network, balance: _Balance) -> _Balance:
    """Drop the links that cost the others most while the rate rises, and half as many after each failure.

    Algorithm 1 would take their power away too, but it needs several cone programs for each.
    """
    count = max(net.transmitters // 2, 1)
    for _ in range(TRIALS):
        # If few links may be excluded, drop few at a time: each drop changes which should be the next.
        links = _burdens(net, balance)[: min(count, net.quota_left(balance.served) // 6 + 1)]
        if not len(links):
            break
        trial = _balance(net, balance.served & ~np.isin(np.arange(net.links), links), balance)
        if _rate(net, trial.beams) > _rate(net, balance.beams):
            balance = trial
        else:
            count = len(links) // 2
    return balance


def _burdens(net: Network, balance: _Balance) -> Array:
    """Links that cost the others more than they earn, worst first, and at most one at each transmitter.

    E is the transmitter's matrix of mean square errors. At fixed weights, link l earns -log(E_ll) nats and
    pays 1 - E_ll for its beam. Without link j, E_ll falls by |E_lj|^2 / E_jj. No more links are returned than
    may still be excluded.
    """

    def net_gain(error: Array) -> Array:
        error = np.clip(error, 1e-12, 1)
        return error - 1 - np.log(error)

    alone = np.maximum(np.einsum("mll->ml", balance.errors).real, 1e-12)
    others = 1 - np.eye(alone.shape[1])
    without = net_gain(alone[:, None] - power(balance.errors) / alone[:, :, None]) * others
    gain = (without.sum(axis=2) - net_gain(alone).sum(axis=1, keepdims=True)) * net.to_slots(balance.served)
    order = np.argsort(-gain.max(axis=1), kind="stable")
    links = net.slots[order, gain.argmax(axis=1)[order]][gain.max(axis=1)[order] > LEAST_GAIN]
    return links[np.cumsum(net.costly[links]) <= net.quota_left(balance.served)]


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
    """A mask [L] of links, from dropping, adding or swapping one while the sum rate at equal powers rises."""

    def rate(served: Array) -> float:
        return _rate(net, equal_power_beams(net, served)) if net.quota_left(served) >= 0 else -1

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
