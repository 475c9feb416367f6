"""The radar's antenna, as WInnForum models it: 0 dB in the main beam, and -25 dB in every other direction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio

BACK_GAIN = db_to_ratio(-25)  # The radar's antenna has this power gain everywhere outside its main beam.


@dataclass(frozen=True)
class Radar:
    """A radar that may point anywhere clockwise from `first_deg` to `last_deg`.

    A beamwidth of 360 degrees makes it isotropic. `spare_deg` widens the main beam by that much on each side,
    as a safety margin, and must be less than half a beamwidth.
    """

    beamwidth_deg: float = 360.0
    first_deg: float = 0.0
    last_deg: float = 360.0
    spare_deg: float = 0.0

    @cached_property
    def azimuths_deg(self) -> Array:
        """The azimuths at which the limit must hold, half a beamwidth apart.

        Both ends of the radar's range are included, so the last step may be shorter.
        """
        if self.beamwidth_deg >= 360:
            return np.zeros(1)
        span, step = self.last_deg - self.first_deg, self.beamwidth_deg / 2
        span = min(span, 360) if span >= 0 else span % 360
        turns = step * np.arange(np.ceil(span / step - 1e-9))
        return (self.first_deg + (turns if span == 360 else np.append(turns, span))) % 360

    def in_beam(self, bearing_deg: Array, azimuth_deg: Array) -> Array:
        """Whether a bearing is in the main beam when the radar points at an azimuth. The two broadcast."""
        off = bearing_deg - azimuth_deg
        off = off - 360 * np.rint(off / 360)  # This wraps the angle many times faster than a remainder does.
        return (np.abs(off) < self.beamwidth_deg / 2 + self.spare_deg) | (self.beamwidth_deg >= 360)

    def gain(self, bearing_deg: Array, azimuth_deg: Array) -> Array:
        """The radar's power gain toward a bearing when it points at an azimuth. The two broadcast."""
        return np.where(self.in_beam(bearing_deg, azimuth_deg), 1.0, BACK_GAIN)

    def beams(self, bearing_deg: Array) -> sparse.csc_array:
        """A sparse matrix [radar azimuths, bearings], with a one where the bearing is in the main beam.

        Azimuths are half a beamwidth apart, so only the two on each side of a bearing need to be tested.
        """
        count, order = len(self.azimuths_deg), np.argsort(self.azimuths_deg)
        beside = np.arange(count) if count <= 4 else np.arange(-2, 2)
        candidates = order[(np.arange(count + 1)[:, None] + beside) % count]
        near = candidates[np.searchsorted(self.azimuths_deg[order], bearing_deg % 360)]
        held = self.in_beam(bearing_deg[:, None], self.azimuths_deg[near])
        starts = np.r_[0, held.sum(axis=1).cumsum()]
        return sparse.csc_array((np.ones(starts[-1], np.float32), near[held], starts), (count, len(near)))
