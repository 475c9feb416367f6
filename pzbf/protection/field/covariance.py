"""The covariance of a site's channel toward the horizon, as a Fourier series in the azimuth.

The covariance is the mean of ``a a^H`` over the pointing errors, a fan of scatter and a city's walls, where a
is the channel at a path gain of one. A beam w then has the mean gain ``w^H R(phi) w`` toward the azimuth phi.
"""

import math
from functools import lru_cache

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array, power
from pzbf.protection.field.error_model import FieldErrors, gaussian_nodes, phase_rate
from pzbf.protection.field.reflections import wall_harmonics
from pzbf.world.antenna import SECTOR_RATE, AntennaArray
from pzbf.world.world import World

ROUNDING = 1e-13  # A gain below this fraction of one element's gain cannot be told from rounding error.
# The pattern of a 3GPP sector element has a kink, whose Fourier series decays only as fast as the pointing
# error smooths it. However small that error is, the kink gets at most about this many extra harmonics.
MAX_KINK_HARMONICS = 256
# Covariance matrices are factored in batches that fit the CPU's cache. In one batch, the number of azimuths
# times the number of antennas is about this value.
BATCH_SIZE = 8000


def _harmonics(array: AntennaArray, errors: FieldErrors) -> int:
    """The number of harmonics of the azimuth that represent the covariance to full precision, at any tilt.

    A sector element's pattern has a kink where it levels off, 30 dB under its peak. If errors spread the path
    in angle, that pattern is part of the series, which then needs more harmonics and is close but not exact.
    """
    rate = phase_rate(array.columns + array.height * array.is_panel, array.spacing)
    for_kink = 3 / max(errors.azimuth, 3 / MAX_KINK_HARMONICS) + 16 if array.sector and errors.blur else 0
    return 2 * math.ceil(rate + 11 * rate ** (1 / 3) + 4 + for_kink)


def check_covariance_size(array: AntennaArray, errors: FieldErrors) -> None:
    """Refuse an array whose covariance series would not fit in memory."""
    limits.check_memory(
        64.0 * (2 * array.rows - 1) * (2 * array.columns - 1) * _harmonics(array, errors),
        f"pointing errors or a fan on {array.antennas:,} antennas, {array.spacing:g} wavelengths apart,",
    )


def envelope(world: World, errors: FieldErrors, site: Array | int, azimuth: Array) -> Array | float:
    """The factor by which a site's Fourier series of gain must be multiplied, toward `azimuth` in radians.

    If no error spreads the path in angle, the gain of a directive element is left out of the series, and is
    applied exactly as this factor. In every other case the series is complete, and the factor is 1.
    """
    return world.element_gain(site, azimuth) if world.array.directive and not errors.blur else 1.0


