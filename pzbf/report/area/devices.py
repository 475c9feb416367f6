"""A row's devices and points, as tables of plain values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pzbf.core.arrays import Array
from pzbf.protection.area.neighbours import around_whole_area
from pzbf.protection.area.region import Region
from pzbf.store.results import Result
from pzbf.world.world import World


@dataclass(frozen=True)
class Devices:
    """The M devices of one row, in the site file's order."""

    world: World
    region: Region
    moved: Array  # [M]
    near: Array  # [M] those that `devices_near` counts
    path_loss_db: Array  # [M]
    points: Array  # [P, 2] longitude and latitude
    worst_place: Array | None  # [2] likewise

    @classmethod
    def of(cls, result: Result, row: pd.Series) -> "Devices":
        world = result.world(row)
        moved, loss = np.isin(world.geography.position, row["moved"]), np.asarray(row["path_loss_db"], float)
        near = moved | ~np.isnan(loss)
        return cls(
            world,
            Region(world.geography, world.settings.area_scale),
            moved,
            near | around_whole_area(world.geography) if world.settings.area_scale < 1 else near,
            loss,
            np.reshape(row["protected_points"], (-1, 2))[:, ::-1],
            None if row["worst_place"] is None else np.asarray(row["worst_place"])[::-1],
        )
