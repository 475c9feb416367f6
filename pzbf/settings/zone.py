"""Settings of the zone."""

from pzbf.core import limits
from pzbf.settings.declare import Group, setting


class ZoneSettings(Group):
    """Where the radar may be, and its limit."""

    title = "Zone"

    ez_radius_km: float = setting("float", 20.0, "Radius of the exclusion zone (EZ).", "km", 0.01, 2000)
    candidate_cells: int = setting(
        "int", 121, "Number of cells in the square grid; it must be a square number.", "", 1, limits.CELLS
    )
    cell_size_km: float = setting("float", 1.0, "Length of a cell's side.", "km", 0.001, 500)
    threshold_dbm: float = setting("float", -114.0, "Interference limit in the zone.", "dBm", -300, 100)
    pu_thresholds_dbm: tuple[float, ...] | None = setting(
        "floats", None, "The limits of several radars; the lowest becomes threshold_dbm.", "dBm", -300, 100
    )
    protect: str = setting(
        "word",
        "centres",
        "Whether the limit holds only at cell centres or sample points, or everywhere (cells).",
        choices=("centres", "cells"),
    )
