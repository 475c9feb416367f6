"""The settings that every problem shares, and the rules that span them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pzbf.core.errors import InputError
from pzbf.settings.array import ArraySettings
from pzbf.settings.network import NetworkSettings
from pzbf.settings.propagation import PropagationSettings
from pzbf.settings.sites import SiteSettings
from pzbf.settings.study import SolverSettings, StudySettings
from pzbf.settings.zone import ZoneSettings


@dataclass(frozen=True, init=False, repr=False)
class Settings(
    StudySettings,
    NetworkSettings,
    ArraySettings,
    ZoneSettings,
    PropagationSettings,
    SiteSettings,
    SolverSettings,
):
    """Checked values, under flat names. The bases are the groups, in the order in which they are listed."""

    def _check(self) -> None:
        """Refuse values that are each in range, but cannot go together."""
        if self.antennas % self.antenna_rows:
            divisors = ", ".join(str(n) for n in range(1, self.antennas + 1) if not self.antennas % n)
            raise InputError(
                f"antenna_rows, {self.antenna_rows}, does not divide antennas, {self.antennas}; "
                f"choose from {divisors}"
            )
        if self.antenna_rows > 1 and self.antenna_spacing != 0.5:
            raise InputError(
                f"antenna_rows, {self.antenna_rows}, needs antenna_spacing 0.5: "
                "planar arrays are modelled without coupling"
            )
        if self.propagation == "itm" and self.frequency_mhz > 20_000:
            raise InputError("frequency_mhz is over 20000, the limit of propagation: itm")
        if (channel := self.channel_mhz) is not None and (len(channel) != 2 or channel[0] >= channel[1]):
            raise InputError(f"channel_mhz must be [low, high], such as [3550, 3560], not {list(channel)}")
        if self.area_name and not self.area:
            raise InputError("area_name needs area, the file that holds the polygon")
        if self.sites and not self.centre and not self.area:
            raise InputError("sites needs centre: [latitude, longitude], or an area")
        if self.area:
            return
        side = math.isqrt(self.candidate_cells)
        if side**2 != self.candidate_cells:
            raise InputError(
                f"candidate_cells, {self.candidate_cells}, is not a square; "
                f"try {side**2} or {(side + 1) ** 2}"
            )
        reach = side * self.cell_size_km / math.sqrt(2)
        if reach > self.ez_radius_km:
            raise InputError(
                f"the grid of candidate_cells reaches {reach:.3g} km from the centre, outside the EZ; "
                f"lower candidate_cells or cell_size_km, or raise ez_radius_km from {self.ez_radius_km:g}"
            )


def implied_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that depend on other settings."""
    implied: dict[str, Any] = {}
    if given.get("pu_thresholds_dbm"):
        implied["threshold_dbm"] = min(given["pu_thresholds_dbm"])
    if given.get("propagation") == "itm":
        implied["extra_loss_db"] = 0.0
    return implied
