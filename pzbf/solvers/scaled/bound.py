"""An upper bound on the sum rate of every scheme, dirty-paper coding included.

Leave out interference between transmitters, least rates and the quota; that only adds rate. At any prices
that make transmitter m pay ``w^H S w`` for a beam, weak duality and uplink-downlink duality give

    rate <= sum(prices) + sum_m max_q [log det(S + sum_l q_l h_l h_l^H) - log det S - sum_l q_l].

The inner function is concave and has its maximum in [0, 1]^n, so its tangent at any q bounds it. The
result is therefore valid however far the iteration has got; iterating only makes it tighter.
"""

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.solvers.instance import Instance
from pzbf.solvers.scaled.network import Network

STEPS = 60
INNER_STEPS = 3
TOLERANCE = 1e-3  # on the estimated distance from the best such bound, relative


def rate_bound(instance: Instance) -> float:
    """The bound, in bit/s/Hz."""
    net = Network(instance)
    best = float(np.log1p(net.snr).sum())  # every link alone, at full power
    if not best:
        return 0.0
    channels = net.to_slots(net.direct * (net.cap > 0)[:, None]).swapaxes(1, 2)
    budget = np.clip(net.to_slots(net.cap).sum(axis=1), 1e-100, 1)
    exposed = net.worst_load > 1
    leakage, floor = net.leakage[:, exposed], net.floor[:, exposed]

    scale = min(best / net.links, 1)
    site_price = scale * (net.real.sum(axis=1) + 1.0)
    point_price = np.full(floor.shape[1], scale * net.links / max(floor.shape[1], 1))
    uplink = net.real * 0.5
    for _ in range(STEPS):
        level = np.sqrt(site_price / budget + floor @ point_price)[:, None, None] * np.eye(net.antennas)
        # Factor S from its square root: forming it would square a condition number that is already large.
        rows = np.concatenate([leakage.conj() * np.sqrt(point_price)[:, None], level], axis=1)
        root = np.linalg.inv(np.linalg.qr(rows, mode="r"))
        value, slack, uplink, sent = _inner(adjoint(root) @ channels, uplink)
        prices = site_price.sum() + point_price.sum()
        best = min(best, value + slack + prices)

        beams = root @ sent
        site_power = power(beams).sum(axis=(1, 2))
        point_load = power(leakage.conj() @ beams).sum(axis=(0, 2)) + site_power @ floor
        site_load = site_power / budget
        spent = site_price @ site_load + point_price @ point_load
        overload = max(site_load.max(), point_load.max(initial=0), 1)
        if slack + prices - spent * (1 - np.log(overload)) < TOLERANCE * best:
            break
        site_price = np.maximum(site_price * np.clip(site_load, 0.3, 3) ** 0.8, 1e-9 * prices)
        point_price = point_price * np.clip(point_load, 0.3, 3) ** 0.8
    return best / float(np.log(2)) * (1 + 1e-9)


def _inner(channels: Array, uplink: Array) -> tuple[float, float, Array, Array]:
    """Improve q on whitened channels.

    Returns the inner value, how much more its tangent allows, the next q, and a square root of the
    downlink covariance.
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
    sent = basis * np.sqrt(gains / (1 + gains))[:, None]
    return float(np.log1p(gains).sum() - used.sum()), float(slack), uplink, sent
