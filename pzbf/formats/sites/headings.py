"""Work out which column of a site list gives which field, from its heading and the setting `site_columns`."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pzbf.core.errors import InputError, suggestion
from pzbf.core.typed import tidy
from pzbf.formats.sites.degrees import pair
from pzbf.formats.spreadsheet import TITLE_ROWS

Columns = dict[str, list[int]]  # each field, and the columns that give it
SECTOR = "sector_azimuth_"  # followed by a number, this names the field of one of a mast's azimuths

_LAT, _LON = r"(site)?lat(itude)?", r"(site)?(lon|lng|long|longitude)"
_DEGREES = r"(d|deg(rees?)?|dd|dms|decimal(degrees)?)?(wgs84)?"
_HEIGHT, _METRES, _FEET = r"(antenna|site)?height", r"(m|met(er|re)s)?", r"(ft|feet)"
_AGL, _AMSL = r"(agl|aboveground(level)?)?", r"(amsl|msl|asl|above(mean)?sealevel)"
_EIRP, _PER_10_MHZ, UNIT_HEADING = r"eirp(capability)?", r"((per)?10mhz)?", r"(units?|uom)"
_FREQUENCY, _HERTZ = r"(tx)?(freq(uency)?|channel|f)", r"([kmg]?hz)?"
_LOW, _HIGH = r"(lo|low|lower|lowest|min|start|from)", r"(hi|high|upper|highest|max|end|stop|to)"
_BANDWIDTH = r"((channel|carrier)?(bandwidth|bw)|channelwidth)"
_SECTOR_AZIMUTH = r"(az|azi|(antenna)?azimuth)(deg)?(sector)?\d\d?(deg)?|sector\d\d?(az|azi|azimuth)(deg)?"
# A heading is matched with only its letters and digits kept, so "Height (m)" is "heightm".
_POSITIONS = (  # the ways in which columns can give a position, best first
    {
        "latitude": rf"{_LAT}({_DEGREES}|n)",
        "longitude": rf"{_LON}({_DEGREES}|e)",
        "latitude_minutes": rf"{_LAT}(m|min(ute)?s?)",
        "latitude_seconds": rf"{_LAT}sec(ond)?s?",
        "latitude_hemisphere": rf"{_LAT}(dir(ection)?|hem(i|isphere)?|ref|ns)|ns",
        "longitude_minutes": rf"{_LON}(m|min(ute)?s?)",
        "longitude_seconds": rf"{_LON}(s|sec(ond)?s?)",
        "longitude_hemisphere": rf"{_LON}(dir(ection)?|hem(i|isphere)?|ref|ew)|ew",
    },
    {
        "latitude": r"(point)?y(coord(inate)?)?|ylat(itude)?",
        "longitude": r"(point)?x(coord(inate)?)?|xlon(g|gitude)?",
    },
    {
        "lat_lon": rf"(gps)?(coord(inate)?s?|position|location)?{_LAT}{_LON}"
        r"|gps|(gps)?coord(inate)?s?|wkt|geom(etry)?"
    },
    {"lon_lat": rf"(coord(inate)?s?|position|location)?{_LON}{_LAT}"},
    {"lat_lon": r"position|location"},
    {"east_km": r"eastkm", "north_km": r"northkm"},  # on a plain map
)
_OTHERS = {
    "name": r"name|sitename",
    "height": rf"{_HEIGHT}{_AGL}{_METRES}{_AGL}",
    "height_ft": rf"{_HEIGHT}{_AGL}{_FEET}{_AGL}",
    "height_amsl": rf"{_HEIGHT}({_AMSL}{_METRES}|{_METRES}{_AMSL})",
    "height_amsl_ft": rf"{_HEIGHT}({_AMSL}{_FEET}|{_FEET}{_AMSL})",
    "height_type": r"heighttype",
    "azimuth": r"(antenna)?azimuth(deg(rees)?)?",
    "beamwidth": r"(antenna|horizontal)?beamwidth(deg(rees)?)?",
    "gain": r"(antenna)?gain(dbi)?",
    "downtilt": r"(antenna)?(mech(anical)?)?downtilt(deg(rees)?)?",
    "pattern": r"(antenna)?pattern(file(name)?)?|msi(file)?",
    "category": r"(cbsd|site)?category",
    "indoor": r"indoors?|indoordeployment",
    "receivers": r"receivers(persite)?",
    "eirp": rf"{_EIRP}{_PER_10_MHZ}",
    "eirp_dbm": rf"{_EIRP}dbm{_PER_10_MHZ}",
    "eirp_dbw": rf"{_EIRP}dbw{_PER_10_MHZ}",
    "eirp_mw": rf"{_EIRP}(mw|milliwatts?){_PER_10_MHZ}",
    "eirp_w": rf"{_EIRP}(w|watts?){_PER_10_MHZ}",
    "eirp_kw": rf"{_EIRP}(kw|kilowatts?){_PER_10_MHZ}",
    "eirp_dbm_mhz": r"(max)?eirpdbm(per)?mhz",
    "eirp_dbw_mhz": r"(max)?eirpdbw(per)?mhz",
    "frequency": rf"(cent(er|re)|carrier|tx|channel)?freq(uency)?(range)?{_HERTZ}|channel(range)?[kmg]hz",
    "low_frequency": rf"({_LOW}{_FREQUENCY}|{_FREQUENCY}{_LOW}){_HERTZ}|{_LOW}[kmg]hz",
    "high_frequency": rf"({_HIGH}{_FREQUENCY}|{_FREQUENCY}{_HIGH}){_HERTZ}|{_HIGH}[kmg]hz",
    "bandwidth": _BANDWIDTH,
    **{f"bandwidth_{unit}": _BANDWIDTH + unit for unit in ("hz", "khz", "mhz", "ghz")},
    "eirp_unit": _EIRP + UNIT_HEADING,
    "height_unit": _HEIGHT + UNIT_HEADING,
    "frequency_unit": rf"freq(uency)?{UNIT_HEADING}",
    "bandwidth_unit": _BANDWIDTH + UNIT_HEADING,
    **{
        f"{name}_unit": rf"(antenna)?{name}{UNIT_HEADING}"
        for name in ("azimuth", "beamwidth", "downtilt", "gain")
    },
}
_SECOND_CHOICE_NAMES = ("site", "siteid", "id")
_DBF_CUTS = {  # a shapefile keeps ten characters of a heading
    **{"heighttyp": "heighttype", "indoordepl": "indoor", "cbsdcatego": "category", "eirpcapabi": "eirp"},
    **{"antennaazi": "azimuth", "antennabea": "beamwidth", "antennagai": "gain", "antennadow": "downtilt"},
    **{"heightuni": "heightunit", "lowfreque": "lowfreq", "lowfrequen": "lowfreq", "highfrequ": "highfreq"},
    **{"highfreque": "highfreq"},
}
UNUSED = "unused"  # a column whose heading begins with this word is ignored with no warning


class Reading(NamedTuple):
    headings: tuple[tuple[str, str], ...] = ()  # each a heading of the file, and pzbf's heading for it
    sectors: bool = True  # whether a row with several azimuths is a device for each

    def renamed(self, titles: Iterable[str]) -> list[str]:
        """The titles, with pzbf's headings in place of the file's own."""
        if not self.headings:
            return list(titles)
        ours = {_letters(own): f"{UNUSED} {own}" if name == UNUSED else name for own, name in self.headings}
        return [ours.get(_letters(title), title) for title in titles]

    def check_found(self, titles: Iterable[str]) -> None:
        """Raise ValueError unless the file has every heading that the user named."""
        titles = list(titles)
        present = set(map(_letters, titles))
        for own, _ in self.headings:
            if _letters(own) not in present:
                listed = ", ".join(title for title in titles[:30] if title.strip())
                raise ValueError(f"site_columns names {own!r}, which is not among the headings: {listed}")


def _letters(title: str) -> str:
    """A heading's letters and digits in any script, so that case and punctuation do not matter."""
    return re.sub(r"[\W_]", "", tidy(title[:200]).casefold())


