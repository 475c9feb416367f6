"""What every device of a site file sends in a study's channel. Areas with one channel share it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.sites import SiteList
from pzbf.formats.sites.cbrs_grants import BAND_MHZ, Channel
from pzbf.problems.registry import PROBLEMS
from pzbf.scenarios.geodata import terrain
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.geodata.site_antennas import read_patterns
from pzbf.scenarios.scenario import Scenario
from pzbf.settings.radar_paths import TERRAIN_SETTINGS
from pzbf.world.area_study import Roster
from pzbf.world.patterns import DevicePatterns
from pzbf.world.terrain.geodesics import in_space_km

UNKNOWN_GAIN_DBI = 20.0  # that of a high-gain sector panel, so that a guess overstates the interference
READING_SETTINGS = ("site_columns", "mast_sectors")  # how the site file is read
# The settings that `Emissions` depends on, besides the problem and the channel.
EMISSION_SETTINGS = (
    *("sites", "frequency_mhz", "site_category", "antenna_pattern"),
    *("receivers_per_site", *READING_SETTINGS, *TERRAIN_SETTINGS),
)


@dataclass(frozen=True, eq=False)
class Emissions:
    """Where each of a site file's N devices stands, and what it sends in the study's channel."""

    sites: SiteList
    roster: Roster
    space_km: Array  # [N, 3] from the Earth's centre
    links: Array
    height_m: Array  # above ground
    channel: Channel | None
    eirp_dbm: Array  # in the channel, on boresight; NaN if it sends nothing there
    out_of_band: Array  # [N] whether the device reaches the channel only by emissions out of band
    taking_part: Array
    patterns: DevicePatterns | None

    @classmethod
    def of(
        cls, sites: SiteList, scenario: Scenario, channel: Channel | None, folder: Path, notes: Notes
    ) -> "Emissions":
        eirp_dbm, out_of_band = sites.eirp_dbm(channel, capped=True), np.zeros(len(sites.sites), bool)
        patterns, pattern_dbi = read_patterns(sites, scenario, folder, notes)
        if channel and channel[1] <= BAND_MHZ[0]:
            gain_dbi = np.fmax(sites.column("gain_dbi"), pattern_dbi)
            eirp_dbm, out_of_band = _below_band(sites, scenario, channel, eirp_dbm, gain_dbi, notes)
        taking_part = ~np.isneginf(eirp_dbm)
        if not taking_part.any():
            where = " in that channel" if channel else ""
            notes.add(f"{scenario.sites}: warning: no device has a live grant{where}")
        if scenario.site_category != "both":
            taking_part &= (sites.column("category") == "A") == (scenario.site_category == "A")
        links = np.nan_to_num(sites.column("receivers"), nan=scenario.receivers_per_site).astype(int)
        names = [site.name for site in sites.sites]
        return cls(
            sites,
            Roster(sites.places, sites.column("position"), names, int(links.sum()), sites.own_columns),
            in_space_km(sites.places),
            links,
            terrain.heights_m(sites, scenario, folder),
            channel,
            np.where(np.isneginf(eirp_dbm), np.nan, eirp_dbm),
            out_of_band,
            taking_part,
            patterns,
        )


def _below_band(
    sites: SiteList, scenario: Scenario, channel: Channel, granted_dbm: Array, gain_dbi: Array, notes: Notes
) -> tuple[Array, Array]:
    """[N] each device's EIRP in a channel under the band, and whether it gets there from out of band.

    A device is in the channel itself if it has a grant there; or if it states no frequencies, and either
    `frequency_mhz` puts the network under the band or the problem designs beams for that channel.
    """
    steering = PROBLEMS[scenario.problem].has_beams
    in_channel = ~np.isneginf(granted_dbm)
    if scenario.frequency_mhz > BAND_MHZ[0] and not steering:
        in_channel &= [any(np.isfinite(grant.low_mhz) for grant in site.grants or ()) for site in sites.sites]
    conducted_dbm = sites.conducted_below_band_dbm(channel)
    out_of_band = ~in_channel & ~np.isneginf(conducted_dbm)
    if steering and out_of_band.any():
        raise InputError(
            f"{out_of_band.sum():,} devices reach {channel[0]:g} to {channel[1]:g} MHz only by emissions "
            "out of band, which neither power nor beams control; use problem: move-list"
        )
    if unknown := np.count_nonzero(out_of_band & np.isnan(gain_dbi)):
        notes.add(
            f"{scenario.sites}: warning: {unknown:,} devices give no antenna gain that can be read, which "
            f"emissions out of band need; {UNKNOWN_GAIN_DBI:g} dBi is taken. Give antennaGain, in dBi."
        )
    if out_of_band.any():
        notes.add(f"{scenario.sites}: {out_of_band.sum():,} devices reach the channel from out of band")
    eirp_dbm = conducted_dbm + np.nan_to_num(gain_dbi, nan=UNKNOWN_GAIN_DBI)
    return np.where(out_of_band, eirp_dbm, granted_dbm), out_of_band
