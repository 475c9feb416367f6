"""The memory that a design under grants needs, which grows in line with the number of sites."""

from pzbf.core import limits
from pzbf.problems.problem import Size
from pzbf.protection.protection import expected_rays
from pzbf.settings.common import Settings

SITE_AZIMUTHS = 8  # for each column of the array, at most
BYTES_A_CHANNEL = 48  # besides its gains
BYTES_A_SITE = 20_000  # for its paths to the points


def check_grants_size(settings: Settings, size: Size) -> None:
    """One site's instance; and the near channels that score the network, or the table of its patterns."""
    antennas, columns = settings.antennas, settings.antennas // settings.antenna_rows
    limits.check_beam_memory(
        1, max(size.widest, 1), antennas, SITE_AZIMUTHS * columns, size.widest, rays=expected_rays(settings)
    )
    held = min(size.links, max(limits.HELD_CHANNELS, size.widest))
    channels = held * (16 * antennas * (1 if settings.csi_error_db is None else 2) + BYTES_A_CHANNEL)
    patterns = 0 if settings.rule else 16 * max(256 * columns, 4096)
    limits.check_memory(
        size.transmitters * (max(channels, patterns) + BYTES_A_SITE),
        f"grants for {size.transmitters:,} transmitters with {antennas:,} antennas",
    )
