"""The columns that explain each device's fate: its interference, its margin, and what limits that margin."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import ratio_to_db
from pzbf.problems.area.device_columns import Worst
from pzbf.problems.outcome import Columns
from pzbf.protection.area.list_guard import CheckedList
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation
from pzbf.protection.area.reasons import DeviceChoice, MainInterferers, Reasons

# A device's margin is rounded down to steps this fine. If it is negative, cutting the device's power by the
# stored amount is therefore always enough.
STEPS_PER_DB = 10_000


def list_reasons(near: Neighbourhood, listed: CheckedList) -> tuple[Reasons, MainInterferers]:
    """Each device's level and margin under a move list, and the main interferers at the worst place."""
    design = DeviceChoice(near, ~listed.design, near.exposure)
    found = listed.findings
    places = found.searches[-1] if found.searches else np.zeros((0, 2))
    return _explained(design, listed.constraints.pairs, found.ratios, found.worst, places)


def beam_reason_columns(
    near: Neighbourhood, radiation: Radiation, pairs: Pairs, ratios: Array, worst: Worst
) -> Columns:
    """The columns of each device's level and margin, when the devices send the beams in `radiation`.

    ratios: [points, radar azimuths] the beams' interference-to-limit ratios at the points of `pairs`.
    """
    found = worst[1][None] if worst else np.zeros((0, 2))
    return reason_columns(
        near, *_explained(DeviceChoice.of_beams(near, radiation), pairs, ratios, worst, found)
    )


def _explained(
    design: DeviceChoice, pairs: Pairs, ratios: Array, worst: Worst, found: Array
) -> tuple[Reasons, MainInterferers]:
    """Explain a design. `found` [places, 2] are the worst places that a search between the points found.

    If there was no search, the worst protection point is taken as the worst place.
    """
    peak, place = worst or (float(ratios.max()), pairs.points[ratios.max(axis=1).argmax()])
    return design.reasons(pairs, ratios, found, peak), design.main_interferers(place)


def reason_columns(near: Neighbourhood, reasons: Reasons, loudest: MainInterferers) -> Columns:
    """The columns for the devices in range of a protected place, and for the worst place's interferers."""
    position, in_range = near.world.geography.position, np.isfinite(reasons.factor)
    margin_db = np.floor(ratio_to_db(reasons.factor[in_range]) * STEPS_PER_DB) / STEPS_PER_DB
    level_dbm = ratio_to_db(reasons.level[in_range]) + near.world.settings.threshold_dbm
    return {
        "worst_azimuth_deg": loudest.azimuth_deg if len(loudest.device) else None,
        "worst_devices": position[loudest.device].tolist(),
        "worst_shares": loudest.share.tolist(),
        "device_position": position[in_range].tolist(),
        "device_level_dbm": level_dbm.round(3).tolist(),
        "device_margin_db": margin_db.tolist(),
        "device_binding": reasons.binding[in_range][:, [1, 0, 2]].ravel().tolist(),
    }
