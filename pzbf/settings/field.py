"""Settings of the errors that an array meets in the field."""

from pzbf.settings.declare import Group, setting

STRESSES = ("all", "elements", "pointing", "scatter", "city")


class FieldSettings(Group):
    """How far the real path toward the zone may stray from the modelled one."""

    title = "Field"

    azimuth_error_deg: float = setting(
        "float", 0.0, "Standard deviation of each array's pointing error in azimuth.", "degrees", 0, 90
    )
    tilt_error_deg: float = setting(
        "float", 0.0, "Standard deviation of each array's pointing error in elevation.", "degrees", 0, 45
    )
    scatter_db: float | None = setting(
        "float", None, "Scattered power relative to the direct path. Unset: no scatter.", "dB", -200, 20
    )
    scatter_spread_deg: float | None = setting(
        "float", None, "Standard deviation of the scatter's azimuth. Unset: all round.", "degrees", 0, 180
    )
    surroundings: str = setting(
        "word", "open", "In a city, reflections from walls replace the scatter.", choices=("open", "city")
    )
    protection_quantile: float | None = setting(
        "float", None, "Quantile of the interference that is limited. Unset: the mean.", "", 0.01, 0.999
    )
    stress_db: float | None = setting(
        "float",
        None,
        "Test each design with errors this much stronger than it allows for, and fill stress_excess_db.",
        "dB",
        -40,
        40,
    )
    stress: str = setting(
        "word", "all", "The errors that stress_db raises; city tests the design in a city.", choices=STRESSES
    )
