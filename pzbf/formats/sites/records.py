"""From a record's typed fields to a site. Every format of site list ends here."""

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pzbf.core import limits
from pzbf.core.errors import InputError, faults_after, shown
from pzbf.core.typed import truth
from pzbf.core.units import FOOT_M
from pzbf.core.wording import some_of
from pzbf.formats.sites.cbrs_grants import Grant
from pzbf.formats.sites.channel_columns import row_grants
from pzbf.formats.sites.degrees import HEMISPHERES, angle, joined, pair
from pzbf.formats.sites.headings import SECTOR
from pzbf.formats.sites.power import eirp_dbm
from pzbf.formats.sites.record_values import RecordValues
from pzbf.formats.sites.site import SECTOR_BEAMWIDTH_DEG, Site, SiteList, sectors_of
from pzbf.formats.sites.unread_columns import own_columns

WIDEST_MAP_KM = 2000  # the farthest that a site may be from a plain map's centre; more is probably metres
_METRES = dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
_METRES |= dict.fromkeys(("ft", "foot", "feet", "'", "′"), FOOT_M)
_DEGREES = dict.fromkeys(("°", "deg", "degree", "degrees"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "radian", "radians"), math.degrees(1))
# The fields that give a height, the first preferred, and the unit that each one's heading states.
HEIGHT_FIELDS = {"height": "", "height_m": "m", "height_ft": "ft", "height_amsl": "", "height_amsl_ft": "ft"}
_FREQUENCIES = ("frequency", "low_frequency", "high_frequency")
_HEIGHT_TYPES = {"AGL": False} | dict.fromkeys(("AMSL", "MSL", "ASL"), True)
_HEIGHT_RANGE_M = {False: (-100, 3000), True: (-500, 9000)}  # an indoor antenna may be below ground
_PARTS = {name: (f"{name}_minutes", f"{name}_seconds", f"{name}_hemisphere") for name in HEMISPHERES}
# The starts of the names of the fields that differ from site to site.
_OWN_FIELDS = ("latitude", "longitude", "east_km", "north_km", "name", "pattern", "grants", SECTOR)
_Grants = tuple[Grant, ...] | None
# The fields of a Site from height_m to downtilt_deg.
_Traits = tuple[float, float, str, bool, float, float, bool, float, float, float]


class Record(NamedTuple):
    place: str  # for messages
    position: int
    fields: dict[str, Any]  # by the names of the fields in headings.py, and `grants`
    own: Mapping[str, Any]  # the cells that pzbf does not read, by their headings


def collect(
    path: Path,
    records: Iterable[Record],
    notes: list[str],
    decimal_comma: bool = False,
    registered: bool = False,
    unused: Iterable[str] = (),
) -> SiteList:
    """Turn records into a site list. The first bad record raises an error that says where in the file it is.

    `registered` and `unused` are as in `SiteList`.
    """
    sites, known, not_available = list[Site](), dict[str, tuple[_Traits, _Grants]](), []
    masts, unbounded, own = 0, [], list[Mapping[str, Any]]()
    for record in records:
        not_available += [
            f"{record.place} ({name})" for name, cell in record.fields.items() if cell == "#N/A"
        ]
        cells = RecordValues(record.fields, decimal_comma)
        with faults_after(f"{path}, {record.place}:"):
            devices = _devices(_site(record, cells, known), cells)
        sites += devices
        own += [record.own] * len(devices)
        masts += len(devices) > 1
        if devices[0].grants is None and any(map(cells.text, _FREQUENCIES)):
            unbounded.append(record.place)
        if len(sites) > limits.SITES:
            remedy = ", counting each sector; mast_sectors: false counts a mast once" if masts else ""
            raise InputError(f"{path} has more than the limit of {limits.SITES:,} sites{remedy}")
    if not sites:
        raise InputError("; ".join([f"{path} lists no sites", *notes]))
    if not_available:
        notes.append(
            f"warning: the error #N/A is taken as a blank, so a default applies: {some_of(not_available)}"
        )
    if unbounded:
        notes.append(
            "warning: a frequency with no bandwidth bounds no channel, so these count in all: "
            + some_of(unbounded)
        )
    if masts:
        notes.append(
            f"{masts:,} masts have a device for each sector, {SECTOR_BEAMWIDTH_DEG:g} degrees wide unless a "
            f"beamwidth is given, which makes {len(sites):,} devices; mast_sectors: false reads each as one"
        )
    return SiteList(path, sites, notes, registered, tuple(unused), own_columns(own, notes))


def _site(record: Record, cells: RecordValues, known: dict[str, tuple[_Traits, _Grants]]) -> Site:
    """One record as a site.

    `known` caches the parsed traits and channels by their text, since few of them differ in a long list.
    """
    on_map: dict[str, Any] = {
        name: _kilometres(cells, name) for name in ("east_km", "north_km") if name in cells.fields
    }
    latitude, longitude = (math.nan, math.nan) if on_map else _on_the_earth(cells)
    shared = [item for item in record.fields.items() if not item[0].startswith(_OWN_FIELDS)]
    if (key := repr(shared)) not in known:
        known[key] = _traits(cells), row_grants(cells)
    traits, grants = known[key]
    name = "" if (name := record.fields.get("name")) is None else str(name).strip()
    grants = record.fields.get("grants", grants)
    pattern = str(record.fields["pattern"]).strip() if cells.text("pattern") else ""
    return Site(record.place, latitude, longitude, name, *traits, grants, record.position, pattern, **on_map)


