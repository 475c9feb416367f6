"""Settings of the paths toward the zone."""

from pzbf.settings.declare import Group, setting

SEA_LEVEL = "sea-level"
TERRAIN_SETTINGS = ("terrain", "terrain_gaps", "terrain_unit", "terrain_depths")
FROM_MAPS = ("itm_climate", "refractivity")  # the settings whose place `itu_maps` takes
FITTED_EXTRA_LOSS_DB = 29.4  # puts MRC's cutoff at 120 links on the paper's -104 dBm


class PropagationSettings(Group):
    """The loss from a transmitter to the zone."""

    title = "Propagation"

    propagation: str = setting("word", "free-space", "Model toward the zone; itm with a terrain.")
    terrain: str | None = setting(
        "text",
        None,
        "An elevation raster, a folder of tiles, or sea-level. It makes itm point-to-point.",
        names_file=True,
    )
    terrain_gaps: str = setting(
        "word", "error", "What to make of ground that no tile gives.", choices=("error", SEA_LEVEL)
    )
    terrain_unit: str | None = setting(
        "word",
        None,
        "Of the heights of rasters that state none. Unset: metres, or an error where that is in doubt.",
        choices=("metres", "feet", "us-feet", "decimetres", "centimetres"),
    )
    terrain_depths: str | None = setting(
        "word",
        None,
        "What terrain under sea level is. Unset: land, but the run asks if a radar stands deep in it.",
        choices=("water", "land"),
    )
    insertion_loss_db: float = setting(
        "float", 4.0, "Toward the zone, both ends together; 0 by default with a rule.", "dB", 0, 100
    )
    extra_loss_db: float = setting(
        "float", FITTED_EXTRA_LOSS_DB, "Further loss toward the zone; 0 by default with itm.", "dB", -100, 200
    )
    terrain_roughness_m: float = setting(
        "float", 90.0, "itm with no terrain: irregularity, delta h.", "m", 0, 1000
    )
    pu_height_m: float = setting("float", 50.0, "itm: the radar's antenna above ground.", "m", 0.5, 3000)
    site_height_m: float = setting("float", 25.0, "For sites with no height above ground.", "m", 0.5, 3000)
    itm_climate: int = setting("int", 5, "itm: radio climate; 5 is continental temperate.", "", 1, 7)
    refractivity: float = setting("float", 301.0, "itm: of the air at sea level.", "N-units", 250, 400)
    itu_maps: str | None = setting(
        "text",
        None,
        "itm: a folder with ITU's TropoClim.txt and n050.txt, in place of those two.",
        names_file=True,
    )
    time_quantile: float = setting(
        "float",
        0.5,
        "itm: share of time that the loss is less than modelled; lower protects more.",
        "",
        0.001,
        0.999,
    )
