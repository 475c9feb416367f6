"""The uniform linear array of the paper's Appendix I."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pzbf.core.arrays import Array, power


@dataclass(frozen=True)
class LinearArray:
    """Isotropic elements, `spacing` wavelengths apart. Directions are sines of the angle off broadside."""

    antennas: int
    spacing: float
    efficiency: float

    def phases(self, sine: Array) -> Array:
        """The paper's v: ``exp(2j pi spacing k sine)`` for each element k, as [..., K]."""
        factors = np.repeat(np.exp(2j * np.pi * self.spacing * sine)[..., None], self.antennas, axis=-1)
        factors[..., 0] = 1
        return factors.cumprod(axis=-1)

    @cached_property
    def radiation(self) -> Array:
        """The paper's A, [K, K]: the mean of ``v v^H`` over the sphere, ``sinc(2 spacing (j - k))``."""
        element = np.arange(self.antennas)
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
        return self.efficiency * power(np.fft.fft(beams @ self.whitener, samples)).sum(axis=0)


linear_array = lru_cache(maxsize=16)(LinearArray)