def _devices(site: Site, cells: RecordValues) -> list[Site]:
    """The site itself; or, in a table with a column for each sector, its sectors."""
    if not (columns := [name for name in cells.fields if name.startswith(SECTOR)]):
        return [site]
    devices = sectors_of(site, [_angle_deg(cells, name, "azimuth", -360) for name in columns])
    if not math.isnan(site.beamwidth_deg):
        return devices
    if cells.text("beamwidth"):  # the stated beamwidth means omnidirectional
        return [device._replace(azimuth_deg=math.nan) for device in devices]
    if len(devices) == 1:
        return devices
    return [device._replace(beamwidth_deg=SECTOR_BEAMWIDTH_DEG) for device in devices]


def _angle_deg(cells: RecordValues, name: str, quantity: str, low: float) -> float:
    return cells.number(name, low, 360, _DEGREES, cells.text(f"{quantity}_unit"))


def _traits(cells: RecordValues) -> _Traits:
    height, above_sea = _height(cells)
    category = cells.text("category").upper()
    category = re.sub(r"^CAT(EGORY)?[ ._-]*", "", category) if len(category) > 1 else category
    if category not in ("", "A", "B"):
        raise ValueError(f"category {shown(cells.text('category'))} must be A or B")
    receivers = cells.number("receivers", 0, 10_000, {})
    if receivers % 1 > 0:
        raise ValueError(f"receivers {receivers:g} is not a whole number")
    azimuth = _angle_deg(cells, "azimuth", "azimuth", -360)
    omni = cells.text("beamwidth").lower().startswith("omni")
    beamwidth = 360 if omni else _angle_deg(cells, "beamwidth", "beamwidth", 0)
    if beamwidth in (0, 360):
        azimuth = beamwidth = math.nan
    indoor, eirp = _indoor(cells.text("indoor").lower()), eirp_dbm(cells)
    gain = _seldom_needed(cells, "gain", (-127, 128), {"dbi": 1, "db": 1}, math.nan)
    downtilt = _seldom_needed(cells, "downtilt", (-90, 90), _DEGREES, math.inf)
    return height, azimuth, category, indoor, receivers, eirp, above_sea, beamwidth, gain, downtilt


def _seldom_needed(
    cells: RecordValues, name: str, span: tuple[float, float], units: dict[str, float], unread: float
) -> float:
    """A number that most studies do not use.

    If it cannot be read, the value `unread` is returned, and only a study that needs the number reports it.
    """
    try:
        return cells.number(name, *span, units, cells.text(f"{name}_unit"))
    except ValueError:
        return unread


def _kilometres(cells: RecordValues, name: str) -> float:
    if not cells.text(name):
        raise ValueError(f"{name} is blank")
    return cells.number(name, -WIDEST_MAP_KM, WIDEST_MAP_KM, {"km": 1.0})


def _on_the_earth(cells: RecordValues) -> tuple[float, float]:
    latitude, longitude = _place(cells)
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        hint = "they must be degrees, not metres" if abs(longitude) > 1000 else "are they swapped?"
        raise ValueError(f"latitude {latitude:g}, longitude {longitude:g} is not on the Earth; {hint}")
    return latitude, longitude


def _place(cells: RecordValues) -> tuple[float, float]:
    if "latitude" not in cells.fields and (both := cells.raw("lat_lon") or cells.raw("lon_lat")):
        latitude, longitude = pair(both, longitude_first="lon_lat" in cells.fields)
        return angle(latitude, "latitude"), angle(longitude, "longitude")
    return _coordinate(cells, "latitude"), _coordinate(cells, "longitude")


def _coordinate(cells: RecordValues, name: str) -> float:
    if cells.fields.keys().isdisjoint(_PARTS[name]) or not any(parts := list(map(cells.text, _PARTS[name]))):
        return angle(cells.raw(name), name)
    return joined(name, cells.raw(name), *parts)


def _height(cells: RecordValues) -> tuple[float, bool]:
    """The site's height in metres, and whether that is above sea level rather than above the ground."""
    reference = cells.text("height_type").upper() or "AGL"
    if reference not in _HEIGHT_TYPES:
        raise ValueError(f"height type {shown(reference)} must be AGL or AMSL")
    name = next(filter(cells.text, HEIGHT_FIELDS), None)
    if name is None:
        return math.nan, False
    above_sea = _HEIGHT_TYPES[reference] or "amsl" in name
    in_heading = HEIGHT_FIELDS[name]
    unit = cells.unit_beside("height", name, in_heading)
    if in_heading and _METRES.get(unit.lower()) != _METRES[in_heading]:
        raise ValueError(
            f"the heading of the height says {in_heading}, but height_unit says {unit}; keep one"
        )
    return cells.number(name, *_HEIGHT_RANGE_M[above_sea], _METRES, unit), above_sea


def _indoor(word: str) -> bool:
    with faults_after("indoor"):
        return word in ("indoor", "indoors", "x") or (word not in ("", "outdoor", "outdoors") and truth(word))