def plain_heading(title: Any) -> str:
    word = re.sub("[^a-z0-9]", "", tidy(str(title)[:80]).lower())
    return _DBF_CUTS.get(word, word)


def _matches(titles: list[str], forms: dict[str, str]) -> Columns:
    found = {name: [i for i, t in enumerate(titles) if re.fullmatch(form, t)] for name, form in forms.items()}
    return {name: columns for name, columns in found.items() if columns}


def position_columns(header: Sequence[Any], way: int) -> Columns:
    """The columns that give a whole position in the form `_POSITIONS[way]`, or none."""
    titles = [plain_heading(title) for title in header]
    columns = _matches(titles, _POSITIONS[way])
    if "latitude_minutes" in columns and "lats" in titles:
        columns.setdefault("latitude_seconds", []).append(titles.index("lats"))
    for name in {"latitude", "longitude"} & columns.keys():  # beside a plain heading, lat_dms is a copy
        plain = [i for i in columns[name] if not titles[i].endswith("dms")]
        columns[name] = plain or columns[name]
    ways = {"latitude", "longitude"}, {"lat_lon"}, {"lon_lat"}, {"east_km", "north_km"}
    whole = any(names <= columns.keys() for names in ways)
    return columns if whole else {}


def other_columns(header: Sequence[Any], sectors: bool = True) -> Columns:
    """The columns that give anything but the position. Without `sectors`, numbered azimuths are not used."""
    titles = [plain_heading(title) for title in header]
    columns = _matches(titles, _OTHERS)
    if second := [titles.index(title) for title in _SECOND_CHOICE_NAMES if title in titles]:
        columns.setdefault("name", second[:1])
    for name in {"height_unit", "eirp_unit"} & columns.keys():
        quantity = name.removesuffix("_unit")
        if not any(other.startswith(quantity) for other in columns.keys() - {name, "height_type"}):
            del columns[name]  # the quantity is then under an unknown heading, which `unused_note` refuses
    if "height_unit" in columns and (metric := [i for i in columns.get("height", ()) if "m" in titles[i]]):
        columns["height_m"] = metric  # so that a unit in the heading is compared with that in the column
        del columns["height"]
    numbered = [i for i, title in enumerate(titles) if re.fullmatch(_SECTOR_AZIMUTH, title)]
    if sectors and numbered and len(azimuths := sorted(numbered + columns.get("azimuth", []))) > 1:
        columns.pop("azimuth", None)
        columns |= {f"{SECTOR}{number}": [i] for number, i in enumerate(azimuths)}
    return columns


