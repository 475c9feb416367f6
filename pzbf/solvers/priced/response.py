"""The best beams at given prices, and how their loads change with the prices.

A unit of link l's signal costs ``t = u^H (S + nu I + sum_j q_j h_j h_j^H) u``, where u is its direction,
``S = mu I + sum_c lambda_c (a_c a_c^H + floor_c I)`` charges for the budget and the points, nu for the
link's cap, and q_j for interference at receiver j. The cheapest u is the MMSE filter of the virtual
uplink with powers q, and the best signal power is the water level ``1/t - noise``.
"""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, adjoint, power
from pzbf.solvers.scaled.network import Network

CACHED_NUMBERS = 12_000
RIDGE = 1e-15  # of the trace; keeps a covariance positive definite through rounding


@dataclass(frozen=True)
class Directions:
    """Unit-signal directions [M, K, n], with what they cost per unit of signal."""

    vectors: Array
    norm: Array  # [M, n] transmit power
    crosstalk: Array  # [M, N, n] power at the audience, zero at the link's own receiver
    root: Array | None = None  # for MMSE, link l's inverse covariance is root diag(scale[:, l]) root^H
    scale: Array | None = None


def describe(
    net: Network, vectors: Array, root: Array | None = None, scale: Array | None = None
) -> Directions:
    """Attach transmit powers and crosstalk to unit-signal directions."""
    crosstalk = power(net.audience_channels @ vectors.conj())
    own = np.arange(vectors.shape[2])
    crosstalk[:, own, own] = 0
    return Directions(vectors, power(vectors).sum(axis=1), crosstalk, root, scale)


def covariance(vectors: Array, weights: Array, level: Array) -> Array:
    """``level I + sum_j weights_j v_j v_j^H`` for each transmitter, from rows v_j of [M, J, K]."""
    matrix = (vectors * weights[..., None]).swapaxes(1, 2) @ vectors.conj()
    diagonal = np.einsum("mkk->mk", matrix)
    diagonal += (level + RIDGE * diagonal.real.sum(axis=1))[:, None]
    return matrix


def mmse_directions(net: Network, total: Array, cap_price: Array | None) -> Directions:
    """The cheapest directions, given each transmitter's total price matrix [M, K, K]."""
    if cap_price is None:
        try:
            root, scale = adjoint(np.linalg.inv(np.linalg.cholesky(total))), np.ones((1, 1, 1))
        except np.linalg.LinAlgError:  # rounding has hidden the smallest eigenvalues
            cap_price = np.zeros(net.slots.shape)
    if cap_price is not None:
        values, root = np.linalg.eigh(total)
        scale = 1 / (np.maximum(values, RIDGE * values[:, -1:])[:, :, None] + cap_price[:, None, :])
    whitened = adjoint(root) @ net.own_channels
    gain = (power(whitened) * scale).sum(axis=1, keepdims=True)
    return describe(net, root @ (whitened * (scale / np.where(gain > 0, gain, np.inf))), root, scale)


def water_fill(cost: Array, noise: Array, least: Array, weight: Array | float, barrier: float) -> Array:
    """Maximise ``weight log(noise + s) + barrier log(s - least) - cost s``; return ``s - least``."""
    base = noise + least
    linear = cost * base - weight - barrier
    root = np.sqrt(linear**2 + 4 * cost * barrier * base) + np.abs(linear)
    return np.where(linear > 0, 2 * barrier * base / root, root / (2 * cost))


def best_signal(
    cost: Array, noise: Array, least_sinr: Array, weight: Array, barrier: float
) -> tuple[Array, Array]:
    """Each link's best signal power s, and ``-ds/dcost``.

    A link under its `least_sinr` has its rate multiplied by `weight`: least rates are elastic, so that
    prices stay finite when they cannot all be met.
    """
    least = least_sinr * noise
    above = water_fill(cost, noise, least, 1.0, barrier)
    elastic = water_fill(cost, noise, 0 * noise, weight, barrier)
    short = elastic < least + above
    signal = np.where(short, elastic, least + above)
    gap = np.where(short, elastic, above)
    return signal, gap**2 / (np.where(short, weight, 1) * (gap / (noise + signal)) ** 2 + barrier)


def _paired_grams(first: Array, second: Array) -> Array:
    """``Re sum_m (F_m^H F_m) * (S_m^H S_m)``, element by element, in pieces that stay in the cache."""
    points = first.shape[2]
    total, step = np.zeros((points, 2 * points)), max(CACHED_NUMBERS // max(points, 1) ** 2, 1)
    for start in range(0, len(first), step):
        f, s = first[start : start + step], second[start : start + step]
        total += np.einsum(
            "mij,mij->ij", (adjoint(f) @ f).view(float), (s.swapaxes(1, 2) @ s.conj()).view(float)
        )
    return total[:, ::2] + total[:, 1::2]


def curvature(
    directions: Directions, own: Array, leakage: Array, at_points: Array, signal: Array, slope: Array
) -> tuple[Array, Array, Array]:
    """Second derivatives of the dual, in the points' prices and each link's price of power.

    `at_points` is ``a^H u`` as [M, n, C]. Returns the blocks [C, C], [M, n, C] and the diagonal [M, n].
    """
    loads, norm = power(at_points), directions.norm
    rows, points = signal.size, leakage.shape[1]
    if directions.root is None or directions.scale is None:
        among, cross, alone = np.zeros((points, points)), 0.0, 0.0
    else:
        # An MMSE beam also turns away from whatever gets dearer, at constant signal.
        root, scale, back = directions.root, directions.scale, adjoint(directions.root)
        turned = root @ (scale * (back @ directions.vectors))
        slope = slope - 2 * signal * (power(back @ own) * scale).sum(axis=1)
        alone = 2 * signal * (directions.vectors.conj() * turned).real.sum(axis=1)
        cross = 2 * signal[:, :, None] * (adjoint(turned) @ leakage.swapaxes(1, 2) * at_points).real
        whitened = back @ leakage.swapaxes(1, 2)
        weighted = at_points * np.sqrt(2 * signal)[:, :, None]
        if scale.size == 1:
            among = _paired_grams(whitened, weighted)
        else:
            factor = whitened[:, :, None, :] * weighted[:, None] * np.sqrt(scale)[..., None]
            factor = factor.reshape(scale.size, points)
            stacked = np.concatenate([factor.real, factor.imag])
            among = stacked.T @ stacked
    sloped = loads * slope[:, :, None]
    among = among + sloped.reshape(rows, points).T @ loads.reshape(rows, points)
    return among, cross + sloped * norm[:, :, None], np.maximum(alone + slope * norm**2, 0)
