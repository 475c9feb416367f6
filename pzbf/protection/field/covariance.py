"""The mean of ``a a^H`` over pointing errors, a fan and walls, as a Fourier series in the azimuth."""

import math
from functools import lru_cache

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array, power
from pzbf.protection.field.error_model import FieldErrors, gaussian_nodes, phase_rate
from pzbf.protection.field.reflections import wall_harmonics
from pzbf.world.antenna import SECTOR_RATE, AntennaArray
from pzbf.world.world import World

ROUNDING = 1e-13  # of an element's gain; a remainder under this cannot be told from rounding
MOST_FOR_KINK = 256
BATCH_NUMBERS = 8000  # directions times antennas in one pass; small enough for their rays to stay in cache


def _harmonics(array: AntennaArray, errors: FieldErrors) -> int:
    """How many harmonics of the azimuth hold a steering vector's products to full precision, at any tilt.

    A sector's pattern has a kink 30 dB down. Blurred, it needs more, and is then close but not exact.
    """
    rate = phase_rate(array.columns + array.height * array.is_panel, array.spacing)
    for_kink = 3 / max(errors.azimuth, 3 / MOST_FOR_KINK) + 16 if array.sector and errors.blur else 0
    return 2 * math.ceil(rate + 11 * rate ** (1 / 3) + 4 + for_kink)


def check_covariance_size(array: AntennaArray, errors: FieldErrors) -> None:
    limits.check_memory(
        64.0 * (2 * array.rows - 1) * (2 * array.columns - 1) * _harmonics(array, errors),
        f"pointing errors or a fan on {array.antennas:,} antennas, {array.spacing:g} wavelengths apart,",
    )


def envelope(world: World, errors: FieldErrors, site: Array | int, azimuth: Array) -> Array | float:
    """The factor on a series toward `azimuth`. With no blur, a port's gain is left out of it, and exact."""
    return world.element_gain(site, azimuth) if world.array.directive and not errors.blur else 1.0


