"""A list of transmitter sites, whatever file it came from."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import ratio_to_db
from pzbf.formats.frequencies import CHANNEL_MHZ, Channel, on_the_grid
from pzbf.formats.sites.cbrs_grants import UNSTATED, Grant, below_band_dbm, granted_dbm

CATEGORY_CAP_DBM = {"A": 30.0, "B": 47.0}  # EIRP over 10 MHz, from 47 CFR 96.41
# A usual panel's beamwidth, which WInnForum's reader also gives the nationwide list.
SECTOR_BEAMWIDTH_DEG = 65.0


class Site(NamedTuple):
    """One device of a site list. NaN, or an empty text, marks a field that the file does not give."""

    place: str  # where in the file, for messages
    latitude: float
    longitude: float
    name: str
    height_m: float  # above ground, unless above_sea
    azimuth_deg: float  # NaN too if the antenna is omnidirectional
    category: str
    indoor: bool
    receivers: float
    eirp_dbm: float  # the most that it can radiate, over 10 MHz
    above_sea: bool
    beamwidth_deg: float  # NaN too if the antenna is omnidirectional
    gain_dbi: float  # the antenna's peak; only emissions out of band need it
    downtilt_deg: float  # infinite if it cannot be read; only sectors need it
    grants: tuple[Grant, ...] | None  # the grants that are not terminated; None if the file does not say
    position: int  # its number among the file's records or their sectors, from 0; skipped records count too
    pattern: str = ""  # the name of its antenna's pattern file
    east_km: float = math.nan  # from the centre, where a list has these in place of latitude and longitude
    north_km: float = math.nan

    @property
    def states_power(self) -> bool:
        by_grants = self.grants is not None and all(grant.max_eirp_dbm < math.inf for grant in self.grants)
        return by_grants or not math.isnan(self.eirp_dbm)

    @property
    def states_channel(self) -> bool:
        return self.grants is not None and all(math.isfinite(grant.low_mhz) for grant in self.grants)


@dataclass(frozen=True)
class SiteList:
    """The N sites of one file, with notes on what in it was not used."""

    path: Path
    sites: list[Site]
    notes: list[str]
    registered: bool = False  # whether the sites are CBRS records, whose category implies a cap on the EIRP
    unused: tuple[str, ...] = ()  # the headings of columns of numbers that were not understood
    own_columns: dict[str, list[str]] = field(default_factory=dict)  # by heading, a text for each site
    # The cache of `column`.
    _columns: dict[str, Array] = field(default_factory=dict, init=False, compare=False, repr=False)

    def column(self, name: str) -> Array:
        """[N] one field of every site; read-only, as it is kept for the next call."""
        if name not in self._columns:
            self._columns[name] = np.array([getattr(site, name) for site in self.sites])
            self._columns[name].flags.writeable = False
        return self._columns[name]

    @property
    def on_plain_map(self) -> bool:
        """Whether its sites are placed in kilometres, and have no latitude or longitude."""
        return math.isnan(self.sites[0].latitude)

    @property
    def places(self) -> Array:
        """[N, 2] each site's longitude and latitude."""
        return np.column_stack([self.column("longitude"), self.column("latitude")])

    def heights_m(self, ground_m: Array | float = 0.0) -> Array:
        """[N] each site's height above the ground, whose elevation `ground_m` is one number or [N]."""
        return self.column("height_m") - np.where(self.column("above_sea"), ground_m, 0)

    def eirp_dbm(self, channel: Channel | None = None, capped: bool = False) -> Array:
        """[N] the most EIRP in `channel`, or in each site's worst 10 MHz: the lower of grants and capability.

        Minus infinity is off the air, and NaN is no cap. A CBRS record that states a category and no power
        has its category's greatest; with `capped`, so has every site, and one with no category is B.
        """
        granted = cache(granted_dbm)
        wider_db = max(ratio_to_db((channel[1] - channel[0]) / CHANNEL_MHZ), 0) if channel else 0

        def eirp(site: Site) -> float:
            level = math.inf if site.grants is None else granted(site.grants, channel)
            if not math.isnan(site.eirp_dbm):
                return min(level, site.eirp_dbm + wider_db)
            if level < math.inf:
                return level
            if capped or (self.registered and site.category):
                return CATEGORY_CAP_DBM[site.category or "B"] + wider_db
            return math.nan

        return np.array([eirp(site) for site in self.sites])

    def conducted_below_band_dbm(self, channel: Channel) -> Array:
        """[N] what each site may feed its antenna in a channel under the band; minus infinity for nothing.

        A site whose file states no frequencies is taken to be on the band's lowest channel.
        """
        conducted = cache(below_band_dbm)
        return np.array([conducted(UNSTATED if s.grants is None else s.grants, channel) for s in self.sites])

    @cached_property
    def _stated_channels(self) -> Counter[Channel]:
        """The frequencies of the live grants that state theirs, and how many grants have each."""
        grants = (grant for site in self.sites for grant in site.grants or ())
        return Counter((grant.low_mhz, grant.high_mhz) for grant in grants if math.isfinite(grant.low_mhz))

    def busiest_channel(self, among: list[Channel] | None = None) -> Channel | None:
        """The first of these channels that most live grants reach into; None if they reach into none.

        By default it is the lowest such channel whose edges are multiples of 10 MHz.
        """
        stated = self._stated_channels
        if among is None:
            among = sorted({channel for span in stated for channel in on_the_grid(*span)})
        counts = {
            (start, end): sum(count for (low, high), count in stated.items() if low < end and start < high)
            for start, end in among
        }
        return max(counts, key=counts.__getitem__) if any(counts.values()) else None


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
