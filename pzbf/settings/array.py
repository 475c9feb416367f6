"""Settings of the antenna arrays."""

from pzbf.settings.declare import Group, setting


class ArraySettings(Group):
    """Each transmitter's array."""

    title = "Array"

    antennas: int = setting("int", 16, "Elements in each array, or ports if it has subarrays.", "", 1, 1024)
    antenna_rows: int = setting(
        "int", 1, "Rows of elements in an upright planar array; it must divide antennas.", "", 1, 1024
    )
    element: str = setting(
        "word", "isotropic", "Each element's pattern; sector is 3GPP's.", choices=("isotropic", "sector")
    )
    downtilt_deg: float = setting(
        "float", 0.0, "Mechanical downtilt. With element sector, a site's own prevails.", "degrees", -90, 90
    )
    antenna_spacing: float = setting("float", 0.5, "Distance between elements.", "wavelengths", 0.5, 10)
    subarray_elements: int = setting("int", 1, "Elements in the fixed column that a port drives.", "", 1, 16)
    subarray_spacing: float = setting(
        "float", 0.7, "Distance between the elements of a subarray's column.", "wavelengths", 0.5, 2
    )
    subarray_tilt_deg: float = setting("float", 0.0, "Electrical downtilt of a subarray.", "degrees", -90, 90)
    antenna_efficiency: float = setting("float", 1.0, "Factor on the gain toward the zone.", "", 0.001, 1)
    array_facing: str = setting(
        "word", "zone", "Where an array faces, if it has no azimuth.", choices=("zone", "endfire", "random")
    )
    array_error_db: float | None = setting(
        "float", None, "Variance of each element's gain and phase error. Unset: ideal.", "dB", -200, 0
    )
    restrict_beams: bool = setting(
        "bool", True, "Whether scheme codebook forbids some beams to gain power; false allows every beam."
    )
    gain_ratio: float = setting(
        "float", 0.5, "Share of the peak gain that the paper's Step 1 assumes toward the zone.", "", 1e-6, 1
    )