class Covariance:
    """R(phi), the part of the channel's covariance that a beam can steer away from.

    The rest is a multiple of the identity, called the floor gain. An entry of R depends only on the lag of
    its two antenna elements, which are i rows and j columns apart:

        R(phi)[i, j] = E r(phi + d_phi, d_theta) + rho E r(phi + d_fan, 0),
        r(azimuth, elevation) = element gain * exp(2j pi (spacing j across + row spacing i up)).

    d_phi and d_theta are the pointing errors, rho and d_fan are the power and the angle of scatter in a fan,
    and `across` and `up` are the direction's cosines along the panel. A Gaussian shift of phi with deviation
    s multiplies harmonic n by ``exp(-(n s)^2 / 2)``. The means over d_phi and d_fan are therefore exact, as
    is that over a city's walls, whereas the mean over d_theta is a quadrature. The errors of directive
    elements, of variance sigma^2, follow the element's pattern, so they add ``sigma^2 R[0, 0] I`` to R.
    """

    def __init__(self, array: AntennaArray, errors: FieldErrors, elevation: float = 0.0) -> None:
        """The direct path leaves at `elevation`, in radians. It is 0 for a distant radar on the horizon."""
        self.array, count = array, _harmonics(array, errors)
        self.order = np.fft.fftfreq(count, 1 / count)  # The number of each harmonic, in the FFT's order.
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
        # The series has one row of harmonics for each lag, which is an offset between two antenna elements.
        self.series = (paths + fan).reshape(-1, count)

        row, column = np.divmod(np.arange(array.antennas), array.columns)
        place = row * (2 * array.columns - 1) + column
        # For each entry of the covariance matrix, this gives the row of the series that holds its lag.
        self.lag = place[:, None] - place + len(self.series) // 2

    def pattern_series(self, beams: Array) -> Array:
        """The Fourier series of one site's mean steered EIRP, ``sum_l w_l^H R(phi) w_l``, in watts.

        The `beams` w_l are [links, antennas] in square-root watts. The harmonics are in the FFT's order.
        """
        weights = beams @ self.array.whitener
        products, lags = (weights.conj().T @ weights).ravel(), self.lag.ravel()
        by_lag = np.bincount(lags, products.real) + 1j * np.bincount(lags, products.imag)
        by_lag[self.lag[0, 0]] *= 1 + self.element
        return self.array.efficiency * by_lag @ self.series

    def rays(self, azimuth: Array, needed: float, share: float) -> tuple[Array, Array]:
        """Vectors r and gains g that bound the covariance at each azimuth: ``R(phi) <= sum r r^H + g I``.

        `azimuth` is in radians anticlockwise from broadside, and may have any shape. `needed` is the lowest
        antenna gain that a design may need. Vectors are added until the part of R that they do not cover is
        at most `share` times that gain, or times the gain due to a directive element's errors if that is
        larger. g is the uncovered part plus the gain due to those errors.

        Returns r, complex [*azimuths, rays, antennas], and g [*azimuths]. The first vector is close to the
        steering vector of the direct path.
        """
        array, flat = self.array, azimuth.ravel()
        step = max(BATCH_SIZE // array.antennas, 1)
        batches = [slice(start, start + step) for start in range(0, len(flat), step)]
        parts = [self._factor(flat[batch], needed / array.element_gain, share) for batch in batches]
        rays = np.zeros((len(flat), max(part.shape[1] for part, _ in parts), array.antennas), complex)
        for batch, (part, _) in zip(batches, parts, strict=True):
            rays[batch, : part.shape[1]] = part
        if array.spacing != 0.5:
            rays = rays @ array.whitener
        rays *= np.sqrt(array.efficiency)
        rest = array.element_gain * np.concatenate([rest for _, rest in parts])
        return rays.reshape(*azimuth.shape, -1, array.antennas), rest.reshape(azimuth.shape)

    def _factor(self, azimuth: Array, needed: float, share: float) -> tuple[Array, Array]:
        """The pivoted Cholesky factors of the covariance at each azimuth, as [azimuths, rank, antennas].

        The factorisation stops early. What it leaves is positive semidefinite, so its trace bounds its
        largest eigenvalue. The second result is that trace, plus the gain of a directive element's errors.
        """
        entries = np.exp(1j * azimuth[:, None] * self.order) @ self.series.T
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


# Covariances are cached by array. A real network has a few dozen different downtilts, and so as many arrays.
covariance = lru_cache(maxsize=64)(Covariance)


def series_at(series: Array, azimuth: Array) -> Array:
    """Evaluate an antenna pattern from its Fourier `series` c, toward azimuths phi in radians.

    The pattern is real, so it is ``c_0 + 2 Re sum_n c_n exp(j n phi)`` over the positive harmonics n.
    """
    half = series[: len(series) // 2]
    pattern = 2 * np.polynomial.polynomial.polyval(np.exp(1j * azimuth), half).real - half[0].real
    return np.maximum(pattern, 0)


def pattern_series(world: World, errors: FieldErrors, beams: Array) -> Array:
    """The Fourier series of every site's mean steered EIRP in watts, as [sites, harmonics].

    `beams` are those of the whole network, as [links, antennas] in square-root watts.
    """
    shape = len(world.links), _harmonics(world.array, errors)
    series, site_beams = np.zeros(shape, complex), world.split(beams)
    for array, sites in world.by_array(np.arange(len(series))):
        mean = covariance(array, errors)
        for site in np.flatnonzero(sites):
            series[site] = mean.pattern_series(site_beams[site]) if len(site_beams[site]) else 0
    return series
