"""Settings of the errors that an array meets in the field."""

from pzbf.settings.declare import Group, setting

STRESSES = ("all", "elements", "pointing", "scatter", "city")


class FieldSettings(Group):
    """How far the real path toward the zone may stray from the modelled one."""

    title = "Field"

    azimuth_error_deg: float = setting(
        "float", 0.0, "Standard deviation of each array's pointing, in azimuth.", "degrees", 0, 90
    )
    tilt_error_deg: float = setting("float", 0.0, "The same in elevation.", "degrees", 0, 45)
    scatter_db: float | None = setting(
        "float", None, "Scattered power over the direct path's. Unset: none.", "dB", -200, 20
    )
    scatter_spread_deg: float | None = setting(
        "float", None, "Standard deviation of the fan of scatter. Unset: from all round.", "degrees", 0, 180
    )
    surroundings: str = setting(
        "word", "open", "Or city, whose walls' reflections replace the scatter.", choices=("open", "city")
    )
    protection_quantile: float | None = setting(
        "float", None, "The limit holds for this quantile over the errors. Unset: the mean.", "", 0.01, 0.999
    )
    stress_db: float | None = setting(
        "float",
        None,
        "Fill stress_excess_db, with true errors this much stronger than designed for.",
        "dB",
        -40,
        40,
    )
    stress: str = setting(
        "word", "all", "Which errors stress_db raises; city puts the design in one.", choices=STRESSES
    )
