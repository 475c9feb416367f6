"""Settings of the network."""

from pzbf.core import limits
from pzbf.settings.declare import Group, setting

UMA_NEAREST_M = 35.0
DOWNLINKS = ("rayleigh", "uma")


class NetworkSettings(Group):
    """The transmitters, their receivers, and what a link needs."""

    title = "Network"

    transmitters: int = setting("int", 12, "Transmitters on the ring.", "", 1, limits.SITES)
    receivers: int = setting("int", 108, "Receivers, shared evenly round the ring.", "", 1, 10**7)
    coverage_radius_m: float = setting(
        "float", 150.0, "Farthest receiver from its transmitter.", "m", 10, 1e5
    )
    noise_dbm: float = setting("float", -94.0, "Noise at each receiver.", "dBm", -300, 100)
    downlink: str = setting(
        "word",
        "rayleigh",
        "Or uma, the urban macro of 3GPP TR 38.901; or your own, as module:function.",
        choices=DOWNLINKS,
        plugin=True,
    )
    path_loss_exponent: float = setting("float", 3.6, "Of the rayleigh downlink.", "", 1, 8)
    frequency_mhz: float = setting("float", 3625.0, "Carrier frequency.", "MHz", 20, 1e5)
    budget_dbm: float = setting(
        "float", 50.0, "Power of one transmitter, over all its links.", "dBm", -150, 200
    )
    link_min_dbm: float = setting(
        "float", 26.0, "Least power of a served link, in Step 1 and for mrc-peak.", "dBm", -150, 200
    )
    link_max_dbm: float = setting("float", 50.0, "Most power of one link.", "dBm", -150, 200)
    min_rate: float = setting(
        "float",
        1.0,
        "Least rate of a served link. Under fair and max-min the default is 0.",
        "bit/s/Hz",
        0,
        60,
    )
    min_sum_rate: float = setting(
        "float", 0.0, "Least sum rate: of a draw in joint, and of the optimal mechanism.", "bit/s/Hz", 0, 1e9
    )
    max_excluded: int | None = setting(
        "int",
        None,
        "Most links that may go unserved (N_re). Unset: any number for rate, else 0.",
        "",
        0,
        10**9,
    )
    rician_k_db: float | None = setting(
        "float",
        None,
        "A serving channel's direct part over its scattered part. Unset: Rayleigh.",
        "dB",
        -60,
        60,
    )
    csi_error_db: float | None = setting(
        "float",
        None,
        "Error of the channels that the design sees, over their mean gain. Unset: none.",
        "dB",
        -200,
        20,
    )
