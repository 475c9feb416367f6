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
        "WInnForum's rule, for move-list (default: median) and rate.",
        choices=("median", "percentile"),
    )
    protection_points: str | None = setting(
        "text", None, "rule: a GIS file of points. Unset: pzbf spreads them over the area.", names_file=True
    )
    radar_beamwidth_deg: float | None = setting(
        "float", None, "rule: the radar's main beam. Unset: the area's, or isotropic.", "degrees", 0.1, 360
    )
    radar_azimuths_deg: tuple[float, ...] | None = setting(
        "floats",
        None,
        "rule: [first, last], clockwise from north. Unset: the area's, or all.",
        "degrees",
        -360,
        360,
        pair=True,
    )
    antenna_pattern: str | None = setting(
        "text",
        None,
        "rule: an MSI file, for listed devices that name no pattern of their own.",
        names_file=True,
    )
    area_scale: float = setting(
        "float", 1.0, "rule: shrinks the area toward its centre; 0 leaves a point.", "", 0, 1
    )