class Covariance:
    """R(phi), the steerable part of ``E[a a^H]`` at a path gain of one; `floor_gain` is the rest.

    On the elements, an entry of R depends only on its lag (i, j) in rows and columns:

        R(phi)[i, j] = E r(phi + d_phi, d_theta) + rho E r(phi + d_fan, 0),
        r = port gain * exp(2j pi (spacing j across + row_spacing i up)).

    A Gaussian shift of phi with deviation s multiplies harmonic n by ``exp(-(n s)**2 / 2)``, so the means
    over d_phi and d_fan are exact, as is that over a city's walls. That over d_theta is a quadrature. The
    errors of directive ports follow the pattern, so they add ``sigma**2 R[0, 0] I`` here.
    """

    def __init__(self, array: AntennaArray, errors: FieldErrors, elevation: float = 0.0) -> None:
        """The direct path leaves at `elevation`, in radians; a protected place is on the horizon."""
        self.array, count = array, _harmonics(array, errors)
        self.order = np.fft.fftfreq(count, 1 / count)  # [N]
        self.element = errors.element * array.directive
        rows = np.arange(1 - array.rows, array.rows)[:, None, None]
        columns = np.arange(1 - array.columns, array.columns)[:, None]

        def products(rise: float) -> Array:
            across, up, gain = array.directions(2 * np.pi * np.arange(count) / count, rise)
            return np.exp(1j * rows * up) * (np.exp(1j * columns * across) * (gain if errors.blur else 1))

        def blurred(samples: Array, deviation: float) -> Array:
            return np.fft.fft(samples) / count * np.exp(-((self.order * deviation) ** 2) / 2)

        rate = phase_rate(array.height + array.columns, array.spacing) + SECTOR_RATE * array.sector
        direct = np.zeros((len(rows), len(columns), count), complex)
        for tilt, weight in zip(*gaussian_nodes(errors.tilt, rate, 8), strict=True):
            direct += weight * products(elevation + tilt)
        paths = blurred(direct, errors.azimuth) * (1 + errors.wall * wall_harmonics(self.order))
        fan = errors.fan * blurred(products(0.0), errors.fan_spread)
        self.series = (paths + fan).reshape(-1, count)  # [lags, N]

        row, column = np.divmod(np.arange(array.antennas), array.columns)
        place = row * (2 * array.columns - 1) + column
        self.lag = place[:, None] - place + len(self.series) // 2  # [K, K] each entry's row of `series`

    def pattern_series(self, beams: Array) -> Array:
        """[N] the harmonics, by `order`, of ``sum_l w_l^H R(phi) w_l`` for beams [n, K], in watts."""
        weights = beams @ self.array.whitener
        products, lags = (weights.conj().T @ weights).ravel(), self.lag.ravel()
        by_lag = np.bincount(lags, products.real) + 1j * np.bincount(lags, products.imag)
        by_lag[self.lag[0, 0]] *= 1 + self.element
        return self.array.efficiency * by_lag @ self.series

    def rays(self, azimuth: Array, needed: float, share: float) -> tuple[Array, Array]:
        """For P azimuths: rays r, complex [P, R, K], and gains g [P], with ``R(phi) <= sum r r^H + g I``.

        azimuth: in radians anticlockwise from broadside; P may be any shape.
        Of a gain that is `needed`, or of a directive port's errors, the rays leave at most `share` to g. The
        first ray is close to the direct path's steering vector.
        """
        array, flat = self.array, azimuth.ravel()
        step = max(BATCH_NUMBERS // array.antennas, 1)
        parts = [
            self._factor(flat[start : start + step], needed / array.element_gain, share)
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

    def _factor(self, azimuth: Array, needed: float, share: float) -> tuple[Array, Array]:
        """Pivoted Cholesky factors [P, R, K] of R on the elements, and the gains [P] that they leave.

        What is left is positive semidefinite, so its trace bounds its largest eigenvalue.
        """
        entries = np.exp(1j * azimuth[:, None] * self.order) @ self.series.T  # [P, lags]
        each, antennas = np.arange(len(azimuth)), self.array.antennas
        left = np.repeat(entries[:, self.lag[0, 0], None].real, antennas, axis=1)
        noise = ROUNDING * float(left.max())
        errors = self.element * left[:, 0]
        tolerance = np.maximum(share * np.maximum(needed, errors), noise * antennas)
        rays = np.zeros((len(azimuth), 0, antennas), complex)
        while not rays.shape[1] or (rays.shape[1] < antennas and (left.sum(axis=1) > tolerance).any()):
            pivot = left.argmax(axis=1)
            ray = entries[each[:, None], self.lag.T[pivot]]
            ray -= (rays[each, :, pivot].conj()[:, None] @ rays)[:, 0]
            size = left[each, pivot]
            ray /= np.sqrt(np.where(size > noise, size, np.inf))[:, None]
            left = np.maximum(left - power(ray), 0)
            rays = np.concatenate([rays, ray[:, None]], axis=1)
        return rays, left.sum(axis=1) + errors


covariance = lru_cache(maxsize=64)(Covariance)  # real sectors have a few dozen tilts


def series_at(series: Array, azimuth: Array) -> Array:
    """A pattern with harmonics c [N] toward azimuths in radians: ``c_0 + 2 Re sum_n c_n exp(j n phi)``."""
    half = series[: len(series) // 2]  # the pattern is real, so the other half is implied
    pattern = 2 * np.polynomial.polynomial.polyval(np.exp(1j * azimuth), half).real - half[0].real
    return np.maximum(pattern, 0)


def pattern_series(world: World, errors: FieldErrors, beams: Array) -> Array:
    """[M, N] the harmonics of each site's mean pattern, in watts, for beams [L, K]."""
    series, own = np.zeros((len(world.links), _harmonics(world.array, errors)), complex), world.split(beams)
    for array, sites in world.by_array(np.arange(len(series))):
        mean = covariance(array, errors)
        for site in np.flatnonzero(sites):
            series[site] = mean.pattern_series(own[site]) if len(own[site]) else 0
    return series
