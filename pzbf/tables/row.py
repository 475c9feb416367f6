"""`pzbf.Row`: one row of a result, for a script or a notebook."""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, shown
from pzbf.core.units import dbm_to_w, w_to_dbm
from pzbf.problems.problem import built_in_scheme
from pzbf.problems.registry import PROBLEMS
from pzbf.protection.area.radiation import judged_quantile
from pzbf.protection.interference import Interference
from pzbf.protection.protection import Protection
from pzbf.scenarios.scenario import DEFAULTS, Scenario
from pzbf.settings.area_rule import FROM_AREA
from pzbf.settings.own import is_own
from pzbf.settings.study import GRANTS
from pzbf.solvers.instance import Instance
from pzbf.store.results import stored_beams
from pzbf.tables import emission
from pzbf.tables.decoded import Decoded
from pzbf.tables.redesign import Redesign, central_instance, design_again
from pzbf.world.area import on_earth
from pzbf.world.channels import Draw
from pzbf.world.world import World


class Row:
    """One row of a `Result`, which is one random draw of one setup. `row["sum_rate"]` reads a column.

    Methods such as `sites()` return a new DataFrame each time. Their column `position` identifies a site by
    its order in the site file, counting from 0. A table that does not apply to the row is empty.
    """

    def __init__(self, decoded: Decoded) -> None:
        self._decoded, self._row = decoded, decoded.row

    def __getitem__(self, column: str) -> Any:
        return self._row[column]

    def __repr__(self) -> str:
        shown_columns = ("experiment", "label", "problem", "draw", "status")
        return f"<pzbf.Row: {', '.join(f'{name} {self[name]}' for name in shown_columns)}>"

    @cached_property
    def scenario(self) -> Scenario:
        """The settings that produced this row. File names are as the original scenario gave them."""
        values = vars(self._decoded.world.settings)
        stated = {name for name, value in values.items() if is_own(name) or value != DEFAULTS[name]}
        stated |= set(FROM_AREA if values["rule"] else ())
        # With real sites or a real area these columns count what the files hold, so they are not settings.
        counted = {"transmitters", "receivers"} if values["sites"] else set()
        counted |= {"candidate_cells"} if values["area"] or values["rule"] else set()
        implied = vars(Scenario.from_checked({name: values[name] for name in stated - counted}))
        stated |= {name for name, value in values.items() if value != implied[name]}
        return Scenario.from_checked({name: values[name] for name in values if name in stated - counted})

    def sites(self) -> pd.DataFrame:
        """A table of the sites, with what the design did with each.

        Any further columns of the site file follow as text.
        """
        return self._decoded.sites.copy()

    def links(self) -> pd.DataFrame:
        """A table of the links, in the order of `beams`, with each receiver's position, power and rate."""
        return self._decoded.links.copy()

    def grants(self) -> pd.DataFrame:
        """A table of the grants: each site's sectors of azimuth, with the cap on its mean EIRP in each."""
        return self._decoded.grants.copy()

    def codebook(self) -> pd.DataFrame:
        """For `scheme: codebook`, a table of the sites on the air, with each one's beam bitmap and power."""
        return self._decoded.codebook.copy()

    def parts(self) -> pd.DataFrame:
        """A table of the parts of a split protection area. The column `wkt` holds outlines in degrees."""
        decoded = self._decoded
        outlines = [on_earth(shape, local).wkt for shape in decoded.part_shapes if (local := decoded.local)]
        return decoded.parts.assign(wkt=outlines)

    def part_lists(self) -> pd.DataFrame:
        """The move lists of a split protection area, with a line for each part and device that it moves."""
        return self._decoded.part_lists.copy()

    def zone(self) -> pd.DataFrame:
        """A table of the privacy zone's cells or, if the scenario sets a `rule`, of the protection points."""
        return self._decoded.zone.copy()

    @cached_property
    def beams(self) -> Array | None:
        """The beamforming vectors, as a complex array [links, antennas] in square-root watts.

        If the result did not store them, they are designed again. The value is None for a problem that has no
        beams, such as a move list.
        """
        if not PROBLEMS[self["problem"]].steers:
            return None
        if (kept := stored_beams(self._row)) is not None:
            return kept
        self._check_solved()
        if not self._decoded.listed("link_power_w").any():
            return np.zeros((len(self._decoded.world.serving), int(self["antennas"])), complex)
        return self._redesign.beams

    def instance(self) -> Instance:
        """The row's rate problem as an `Instance`, with the true channels, for use with another solver.

        The row is designed again to recover it. If the design added protection points in several rounds, the
        instance has the constraints of the last round. With `coordination: grants`, or if no site transmits,
        it is the problem that a central solver would start from.
        """
        if not PROBLEMS[self["problem"]].steers:
            raise InputError(f"problem {self['problem']} designs no beams, so its rows have no instance")
        self._check_solved()
        decoded, world = self._decoded, self._true_world
        if not len(world.serving) or decoded.zone.empty:
            raise InputError(f"row {self._row.name} has no rate problem: {self['message']}")
        silent = not decoded.listed("link_power_w").any()
        if self["coordination"] == GRANTS or silent or not (instance := self._redesign.instance):
            instance = central_instance(world, self._row)
        elif self["protect"] == "cells" and not judged_quantile(world) and len(set(instance.limit_w)) == 1:
            # The scheme was given a slightly lower limit, to protect the places between the protection
            # points. The user gets the true limit.
            instance = replace(instance, limit_w=dbm_to_w(np.array(world.settings.threshold_dbm)))
        if world.settings.csi_error_db is None and self["coordination"] != GRANTS:
            return instance
        # Sites that do not know every channel cannot guarantee min_rate. A rate below it counts as an outage
        # and does not make the design infeasible, so the instance with the true channels has no minimum.
        true = Draw(world, int(self["draw"])).channels()
        return replace(instance, channels=true, channel_error=np.array(0.0), min_rate=0 * instance.min_rate)

    def eirp_dbm(self, position: int, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0) -> Any:
        """The EIRP of the site at `position` in the site file, in the given directions.

        Azimuths are clockwise from true north, and broadcast with the elevations. The EIRP is the sum over
        the site's beams, averaged over array errors and scatter. For a move list it is that of the device's
        fixed antenna. For `problem: zone`, which designs no beams, it is the EIRP that the zone's design
        assumes. A site that is off the air gives minus infinity.
        """
        (azimuth, elevation), shape = _numbers(azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)
        if (np.abs(elevation) > 90).any():
            raise InputError("elevation_deg must be from -90 to 90")
        self._check_solved()
        decoded, world = self._decoded, self._decoded.world
        if np.ndim(position) or position not in decoded.roster.position.tolist():
            raise InputError(f"the row has no site at the position {shown(position)}; sites() lists them")
        positions = (world.geography if decoded.has("rule") else decoded.roster).position
        if position not in positions:
            raise InputError(f"the device at position {position} is far from the area, so it is not studied")
        site = int(np.searchsorted(positions, position))
        if self.beams is not None:
            watts = emission.beams_eirp_w(world, site, self.beams, azimuth, elevation)
        elif decoded.has("rule"):
            watts = emission.antenna_eirp_w(world, site, azimuth, elevation) * self._on_air[site]
        else:
            watts = self._charged(world).eirp_w(site, azimuth)
        return w_to_dbm(watts.reshape(shape))

    def interference_dbm(self, east_km: ArrayLike, north_km: ArrayLike) -> Any:
        """The mean interference at places east and north of the map's centre. The two arguments broadcast.

        If the scenario sets a `rule`, the result is the aggregate that the rule judges, with the radar at its
        worst azimuth. For a split area, every device that any part moves is taken to be off the air.
        """
        axes, shape = _numbers(east_km=east_km, north_km=north_km)
        self._check_solved()
        places_km, world = np.column_stack(axes), self._true_world
        if not len(places_km):
            return np.zeros(shape)
        if self._decoded.has("rule"):
            watts = emission.aggregate_w(world, self._on_air, self.beams, places_km)
        elif self.beams is None:
            watts = self._charged(world).exact(places_km)
        else:
            watts = Protection(world).interference(self.beams).exact(places_km)
        return w_to_dbm(watts.reshape(shape))

    def _check_solved(self) -> None:
        if not any(map(self._decoded.has, ("link_power_w", "moved", "part_moved"))):
            raise InputError(f"row {self._row.name} has no design: {self['message']}")

    @cached_property
    def _true_world(self) -> World:
        """The row's world on the original terrain files, as the result holds only a coarse copy of them."""
        world = self._decoded.world
        return self._decoded.result.world(self._row, rasters=True) if world.geography.terrain else world

    @cached_property
    def _redesign(self) -> Redesign:
        redesign = design_again(self._true_world, self._row)
        if not redesign.same:
            warnings.warn(
                f"row {self._row.name} was designed again, and differs from what other code or another "
                "machine stored; keep_beams: true stores a row's own beams",
                stacklevel=2,
            )
        return redesign

    @property
    def _on_air(self) -> Array:
        """A mask of the devices around the protection area that the row's move list keeps on the air."""
        sites = self._decoded.sites
        return ~np.isin(self._decoded.world.geography.position, sites["position"][sites["moved"]])

    def _charged(self, world: World) -> Interference:
        """The interference that the design of a zone assumes for the sites' powers, before beams exist."""
        scheme, power_w = built_in_scheme(world.settings), self._decoded.sites["power_w"].to_numpy()
        return Protection(world).charged(power_w, bool(scheme and scheme.baseline))


def _numbers(**arguments: ArrayLike) -> tuple[list[Array], tuple[int, ...]]:
    """Broadcast the arguments together, and return them flattened, with their common shape."""
    complaint = f"{' and '.join(arguments)} must be finite numbers, in shapes that broadcast"
    try:
        arrays = np.broadcast_arrays(*(np.asarray(each, float) for each in arguments.values()))
    except (TypeError, ValueError) as error:
        raise InputError(complaint) from error
    if not np.isfinite(arrays).all():
        raise InputError(complaint)
    return [array.ravel() for array in arrays], arrays[0].shape
