"""An upper bound on the sum rate of every scheme, dirty-paper coding included.

Leave out interference between transmitters, channel errors, least rates and `max_excluded`; that only adds
rate. Put prices on the budgets and limits, so that transmitter m pays ``w^H S w`` for a beam w. With its n
links' channels h_l and virtual uplink powers q_l, weak duality and uplink-downlink duality give

    rate <= sum(prices) + sum_m max_q [log det(S + sum_l q_l h_l h_l^H) - log det S - sum_l q_l].

The inner function is concave and has its maximum in [0, 1]^n, so its tangent at any q bounds it. The
result is therefore valid however far the iteration has got; iterating only makes it tighter.
"""

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.solvers.beams.scaled_network import Network, batches
from pzbf.solvers.instance import Instance

STEPS = 60
INNER_STEPS = 3
# Up to this condition number of a price matrix, rounding moves the bound by less than the relative 1e-9 that
# is added to it.
CONDITION = 1e6
# The iteration ends once better prices could tighten the bound by less than about this share.
TOLERANCE = 1e-3


def rate_bound(instance: Instance) -> float:
    """The least upper bound on the sum rate that a search over the prices finds, in bit/s/Hz."""
    net = Network(instance)
    best = float(np.log1p(net.snr).sum())  # every link alone, at full power
    if not best:
        return 0.0
    channels = net.to_slots(net.direct * (net.cap > 0)[:, None]).swapaxes(1, 2)
    budget = np.clip(net.to_slots(net.cap).sum(axis=1), 1e-100, 1)
    exposed = net.worst_load > 1

    scale = min(best / net.links, 1)
    site_price = scale * (net.real.sum(axis=1) + 1.0)
    limit_price = exposed * (scale * net.links / max(exposed.sum(), 1))
    uplink = net.real * 0.5
    for _ in range(STEPS):
        root = _inverse_root(net, site_price / budget, net.point_prices(limit_price))
        value, slack, uplink, sent = _inner(adjoint(root) @ channels, uplink)
        prices = site_price.sum() + limit_price.sum()
        best = min(best, value + slack + prices)

        beams = root @ sent
        site_load = power(beams).sum(axis=(1, 2)) / budget
        limit_load = net.limit_loads(net.at_points(beams).sum(axis=2))
        spent = site_price @ site_load + limit_price @ limit_load
        overload = max(site_load.max(), limit_load.max(initial=0), 1)
        if slack + prices - spent * (1 - np.log(overload)) < TOLERANCE * best:
            break
        site_price = np.maximum(site_price * np.clip(site_load, 0.3, 3) ** 0.8, 1e-9 * prices)
        limit_price = limit_price * np.clip(limit_load, 0.3, 3) ** 0.8
    return best / float(np.log(2)) * (1 + 1e-9)


def _inverse_root(net: Network, power_price: Array, point_price: Array) -> Array:
    """[M, K, K] a matrix B with ``B B^H = S^-1`` for each transmitter, where a beam w costs ``w^H S w``.

    S follows from the prices of power [M] and of interference at the protection points [M, C].
    """
    m, points, rays, k = net.paths.shape
    level = power_price + (net.point_floor * point_price).sum(axis=1)
    upper = np.empty((m, k, k), complex)
    for part in batches(m, points * rays * k):
        weighted = net.paths[part] * np.sqrt(point_price[part])[:, :, None, None]
        weighted, unit = weighted.reshape(len(weighted), -1, k), level[part, None, None] * np.eye(k)
        matrix = weighted.swapaxes(1, 2) @ weighted.conj() + unit
        if (np.einsum("mkk->m", matrix).real < CONDITION * level[part]).all():
            upper[part] = adjoint(np.linalg.cholesky(matrix))
        else:  # forming S has squared a condition number that was already large
            upper[part] = np.linalg.qr(np.concatenate([weighted.conj(), np.sqrt(unit)], axis=1), mode="r")
    return np.linalg.inv(upper)


def _inner(channels: Array, uplink: Array) -> tuple[float, float, Array, Array]:
    """Improve the uplink powers [M, n] on channels [M, K, n] that the price matrix has whitened.

    Returns the value of the concave inner function, how much more its tangent allows, the next uplink powers,
    and a square root of the downlink covariance.
    """
    for _ in range(INNER_STEPS):
        used = uplink
        basis, singular, _ = np.linalg.svd(channels * np.sqrt(used)[:, None])
        gains = np.zeros(basis.shape[:2])
        gains[:, : singular.shape[1]] = singular**2
        heard = (power(adjoint(basis) @ channels) / (1 + gains)[:, :, None]).sum(axis=1)
        uplink = np.clip(used * heard, 1e-12, 1)
    slope = heard - 1
    slack = np.where(slope > 0, slope * (1 - used), -slope * used).sum()
    sent = (basis * np.sqrt(gains / (1 + gains))[:, None])[:, :, : singular.shape[1]]
    return float(np.log1p(gains).sum() - used.sum()), float(slack), uplink, sent
