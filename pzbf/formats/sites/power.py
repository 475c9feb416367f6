"""A record's EIRP, in whichever unit its cell, its column of units or its heading gives."""

import math
import re

from pzbf.core.errors import shown
from pzbf.core.units import ratio_to_db
from pzbf.formats.sites.record_values import RecordValues

# The fields that give an EIRP, and the unit that each one's heading states.
EIRP_FIELDS = {
    "eirp": "",
    "eirp_dbm": "dBm",
    "eirp_dbw": "dBW",
    "eirp_mw": "mW",
    "eirp_w": "W",
    "eirp_kw": "kW",
    "eirp_dbm_mhz": "dBm/MHz",
    "eirp_dbw_mhz": "dBW/MHz",
}
# The level in dBm of 0 dBm, 0 dBW, 1 mW, 1 W and 1 kW.
_REFERENCE_DBM = {"dbm": 0.0, "dbw": 30.0, "mw": 0.0, "w": 30.0, "kw": 60.0}
_UNIT = re.compile(r"(dbm|dbw|mw|w|kw)(?:/(10|1|)mhz)?")
_RANGE_DBM = 130
_AGREED_DB = 0.5  # two columns that give the same power may differ so much by rounding


def eirp_dbm(cells: RecordValues) -> float:
    """The record's EIRP in dBm over 10 MHz, or NaN if it gives none."""
    levels = {name: _level_dbm(cells, name) for name in EIRP_FIELDS if cells.text(name)}
    if levels and max(levels.values()) - min(levels.values()) > _AGREED_DB:
        raise ValueError(f"{' and '.join(levels)} both give the eirp, and disagree; keep one")
    return max(levels.values(), default=math.nan)


def _level_dbm(cells: RecordValues, name: str) -> float:
    value, own_unit = cells.quantity(name)
    in_heading = EIRP_FIELDS[name]
    beside = cells.unit_beside("eirp", name, in_heading)
    if in_heading and _parts(beside) != _parts(in_heading):
        raise ValueError(f"the heading of the eirp says {in_heading}, but eirp_unit says {beside}; keep one")
    unit, per_mhz = _parts(own_unit or beside or "dBm")
    if not unit.startswith("db"):
        if not value > 0:
            raise ValueError(f"eirp {shown(cells.text(name))} must be over zero, as it is not in decibels")
        value = ratio_to_db(value)
    level = float(value + _REFERENCE_DBM[unit] + (10 if per_mhz else 0))
    if not abs(level) <= _RANGE_DBM:
        word = shown(cells.text(name))
        raise ValueError(f"eirp {word} is out of range; it must be from -{_RANGE_DBM} to {_RANGE_DBM} dBm")
    return level


def _parts(unit: str) -> tuple[str, bool]:
    """The unit of power in lower case, and whether it is per MHz."""
    if unit.startswith("MW"):
        raise ValueError("the eirp's unit MW may be megawatts or milliwatts; write mW, W or kW")
    plain = unit.lower().replace(" ", "").replace("per", "/").replace("milli", "m").replace("kilo", "k")
    if not (match := _UNIT.fullmatch(re.sub("watts?", "w", plain))):
        raise ValueError(f"eirp has the wrong unit, {shown(unit)}; it must be dBm, dBW, mW, W or kW")
    return match[1], match[2] in ("", "1")
