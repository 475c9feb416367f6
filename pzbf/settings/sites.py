"""Settings of real sites and areas."""

from pzbf.settings.declare import Group, setting


class SiteSettings(Group):
    """Files that replace the ring and the square grid."""

    title = "Sites"

    sites: str | None = setting(
        "text", None, "A table, CBRS JSON or GIS points, in place of the ring.", names_file=True
    )
    site_columns: str | None = setting(
        "text", None, "Your list's headings, each with pzbf's, as in {HOOGTE: height}.", mapping=True
    )
    mast_sectors: bool = setting(
        "bool", True, "A row with azimuths azi0, azi1, ... is a device for each; false makes it one."
    )
    centre: tuple[float, ...] | None = setting(
        "floats",
        None,
        "[latitude, longitude] of the EZ. Unset: the middle of the area.",
        "degrees",
        pair=True,
    )
    neighbourhood_km: float | None = setting(
        "float", None, "Keep sites this near the centre.", "km", 0.01, 20_000
    )
    site_category: str = setting(
        "word", "both", "Keep sites of this CBRS category.", choices=("A", "B", "both")
    )
    channel_mhz: tuple[float, ...] | None = setting(
        "floats",
        None,
        "[low, high]: grants count only here. Unset: each site's worst 10 MHz.",
        "MHz",
        1,
        100_000,
        pair=True,
    )
    receivers_per_site: int = setting("int", 9, "For sites that give no number of their own.", "", 1, 10_000)
    area: str | None = setting(
        "text", None, "A GIS file whose polygon gives the candidate cells.", names_file=True
    )
    area_name: str | None = setting(
        "text", None, "Which polygon, if the file has several; all sweeps every one."
    )
