"""Coordinates for each transmitter's beams in which the cone program is small and sparse.

A beam is w = B x, where B [K, n] has orthonormal columns. The first columns span the transmitter's leakage
toward the points, and the rest span what is left of its receivers' channels. Any other direction would only
spend power, so n stays small however many antennas there are.
"""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, adjoint, power

# A smaller amplitude of leakage at full budget is set to zero; the scaling after each solve makes up for it.
NEGLIGIBLE_LEAK = 3e-3
ROUNDING = 1e-12  # a coordinate under this share of its vector's length is rounding error


@dataclass(frozen=True)
class Coordinates:
    """The bases B of M transmitters, and ``B^H v`` for every vector v that the program needs."""

    basis: Array  # [M, K, n]
    rays: Array  # [M, C, R, n], each up to a phase
    channels: Array  # [M, N, n]


def principal_rays(rays: Array) -> Array:
    """Orthogonal rays [M, C, min(R, K), K], strongest first, with the same ``sum_r a_r a_r^H``."""
    if rays.shape[2] == 1 or not rays.size:
        return rays
    _, length, direction = np.linalg.svd(rays, full_matrices=False)
    return length[..., None] * direction


def coordinates(rays: Array, channels: Array) -> Coordinates:
    """Bases U with ``w = U x``, for `rays` [M, C, R, K] and `channels` [M, N, K] in solver units.

    The leakage is written in its own eigenvectors, of which few count when the zone is narrow. An array
    that is symmetric about its middle has real coefficients there, once their phases are turned to show
    it. The other columns make the channels triangular.
    """
    sites, points, count, antennas = rays.shape
    flat = rays.reshape(sites, points * count, antennas)
    basis = np.linalg.eigh(flat.swapaxes(1, 2) @ flat.conj())[1][:, :, ::-1]
    flat = flat @ basis.conj()
    flat = flat * np.exp(-1j * np.angle(flat[:, :, :1]))
    turn = np.exp(0.5j * np.angle((flat**2).sum(axis=1, keepdims=True)))
    basis, flat = basis * turn, flat / turn
    flat.real[np.abs(flat.real) < NEGLIGIBLE_LEAK] = 0
    flat.imag[np.abs(flat.imag) < NEGLIGIBLE_LEAK] = 0

    ranks = (flat.any(axis=1) * np.arange(1, antennas + 1)).max(axis=1)
    present: Array = np.asarray(channels.any(axis=2))
    for site, rank in enumerate(ranks):
        rest = basis[site, :, rank:]
        if rest.size and present[site].any():
            heard = adjoint(rest) @ channels[site, present[site]].T
            basis[site, :, rank:] = rest @ np.linalg.qr(heard, mode="complete")[0]
    size = min(int((ranks + present.sum(axis=1)).max()), antennas)
    turned = channels @ basis[:, :, :size].conj()
    turned[power(turned) < ROUNDING**2 * power(channels).sum(axis=2, keepdims=True)] = 0
    return Coordinates(basis[:, :, :size], flat[:, :, :size].reshape(sites, points, count, size), turned)


def common_bound(rays: Array) -> tuple[Array, Array]:
    """Matrices F [M, n, n] and factors kappa [M, C] with ``sum_r |a_mcr^H x|^2 <= kappa_mc * |F_m^* x|^2``.

    F^T F^* is the sum of a transmitter's covariances over `rays` [M, C, R, n], and kappa is the least factor
    that holds. The more alike the points' covariances are, the closer the bound is.
    """
    flat = rays.reshape(len(rays), -1, rays.shape[3])
    values, vectors = np.linalg.eigh(flat.swapaxes(1, 2) @ flat.conj())
    counts = values > ROUNDING * values[:, -1:]
    length = np.sqrt(np.where(counts, values, 1))
    whitened = rays @ (vectors.conj() * (counts / length)[:, None])[:, None]
    kappa = np.linalg.svd(whitened, compute_uv=False)[..., 0] ** 2
    return vectors.swapaxes(1, 2) * (counts * length)[:, :, None], kappa
