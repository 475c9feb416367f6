"""The columns of a study under a rule."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import dbm_to_w, ratio_to_db, w_to_dbm
from pzbf.problems.outcome import Outcome, column
from pzbf.world.world import World

if TYPE_CHECKING:
    from pzbf.protection.area.masts import Pairs
    from pzbf.protection.area.neighbours import Neighbourhood


@dataclass(frozen=True, kw_only=True)
class AreaOutcome(Outcome):
    devices_near: int | None = column(
        "int",
        "With a rule: devices in the area or near a point, here or at area_scale 1.",
        "Devices near",
        ".6g",
    )
    devices_kept: int | None = column("int", "Those of them that stay on the air.", "Devices kept", ".6g")
    devices_kept_bound: int | None = column(
        "int",
        "move-list: no list that meets the rule at the points keeps more.",
        "Bound on devices kept",
        ".6g",
    )
    moved: list[int] | None = column("ints", "The others, by their positions in the site file, from 0.")
    path_loss_db: list[float] | None = column(
        "floats",
        "With a rule: each device's median ITM loss, the least to a point that it is near; else NaN.",
    )
    protected_points: list[float] | None = column(
        "floats", "With a rule: the latitude and longitude of each point in turn."
    )
    worst_place: list[float] | None = column(
        "floats", "With a rule: the latitude and longitude of peak_in_cells_dbm."
    )
    worst_azimuth_deg: float | None = column(
        "float", "The radar's azimuth there; or, if the area was not searched, at the worst point."
    )
    worst_devices: list[int] | None = column("ints", "The five loudest devices there, by their positions.")
    worst_shares: list[float] | None = column("floats", "Each one's share of the mean aggregate there.")
    device_position: list[int] | None = column("ints", "With a rule: the devices of the next three columns.")
    device_level_dbm: list[float] | None = column("floats", "Each one's level_dbm.")
    device_margin_db: list[float] | None = column("floats", "Each one's margin_db.")
    device_binding: list[float] | None = column(
        "floats", "Each one's binding latitude, longitude and azimuth in turn."
    )


def unused_sites(world: World, link_power_w: Array) -> Array:
    """[M] the sites that have links, and serve none."""
    return (world.links > 0) & (np.bincount(world.serving, link_power_w, len(world.links)) == 0)


def area_outcome(
    near: "Neighbourhood", pairs: "Pairs", moved: Array, load: float, worst: tuple[float, Array] | None
) -> AreaOutcome:
    """The columns that follow from the devices `moved` [M], and from loads in units of the limit.

    load: the worst at the points. worst: that found anywhere in the area, with its place.
    """
    settings = near.world.settings
    counted, least = near.inside | moved, np.full(len(moved), np.nan)
    counted[pairs.device] = True
    if settings.area_scale < 1:
        counted |= near.around_whole_area()
    np.fmin.at(least, pairs.device, pairs.losses.at())
    if worst and settings.protect == "cells":
        load = worst[0]
    limit_w, broken = dbm_to_w(settings.threshold_dbm), not load <= 1
    message = f"the limit is broken by {ratio_to_db(load):.3g} dB" if broken else ""
    if worst and worst[0] > 1 and not broken:
        message = (
            f"{ratio_to_db(worst[0]):.2f} dB over the limit between the points; protect: cells adds more"
        )
    if roster := near.study.roster:
        studied, least = least, np.full(len(roster.position), np.nan)
        least[roster.index(near.world.geography.position)] = studied
    return AreaOutcome(
        status="failed" if broken else "ok",
        message=message,
        breaks_limit=broken,
        zone_area_km2=near.region.area_km2,
        peak_interference_dbm=w_to_dbm(load * limit_w),
        peak_in_cells_dbm=w_to_dbm(worst[0] * limit_w) if worst else None,
        devices_near=int(counted.sum()),
        devices_kept=int((counted & ~moved).sum()),
        moved=near.world.geography.position[counted & moved].tolist(),
        path_loss_db=least.round(3).tolist(),
        protected_points=pairs.points[:, ::-1].ravel().tolist(),
        worst_place=worst[1][::-1].tolist() if worst else None,
    )
