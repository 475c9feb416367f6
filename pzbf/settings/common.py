"""The settings that every problem shares, and the rules that span them."""

import math
from collections.abc import Mapping
from typing import Any

from pzbf.core.errors import InputError
from pzbf.settings.area_rule import FROM_AREA, RadarSettings
from pzbf.settings.array import ArraySettings
from pzbf.settings.codebook_panels import CODEBOOK, check_codebook_panel
from pzbf.settings.field import FieldSettings
from pzbf.settings.network import DOWNLINKS, UMA_NEAREST_M, NetworkSettings
from pzbf.settings.radar_paths import FROM_MAPS, SEA_LEVEL, PropagationSettings
from pzbf.settings.sites import SiteSettings
from pzbf.settings.study import FAIR, GRANTS, MAX_MIN, PRESETS, SolverSettings, StudySettings
from pzbf.settings.zone import ZoneSettings


class Settings(
    StudySettings,
    NetworkSettings,
    ArraySettings,
    ZoneSettings,
    FieldSettings,
    PropagationSettings,
    SiteSettings,
    RadarSettings,
    SolverSettings,
):
    """Checked values, under flat names. The bases are the groups, in the order in which they are listed."""

    def _check(self) -> None:
        """Refuse values that are each in range, but cannot go together."""
        self._check_array()
        self._check_downlink()
        if self.scheme == CODEBOOK:
            self._check_codebook()
        if self.propagation == "itm" and self.frequency_mhz > 20_000:
            raise InputError("frequency_mhz is over 20000, the limit of propagation: itm")
        if (channel := self.channel_mhz) is not None and (len(channel) != 2 or channel[0] >= channel[1]):
            raise InputError(f"channel_mhz must be [low, high], such as [3550, 3560], not {list(channel)}")
        if self.weights and not any(self.weights):
            raise InputError("weights are all zero; at least one link must count")
        if self.area_name and not self.area:
            raise InputError("area_name needs area, the file that holds the polygon")
        if self.terrain and self.propagation != "itm":
            raise InputError(f"terrain needs propagation: itm, not {self.propagation}; leave propagation out")
        if self.itu_maps:
            self._check_maps()
        if self.rule:
            self._check_rule()
        else:
            self._check_cells()

    def _check_array(self) -> None:
        if self.antennas % self.antenna_rows:
            divisors = ", ".join(str(n) for n in range(1, self.antennas + 1) if not self.antennas % n)
            raise InputError(
                f"antenna_rows, {self.antenna_rows}, does not divide antennas, {self.antennas}; "
                f"choose from {divisors}"
            )
        if self.scatter_spread_deg is not None and self.scatter_db is None:
            raise InputError("scatter_spread_deg needs scatter_db, the power of what is scattered")
        if self.antenna_rows > 1 and self.antenna_spacing != 0.5:
            raise InputError(
                f"antenna_rows, {self.antenna_rows}, needs antenna_spacing 0.5: "
                "planar arrays are modelled without coupling"
            )
        if self.element == "sector" and self.antenna_spacing != 0.5:
            raise InputError("element: sector needs antenna_spacing 0.5, as it is modelled without coupling")
        if self.subarray_elements > 1 and self.antenna_spacing != 0.5:
            raise InputError(
                "subarray_elements needs antenna_spacing 0.5, as subarrays are modelled without coupling; "
                "subarray_spacing sets the distance between their elements"
            )

    def _check_codebook(self) -> None:
        if self.coordination != GRANTS:
            raise InputError("scheme: codebook works within grants; leave coordination out")
        check_codebook_panel(self.antennas, self.antenna_rows, self.antenna_spacing)

    def _check_downlink(self) -> None:
        if self.downlink not in DOWNLINKS and self.rician_k_db is not None:
            raise InputError("rician_k_db is for downlink: rayleigh; give your own a setting like own_k_db")
        if self.downlink != "uma":
            return
        if self.rician_k_db is not None:
            raise InputError("downlink: uma has its own line of sight; leave rician_k_db out")
        if self.coverage_radius_m < UMA_NEAREST_M:
            raise InputError(f"downlink: uma needs a coverage_radius_m of at least {UMA_NEAREST_M:g}")
        if self.frequency_mhz < 500:
            raise InputError("downlink: uma holds for a frequency_mhz from 500")

    def _check_cells(self) -> None:
        for name, spec in RadarSettings.specs().items():
            if getattr(self, name) != spec.default:
                raise InputError(f"{name} needs problem: move-list, or problem: rate with a rule")
        if self.terrain not in (None, SEA_LEVEL) and not self.centre and not self.area:
            raise InputError("terrain needs centre: [latitude, longitude], or an area")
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

    def _check_maps(self) -> None:
        for name in FROM_MAPS:
            if getattr(self, name) != PropagationSettings.specs()[name].default:
                raise InputError(f"itu_maps gives each path its own {name}; leave out one of the two")
        if not (self.centre or self.area or self.rule):
            raise InputError("itu_maps needs centre: [latitude, longitude], or an area")

    def _check_rule(self) -> None:
        needs = f"{self.problem} under the rule {self.rule} needs"
        if not self.sites:
            raise InputError(f"{needs} sites, the file that lists the devices")
        if not self.area and not self.protection_points:
            raise InputError(f"{needs} an area, or protection_points")
        if not self.terrain:
            raise InputError(f"{needs} terrain: an elevation raster, a folder of tiles, or sea-level")
        if self.protect == "cells" and not self.area:
            raise InputError(
                "protect: cells needs an area; protection_points alone have nothing between them"
            )
        if self.time_quantile != 0.5:
            raise InputError(
                "a rule sets the quantile of time; leave time_quantile out, or use rule: percentile"
            )
        if self.stress_db is not None:
            raise InputError(
                "stress_db is for cells; under a rule, try stronger errors with pzbf verify --set"
            )
        if self.radar_azimuths_deg and len(self.radar_azimuths_deg) != 2:
            raise InputError("radar_azimuths_deg must be [first, last], clockwise, such as [300, 60]")


def implied_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that depend on other settings."""
    implied: dict[str, Any] = dict(PRESETS.get(given.get("preset") or "", {}))
    if given.get("scheme") == CODEBOOK:
        implied["coordination"] = GRANTS
    if given.get("rule"):
        implied |= dict.fromkeys(FROM_AREA) | {"insertion_loss_db": 0.0}
        if (given.get("coordination") or implied.get("coordination")) == GRANTS and given.get("area"):
            implied["protect"] = "cells"
    if given.get("objective") in (FAIR, MAX_MIN):  # they are over all links, so no default may exclude one
        implied["min_rate"] = 0.0
    if given.get("terrain"):
        implied["propagation"] = "itm"
    if given.get("pu_thresholds_dbm"):
        implied["threshold_dbm"] = min(given["pu_thresholds_dbm"])
    if given.get("propagation") == "itm" or given.get("terrain"):
        implied["extra_loss_db"] = 0.0
    return implied
