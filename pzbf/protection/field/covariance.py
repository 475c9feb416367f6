"""The mean of ``a a^H`` over the pointing errors and the fan, as a Fourier series in the azimuth."""

import math
from functools import lru_cache

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array, power
from pzbf.protection.field.errors import FieldErrors, gaussian_nodes, phase_rate
from pzbf.world.antenna import AntennaArray

ROUNDING = 1e-13  # of an element's gain; a remainder under this cannot be told from rounding
BATCH_NUMBERS = 8000  # directions times antennas in one pass; small enough for their rays to stay in cache


def _harmonics(array: AntennaArray) -> int:
    """How many harmonics of the azimuth hold a steering vector's products to full precision."""
    rate = phase_rate(array.columns, array.spacing)
    return 2 * math.ceil(rate + 11 * rate ** (1 / 3) + 4)


def check_covariance_size(array: AntennaArray) -> None:
    limits.check_memory(
        64.0 * (2 * array.rows - 1) * (2 * array.columns - 1) * _harmonics(array),
        f"pointing errors or a fan on {array.antennas:,} antennas, {array.spacing:g} wavelengths apart,",
    )


class Covariance:
    """R(phi), the steerable part of ``E[a a^H]`` at a path gain of one; `floor_gain` is the rest.

    On the elements, an entry of R depends only on its lag (i, j) in rows and columns:

        R(phi)[i, j] = E exp(2j pi spacing (j sin(phi + d_phi) cos(d_theta) + i sin(d_theta)))
                       + rho E exp(2j pi spacing j sin(phi + d_fan)).

    A Gaussian shift of phi with deviation s multiplies harmonic n by ``exp(-(n s)**2 / 2)``, so the means
    over d_phi and d_fan are exact. That over d_theta is a quadrature.
    """

    def __init__(self, array: AntennaArray, errors: FieldErrors) -> None:
        self.array, count, turn = array, _harmonics(array), 2j * np.pi * array.spacing
        self.order = np.fft.fftfreq(count, 1 / count)  # [N]
        up = np.arange(1 - array.rows, array.rows)[:, None, None]
        across = np.arange(1 - array.columns, array.columns)[:, None] * np.sin(
            2 * np.pi * np.arange(count) / count
        )

        def blurred(samples: Array, deviation: float) -> Array:
            return np.fft.fft(samples) / count * np.exp(-((self.order * deviation) ** 2) / 2)

        rate = phase_rate(array.rows + array.columns - 1, array.spacing)
        direct = np.zeros((len(up), *across.shape), complex)
        for tilt, weight in zip(*gaussian_nodes(errors.tilt, rate, 8), strict=True):
            direct += weight * np.exp(turn * up * np.sin(tilt)) * np.exp(turn * across * np.cos(tilt))
        fan = errors.fan * blurred(np.exp(turn * across), errors.fan_spread)
        self.series = (blurred(direct, errors.azimuth) + fan).reshape(-1, count)  # [lags, N]

        row, column = np.divmod(np.arange(array.antennas), array.columns)
        place = row * (2 * array.columns - 1) + column
        self.lag = place[:, None] - place + len(self.series) // 2  # [K, K] each entry's row of `series`

    def pattern_series(self, beams: Array) -> Array:
        """[N] the harmonics, by `order`, of ``sum_l w_l^H R(phi) w_l`` for beams [n, K], in watts."""
        weights = beams @ self.array.whitener
        products, lags = (weights.conj().T @ weights).ravel(), self.lag.ravel()
        by_lag = np.bincount(lags, products.real) + 1j * np.bincount(lags, products.imag)
        return self.array.efficiency * by_lag @ self.series

    def rays(self, azimuth: Array, tolerance: float) -> tuple[Array, Array]:
        """Rays r, complex [..., R, K], and gains g [...], with ``R(phi) <= sum r r^H + g I``.

        azimuth: [...], in radians anticlockwise from broadside.
        tolerance: g is at most this. The first ray is close to the direct path's steering vector.
        """
        array, flat = self.array, azimuth.ravel()
        step = max(BATCH_NUMBERS // array.antennas, 1)
        parts = [
            self._factor(flat[start : start + step], tolerance / array.element_gain)
            for start in range(0, len(flat), step)
        ]
        rays = np.zeros((len(flat), max(part.shape[1] for part, _ in parts), array.antennas), complex)
        for start, (part, _) in zip(range(0, len(flat), step), parts, strict=True):
            rays[start : start + step, : part.shape[1]] = part
        if array.spacing != 0.5:
            rays = rays @ array.whitener
        rays *= np.sqrt(array.efficiency)
        rest = array.element_gain * np.concatenate([rest for _, rest in parts])
        return rays.reshape(*azimuth.shape, -1, array.antennas), rest.reshape(azimuth.shape)

    def _factor(self, azimuth: Array, tolerance: float) -> tuple[Array, Array]:
        """Pivoted Cholesky factors [P, R, K] of R on the elements, and the traces [P] that they leave.

        What is left is positive semidefinite, so its trace bounds its largest eigenvalue.
        """
        entries = np.exp(1j * azimuth[:, None] * self.order) @ self.series.T  # [P, lags]
        each, antennas = np.arange(len(azimuth)), self.array.antennas
        left = np.repeat(entries[:, self.lag[0, 0], None].real, antennas, axis=1)
        noise = ROUNDING * float(left.max())
        rays = np.zeros((len(azimuth), 0, antennas), complex)
        while not rays.shape[1] or (
            rays.shape[1] < antennas and left.sum(axis=1).max() > max(tolerance, noise * antennas)
        ):
            pivot = left.argmax(axis=1)
            ray = entries[each[:, None], self.lag.T[pivot]]
            ray -= (rays[each, :, pivot].conj()[:, None] @ rays)[:, 0]
            size = left[each, pivot]
            ray /= np.sqrt(np.where(size > noise, size, np.inf))[:, None]
            left = np.maximum(left - power(ray), 0)
            rays = np.concatenate([rays, ray[:, None]], axis=1)
        return rays, left.sum(axis=1)


covariance = lru_cache(maxsize=4)(Covariance)
