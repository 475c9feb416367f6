"""A row that gives several azimuths is a mast, with a device for each sector."""

import math

from pzbf.formats.sites.site import Site

SECTOR_BEAMWIDTH_DEG = 65.0  # the usual panel's, which WInnForum's reader gives the nationwide list too


def sectors_of(mast: Site, azimuths_deg: list[float]) -> list[Site]:
    """The mast's devices. `azimuths_deg` has a value, or NaN, for each of the table's S columns of azimuths.

    Sector k of the row at position r has the position S r + k, so that every device has its own. Each has the
    row's whole EIRP, and a share of its receivers. A row without two different azimuths may only be filling
    the columns in, so it stays one device, which is omnidirectional unless it states a beamwidth.
    """
    first = len(azimuths_deg) * mast.position
    given = {number: azimuth for number, azimuth in enumerate(azimuths_deg) if not math.isnan(azimuth)}
    if len(set(given.values())) < 2:
        return [mast._replace(position=first, azimuth_deg=next(iter(given.values()), math.nan))]
    name = mast.name or f"mast {mast.position}"
    return [
        mast._replace(
            name=f"{name}, sector {number}",
            position=first + number,
            azimuth_deg=azimuth,
            receivers=(mast.receivers + len(given) - 1 - rank) // len(given),
        )
        for rank, (number, azimuth) in enumerate(given.items())
    ]
