"""A vendor's antenna pattern in any direction, from its horizontal and its vertical cut.

The descriptions of the MSI format do not say which way its angles run. Where that matters, each direction
gets the higher gain of the two readings, which protects the radar.
"""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.antenna import panel_frame

PLAIN_TILT_DEG = 1.0  # an electrical tilt of this much shows which way the vertical angles run
MAIN_LOBE_DB = 1.0
STEP_DEG = 0.25  # the step of the search over elevations for the least loss


@dataclass(frozen=True)
class Pattern:
    """Each cut is two lists: rising angles from 0 to under 360 degrees, and the decibels under its peak.

    The horizontal cut has its boresight at 0. The vertical one has the horizon ahead at 0, and behind at 180.
    """

    horizontal: list[list[float]]
    vertical: list[list[float]]

    @cached_property
    def _cuts(self) -> tuple[Array, Array]:
        """Both cuts, each with one more angle at either end so that interpolation wraps round."""
        horizontal, vertical = (
            np.hstack([cut[:, -1:] - [[360], [0]], cut, cut[:, :1] + [[360], [0]]])
            for cut in (np.array(self.horizontal), np.array(self.vertical))
        )
        return horizontal, vertical

    @cached_property
    def runs_downward(self) -> bool:
        """Whether the main lobe lies at positive vertical angles. An electrical tilt is taken to be down."""
        angle = np.arange(-45, 45, STEP_DEG)
        loss_db = self._vertical_db(angle)
        return bool(angle[loss_db <= loss_db.min() + MAIN_LOBE_DB].mean() >= PLAIN_TILT_DEG - STEP_DEG / 2)

    @cached_property
    def _back_lobe_db(self) -> float:
        return float(self._vertical_db(np.arange(90, 270, STEP_DEG)).min())

    def _vertical_db(self, angle_deg: Array) -> Array:
        return np.interp(angle_deg % 360, *self._cuts[1])

    def loss_db(self, azimuth_deg: Array, elevation_deg: Array, tilt_deg: Array) -> Array:
        """``H(phi) + V(theta)`` under the peak, for phi and theta in the tilted antenna's own frame.

        The azimuth is from the boresight, either way, and the tilt is mechanical and downward. All broadcast.
        Behind the antenna V is the lesser of the cut's front half, and of its back half under its own peak.
        The sum is never more than the deepest point of the two cuts.
        """
        ahead, across, up = panel_frame(*map(np.radians, (azimuth_deg, elevation_deg, tilt_deg)))
        off, down = np.degrees(np.arctan2(across, ahead)), -np.degrees(np.arcsin(np.clip(up, -1, 1)))
        total = np.minimum(*(np.interp(way * off % 360, *self._cuts[0]) for way in (1, -1)))
        least = np.full(np.shape(total), np.inf)
        for angle in (down,) if self.runs_downward else (down, -down):
            behind = np.maximum(self._vertical_db(180 - angle) - self._back_lobe_db, 0)
            vertical = np.minimum(self._vertical_db(angle), np.where(ahead < 0, behind, np.inf))
            least = np.minimum(least, vertical)
        return np.minimum(total + least, max(cut[1].max() for cut in self._cuts))

    def least_loss_db(self, azimuth_deg: Array, elevation_deg: Array, tilt_deg: Array) -> Array:
        """[N] the least `loss_db` at any elevation from the horizon to `elevation_deg`; each is [N].

        An azimuth of NaN stands for an antenna that may face any way, and gets the least of all azimuths.
        """
        loss_db, faces = np.empty(len(azimuth_deg)), ~np.isnan(azimuth_deg)
        loss_db[faces] = self._least_on_the_way_db(azimuth_deg[faces], elevation_deg[faces], tilt_deg[faces])
        steps = np.sign(elevation_deg) * np.ceil(np.abs(elevation_deg) / STEP_DEG)
        for tilt in np.unique(tilt_deg[~faces]).tolist():
            own = ~faces & (tilt_deg == tilt)
            loss_db[own] = self._all_round_db(tilt)[steps[own].astype(int)]
        return loss_db

    def _least_on_the_way_db(self, azimuth_deg: Array, elevation_deg: Array, tilt_deg: Array) -> Array:
        least, size = self.loss_db(azimuth_deg, elevation_deg, tilt_deg), np.abs(elevation_deg)
        steeper = np.arange(len(size))
        for angle in np.arange(0, size.max(initial=0), STEP_DEG):
            steeper = steeper[size[steeper] > angle]
            on_the_way = angle * np.sign(elevation_deg[steeper])
            found = self.loss_db(azimuth_deg[steeper], on_the_way, tilt_deg[steeper])
            least[steeper] = np.minimum(least[steeper], found)
        return least

    @cached_property
    def _all_round(self) -> dict[float, Array]:
        return {}

    def _all_round_db(self, tilt_deg: float) -> Array:
        """The least loss at any azimuth and any elevation from the horizon up to each step of STEP_DEG.

        Negative indices count steps below the horizon.
        """
        if tilt_deg not in self._all_round:
            up, azimuth = np.arange(0, 90 + STEP_DEG, STEP_DEG), np.arange(0, 181.0)[:, None]
            above, below = (
                np.minimum.accumulate(self.loss_db(azimuth, way * up, np.array(tilt_deg)).min(axis=0))
                for way in (1, -1)
            )
            self._all_round[tilt_deg] = np.r_[above, below[:0:-1]]
        return self._all_round[tilt_deg]


@dataclass(frozen=True, eq=False)
class DevicePatterns:
    """The patterns of M devices, each held once."""

    patterns: list[Pattern]
    of_device: Array  # [M] an index into `patterns`; -1 if the device keeps the standard's formula

    def with_sites(self, keep: Array) -> "DevicePatterns":
        return replace(self, of_device=self.of_device[keep])

    def as_json(self) -> dict[str, Any]:
        return {"patterns": [asdict(each) for each in self.patterns], "of_device": self.of_device.tolist()}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "DevicePatterns":
        return cls([Pattern(**each) for each in values["patterns"]], np.array(values["of_device"], int))
