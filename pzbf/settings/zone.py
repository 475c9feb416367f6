"""Settings of the zone."""

from pzbf.core import limits
from pzbf.settings.declare import Group, setting


class ZoneSettings(Group):
    """Where the radar may be, and its limit."""

    title = "Zone"

    ez_radius_km: float = setting("float", 20.0, "Radius of the exclusion zone (EZ).", "km", 0.01, 2000)
    candidate_cells: int = setting(
        "int", 121, "Cells of the square grid; a square number.", "", 1, limits.CELLS
    )
    cell_size_km: float = setting("float", 1.0, "Side of a cell.", "km", 0.001, 500)
    threshold_dbm: float = setting("float", -114.0, "Interference limit in the zone.", "dBm", -300, 100)
    pu_thresholds_dbm: tuple[float, ...] | None = setting(
        "floats", None, "Limits of several radars; the lowest becomes threshold_dbm.", "dBm", -300, 100
    )
    protect: str = setting(
        "word",
        "centres",
        "Where the limit holds; cells by default for grants over an area.",
        choices=("centres", "cells"),
    )
