"""The radar's antenna: a main beam at 0 dB, and one level everywhere else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio

BACK_GAIN = db_to_ratio(-25)


@dataclass(frozen=True)
class Radar:
    """It may point anywhere clockwise from `first_deg` to `last_deg`. A beam of 360 degrees is isotropic."""

    beamwidth_deg: float = 360.0
    first_deg: float = 0.0
    last_deg: float = 360.0
    spare_deg: float = (
        0.0  # a bearing this far outside the beam still counts as in it; under half a beamwidth
    )

    @cached_property
    def azimuths_deg(self) -> Array:
        """[A] in steps of half a beamwidth. Both ends count, though the last step may be shorter."""
        if self.beamwidth_deg >= 360:
            return np.zeros(1)
        span, step = self.last_deg - self.first_deg, self.beamwidth_deg / 2
        span = min(span, 360) if span >= 0 else span % 360
        turns = step * np.arange(np.ceil(span / step - 1e-9))
        return (self.first_deg + (turns if span == 360 else np.append(turns, span))) % 360

    def in_beam(self, bearing_deg: Array, azimuth_deg: Array) -> Array:
        """Whether a bearing is less than half a beamwidth off an azimuth; the two broadcast."""
        off = bearing_deg - azimuth_deg
        off = off - 360 * np.rint(off / 360)  # many times quicker than a remainder
        return (np.abs(off) < self.beamwidth_deg / 2 + self.spare_deg) | (self.beamwidth_deg >= 360)

    def gain(self, bearing_deg: Array, azimuth_deg: Array) -> Array:
        return np.where(self.in_beam(bearing_deg, azimuth_deg), 1.0, BACK_GAIN)

    def beams(self, bearing_deg: Array) -> sparse.csc_array:
        """[A, N] ones where a bearing is in the beam. Only the azimuths on either side of it can hold it."""
        count, order = len(self.azimuths_deg), np.argsort(self.azimuths_deg)
        beside = np.arange(count) if count <= 4 else np.arange(-2, 2)
        candidates = order[(np.arange(count + 1)[:, None] + beside) % count]
        near = candidates[np.searchsorted(self.azimuths_deg[order], bearing_deg % 360)]
        held = self.in_beam(bearing_deg[:, None], self.azimuths_deg[near])
        starts = np.r_[0, held.sum(axis=1).cumsum()]
        return sparse.csc_array((np.ones(starts[-1], np.float32), near[held], starts), (count, len(near)))
