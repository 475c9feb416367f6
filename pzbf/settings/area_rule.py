"""Settings of a protection area's rule and radar."""

from pzbf.settings.declare import Group, setting

STANDARD = "standard"  # the scheme, under a rule, that stands for today's practice
LIST_SCHEMES = (STANDARD, "best-list")  # for rate: that list or ours, then beams that steer nothing
FROM_AREA = ("threshold_dbm", "pu_height_m")  # under a rule, these are unset until the area has been read


class RadarSettings(Group):
    """What the area's own data gives is used where these are unset."""

    title = "Protection area"

    rule: str | None = setting(
        "word",
        None,
        "WInnForum's rule for adding up interference, in a move list (by default median) or problem rate.",
        choices=("median", "percentile"),
    )
    protection_points: str | None = setting(
        "text", None, "A GIS file of protection points. Unset: pzbf spreads them evenly.", names_file=True
    )
    radar_beamwidth_deg: float | None = setting(
        "float", None, "Width of the radar's main beam. Unset: the area's, or isotropic.", "degrees", 0.1, 360
    )
    radar_azimuths_deg: tuple[float, ...] | None = setting(
        "floats",
        None,
        "The radar's [first, last] azimuth, clockwise from north. Unset: the area file's, or all round.",
        "degrees",
        -360,
        360,
        pair=True,
    )
    antenna_pattern: str | None = setting(
        "text",
        None,
        "An MSI antenna pattern file, which a move list uses for devices that name no pattern file.",
        names_file=True,
    )
    area_scale: float = setting(
        "float", 1.0, "Factor that shrinks the area toward its centre; 0 leaves a single point.", "", 0, 1
    )
