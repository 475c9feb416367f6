"""The channel that a table's row gives: by its edges, by its centre and width, or as a range."""

import math

from pzbf.core.errors import shown
from pzbf.formats.frequencies import UNITS_MHZ, Channel, in_mhz, ranges_mhz, unit_by_size
from pzbf.formats.sites.cbrs_grants import Grant
from pzbf.formats.sites.record_values import RecordValues

WIDEST_MHZ = 400.0  # the widest bandwidth that a carrier can have
LOWEST_MHZ = 20.0  # as for the setting frequency_mhz


def row_grants(cells: RecordValues) -> tuple[Grant, ...] | None:
    """The row's frequencies, as grants that state no power.

    Returns None if the row does not bound its frequencies. The device then counts in every channel.
    """
    channels = _channels(cells)
    if not channels or any(low == high for low, high in channels):
        return None
    if any(low < LOWEST_MHZ for low, _ in channels):
        raise ValueError(f"its channel begins under {LOWEST_MHZ:g} MHz; is the unit right?")
    return tuple(Grant(low, high, math.inf) for low, high in channels)


def _channels(cells: RecordValues) -> list[Channel]:
    low, high = _frequency_mhz(cells, "low_frequency"), _frequency_mhz(cells, "high_frequency")
    if low and high:
        if low > high:
            raise ValueError(f"low_frequency, {low:.10g} MHz, must be under high_frequency, {high:.10g} MHz")
        return [(low, high)]
    width = _bandwidth_mhz(cells)
    if low or high:
        return [(low or high - width, high or low + width)]
    if not (word := cells.text("frequency")):
        return []
    try:
        centre = _frequency_mhz(cells, "frequency")
        ranges = [(centre, centre)]
    except ValueError:
        try:
            ranges = ranges_mhz(word, cells.decimal_comma)
        except ValueError:
            if not width:
                return []  # a band's name, such as n78
            raise ValueError(f"frequency {shown(word)} is not a frequency or a range of them") from None
    return [(low - width / 2, high + width / 2) if low == high else (low, high) for low, high in ranges]


def _frequency_mhz(cells: RecordValues, name: str) -> float:
    """A frequency in MHz, or 0 if the row gives none. With no unit, the number's size tells the unit."""
    if not cells.text(name):
        return 0.0
    value, unit = cells.quantity(name)
    return value and in_mhz(value, unit or cells.text("frequency_unit") or unit_by_size(value))


def _bandwidth_mhz(cells: RecordValues) -> float:
    """The bandwidth in MHz, or 0 if the row gives none. With no unit, the widest plausible reading counts."""
    for in_heading in ("", *UNITS_MHZ):
        name = f"bandwidth_{in_heading}".rstrip("_")
        if cells.text(name):
            value, unit = cells.quantity(name)
            possible = (each for each in ("ghz", "mhz", "khz") if value * UNITS_MHZ[each] <= WIDEST_MHZ)
            unit = unit or cells.text("bandwidth_unit") or in_heading or next(possible, "hz")
            return value and in_mhz(value, unit)
    return 0.0