def check_headings(reading: Reading) -> None:
    """Refuse a heading that the user takes for one of pzbf's, and that pzbf does not read."""
    forms = [UNUSED, _SECTOR_AZIMUTH, *_OTHERS.values(), *(f for way in _POSITIONS for f in way.values())]

    def is_ours(title: str) -> bool:
        return any(re.fullmatch(form, plain_heading(title)) for form in forms)

    for own, name in reading.headings:
        if not is_ours(name):
            choices = ["latitude", "longitude", "coordinates", "east_km", "north_km", *_OTHERS, UNUSED]
            hint = f"write the file's heading first, as {name}: {own}" if is_ours(own) else ""
            raise InputError(
                f"site_columns: pzbf has no column {name!r}; {hint or suggestion(name.lower(), choices)}"
            )


def find_header(tables: list[list[list[str]]], reading: Reading) -> tuple[int, int, Columns] | None:
    """Find a header among the first rows of `tables`, which may be one file cut at several delimiters.

    Returns the index of the table, the header's row, and the columns that give the position.
    """
    for way in range(len(_POSITIONS)):
        for table, rows in enumerate(tables):
            for number, row in enumerate(islice(rows, TITLE_ROWS)):
                columns = position_columns(reading.renamed(row), way)
                if len(columns) > 1 or (columns and _holds_pairs(rows[number + 1 :], *columns.values())):
                    return table, number, columns
    return None


def _holds_pairs(rows: list[list[str]], columns: list[int]) -> bool:
    """Whether the first filled row has a position in this column.

    A column called Location may be an address.
    """
    row = next((row for row in rows if "".join(row).strip() and not row[0].startswith("#")), [])
    try:
        return bool(pair(tidy(row[columns[0]]), False))
    except (ValueError, IndexError):
        return False
