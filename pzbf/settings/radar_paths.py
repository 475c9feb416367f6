"""Settings of the paths toward the zone."""

from pzbf.settings.declare import Group, setting

SEA_LEVEL = "sea-level"
TERRAIN_SETTINGS = ("terrain", "terrain_gaps", "terrain_unit", "terrain_depths")
FROM_MAPS = ("itm_climate", "refractivity")  # the settings whose place `itu_maps` takes
FITTED_EXTRA_LOSS_DB = 29.4  # puts MRC's cutoff at 120 links on the paper's -104 dBm


class PropagationSettings(Group):
    """The loss from a transmitter to the zone."""

    title = "Propagation"

    propagation: str = setting("word", "free-space", "Path-loss model toward the zone; terrain implies itm.")
    terrain: str | None = setting(
        "text",
        None,
        "An elevation raster, a folder of tiles, or sea-level. With it, ITM runs point to point.",
        names_file=True,
    )
    terrain_gaps: str = setting(
        "word", "error", "Whether missing terrain is an error or sea level.", choices=("error", SEA_LEVEL)
    )
    terrain_unit: str | None = setting(
        "word",
        None,
        "Unit of height for rasters that state none. Unset: metres, or an error where that is in doubt.",
        choices=("metres", "feet", "us-feet", "decimetres", "centimetres"),
    )
    terrain_depths: str | None = setting(
        "word",
        None,
        "Whether ground below sea level is dry. Unset: land, but the run asks if a radar stands deep in it.",
        choices=("water", "land"),
    )
    insertion_loss_db: float = setting(
        "float", 4.0, "Insertion loss of both ends toward the zone; 0 by default under a rule.", "dB", 0, 100
    )
    extra_loss_db: float = setting(
        "float", FITTED_EXTRA_LOSS_DB, "Added loss toward the zone; 0 by default with itm.", "dB", -100, 200
    )
    terrain_roughness_m: float = setting(
        "float", 90.0, "ITM's terrain irregularity (delta h), used if no terrain is given.", "m", 0, 1000
    )
    pu_height_m: float = setting("float", 50.0, "Height of the radar's antenna, for ITM.", "m", 0.5, 3000)
    site_height_m: float = setting("float", 25.0, "Antenna height of sites that give none.", "m", 0.5, 3000)
    itm_climate: int = setting("int", 5, "ITM's radio climate; 5 is continental temperate.", "", 1, 7)
    refractivity: float = setting("float", 301.0, "Sea-level refractivity, for ITM.", "N-units", 250, 400)
    itu_maps: str | None = setting(
        "text",
        None,
        "A folder with ITU's maps TropoClim.txt and n050.txt, which replace itm_climate and refractivity.",
        names_file=True,
    )
    time_quantile: float = setting(
        "float",
        0.5,
        "Share of the time for which ITM's true loss is under the value used; lower protects the radar more.",
        "",
        0.001,
        0.999,
    )
