"""What a protection rule needs to know of an area and its devices, beyond their geography."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.digests import digest_json
from pzbf.settings.area_rule import FROM_AREA
from pzbf.world.patterns import DevicePatterns

EVERYWHERE_KM = 30_000.0  # a neighbourhood distance that includes every place on the Earth
_PER_SITE = ("places", "boresight_deg", "beamwidth_deg", "reach_km")
_ARRAYS = (*_PER_SITE, "points")


def plain_lists(values: dict[str, Any]) -> dict[str, Any]:
    """The same values for JSON: each array becomes a list, with None in place of NaN."""
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    return values | {name: np.where(np.isnan(a), np.array(None), a).tolist() for name, a in arrays.items()}


@dataclass(frozen=True, eq=False)
class Roster:
    """The list of all N devices of a site file, whether or not they are near the area.

    A move list reports on every device of the file. The studies of all areas share one roster, and each holds
    only the devices near its own area.
    """

    places: Array  # [N, 2] longitude and latitude
    position: Array  # [N] each device's number in the site file, from 0 and rising
    names: list[str]
    receivers: int  # the number of receivers of all the devices together
    # The columns that pzbf does not read, by heading.
    own_columns: dict[str, list[str]] = field(default_factory=dict)

    def index(self, position: Array) -> Array:
        """Where the devices with these positions stand in the roster."""
        return np.searchsorted(self.position, position)

    def as_json(self) -> dict[str, Any]:
        lists = {"places": self.places.tolist(), "position": self.position.tolist()}
        own = {"own_columns": self.own_columns} if self.own_columns else {}
        return lists | {"names": self.names, "receivers": self.receivers} | own

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Roster":
        places, position = np.array(values["places"], float), np.array(values["position"], int)
        return cls(places, position, values["names"], values["receivers"], values.get("own_columns", {}))

    @cached_property
    def digest(self) -> str:
        return digest_json(self.as_json())


@dataclass(frozen=True, eq=False)
class AreaStudy:
    """A protection area, and the M devices near it. A place is a longitude and a latitude."""

    places: Array  # [M, 2] as the site file gives them
    boresight_deg: Array  # [M] from true north; NaN if omnidirectional
    beamwidth_deg: Array  # [M]
    reach_km: Array  # [M] each device's neighbourhood distance; NaN if it takes no part in the study
    # [P, 2] the user's protection points, or the area's single point; empty if pzbf chooses them.
    points: Array
    # The area on the local map: its parts, their rings, and their vertices.
    polygons_km: list[list[list[list[float]]]]
    name: str  # the area's name
    defaults: dict[str, Any]  # the settings that the area's data and the grants give
    reaches_km: dict[str, float]  # the neighbourhood distance of each class of device, for the summary
    roster: Roster | None = None  # every device of the site file, which only a move list needs
    # The area's attributes, for the export of its parts.
    attributes: dict[str, str] = field(default_factory=dict)
    patterns: DevicePatterns | None = None  # None unless some device has a vendor's pattern file

    def completed(self, given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
        """The settings `given`, where each one left out takes the area's value, or else its default."""
        offered = {name: defaults[name] for name in FROM_AREA} | self.defaults
        if given.get("pu_thresholds_dbm"):
            del offered["threshold_dbm"]
        return given | {name: value for name, value in offered.items() if given.get(name) is None}

    def with_sites(self, keep: Array) -> "AreaStudy":
        patterns = self.patterns and self.patterns.with_sites(keep)
        return replace(self, patterns=patterns, **{name: getattr(self, name)[keep] for name in _PER_SITE})

    def as_json(self) -> dict[str, Any]:
        """Plain lists, with null for NaN. The roster is only named, by its digest."""
        values = plain_lists({item.name: getattr(self, item.name) for item in fields(self)})
        if not self.attributes:
            del values["attributes"]  # so that an older geography keeps its digest
        if patterns := values.pop("patterns"):
            values["patterns"] = patterns.as_json()
        return values | {"roster": self.roster and self.roster.digest}

    @classmethod
    def from_json(cls, values: dict[str, Any], roster: Callable[[str], Roster]) -> "AreaStudy":
        """The inverse of `as_json`. The function `roster` looks a roster up by its digest."""
        arrays: dict[str, Any] = {name: np.array(values[name], float) for name in _ARRAYS}
        arrays |= {name: arrays[name].reshape(-1, 2) for name in ("places", "points")}
        arrays["roster"] = values["roster"] and roster(values["roster"])
        if "patterns" in values:
            arrays["patterns"] = DevicePatterns.from_json(values["patterns"])
        return cls(**values | arrays)
