"""The settings and the columns of `privacy`."""

from dataclasses import dataclass

from pzbf.privacy.mechanisms import FIXED, MOST_ZONES
from pzbf.problems.outcome import Outcome, column
from pzbf.settings.declare import Group, setting

OPTIMAL = "optimal"
MECHANISMS = (*FIXED, OPTIMAL)
LOW, HIGH = "Lower end of its 95% interval; the value itself if exact.", "Upper end of that interval."


class PrivacySettings(Group):
    """How the zone is picked, and who watches."""

    title = "Problem privacy"

    zone_side: int = setting("int", 5, "Cells along the side of a square zone.", "", 1, 4096)
    mechanism: str = setting("text", "tiled", "Picks the zone; or module:function.", choices=MECHANISMS)
    attacker: str = setting(
        "word", "hijack", "Reads the zones, or sees only its own beams.", choices=("hijack", "colluding")
    )
    observations: int = setting("int", 1, "Zones seen while the radar stays.", "", 1, 1000)
    colluders: int = setting("int", 3, "Transmitters that collude, spread evenly.", "", 0, 10_000)
    prior: str | None = setting(
        "text",
        None,
        "For split too: a table of weights, or an area that holds the radar. Unset: uniform.",
        names_file=True,
    )
    attack_draws: int = setting(
        "int", 600, "Designs that colluders learn from and are scored on; at least 6 a zone.", "", 1, 100_000
    )
    max_hit: float | None = setting(
        "float", None, "optimal keeps attacker_hit at or under this. Unset: no limit.", "", 1e-6, 1
    )
    max_zones: int = setting("int", 1500, "optimal thins its squares to about this many.", "", 1, MOST_ZONES)


@dataclass(frozen=True, kw_only=True)
class PrivacyOutcome(Outcome):
    attacker_bits: float | None = column(
        "float", "The entropy of the attacker's belief.", "Attacker's doubt (bits)", ".3f"
    )
    attacker_bits_low: float | None = column("float", LOW)
    attacker_bits_high: float | None = column("float", HIGH)
    attacker_error_km: float | None = column(
        "float", "From the radar to the attacker's best guess.", "Attacker's error (km)", ".3f"
    )
    attacker_error_km_low: float | None = column("float", LOW)
    attacker_error_km_high: float | None = column("float", HIGH)
    attacker_hit: float | None = column(
        "float", "The chance that its likeliest cell is right.", "Chance of a hit", ".3f"
    )
    attacker_hit_low: float | None = column("float", LOW)
    attacker_hit_high: float | None = column("float", HIGH)
    search_area_km2: float | None = column(
        "float",
        "What it searches, likeliest cell first, to find the radar.",
        "Area searched (km²)",
        ".3f",
    )
    search_area_km2_low: float | None = column("float", LOW)
    search_area_km2_high: float | None = column("float", HIGH)
    zones_used: int | None = column("int", "Distinct zones that the mechanism can pick.", "Zones used")
    radar_cell: int | None = column(
        "int", "privacy: the radar's cell in one example, whose first zone fills zone_mask and link_power_w."
    )
    attacker_belief: list[float] | None = column(
        "floats", "privacy: the chance that the attacker gives each cell in that example."
    )
