"""A list of transmitter sites, and how one site's typed fields are read."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, shown
from pzbf.core.typed import split_number, tidy, truth

FOOT_M = 0.3048
_BLANK = ("", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan")
_DEGREES = re.compile(
    r"([NSEW]?) *(-?[\d.,]+) *(?:°|deg)? *(?:([\d.,]+) *['′’] *(?:([\d.,]+) *(?:\"|''|′′|”))?)? *([NSEW]?)",
    re.I,
)


class Site(NamedTuple):
    """NaN, or an empty text, stands for a field that the file does not give."""

    place: str  # where in the file, for messages
    latitude: float
    longitude: float
    name: str
    height_m: float  # above ground
    azimuth_deg: float
    category: str
    indoor: bool
    receivers: float
    eirp_dbm: float  # over 10 MHz
    above_sea: bool  # a height was given, but above sea level


@dataclass(frozen=True)
class SiteList:
    """The sites of one file, with notes on what in it was not used."""

    path: Path
    sites: list[Site]
    notes: list[str]

    def column(self, name: str) -> Array:
        return np.array([getattr(site, name) for site in self.sites])


def collect(
    path: Path, records: Iterable[tuple[str, dict[str, Any]]], notes: list[str], decimal_comma: bool = False
) -> SiteList:
    """Read (place, fields) records. The first bad one stops the reading, and is named by its place."""
    sites = []
    for place, record in records:
        try:
            sites.append(_site(place, record, decimal_comma))
        except ValueError as error:
            raise InputError(f"{path}, {place}: {error}") from None
        if len(sites) > limits.SITES:
            raise InputError(f"{path} has more than the limit of {limits.SITES:,} sites")
    if not sites:
        raise InputError(f"{path} lists no sites")
    if above_sea := sum(site.above_sea for site in sites):
        notes = [
            *notes,
            f"{above_sea:,} heights are above sea level (AMSL) and not used; site_height_m stands in",
        ]
    return SiteList(path, sites, notes)


def _site(place: str, record: dict[str, Any], decimal_comma: bool) -> Site:
    def text(name: str) -> str:
        if (value := record.get(name)) is None:
            return ""
        word = tidy(str(value))
        return "" if word.lower() in _BLANK else word

    def number(name: str, low: float, high: float, units: dict[str, float]) -> float:
        if name not in record or not (word := text(name)):
            return math.nan
        try:
            value = float(word)
        except ValueError:
            try:
                exact, unit = split_number(word, decimal_comma)
            except ValueError as error:
                raise ValueError(f"{name} {error}") from None
            if unit and unit.lower() not in units:
                raise ValueError(f"{name} {shown(word)} has the wrong unit") from None
            value = float(exact) * units.get(unit.lower(), 1)
        if not low <= value <= high:
            raise ValueError(f"{name} {shown(word)} is out of range; it must be from {low:g} to {high:g}")
        return value

    latitude, longitude = coordinate(record, "latitude", "NS"), coordinate(record, "longitude", "EW")
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise ValueError(
            f"latitude {latitude:g}, longitude {longitude:g} is not on the Earth; are they swapped?"
        )
    reference = text("height_type").upper() or "AGL"
    if reference not in ("AGL", "AMSL"):
        raise ValueError(f"height type {shown(reference)} must be AGL or AMSL")
    height = math.nan
    if reference == "AGL":  # a registration may put an indoor antenna below ground
        height = number("height", -100, 3000, {"m": 1, "ft": FOOT_M})
        height = FOOT_M * number("height_ft", -300, 9840, {"ft": 1}) if math.isnan(height) else height
    category = text("category").upper()
    category = re.sub(r"^CAT(EGORY)?[ ._-]*", "", category) if len(category) > 1 else category
    if category not in ("", "A", "B"):
        raise ValueError(f"category {shown(text('category'))} must be A or B")
    setting = text("indoor").lower()
    try:
        indoor = setting in ("indoor", "indoors", "x") or (
            setting not in ("", "outdoor", "outdoors") and truth(setting)
        )
    except ValueError as error:
        raise ValueError(f"indoor {error}") from None
    receivers = number("receivers", 0, 10_000, {})
    if receivers % 1 > 0:
        raise ValueError(f"receivers {receivers:g} is not a whole number")
    return Site(
        place,
        latitude,
        longitude,
        str(record.get("name") or "").strip(),
        height,
        number("azimuth", -360, 360, {"°": 1, "deg": 1}),
        category,
        indoor,
        receivers,
        number("eirp", -130, 130, {"dbm": 1}),
        reference == "AMSL" and bool(text("height") or text("height_ft")),
    )


def coordinate(record: dict[str, Any], name: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere's letter."""
    given = record.get(name)
    word = "" if given is None else tidy(str(given)).lstrip("'")
    if not word:
        raise ValueError(f"{name} is missing")
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        match = _DEGREES.fullmatch(word[:80])
        letter = (match[1] + match[5]).upper() if match else "?"
        parts = [part.replace(",", ".") for part in match.groups("0")[1:4]] if match else []
        if (
            not match
            or letter not in ("", *hemispheres)
            or not all(re.fullmatch(r"-?\d+\.?\d*", p) for p in parts)
        ):
            raise ValueError(f"{name} {shown(word)} is not a number of degrees") from None
        value = sum(abs(float(part)) / 60**i for i, part in enumerate(parts))
        value = -value if letter == hemispheres[1] or parts[0].startswith("-") else value
    if not math.isfinite(value):
        raise ValueError(f"{name} {shown(word)} is not finite")
    return value
