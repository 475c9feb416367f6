"""Frequencies and their ranges as files give them, in MHz."""

import math
import re

from pzbf.core.errors import shown
from pzbf.core.typed import split_number, tidy

Channel = tuple[float, float]  # its edges in MHz
UNITS_MHZ = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}
CHANNEL_MHZ = 10.0  # the width of a CBRS channel
HIGHEST_MHZ = 1e5


def unit_by_size(frequency: float) -> str:
    """The unit that puts a bare number between 100 MHz and 100 GHz."""
    return "hz" if frequency > 1e8 else "khz" if frequency > 1e5 else "mhz" if frequency > 100 else "ghz"


def in_mhz(value: float, unit: str) -> float:
    """Raises ValueError for a unit or a value that no frequency has."""
    if unit.lower() not in UNITS_MHZ:
        raise ValueError(f"{shown(unit)} is no unit of frequency; it must be Hz, kHz, MHz or GHz")
    mhz = round(value * UNITS_MHZ[unit.lower()], 6)
    if not 0 < mhz <= HIGHEST_MHZ:
        raise ValueError(f"{value:.10g} {unit} is out of range; it must be over 0 and at most 100 GHz")
    return mhz


def ranges_mhz(text: str, decimal_comma: bool = False) -> list[Channel]:
    """Ranges such as "3550-3560, 3.6 to 3.61 GHz". A lone frequency is a range of no width."""
    plain = tidy(text[:2000]).strip("[]() ")
    if re.fullmatch(r"[\d.]+, *[\d.]+", plain) and not decimal_comma:  # a pair, as channel_mhz is written
        plain = plain.replace(",", "-")
    ranges = []
    for part in re.split(r";|,\s" if decimal_comma else "[;,]", plain):
        ends = [split_number(end, decimal_comma) for end in re.split(r"-|\bto\b|\.\.", part, maxsplit=1)]
        last_unit = ends[-1][1] or unit_by_size(float(ends[-1][0]))
        edges = [in_mhz(float(number), unit or last_unit) for number, unit in ends]
        if edges[0] > edges[-1]:
            raise ValueError(f"{shown(part.strip())} must give its lower frequency first")
        ranges.append((edges[0], edges[-1]))
    return ranges


def on_the_grid(low_mhz: float, high_mhz: float) -> list[Channel]:
    """The channels whose edges are multiples of 10 MHz, and that this range reaches into."""
    steps = range(math.floor(low_mhz / CHANNEL_MHZ), math.ceil(high_mhz / CHANNEL_MHZ))
    return [(step * CHANNEL_MHZ, (step + 1) * CHANNEL_MHZ) for step in steps]
