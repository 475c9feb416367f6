"""The outcome of solving one draw. Each field of an outcome becomes a column of the result file."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

Columns = dict[str, Any]  # the values of some of an outcome's fields, by name


class Column(NamedTuple):
    """The declaration of a result column, from which the file's schema, the manual and summaries are made."""

    kind: str  # the type of its values: "bool", "int", "float" or "text", or the plural of one for a list
    meaning: str  # its description in the manual
    label: str = ""  # its label on the axis of a figure
    summary: str = ""  # its number format in the table that `pzbf run` prints; if empty, it is left out there


def column(kind: str, meaning: str, label: str = "", summary: str = "", default: Any = None) -> Any:
    """Declare a field of an outcome as a result column. A value of None means that it does not apply."""
    return field(default=default, metadata={"column": Column(kind, meaning, label, summary)})


def columns_of(declared: type) -> dict[str, Column]:
    """The result columns that a dataclass declares with `column`, by name."""
    return {item.name: item.metadata["column"] for item in fields(declared)}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The result columns that all problems share. A problem that has more columns subclasses it."""

    status: Literal["ok", "infeasible", "failed"] = column(
        "text", "One of ok, infeasible (which includes an outage) and failed.", default="ok"
    )
    message: str = column("text", "The reason for the status, or a remark from the solver.", default="")
    breaks_limit: bool | None = column("bool", "Whether the beams break a limit, which makes the row fail.")
    sum_rate: float | None = column(
        "float", "Sum of the link rates; 0 in an outage, null in problem zone.", "Sum rate (bit/s/Hz)", ".1f"
    )
    rate_bound: float | None = column(
        "float",
        "With compute_bound, an upper bound on the sum_rate of any beams. It bounds no other objective.",
        "Bound on the sum rate (bit/s/Hz)",
    )
    least_rate: float | None = column(
        "float", "The lowest rate of any link, served or not.", "Least rate (bit/s/Hz)", ".3g"
    )
    rate_p5: float | None = column(
        "float",
        "The 5th percentile of all links' rates, known as the cell-edge rate.",
        "5th percentile rate (bit/s/Hz)",
        ".3g",
    )
    jain_index: float | None = column(
        "float",
        "Jain's fairness index of all links' rates: 1 if they are equal, and 0 if no link is served.",
        "Jain's index",
        ".3g",
    )
    links_served: int | None = column("int", "Number of links that get power.", "Links served", ".6g")
    links_under_min_rate: int | None = column(
        "int",
        "With csi_error_db or grants, the number of served links that turn out to miss min_rate.",
        "Links under min_rate",
        ".3g",
    )
    zone_cells: int | None = column("int", "Cells in the zone; 0 is an outage.", "Cells in the zone", ".5g")
    privacy_bits: float | None = column(
        "float", "The paper's privacy, which is log2(zone_cells); 0 in an outage.", "Privacy (bits)", ".2f"
    )
    zone_area_km2: float | None = column("float", "The zone's area.", "Zone area (km²)")
    peak_interference_dbm: float | None = column(
        "float",
        "The mean interference, or its simulated protection_quantile, at the worst protected place. Step 1 "
        "has no beams, so there it follows from the links' powers.",
        "Peak interference (dBm)",
    )
    peak_in_cells_dbm: float | None = column(
        "float", "The highest interference found anywhere in the cells or area.", "Peak inside cells (dBm)"
    )
    stress_excess_db: float | None = column(
        "float",
        "With stress_db, how far the worst place's quantile (by default 0.95) then exceeds the limit.",
        "Over the limit (dB)",
        ".2f",
    )
    iterations: int | None = column("int", "Number of iterations that the beamformer took.", "Iterations")
    seconds: float = column(
        "float", "Time to solve the draw, plus its share of the zone's design time.", "Time (s)", default=0.0
    )
    history: list[float] | None = column(
        "floats", "The beamformer's objective at the start and after each iteration."
    )
    zone_mask: list[bool] | None = column("bools", "Whether each cell is in the zone, from the south-west.")
    link_power_w: list[float] | None = column(
        "floats", "The power of each link, or in Step 1 the power granted to it, transmitter by transmitter."
    )
    link_rate: list[float] | None = column("floats", "Each link's rate.")
    beams: list[float] | None = column(
        "floats", "With keep_beams, each link's weight on each antenna, as real and imaginary parts in turn."
    )
