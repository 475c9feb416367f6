"""The channel that a study under a rule protects, from the setting, the area and the devices' grants."""

from pzbf.core.errors import InputError, shown
from pzbf.formats.areas import Area
from pzbf.formats.frequencies import CHANNEL_MHZ, Channel, on_the_grid, ranges_mhz
from pzbf.formats.sites import SiteList
from pzbf.formats.sites.cbrs_grants import BAND_MHZ
from pzbf.formats.sites.record_values import BLANK
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.scenario import Scenario

SAME_BAND = 0.15  # within this share of the carrier frequency, a path's loss differs by about a decibel


def study_channel(scenario: Scenario, sites: SiteList, area: Area | None, notes: Notes) -> Channel | None:
    """The channel to protect: `channel_mhz`, or else the area's channel with the most grants.

    None means that no channel is singled out, so each device counts with its strongest 10 MHz.
    """
    needed = not scenario.channel_mhz and bool(sites.busiest_channel())
    ranges = _area_ranges(area, needed, notes)
    if scenario.channel_mhz:
        channel: Channel | None = (float(scenario.channel_mhz[0]), float(scenario.channel_mhz[1]))
    else:
        channel = _default_channel(scenario, sites, ranges, notes)
    if channel is None:
        return None
    low, high = channel
    if area and ranges and not any(low < end and start < high for start, end in ranges):
        stated = area.attributes["freqRangeMHz"]
        notes.of_area(
            area.name, f"{scenario.area}: warning: the channel lies outside the {stated} MHz of ", ""
        )
    if abs(high - low - CHANNEL_MHZ) > 1e-6 and scenario.threshold_dbm is None:
        notes.add(f"warning: an area's limit is for 10 MHz, and is applied as it is to {high - low:g} MHz")
    if low < BAND_MHZ[0] < high:
        notes.add(
            f"warning: the standard has no channel across {BAND_MHZ[0]:g} MHz; only the grants in "
            f"{low:g} to {high:g} MHz count, and no emissions out of band"
        )
    if abs((low + high) / 2 / scenario.frequency_mhz - 1) > SAME_BAND:
        notes.add(
            f"warning: the channel is {low:g} to {high:g} MHz, but paths are computed at "
            f"{scenario.frequency_mhz:g} MHz; set frequency_mhz or channel_mhz"
        )
    return channel


def _area_ranges(area: Area | None, needed: bool, notes: Notes) -> list[Channel]:
    """The frequencies that the area protects. Unreadable ones are an error if they are `needed`."""
    text = area.attributes.get("freqRangeMHz", "") if area else ""
    if not area or text.lower() in BLANK:
        return []
    try:
        return ranges_mhz(text)
    except ValueError:
        fault = f"the area's freqRangeMHz, {shown(text)}, is no range such as 3550-3650"
        if needed:
            raise InputError(f"{area.path}: {fault}; correct it, or set channel_mhz") from None
        notes.add(f"{area.path.name}: warning: {fault}, and is not used")
        return []


def _default_channel(
    scenario: Scenario, sites: SiteList, ranges: list[Channel], notes: Notes
) -> Channel | None:
    own = [channel for each in ranges for channel in _channels_over(*each)]
    if not (busiest := sites.busiest_channel()):  # every device counts in every channel of the band
        return own[0] if len(own) == 1 and own[0][0] >= BAND_MHZ[0] else None
    if len(own) == 1:
        channel, which = own[0], "the area's own channel is"
    elif own and (found := sites.busiest_channel(own)):
        channel, which = found, "the channel with most grants is"
    elif own:  # emissions from out of band are strongest next to the band
        channel = min(own, key=lambda each: (each[0] < BAND_MHZ[0], abs(each[0] - BAND_MHZ[0])))
        which = "no grant lies in the area's frequencies; the channel taken is"
    else:  # a register may list other bands too
        carrier = scenario.frequency_mhz
        band = on_the_grid(carrier * (1 - SAME_BAND), carrier * (1 + SAME_BAND))
        channel, which = sites.busiest_channel(band) or busiest, "the channel with most grants is"
    notes.add(f"{scenario.sites}: {which} {channel[0]:g} to {channel[1]:g} MHz")
    return channel


def _channels_over(low: float, high: float) -> list[Channel]:
    """The channels of 10 MHz that cover a range. They are never narrower, as an area's limit is for 10 MHz.

    Their edges are multiples of 10 MHz, unless the range would then be cut in two though one can hold it.
    """
    channels = on_the_grid(low, high)
    if len(channels) == 1 or high - low > CHANNEL_MHZ:
        return channels
    middle = (low + high) / 2
    return [(middle - CHANNEL_MHZ / 2, middle + CHANNEL_MHZ / 2)]
