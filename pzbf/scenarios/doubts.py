"""Settings that are in range, but are more likely a slip than meant."""

from pzbf.core.errors import InputError
from pzbf.formats.sites.cbrs_grants import BAND_MHZ
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.scenario import Scenario

OTHER_UNIT = 5  # a channel this many times off the carrier, and off CBRS, is in another unit


def check_channel_unit(scenario: Scenario) -> None:
    """Refuse a channel that seems to be given in another unit than MHz.

    `Scenario` does not check this itself, since a stored result with such a channel must still open.
    """
    if not scenario.channel_mhz:
        return
    (low, high), carrier = scenario.channel_mhz, scenario.frequency_mhz
    if all(low < band / OTHER_UNIT or high > band * OTHER_UNIT for band in (carrier, BAND_MHZ[0])):
        raise InputError(
            f"channel_mhz, [{low:g}, {high:g}], is far from frequency_mhz, {carrier:g}. Give both edges in "
            "MHz, as in [3600, 3610], and not in GHz; or, for another band, set frequency_mhz too"
        )


def note_lost_signs(scenario: Scenario, notes: Notes) -> None:
    """Warn of a level that may have lost its minus sign. It may be meant, as to switch the limit off."""
    for name, effect in (("noise_dbm", "drowns every link"), ("threshold_dbm", "protects nothing")):
        if (level := getattr(scenario, name)) is not None and level > 0:
            text = f"warning: {name} is {level:g}, over a milliwatt, which {effect}; did you mean {-level:g}?"
            notes.count(name, 1, text)
