"""A row's devices and points, as tables of plain values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pzbf.core.arrays import Array
from pzbf.protection.area.neighbours import around_whole_area
from pzbf.protection.area.region import Region
from pzbf.store.results import Result
from pzbf.world.area_study import Roster
from pzbf.world.geography import Geography
from pzbf.world.world import World


def roster_of(geography: Geography) -> Roster:
    """The devices that a row speaks of: for a move list the file's, and for steering the network's."""
    assert geography.area_study
    own = geography.area_study.places, geography.position, geography.names, int(geography.links.sum())
    return geography.roster or Roster(*own)


@dataclass(frozen=True)
class Devices:
    """The N devices of one row, in the site file's order."""

    world: World
    region: Region
    roster: Roster
    moved: Array  # [N]
    near: Array  # [N] those that `devices_near` counts
    path_loss_db: Array  # [N]
    points: Array  # [P, 2] longitude and latitude
    worst_place: Array | None  # [2] likewise

    @classmethod
    def of(cls, result: Result, row: pd.Series) -> "Devices":
        world = result.world(row)
        geography, roster = world.geography, roster_of(world.geography)
        moved, loss = np.isin(roster.position, row["moved"]), np.asarray(row["path_loss_db"], float)
        near = moved | ~np.isnan(loss)
        if world.settings.area_scale < 1:
            near[roster.index(geography.position[around_whole_area(geography)])] = True
        return cls(
            world,
            Region(geography, world.settings.area_scale),
            roster,
            moved,
            near,
            loss,
            np.reshape(row["protected_points"], (-1, 2))[:, ::-1],
            None if row["worst_place"] is None else np.asarray(row["worst_place"])[::-1],
        )

    @cached_property
    def site_km(self) -> Array:
        """[N, 2] on the area's map."""
        return self.region.to_km(self.roster.places)
