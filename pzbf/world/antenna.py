"""The array: the uniform linear one of the paper's Appendix I, or several such rows, one above another."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pzbf.core.arrays import Array, power


@dataclass(frozen=True)
class AntennaArray:
    """Isotropic elements, `spacing` wavelengths apart; element k is in row ``k // columns``, counted upward.

    A direction on the horizon is given as the sine of its azimuth, anticlockwise from broadside.
    """

    antennas: int
    spacing: float
    efficiency: float
    rows: int = 1

    @property
    def columns(self) -> int:
        return self.antennas // self.rows

    def phases(self, sine: Array) -> Array:
        """The paper's v on the horizon: ``exp(2j pi spacing column sine)`` for each element, as [..., K]."""
        factors = np.repeat(np.exp(2j * np.pi * self.spacing * sine)[..., None], self.columns, axis=-1)
        factors[..., 0] = 1
        return np.tile(factors.cumprod(axis=-1), self.rows)

    def phases_toward(self, azimuth: Array, elevation: Array) -> Array:
        """``exp(2j pi spacing (column sin(azimuth) cos(elevation) + row sin(elevation)))``, as [..., K].

        The angles are in radians, and of one shape.
        """
        row = np.arange(self.antennas) // self.columns
        upward = np.exp(2j * np.pi * self.spacing * np.sin(elevation)[..., None] * row)
        return self.phases(np.sin(azimuth) * np.cos(elevation)) * upward

    @cached_property
    def radiation(self) -> Array:
        """The paper's A, [K, K]: the mean of ``v v^H`` over the sphere, ``sinc(2 spacing (j - k))``.

        A planar array is taken as uncoupled, with A = I.
        """
        element = np.arange(self.antennas)
        if self.rows > 1:
            return np.eye(self.antennas)
        return np.sinc(2 * self.spacing * (element[:, None] - element))

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.radiation)

    @cached_property
    def whitener(self) -> Array:
        """``A^(-1/2)``, which maps a beam to element weights so that ``norm(w)**2`` is radiated power."""
        values, vectors = self._eigen
        return (vectors / np.sqrt(values)) @ vectors.T

    @property
    def element_gain(self) -> float:
        """The most that one watt radiated can put on the elements, times the efficiency."""
        return self.efficiency / float(self._eigen[0][0])

    @property
    def peak_gain(self) -> float:
        """Lemma 5: no beam has a higher gain in any direction."""
        return self.antennas * self.element_gain

    def steering(self, sine: Array) -> Array:
        """Vectors a, [..., K], for which ``abs(a^H w)**2`` is the gain times the beam's power."""
        return np.sqrt(self.efficiency) * (self.phases(sine) @ self.whitener)

    def pattern_table(self, beams: Array, samples: int) -> Array:
        """Gain times power of beams [n, K] together, at even steps of ``spacing * sine`` in [0, 1)."""
        columns = (beams @ self.whitener).reshape(-1, self.rows, self.columns).sum(axis=1)
        return self.efficiency * power(np.fft.fft(columns, samples)).sum(axis=0)


antenna_array = lru_cache(maxsize=16)(AntennaArray)
