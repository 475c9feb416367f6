"""The settings and the columns of `split`."""

from dataclasses import dataclass

from pzbf.problems.area.device_columns import AreaOutcome
from pzbf.problems.hiding.privacy_declarations import PrivacyOutcome
from pzbf.problems.outcome import column
from pzbf.settings.declare import Group, setting


class SplitSettings(Group):
    """How an area is cut into parts, of which only the radar's is activated."""

    title = "Problem split"

    parts: int = setting(
        "int", 4, "How many. Each has at least 95% of an equal share of the prior.", "", 1, 64
    )
    split: str = setting(
        "word", "best", "Moves the fewest devices on average; or compact blocks.", choices=("best", "blocks")
    )
    split_cells: int | None = setting(
        "int", None, "The fewest cells that the parts are built of. Unset: 256, or 24 a part.", "", 1, 4096
    )


def cells_wanted(own: SplitSettings) -> int:
    """With 24 a part, cuts between cells can come within 5% of equal shares."""
    return own.split_cells or max(256, 24 * own.parts)


@dataclass(frozen=True, kw_only=True)
class SplitOutcome(AreaOutcome, PrivacyOutcome):
    devices_moved: float | None = column(
        "float", "split: the size of the active part's list, on average.", "Devices moved, on average", ".1f"
    )
    devices_moved_bound: float | None = column(
        "float", "split: no parts built of the same cells move fewer.", "Bound on devices moved", ".1f"
    )
    worst_part: int | None = column("int", "split: the part with the longest list, from 1.")
    worst_part_moved: int | None = column("int", "Its list's size.", "Devices moved by the worst part", ".6g")
    worst_part_bits: float | None = column(
        "float", "attacker_bits in it.", "Doubt in the worst part (bits)", ".3f"
    )
    worst_part_error_km: float | None = column(
        "float", "attacker_error_km in it.", "Error in the worst part (km)", ".3f"
    )
    part_share: list[float] | None = column("floats", "split: each part's share of the prior.")
    part_devices_moved: list[int] | None = column("ints", "The size of each part's list.")
    part_moved: list[int] | None = column("ints", "The lists in turn, as in moved.")
    part_bits: list[float] | None = column("floats", "attacker_bits in each part.")
    part_error_km: list[float] | None = column("floats", "attacker_error_km in each part.")
    part_outlines: list[float] | None = column(
        "floats",
        "For each corner in turn: its part, piece and ring, from 0; and km east and north of the centre.",
    )
