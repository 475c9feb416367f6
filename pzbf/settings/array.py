"""Settings of the antenna arrays."""

from pzbf.settings.declare import Group, setting


class ArraySettings(Group):
    """Each transmitter's array."""

    title = "Array"

    antennas: int = setting("int", 16, "Elements of each array; with subarrays, its ports.", "", 1, 1024)
    antenna_rows: int = setting(
        "int", 1, "Rows of an upright planar array; it must divide antennas.", "", 1, 1024
    )
    element: str = setting(
        "word", "isotropic", "Or 3GPP's sector: 8 dBi, and 65° wide.", choices=("isotropic", "sector")
    )
    downtilt_deg: float = setting("float", 0.0, "Mechanical. A sector's own comes first.", "degrees", -90, 90)
    antenna_spacing: float = setting("float", 0.5, "Between elements.", "wavelengths", 0.5, 10)
    subarray_elements: int = setting("int", 1, "Elements in the fixed column behind each port.", "", 1, 16)
    subarray_spacing: float = setting(
        "float", 0.7, "Between those elements; rows of ports are a whole column apart.", "wavelengths", 0.5, 2
    )
    subarray_tilt_deg: float = setting("float", 0.0, "Their fixed electrical downtilt.", "degrees", -90, 90)
    antenna_efficiency: float = setting("float", 1.0, "Scales the gain toward the zone.", "", 0.001, 1)
    array_facing: str = setting(
        "word", "zone", "Broadside of arrays that have no azimuth.", choices=("zone", "endfire", "random")
    )
    array_error_db: float | None = setting(
        "float", None, "Variance of each element's gain and phase error. Unset: ideal.", "dB", -200, 0
    )
    restrict_beams: bool = setting(
        "bool", True, "codebook: forbid some beams, for more power. False allows all, and is the baseline."
    )
    gain_ratio: float = setting("float", 0.5, "Share of the peak gain that Step 1 charges.", "", 1e-6, 1)
