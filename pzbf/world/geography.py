"""Where the transmitters and the candidate cells are, in km east and north of the centre."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.digests import digest_json
from pzbf.settings.common import Settings
from pzbf.settings.radar_paths import TERRAIN_SETTINGS
from pzbf.world.area_study import AreaStudy, Roster, plain_lists
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.air import AirMaps
from pzbf.world.terrain.study_terrain import Terrain

# The settings that a Geography follows from, besides the files that they name.
PLACE_SETTINGS = (
    *("transmitters", "receivers", "ez_radius_km", "candidate_cells", "cell_size_km"),
    *("sites", "centre", "neighbourhood_km", "site_category", "receivers_per_site", "area", "area_name"),
    *("channel_mhz", *TERRAIN_SETTINGS, "protection_points", "itu_maps", "propagation", "rule", "element"),
    "antenna_pattern",
)


# The corners of a cell from its centre, in units of its side.
CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]])


def per_site(kind: type, absent: object = math.nan) -> Any:
    """A field with one value for each transmitter. The ring, and a file that lacks it, get `absent`."""
    return field(default=None, metadata={"kind": kind, "absent": absent})


@dataclass(frozen=True, eq=False)
class Geography:
    """M transmitters and C candidate cells. NaN marks a value that a site does not give."""

    site_km: Array  # [M, 2]
    links: Array  # [M] the number of links of each transmitter
    cell_km: Array  # [C, 2] the cells' centres
    azimuth_deg: Array = per_site(float)  # broadside, clockwise from the map's north
    height_m: Array = per_site(float)  # above ground
    indoor: Array = per_site(bool, False)
    eirp_dbm: Array = per_site(float)  # the cap on its EIRP in the channel
    position: Array = per_site(int, -1)  # its number in the site file, from 0
    downtilt_deg: Array = per_site(float)
    names: list[str] = field(default_factory=list)
    # The site file's columns that pzbf does not read, unless a roster holds them.
    own_columns: dict[str, list[str]] = field(default_factory=dict)
    centre: list[float] | None = None  # latitude and longitude
    outline_km: list[list[list[float]]] = field(default_factory=list)  # the rings of the area
    off_air: int = 0  # sites left out because they stand in the EZ or the area, or have no grant
    terrain: Terrain | None = None
    air: AirMaps | None = None  # ITU's maps round the study, if `itu_maps` is set
    # Set under a rule. Such a study has no cells, so `cell_km` holds only the centre.
    area_study: AreaStudy | None = None

    def __post_init__(self) -> None:
        for name, about in SITE_FIELDS.items():
            given = getattr(self, name)
            values = np.full(len(self.links), about["absent"]) if given is None else given
            object.__setattr__(self, name, np.asarray(values, about["kind"]))

    @property
    def roster(self) -> Roster | None:
        return self.area_study.roster if self.area_study else None

    @property
    def local_map(self) -> LocalMap:
        """The map round `centre`, on which the places in km lie. The geography must have a centre."""
        return LocalMap(*self.centre or ())

    def heights_m(self, default_m: float) -> Array:
        """[M] each site's height above the ground, with `default_m` for the sites that give none."""
        return np.where(np.isnan(self.height_m), default_m, self.height_m)

    @property
    def radius_km(self) -> float:
        """From the centre to the farthest site, cell's centre, or protected place."""
        places = [self.site_km, self.cell_km]
        if self.area_study:
            places += [np.array(ring) for part in self.area_study.polygons_km for ring in part]
            places.append(self.local_map.to_km(*self.area_study.points.T[::-1])[0])
        return float(np.hypot(*np.vstack(places).T).max())

    def with_sites(self, keep: Array) -> "Geography":
        """This geography with only the transmitters that the mask `keep` marks."""
        kept = {name: getattr(self, name)[keep] for name in ("site_km", "links", *SITE_FIELDS)}
        study = self.area_study and self.area_study.with_sites(keep)
        own = {heading: list(compress(cells, keep)) for heading, cells in self.own_columns.items()}
        names = list(compress(self.names, keep))
        return replace(self, names=names, own_columns=own, area_study=study, **kept)

    def as_json(self) -> dict[str, Any]:
        """Plain lists, with null for NaN."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        del values["terrain"], values["area_study"], values["air"]
        if not np.isfinite(self.downtilt_deg).any():
            del values["downtilt_deg"]  # so that a geography without them keeps its digest
        if not self.own_columns:
            del values["own_columns"]
        values |= {"terrain": self.terrain.as_json()} if self.terrain else {}
        values |= {"survey": self.area_study.as_json()} if self.area_study else {}
        values |= {"air": self.air.as_json()} if self.air else {}
        return plain_lists(values)

    @classmethod
    def from_json(cls, values: dict[str, Any], roster: Callable[[str], Roster]) -> "Geography":
        """The inverse of `as_json`. The function `roster` looks a roster up by its digest."""
        values = values.copy()
        kinds = {"site_km": float, "links": int, "cell_km": float}
        arrays: dict[str, Any] = {name: np.array(values[name], kind) for name, kind in kinds.items()}
        arrays["site_km"] = arrays["site_km"].reshape(-1, 2)
        arrays |= {"terrain": Terrain(**values["terrain"])} if "terrain" in values else {}
        if study := values.pop("survey", None):  # result files keep the area study under this key
            arrays["area_study"] = AreaStudy.from_json(study, roster)
        arrays |= {"air": AirMaps.from_json(values["air"])} if "air" in values else {}
        return cls(**values | arrays)

    @cached_property
    def digest(self) -> str:
        """Names this geography in result files, and changes whenever it does."""
        values = self.as_json() | ({"terrain": self.terrain.digest} if self.terrain else {})
        return digest_json(values)


SITE_FIELDS = {item.name: item.metadata for item in fields(Geography) if item.metadata}


def square_grid(cells: int, size_km: float) -> Array:
    """Centres of a centred square grid, row by row from the south-west corner."""
    side = math.isqrt(cells)
    axis = (np.arange(side) - (side - 1) / 2) * size_km
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def ring(settings: Settings) -> Geography:
    """The paper's layout: transmitters evenly round the EZ from the east, anticlockwise."""
    m = settings.transmitters
    angle = 2 * np.pi * np.arange(m) / m
    return Geography(
        site_km=settings.ez_radius_km * np.column_stack([np.cos(angle), np.sin(angle)]),
        links=np.diff(np.arange(m + 1) * settings.receivers // m),
        cell_km=square_grid(settings.candidate_cells, settings.cell_size_km),
        centre=list(settings.centre) if settings.centre else None,
    )
