"""Settings of real sites and areas."""

from pzbf.settings.declare import Group, setting


class SiteSettings(Group):
    """Files that replace the ring and the square grid."""

    title = "Sites"

    sites: str | None = setting(
        "text", None, "A list of sites (table, CBRS JSON or GIS points) to replace the ring.", names_file=True
    )
    site_columns: str | None = setting(
        "text", None, "Maps your site list's headings to pzbf's, as in {HOOGTE: height}.", mapping=True
    )
    mast_sectors: bool = setting(
        "bool", True, "Whether a site with several azimuths (azi0, azi1, ...) becomes one device for each."
    )
    centre: tuple[float, ...] | None = setting(
        "floats",
        None,
        "The exclusion zone's centre, as [latitude, longitude]. Unset: the middle of the area.",
        "degrees",
        pair=True,
    )
    neighbourhood_km: float | None = setting(
        "float", None, "Use only sites this near the centre, or a protection point.", "km", 0.01, 20_000
    )
    site_category: str = setting(
        "word", "both", "Use only the sites of this CBRS category.", choices=("A", "B", "both")
    )
    channel_mhz: tuple[float, ...] | None = setting(
        "floats",
        None,
        "The radar's channel, as [low, high]. Only the sites' grants in this channel count.",
        "MHz",
        1,
        100_000,
        pair=True,
    )
    receivers_per_site: int = setting("int", 9, "Receivers of a site whose list gives none.", "", 1, 10_000)
    area: str | None = setting(
        "text", None, "A GIS file with the polygon in which the radar hides.", names_file=True
    )
    area_name: str | None = setting(
        "text", None, "The polygon to use, if the area file has several; all sweeps over every one."
    )
