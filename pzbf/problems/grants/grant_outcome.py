"""The columns of a design under grants."""

from dataclasses import dataclass

from pzbf.problems.area.device_columns import AreaOutcome
from pzbf.problems.outcome import column


@dataclass(frozen=True, kw_only=True)
class GrantOutcome(AreaOutcome):
    peak_granted_dbm: float | None = column(
        "float",
        "grants: the worst protected place if every site sends its whole grant.",
        "Peak of the grants (dBm)",
        ".2f",
    )
    grant_excess_db: float | None = column(
        "float",
        "grants: the most that any beams pass their grant, at any azimuth; codebook: any allowed beams.",
        "Over the grant (dB)",
    )
    grant_site: list[int] | None = column("ints", "grants: each sector's transmitter, from 0.")
    grant_azimuths_deg: list[float] | None = column(
        "floats", "grants: each sector's two ends in turn, clockwise from true north."
    )
    grant_eirp_dbm: list[float] | None = column("floats", "grants: each sector's cap on the mean EIRP.")
    peak_allowed_dbm: float | None = column(
        "float",
        "codebook: the most exposed point if every site sends its worst allowed beam at its whole power.",
        "Peak of the allowed beams (dBm)",
        ".2f",
    )
    codebook_site: list[int] | None = column("ints", "codebook: the transmitters on the air, from 0.")
    codebook_bitmap: list[str] | None = column("texts", "codebook: each one's bitmap n1-n2, in hexadecimal.")
    codebook_power_dbm: list[float] | None = column("floats", "codebook: each one's power, over all beams.")
