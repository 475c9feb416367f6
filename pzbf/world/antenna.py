"""The array: the uniform linear one of the paper's Appendix I, or a panel of several such rows."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import db_to_ratio

# The sector element of 3GPP TR 38.901, Table 7.3-1.
SECTOR_DBI, SECTOR_BEAMWIDTH, SECTOR_DEPTH_DB = 8.0, math.radians(65), 30.0
# The angle off broadside past which the element's gain is flat.
SECTOR_EDGE = SECTOR_BEAMWIDTH * math.sqrt(SECTOR_DEPTH_DB / 12)
# The element's pattern changes about as fast as a phase that turns by this many radians per radian of
# azimuth.
SECTOR_RATE = 6.0


def panel_frame(azimuth: Array, elevation: Array | float, tilt: Array | float) -> tuple[Array, Array, Array]:
    """A direction's unit vector as seen by a panel that is tilted down: ahead, across and up.

    The angles are in radians and broadcast together; the azimuth is anticlockwise from broadside.
    """
    level, up = np.cos(elevation), np.asarray(np.sin(elevation))
    ahead, across = level * np.cos(azimuth), level * np.sin(azimuth)
    if not np.any(tilt):
        return ahead, across, up
    cos, sin = (np.asarray(each(tilt), ahead.dtype) for each in (np.cos, np.sin))
    return ahead * cos - up * sin, across, ahead * sin + up * cos


def sector_gain(ahead: Array, across: Array, up: Array) -> Array:
    """``8 - min(12 (phi / 65 deg)^2 + 12 (theta / 65 deg)^2, 30)`` dBi, as a ratio, in `panel_frame`."""
    off = np.arctan2(across, ahead) ** 2 + np.arcsin(np.clip(up, -1, 1)) ** 2
    loss_db = np.minimum(12 / SECTOR_BEAMWIDTH**2 * off, SECTOR_DEPTH_DB)
    return np.exp(math.log(10) / 10 * (SECTOR_DBI - loss_db))


def progression(phase: Array, length: int) -> Array:
    """[length, ...] the powers of ``exp(j phase)``, in single precision."""
    powers = np.ones((length, *phase.shape), np.complex64)
    step = np.cos(phase) + 1j * np.sin(phase)
    for index in range(1, length):
        np.multiply(powers[index - 1], step, out=powers[index : index + 1].reshape(phase.shape))
    return powers


@dataclass(frozen=True)
class Subarray:
    """The fixed column of elements behind one port, as in ITU-R M.2101's extended model."""

    elements: int
    spacing: float  # in wavelengths
    tilt: float  # electrical and downward, in radians

    def gain(self, up: Array) -> Array:
        """``abs(sum_s exp(2j pi s spacing (up + sin tilt)))**2 / elements``, for `up` in `panel_frame`."""
        turns = self.spacing * (up + math.sin(self.tilt))
        # The sum has a period of one turn, and in this range the divisor is never zero.
        turns = turns - np.rint(turns)
        return self.elements * (np.sinc(self.elements * turns) / np.sinc(turns)) ** 2


