"""One draw of the problem `split`: a move list for each part of the area, and the columns that they give."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.core.progress import inner_progress
from pzbf.privacy import measures
from pzbf.problems.area_columns import AreaOutcome, list_outcome, list_reasons, reason_columns
from pzbf.problems.move_list import make_list
from pzbf.problems.outcome import column
from pzbf.problems.parts import area_cells as cutting
from pzbf.problems.parts.attack import PartAttack
from pzbf.problems.privacy import PrivacyOutcome
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.reasons import Reasons


@dataclass(frozen=True, kw_only=True)
class SplitOutcome(AreaOutcome, PrivacyOutcome):
    """The columns of the problem `split`, in addition to those of a move list and of an attack."""

    devices_moved: float | None = column(
        "float", "In a split, the mean length of the active part's list.", "Devices moved, on average", ".1f"
    )
    devices_moved_bound: float | None = column(
        "float", "Lower bound on devices_moved for parts of the same cells.", "Bound on devices moved", ".1f"
    )
    worst_part: int | None = column("int", "The part with the longest move list, counted from 1.")
    worst_part_moved: int | None = column(
        "int", "The length of worst_part's move list.", "Devices moved by the worst part", ".6g"
    )
    worst_part_bits: float | None = column(
        "float", "attacker_bits if the radar is in worst_part.", "Doubt in the worst part (bits)", ".3f"
    )
    worst_part_error_km: float | None = column(
        "float", "attacker_error_km if the radar is in worst_part.", "Error in the worst part (km)", ".3f"
    )
    part_share: list[float] | None = column("floats", "The probability that the radar is in each part.")
    part_devices_moved: list[int] | None = column("ints", "The length of each part's move list.")
    part_moved: list[int] | None = column("ints", "Each part's move list in turn, as site positions.")
    part_bits: list[float] | None = column("floats", "attacker_bits if the radar is in each part.")
    part_error_km: list[float] | None = column("floats", "attacker_error_km if the radar is in each part.")
    part_outlines: list[float] | None = column(
        "floats",
        "For each corner of the parts in turn: its part, piece and ring, from 0, and its km east and north.",
    )


@dataclass(frozen=True)
class Parts:
    """An area's k parts, in falling order of the number of devices that they are expected to move."""

    shapes: list[Any]  # each part's Shapely geometry, in km
    share: Array  # [k] the probability that the radar is in each part
    needed: Array  # bool [k, devices] the devices that each part must move to protect its cells' corners
    least_mean: float  # a lower bound on the mean number of devices moved, for any split of the same cells
    attack: PartAttack


def list_each(near: Neighbourhood, parts: Parts, rng: np.random.Generator) -> SplitOutcome:
    """Make a move list for each part as if it were a protection area by itself, and combine the outcomes.

    The counts are means over the radar's position. The status, the peak interference and its place come from
    the part whose peak is highest.
    """
    lists: list[AreaOutcome] = []
    explained = []
    with inner_progress(len(parts.shapes), "part", "lists") as bar:
        for shape, needed in zip(parts.shapes, parts.needed, strict=True):
            around_part = near.within(shape, needed)
            listed = make_list(around_part, rng)
            lists.append(list_outcome(around_part, listed))
            explained.append(list_reasons(around_part, listed))
            bar.update(1)
    sizes = np.array([len(each.moved or ()) for each in lists])
    every = [position for each in lists for position in each.moved or ()]
    devices = len({*near.world.geography.position[near.around_whole_area()].tolist(), *every})
    mean, worst = float(parts.share @ sizes), int(sizes.argmax())
    highest_peak = max(lists, key=lambda each: each.peak_interference_dbm or 0)
    reasons = reduce(Reasons.joined, (reasons for reasons, _ in explained))
    bits, error_km = parts.attack.in_parts[:, :2].T
    return replace(
        SplitOutcome(**vars(highest_peak) | measures.as_columns(parts.attack.estimate)),
        **reason_columns(near, reasons, explained[lists.index(highest_peak)][1]),
        moved=None,
        path_loss_db=None,
        protected_points=None,
        devices_near=devices,
        devices_kept=devices - round(mean),
        zone_cells=round(float(parts.share @ parts.attack.cells)),
        privacy_bits=float(parts.share @ np.log2(np.maximum(parts.attack.cells, 1))),
        zone_area_km2=float(parts.share @ require("shapely", "sites").area(parts.shapes)),
        zones_used=len(sizes),
        devices_moved=mean,
        devices_moved_bound=parts.least_mean,
        worst_part=worst + 1,
        worst_part_moved=int(sizes[worst]),
        worst_part_bits=float(bits[worst]),
        worst_part_error_km=float(error_km[worst]),
        part_share=parts.share.tolist(),
        part_devices_moved=sizes.tolist(),
        part_moved=every,
        part_bits=bits.tolist(),
        part_error_km=error_km.tolist(),
        part_outlines=cutting.as_numbers(parts.shapes).ravel().tolist(),
    )
