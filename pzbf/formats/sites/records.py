"""From a record's typed fields to a site. Every format of site list ends here."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from pzbf.core import limits
from pzbf.core.errors import InputError, shown
from pzbf.core.typed import split_number, tidy, truth
from pzbf.core.units import FOOT_M
from pzbf.core.wording import some_of
from pzbf.formats.sites.degrees import HEMISPHERES, angle, joined, pair
from pzbf.formats.sites.site import Site, SiteList

BLANK = ("", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan")
_METRES = dict.fromkeys(("m", "metres", "meters"), 1.0) | dict.fromkeys(("ft", "feet", "'", "′"), FOOT_M)
_DEGREES = {"°": 1.0, "deg": 1.0}
_HEIGHT_TYPES = {"AGL": False} | dict.fromkeys(("AMSL", "MSL", "ASL"), True)
_HEIGHT_RANGE_M = {False: (-100, 3000), True: (-500, 9000)}  # an indoor antenna may be below ground
_PARTS = {name: (f"{name}_minutes", f"{name}_seconds", f"{name}_hemisphere") for name in HEMISPHERES}
_OWN_FIELDS = {"latitude", "longitude", "name", "grants"}
_Traits = tuple[float, float, str, bool, float, float, bool, float, float, float]  # a Site's, from height_m


class Record(NamedTuple):
    place: str  # for messages
    position: int
    fields: dict[str, Any]  # by the names in columns.py, and `grants`


def collect(
    path: Path,
    records: Iterable[Record],
    notes: list[str],
    decimal_comma: bool = False,
    registered: bool = False,
) -> SiteList:
    """The first bad record stops the reading, and is named by its place."""
    sites, known, not_available = [], dict[str, _Traits](), []
    for record in records:
        not_available += [
            f"{record.place} ({name})" for name, cell in record.fields.items() if cell == "#N/A"
        ]
        try:
            sites.append(_site(record, _Cells(record.fields, decimal_comma), known))
        except ValueError as error:
            raise InputError(f"{path}, {record.place}: {error}") from None
        if len(sites) > limits.SITES:
            raise InputError(f"{path} has more than the limit of {limits.SITES:,} sites")
    if not sites:
        raise InputError("; ".join([f"{path} lists no sites", *notes]))
    if not_available:
        notes.append(
            f"warning: the error #N/A is taken as a blank, so a default applies: {some_of(not_available)}"
        )
    if 0 < len(lacking := [site.place for site in sites if math.isnan(site.height_m)]) < len(sites):
        notes.append(f"site_height_m serves where no height is given: {some_of(lacking)}")
    return SiteList(path, sites, notes, registered)


class _Cells(NamedTuple):
    fields: dict[str, Any]
    decimal_comma: bool

    def raw(self, name: str) -> str:
        return "" if (value := self.fields.get(name)) is None else tidy(str(value))

    def text(self, name: str) -> str:
        if name not in self.fields:
            return ""
        return "" if (word := self.raw(name)).lower() in BLANK else word

    def number(self, name: str, low: float, high: float, units: dict[str, float]) -> float:
        """In the field's own unit; `units` gives the size of each that a cell may name."""
        if not (word := self.text(name)):
            return math.nan
        try:
            value = float(word)
        except ValueError:
            try:
                exact, unit = split_number(_ungrouped(word.lstrip("'")), self.decimal_comma)
            except ValueError as error:
                raise ValueError(f"{name} {error}") from None
            if unit and unit.lower() not in units:
                raise ValueError(f"{name} {shown(word)} has the wrong unit") from None
            value = float(exact) * units.get(unit.lower(), 1)
        if not low <= value <= high:
            raise ValueError(f"{name} {shown(word)} is out of range; it must be from {low:g} to {high:g}")
        return value


def _ungrouped(word: str) -> str:
    """Drop a thousands mark where a decimal mark after it leaves no doubt, as in 1,200.5 and 1.200,5."""
    return re.sub(r"^(-?\d{1,3})(?:,(?=\d{3}\.\d)|\.(?=\d{3},\d))", r"\1", word)


