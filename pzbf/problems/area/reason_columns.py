"""The columns that say why each device moves or stays, for a list and for beams."""

from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import ratio_to_db
from pzbf.protection.area.list_guard import CheckedList
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation
from pzbf.protection.area.reasons import DeviceChoice, MainInterferers, Reasons

Worst = tuple[float, Array] | None  # the highest load that a search found, and its place
STEPS_PER_DB = 10_000  # in which a margin is stored. It is rounded down, so that a cut by it is enough.


def list_reasons(near: Neighbourhood, listed: CheckedList) -> tuple[Reasons, MainInterferers]:
    design = DeviceChoice(near, ~listed.design, near.exposure)
    found = listed.findings
    places = found.searches[-1] if found.searches else np.zeros((0, 2))
    return _explained(design, listed.constraints.pairs, found.ratios, found.worst, places)


def beam_reasons(
    near: Neighbourhood, radiation: Radiation, pairs: Pairs, loads: Array, worst: Worst
) -> tuple[Reasons, MainInterferers]:
    """`loads` [P, A] are those by which the beams were judged, at the points of `pairs`."""
    found = worst[1][None] if worst else np.zeros((0, 2))
    return _explained(DeviceChoice.of_beams(near, radiation), pairs, loads, worst, found)


def _explained(
    design: DeviceChoice, pairs: Pairs, loads: Array, worst: Worst, found: Array
) -> tuple[Reasons, MainInterferers]:
    peak, place = worst or (float(loads.max()), pairs.points[loads.max(axis=1).argmax()])
    return design.reasons(pairs, loads, found, peak), design.main_interferers(place)


def reason_columns(near: Neighbourhood, reasons: Reasons, loudest: MainInterferers) -> dict[str, Any]:
    position, heard = near.world.geography.position, np.isfinite(reasons.factor)
    margin_db = np.floor(ratio_to_db(reasons.factor[heard]) * STEPS_PER_DB) / STEPS_PER_DB
    level_dbm = ratio_to_db(reasons.level[heard]) + near.world.settings.threshold_dbm
    return {
        "worst_azimuth_deg": loudest.azimuth_deg if len(loudest.device) else None,
        "worst_devices": position[loudest.device].tolist(),
        "worst_shares": loudest.share.tolist(),
        "device_position": position[heard].tolist(),
        "device_level_dbm": level_dbm.round(3).tolist(),
        "device_margin_db": margin_db.tolist(),
        "device_binding": reasons.binding[heard][:, [1, 0, 2]].ravel().tolist(),
    }
