"""Settings of the network."""

from pzbf.core import limits
from pzbf.settings.declare import Group, setting

UMA_NEAREST_M = 35.0
DOWNLINKS = ("rayleigh", "uma")


class NetworkSettings(Group):
    """The transmitters, their receivers, and what a link needs."""

    title = "Network"

    transmitters: int = setting("int", 12, "Number of transmitters on the ring.", "", 1, limits.SITES)
    receivers: int = setting("int", 108, "Number of receivers, shared evenly round the ring.", "", 1, 10**7)
    coverage_radius_m: float = setting(
        "float", 150.0, "Greatest distance from a transmitter to its receivers.", "m", 10, 1e5
    )
    noise_dbm: float = setting("float", -94.0, "Noise power at each receiver.", "dBm", -300, 100)
    downlink: str = setting(
        "word",
        "rayleigh",
        "The channel model: rayleigh, uma (3GPP TR 38.901's urban macro), or your own as module:function.",
        choices=DOWNLINKS,
        plugin=True,
    )
    path_loss_exponent: float = setting("float", 3.6, "Path-loss exponent of downlink rayleigh.", "", 1, 8)
    frequency_mhz: float = setting("float", 3625.0, "Carrier frequency.", "MHz", 20, 1e5)
    budget_dbm: float = setting(
        "float", 50.0, "Power budget of one transmitter, shared by all its links.", "dBm", -150, 200
    )
    link_min_dbm: float = setting(
        "float", 26.0, "Minimum power of a served link, in Step 1 and for scheme mrc-peak.", "dBm", -150, 200
    )
    link_max_dbm: float = setting("float", 50.0, "Maximum power of one link.", "dBm", -150, 200)
    min_rate: float = setting(
        "float",
        1.0,
        "Minimum rate of a served link. Under the objectives fair and max-min, the default is 0.",
        "bit/s/Hz",
        0,
        60,
    )
    min_sum_rate: float = setting(
        "float", 0.0, "Sum rate that problem joint and mechanism optimal must reach.", "bit/s/Hz", 0, 1e9
    )
    max_excluded: int | None = setting(
        "int",
        None,
        "Most links that may go unserved (the paper's N_re). Unset: any number in problem rate, else 0.",
        "",
        0,
        10**9,
    )
    rician_k_db: float | None = setting(
        "float", None, "Rician K-factor of each link's serving channel. Unset: Rayleigh.", "dB", -60, 60
    )
    csi_error_db: float | None = setting(
        "float",
        None,
        "Variance of the error in the channel estimates, relative to their mean gain. Unset: no error.",
        "dB",
        -200,
        20,
    )
