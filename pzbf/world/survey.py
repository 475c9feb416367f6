"""What a protection rule needs to know of an area and its devices, beyond their geography."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.settings.radar import FROM_AREA

EVERYWHERE_KM = 30_000.0  # as a neighbourhood distance: farther than any place on the earth
_PER_SITE = ("places", "boresight_deg", "beamwidth_deg", "reach_km")
_ARRAYS = (*_PER_SITE, "points")


@dataclass(frozen=True, eq=False)
class Survey:
    """For M devices. A place is a longitude and a latitude."""

    places: Array  # [M, 2] as the site file gives them
    boresight_deg: Array  # [M] from true north; NaN if omnidirectional
    beamwidth_deg: Array  # [M]
    reach_km: Array  # [M] the neighbourhood distance of its class; NaN if it is no part of the study
    points: Array  # [P, 2] the user's, or the area's single one; none if pzbf is to choose them
    polygons_km: list[list[list[list[float]]]]  # the area on the map: its parts, their rings
    name: str  # the area's
    defaults: dict[str, Any]  # the settings that the area's data and the grants give
    reaches_km: dict[str, float]  # by class, for the summary

    def completed(self, given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
        """`given`, with the area's value of each setting that it leaves out; or else that in `defaults`."""
        offered = {name: defaults[name] for name in FROM_AREA} | self.defaults
        if given.get("pu_thresholds_dbm"):
            del offered["threshold_dbm"]
        return given | {name: value for name, value in offered.items() if given.get(name) is None}

    def with_sites(self, keep: Array) -> "Survey":
        return replace(self, **{name: getattr(self, name)[keep] for name in _PER_SITE})

    def as_json(self) -> dict[str, Any]:
        """Plain lists, with null for NaN."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        for name in _ARRAYS:
            plain = values[name].astype(object)
            plain[np.isnan(values[name])] = None
            values[name] = plain.tolist()
        return values

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Survey":
        arrays: dict[str, Any] = {name: np.array(values[name], float) for name in _ARRAYS}
        arrays["points"] = arrays["points"].reshape(-1, 2)
        return cls(**values | arrays)
