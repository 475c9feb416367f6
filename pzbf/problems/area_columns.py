"""The result columns of a study of a real protection area: its points, its worst place and its devices.

For each device they say whether it stays on the air, how much interference it causes, and its *margin*: the
dB by which its power could rise, or must fall, for the limit to be just met.
"""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import dbm_to_w, ratio_to_db, w_to_dbm
from pzbf.problems.outcome import Columns, Outcome, column
from pzbf.protection.area.list_guard import CheckedList
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation
from pzbf.protection.area.reasons import DeviceChoice, MainInterferers, Reasons
from pzbf.settings.area_rule import LIST_SCHEMES
from pzbf.world.world import World

# A device's margin is rounded down to steps this fine. If it is negative, cutting the device's power by the
# stored amount is therefore always enough.
STEPS_PER_DB = 10_000

# The highest interference-to-limit ratio in an area, and the longitude and latitude of its place. It is None
# if the area was not searched.
Worst = tuple[float, Array] | None


@dataclass(frozen=True, kw_only=True)
class AreaOutcome(Outcome):
    """The columns that every study under a `rule` has, whether it makes a move list or beams."""

    devices_near: int | None = column(
        "int",
        "Number of devices inside the area or near a protection point, at this area_scale or at scale 1.",
        "Devices near",
        ".6g",
    )
    devices_kept: int | None = column("int", "Near devices that stay on the air.", "Devices kept", ".6g")
    devices_kept_bound: int | None = column(
        "int",
        "Upper bound on devices_kept, for any move list that meets the rule at the protection points.",
        "Bound on devices kept",
        ".6g",
    )
    moved: list[int] | None = column("ints", "The positions in the site file of the devices that must move.")
    path_loss_db: list[float] | None = column(
        "floats", "Each device's lowest median ITM loss to a protection point near it; NaN if none is near."
    )
    protected_points: list[float] | None = column(
        "floats", "The latitude and longitude of each protection point in turn."
    )
    worst_place: list[float] | None = column(
        "floats", "The latitude and longitude of the place where the interference is peak_in_cells_dbm."
    )
    worst_azimuth_deg: float | None = column(
        "float", "The radar's worst azimuth at worst_place or, with no search, at the worst protection point."
    )
    worst_devices: list[int] | None = column("ints", "The five devices that interfere most at worst_place.")
    worst_shares: list[float] | None = column(
        "floats", "The share of each of worst_devices in the mean interference at worst_place."
    )
    device_position: list[int] | None = column("ints", "The devices that the other device_ columns describe.")
    device_level_dbm: list[float] | None = column("floats", "The level_dbm of each device, as in sites().")
    device_margin_db: list[float] | None = column("floats", "The margin_db of each device, as in sites().")
    device_binding: list[float] | None = column(
        "floats", "For each device in turn, the radar's latitude, longitude and azimuth that set its margin."
    )


def moved_sites(world: World, barred: Array, link_power_w: Array) -> Array:
    """A mask of the sites that count as moved under beams: those `barred`, and those that serve no link.

    If the scheme names a move list, only the barred sites count, so that the result shows that list.
    """
    unused = (world.links > 0) & (np.bincount(world.serving, link_power_w, len(world.links)) == 0)
    return barred if world.settings.scheme in LIST_SCHEMES else barred | unused


def list_outcome(near: Neighbourhood, listed: CheckedList) -> AreaOutcome:
    """The outcome of a move list that has been checked."""
    found = listed.findings
    return area_outcome(near, listed.constraints.pairs, listed.design, found.ratio, found.worst)


def outcome_with_no_links(world: World) -> AreaOutcome:
    """The outcome of a rate problem that has nothing to design, as no site near the area has receivers."""
    near = Neighbourhood(world)
    area = area_outcome(near, near.pairs(near.region.points), near.inside, 0.0, None)
    message = "no site with receivers is near the area, on its channel"
    return replace(area, message=message, sum_rate=0.0, links_served=0, link_power_w=[], link_rate=[])