def _site(record: Record, cells: _Cells, known: dict[str, _Traits]) -> Site:
    """`known` holds the traits read so far, by their text: a long list has few that differ."""
    latitude, longitude = _place(cells)
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        hint = "they must be degrees, not metres" if abs(longitude) > 1000 else "are they swapped?"
        raise ValueError(f"latitude {latitude:g}, longitude {longitude:g} is not on the Earth; {hint}")
    if (key := repr([item for item in record.fields.items() if item[0] not in _OWN_FIELDS])) not in known:
        known[key] = _traits(cells)
    name = "" if (name := record.fields.get("name")) is None else str(name).strip()
    return Site(
        record.place, latitude, longitude, name, *known[key], record.fields.get("grants"), record.position
    )


def _traits(cells: _Cells) -> _Traits:
    height, above_sea = _height(cells)
    category = cells.text("category").upper()
    category = re.sub(r"^CAT(EGORY)?[ ._-]*", "", category) if len(category) > 1 else category
    if category not in ("", "A", "B"):
        raise ValueError(f"category {shown(cells.text('category'))} must be A or B")
    receivers = cells.number("receivers", 0, 10_000, {})
    if receivers % 1 > 0:
        raise ValueError(f"receivers {receivers:g} is not a whole number")
    azimuth = cells.number("azimuth", -360, 360, _DEGREES)
    omni = cells.text("beamwidth").lower().startswith("omni")
    beamwidth = 360 if omni else cells.number("beamwidth", 0, 360, _DEGREES)
    if beamwidth in (0, 360):
        azimuth = beamwidth = math.nan
    indoor, eirp = _indoor(cells.text("indoor").lower()), cells.number("eirp", -130, 130, {"dbm": 1})
    gain = _seldom_needed(cells, "gain", (-127, 128), {"dbi": 1, "db": 1}, math.nan)
    downtilt = _seldom_needed(cells, "downtilt", (-90, 90), _DEGREES, math.inf)
    return height, azimuth, category, indoor, receivers, eirp, above_sea, beamwidth, gain, downtilt


def _seldom_needed(
    cells: _Cells, name: str, span: tuple[float, float], units: dict[str, float], unread: float
) -> float:
    """Most studies do not need it, so one that cannot be read is left to those that do, as `unread`."""
    try:
        return cells.number(name, *span, units)
    except ValueError:
        return unread


def _place(cells: _Cells) -> tuple[float, float]:
    if "latitude" not in cells.fields and (both := cells.raw("lat_lon") or cells.raw("lon_lat")):
        latitude, longitude = pair(both, longitude_first="lon_lat" in cells.fields)
        return angle(latitude, "latitude"), angle(longitude, "longitude")
    return _coordinate(cells, "latitude"), _coordinate(cells, "longitude")


def _coordinate(cells: _Cells, name: str) -> float:
    if cells.fields.keys().isdisjoint(_PARTS[name]) or not any(parts := list(map(cells.text, _PARTS[name]))):
        return angle(cells.raw(name), name)
    return joined(name, cells.raw(name), *parts)


def _height(cells: _Cells) -> tuple[float, bool]:
    """In metres, and whether it is above sea level."""
    reference = cells.text("height_type").upper() or "AGL"
    if reference not in _HEIGHT_TYPES:
        raise ValueError(f"height type {shown(reference)} must be AGL or AMSL")
    name = next((n for n in ("height", "height_ft", "height_amsl", "height_amsl_ft") if cells.text(n)), None)
    if name is None:
        return math.nan, False
    above_sea = _HEIGHT_TYPES[reference] or "amsl" in name
    unit = FOOT_M if name.endswith("_ft") else 1.0
    low, high = (end / unit for end in _HEIGHT_RANGE_M[above_sea])
    return unit * cells.number(name, low, high, {w: m / unit for w, m in _METRES.items()}), above_sea


def _indoor(word: str) -> bool:
    try:
        return word in ("indoor", "indoors", "x") or (word not in ("", "outdoor", "outdoors") and truth(word))
    except ValueError as error:
        raise ValueError(f"indoor {error}") from None