@dataclass(frozen=True)
class AntennaArray:
    """Elements `spacing` wavelengths apart; element k is in row ``k // columns``, counted upward.

    With a `subarray`, each of the K elements is a port, which drives a column of them.

    Unless it `is_panel`, a direction on the horizon is known by the sine of its azimuth from broadside.
    """

    antennas: int
    spacing: float
    efficiency: float
    rows: int = 1
    sector: bool = False  # whether the elements are 3GPP's sector elements; otherwise they are isotropic
    tilt: float = 0.0  # downward, in radians
    subarray: Subarray | None = None

    @property
    def columns(self) -> int:
        return self.antennas // self.rows

    @property
    def directive(self) -> bool:
        """Whether a port's gain depends on the direction."""
        return self.sector or self.subarray is not None

    @property
    def is_panel(self) -> bool:
        """Whether the array's response on the horizon depends on more than the sine of the azimuth."""
        return self.directive or bool(self.tilt and self.rows > 1)

    @property
    def element_peak(self) -> float:
        """An upper bound on one port's gain in any direction, as a ratio."""
        element = db_to_ratio(SECTOR_DBI) if self.sector else 1.0
        return element * self.subarray.elements if self.subarray else element

    @property
    def row_spacing(self) -> float:
        """The distance between rows of ports, in wavelengths."""
        return self.subarray.elements * self.subarray.spacing if self.subarray else self.spacing

    @property
    def height(self) -> float:
        """The distance from the lowest element to the highest, in units of `spacing`."""
        if not self.subarray:
            return self.rows - 1
        return (self.rows * self.subarray.elements - 1) * self.subarray.spacing / self.spacing

    @property
    def width(self) -> float:
        """The array's extent as seen from the horizon, in elements. The rows of a tilted panel add to it."""
        return self.columns + self.height * abs(math.sin(self.tilt))

    @property
    def turn_rate(self) -> float:
        """How fast the response can change with azimuth: radians of phase across the array, per radian."""
        return 2 * math.pi * self.spacing * (self.width - 1) + SECTOR_RATE * self.sector

    def directions(self, azimuth: Array, elevation: Array | float) -> tuple[Array, Array, Array | float]:
        """The phase from column to column and from row to row, in radians; and a port's gain."""
        ahead, across, up = panel_frame(azimuth, elevation, self.tilt)
        gain = self.port_gain(ahead, across, up) if self.directive else 1.0
        return 2 * math.pi * self.spacing * across, 2 * math.pi * self.row_spacing * up, gain

    def port_gain(self, ahead: Array, across: Array, up: Array) -> Array:
        """The element's gain times the subarray's, toward directions in `panel_frame`."""
        gain = sector_gain(ahead, across, up) if self.sector else np.ones_like(ahead)
        return gain * self.subarray.gain(up) if self.subarray else gain

    def phases(self, sine: Array) -> Array:
        """The paper's v on the horizon: ``exp(2j pi spacing column sine)`` for each element, as [..., K]."""
        factors = np.repeat(np.exp(2j * np.pi * self.spacing * sine)[..., None], self.columns, axis=-1)
        factors[..., 0] = 1
        return np.tile(factors.cumprod(axis=-1), self.rows)

    def phases_toward(self, azimuth: Array, elevation: Array) -> Array:
        """``exp(2j pi (spacing column across + row_spacing row up))``, [..., K], for angles in radians."""
        _, across, up = panel_frame(azimuth, elevation, self.tilt)
        row = np.arange(self.antennas) // self.columns
        return self.phases(across) * np.exp(2j * np.pi * self.row_spacing * up[..., None] * row)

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
        """The efficiency times the largest squared norm of the element weights that radiate one watt.

        It is above the efficiency only because close elements couple, which `radiation` describes.
        """
        return self.efficiency / float(self._eigen[0][0])

    @property
    def peak_gain(self) -> float:
        """An upper bound on any beam's gain in any direction, by the paper's Lemma 5."""
        return self.antennas * self.element_gain * self.element_peak

    def steering(self, sine: Array) -> Array:
        """Vectors a, [..., K], for which ``abs(a^H w)**2`` is the gain times the beam's power."""
        return np.sqrt(self.efficiency) * (self.phases(sine) @ self.whitener)

    def toward(self, azimuth: Array) -> Array:
        """Steering vectors [..., K] with the element's gain, toward azimuths on the horizon in radians.

        Unlike `steering`, this also holds for tilted panels and sector elements.
        """
        amplitude = np.sqrt(self.efficiency * np.asarray(self.directions(azimuth, 0.0)[2]))
        return amplitude[..., None] * (self.phases_toward(azimuth, 0 * azimuth) @ self.whitener)

    def pattern_table(self, beams: Array, samples: int) -> Array:
        """[samples] the total EIRP of beams [n, K] in W, at even steps of ``spacing * sine`` in [0, 1)."""
        columns = (beams @ self.whitener).reshape(-1, self.rows, self.columns).sum(axis=1)
        return self.efficiency * power(np.fft.fft(columns, samples)).sum(axis=0)


antenna_array = lru_cache(maxsize=256)(AntennaArray)