def area_outcome(near: Neighbourhood, pairs: Pairs, moved: Array, ratio: float, worst: Worst) -> AreaOutcome:
    """The outcome of a design that takes the devices in the mask `moved` off the air.

    pairs: the protection points, each with its paths from the devices near it.
    ratio: the highest interference-to-limit ratio at those points.
    worst: the highest ratio anywhere in the area, with its place. It decides the status only with
    `protect: cells`. Otherwise an excess between the points is only mentioned in the message.
    """
    settings = near.world.settings
    counted, loss_db = near.inside | moved, np.full(len(moved), np.nan)
    counted[pairs.device] = True
    if settings.area_scale < 1:  # Count the same devices at every scale, so that the scales can be compared.
        counted |= near.around_whole_area()
    np.fmin.at(loss_db, pairs.device, pairs.losses.at())
    if worst and settings.protect == "cells":
        ratio = worst[0]
    limit_w, broken = dbm_to_w(settings.threshold_dbm), not ratio <= 1
    message = f"the limit is broken by {ratio_to_db(ratio):.3g} dB" if broken else ""
    if worst and worst[0] > 1 and not broken:
        message = (
            f"{ratio_to_db(worst[0]):.2f} dB over the limit between the points; protect: cells adds more"
        )
    if roster := near.study.roster:  # A move list reports every device of the file, even those not studied.
        studied, loss_db = loss_db, np.full(len(roster.position), np.nan)
        loss_db[roster.index(near.world.geography.position)] = studied
    return AreaOutcome(
        status="failed" if broken else "ok",
        message=message,
        breaks_limit=broken,
        zone_area_km2=near.region.area_km2,
        peak_interference_dbm=w_to_dbm(ratio * limit_w),
        peak_in_cells_dbm=w_to_dbm(worst[0] * limit_w) if worst else None,
        devices_near=int(counted.sum()),
        devices_kept=int((counted & ~moved).sum()),
        moved=near.world.geography.position[counted & moved].tolist(),
        path_loss_db=loss_db.round(3).tolist(),
        protected_points=pairs.points[:, ::-1].ravel().tolist(),
        worst_place=worst[1][::-1].tolist() if worst else None,
    )


def list_reasons(near: Neighbourhood, listed: CheckedList) -> tuple[Reasons, MainInterferers]:
    """Each device's own interference and margin under a move list, and the worst place's main interferers."""
    design = DeviceChoice(near, ~listed.design, near.exposure)
    found = listed.findings
    places = found.searches[-1] if found.searches else np.zeros((0, 2))
    return _explained(design, listed.constraints.pairs, found.ratios, found.worst, places)


def beam_reason_columns(
    near: Neighbourhood, radiation: Radiation, pairs: Pairs, ratios: Array, worst: Worst
) -> Columns:
    """The columns of each device's own interference and margin, if it sends the beams in `radiation`.

    ratios: [points, radar azimuths] the beams' interference-to-limit ratios at the points of `pairs`.
    """
    found = worst[1][None] if worst else np.zeros((0, 2))
    design = DeviceChoice.of_beams(near, radiation)
    return reason_columns(near, *_explained(design, pairs, ratios, worst, found))


def _explained(
    design: DeviceChoice, pairs: Pairs, ratios: Array, worst: Worst, found: Array
) -> tuple[Reasons, MainInterferers]:
    """Explain a design. `found` [places, 2] are the worst places that a search between the points found.

    If there was no search, the worst protection point is taken as the worst place.
    """
    peak, place = worst or (float(ratios.max()), pairs.points[ratios.max(axis=1).argmax()])
    return design.reasons(pairs, ratios, found, peak), design.main_interferers(place)


def reason_columns(near: Neighbourhood, reasons: Reasons, interferers: MainInterferers) -> Columns:
    """The columns for the devices in range of a protected place, and for the worst place's interferers."""
    position, in_range = near.world.geography.position, np.isfinite(reasons.factor)
    margin_db = np.floor(ratio_to_db(reasons.factor[in_range]) * STEPS_PER_DB) / STEPS_PER_DB
    level_dbm = ratio_to_db(reasons.level[in_range]) + near.world.settings.threshold_dbm
    return {
        "worst_azimuth_deg": interferers.azimuth_deg if len(interferers.device) else None,
        "worst_devices": position[interferers.device].tolist(),
        "worst_shares": interferers.share.tolist(),
        "device_position": position[in_range].tolist(),
        "device_level_dbm": level_dbm.round(3).tolist(),
        "device_margin_db": margin_db.tolist(),
        "device_binding": reasons.binding[in_range][:, [1, 0, 2]].ravel().tolist(),
    }
