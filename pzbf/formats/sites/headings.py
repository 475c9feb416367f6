"""What the headings of a table mean, and which unused ones are too dangerous to pass over."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from pzbf.core.errors import InputError, suggestion
from pzbf.core.typed import tidy
from pzbf.formats.sites.degrees import pair
from pzbf.formats.sites.reading import UNUSED, Reading
from pzbf.formats.sites.record_values import BLANK
from pzbf.formats.spreadsheet import TITLE_ROWS

Columns = dict[str, list[int]]  # each field, and the columns that give it
SECTOR = "sector_azimuth_"  # with a number, the field of one of a mast's azimuths

_LAT, _LON = r"(site)?lat(itude)?", r"(site)?(lon|lng|long|longitude)"
_DEGREES = r"(d|deg(rees?)?|dd|dms|decimal(degrees)?)?(wgs84)?"
_HEIGHT, _METRES, _FEET = r"(antenna|site)?height", r"(m|met(er|re)s)?", r"(ft|feet)"
_AGL, _AMSL = r"(agl|aboveground(level)?)?", r"(amsl|msl|asl|above(mean)?sealevel)"
_EIRP, _PER_10_MHZ, _UNIT = r"eirp(capability)?", r"((per)?10mhz)?", r"(units?|uom)"
_FREQUENCY, _HERTZ = r"(tx)?(freq(uency)?|channel|f)", r"([kmg]?hz)?"
_LOW, _HIGH = r"(lo|low|lower|lowest|min|start|from)", r"(hi|high|upper|highest|max|end|stop|to)"
_BANDWIDTH = r"((channel|carrier)?(bandwidth|bw)|channelwidth)"
_SECTOR_AZIMUTH = r"(az|azi|(antenna)?azimuth)(deg)?(sector)?\d\d?(deg)?|sector\d\d?(az|azi|azimuth)(deg)?"
# A heading is matched with only its letters and digits kept, so "Height (m)" is "heightm".
_POSITIONS = (  # the ways to give one, best first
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
    "eirp_unit": _EIRP + _UNIT,
    "height_unit": _HEIGHT + _UNIT,
    "frequency_unit": rf"freq(uency)?{_UNIT}",
    "bandwidth_unit": _BANDWIDTH + _UNIT,
    **{f"{name}_unit": rf"(antenna)?{name}{_UNIT}" for name in ("azimuth", "beamwidth", "downtilt", "gain")},
}
_SECOND_CHOICE_NAMES = ("site", "siteid", "id")
_DBF_CUTS = {  # a shapefile keeps ten characters of a heading
    **{"heighttyp": "heighttype", "indoordepl": "indoor", "cbsdcatego": "category", "eirpcapabi": "eirp"},
    **{"antennaazi": "azimuth", "antennabea": "beamwidth", "antennagai": "gain", "antennadow": "downtilt"},
    **{"heightuni": "heightunit", "lowfreque": "lowfreq", "lowfrequen": "lowfreq", "highfrequ": "highfreq"},
    **{"highfreque": "highfreq"},
}

# What an unused heading suggests, by any of its words or as a whole; and the headings that are read.
_SUSPECT = {
    "position": (
        r"(lat|lon|lng|long)(deg|min|sec|dir|hem)\w*|lats?|lon|lng|long|\w*(lat|long)itude\w*|hemisphere"
        r"|(east|north)ing",
        r"x|y|deg(rees)?|min(ute)?s?|sec(ond)?s?|n s|e w|datum|crs|epsg|srid",
        "latitude and longitude in WGS 84 (or lat_degrees, lat_minutes, lat_seconds, lat_direction)",
    ),
    "height": (
        r"\w*height\w*|(ant)?(ht|hgt)|alt|\w*altitude\w*|elev|\w*elevation\w*|\w*(agl|amsl)|asl|msl|haat"
        r"|(antenna)?hei(gh?)?",
        r"antenna he|(z|h)( m)?|(h )?(ft|feet)",
        "height, height_ft or height_amsl",
    ),
    "power": (
        r"\w*(eirp|power|pwr|dbm|dbw)\w*|erp|ptx|watts?",
        r"(p|tx)( w| mw)?",
        "eirp (dBm over 10 MHz), eirp_dbw, eirp_w, eirp_mw or eirp_dbm_mhz",
    ),
}
_LABELS = {"name", "id", "description", "note", "notes", "date", "source", "supply"}  # as in alt_name
_UNIT_WORD = r"[ck]?m|ft|f(oo|ee)t|met(er|re)s?|[kmuμ]?w(/.*)?|(milli|kilo)?watts?|db[mwk].*"
_MEASURE = re.compile(  # a cell that holds a quantity, or a part of one
    r"[\[(~<>'+-]*[nsew]? *[.,]?\d.*|[nsew]|north|south|east|west"
    rf"|{_UNIT_WORD}|a?msl|asl|(nad|ed|osgb|epsg).*"
)
_OF_CHANNEL = re.compile(r"\w*(freq|arfcn)\w*|channel|chan|bandwidth|bw|[kmg]hz")  # a word of a heading
_WGS_84 = re.compile(r"wgs.?(19)?84|nad.?83|etrs.?89|(epsg:)?(4326|4269|4258)(\.0)?")


def _plain(title: Any) -> str:
    word = re.sub("[^a-z0-9]", "", tidy(str(title)[:80]).lower())
    return _DBF_CUTS.get(word, word)


def _matches(titles: list[str], forms: dict[str, str]) -> Columns:
    found = {name: [i for i, t in enumerate(titles) if re.fullmatch(form, t)] for name, form in forms.items()}
    return {name: columns for name, columns in found.items() if columns}


def position_columns(header: Sequence[Any], way: int) -> Columns:
    """The columns that give a whole position in that way, or none."""
    titles = [_plain(title) for title in header]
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
    titles = [_plain(title) for title in header]
    columns = _matches(titles, _OTHERS)
    if second := [titles.index(title) for title in _SECOND_CHOICE_NAMES if title in titles]:
        columns.setdefault("name", second[:1])
    for name in {"height_unit", "eirp_unit"} & columns.keys():
        quantity = name.removesuffix("_unit")
        if not any(other.startswith(quantity) for other in columns.keys() - {name, "height_type"}):
            del columns[name]  # its quantity must stand under some other heading, which `unused_note` refuses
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
        return any(re.fullmatch(form, _plain(title)) for form in forms)

    for own, name in reading.headings:
        if not is_ours(name):
            choices = ["latitude", "longitude", "coordinates", "east_km", "north_km", *_OTHERS, UNUSED]
            hint = f"write the file's heading first, as {name}: {own}" if is_ours(own) else ""
            raise InputError(
                f"site_columns: pzbf has no column {name!r}; {hint or suggestion(name.lower(), choices)}"
            )


def find_header(tables: list[list[list[str]]], reading: Reading) -> tuple[int, int, Columns] | None:
    """Which of several readings of a table's top has a header, in which row, and its position's columns."""
    for way in range(len(_POSITIONS)):
        for table, rows in enumerate(tables):
            for number, row in enumerate(islice(rows, TITLE_ROWS)):
                columns = position_columns(reading.renamed(row), way)
                if len(columns) > 1 or (columns and _holds_pairs(rows[number + 1 :], *columns.values())):
                    return table, number, columns
    return None


def _holds_pairs(rows: list[list[str]], columns: list[int]) -> bool:
    """Whether the first filled row holds a position there. A title or an address may be called Location."""
    row = next((row for row in rows if "".join(row).strip() and not row[0].startswith("#")), [])
    try:
        return bool(pair(tidy(row[columns[0]]), False))
    except (ValueError, IndexError):
        return False


def unused_note(unused: dict[str, list[Any]], placed: bool = False) -> list[str]:
    """The note on columns that are not used, given with their cells.

    One that looks like part of a position, height or power is a ValueError: to drop it could leave the radar
    unprotected. A whole second position is only a copy, as is any position if the sites are `placed` already.
    """
    titles = {title: _plain(title) for title in unused}
    copies = [{"x", "y"}, {"pointx", "pointy"}, {"easting", "northing"}, {"latdms", "londms"}]
    copies += [{"latdms", "longdms"}, {"latitudedms", "longitudedms"}]
    copied = {word for words in copies if words <= set(titles.values()) for word in words}
    of_channel = []
    for title, cells in unused.items():
        if titles[title] in copied or titles[title].startswith(UNUSED) or position_columns([title], 2):
            continue
        words = re.findall("[a-z]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", tidy(title[:80])).lower())
        if _LABELS & set(words[-1:]):
            continue
        if re.fullmatch(_UNIT, titles[title]) and any(
            re.fullmatch(_UNIT_WORD, _word(cell)) for cell in cells
        ):
            raise ValueError(
                f"column {title!r} holds units, and would not be used. Set site_columns to "
                f"{{{title}: height_unit}} or {{{title}: eirp_unit}}; or, to pass it over, to "
                f"{{{title}: unused}}"
            )
        if any(map(_OF_CHANNEL.fullmatch, words)) and any(map(_is_measure, cells)):
            of_channel.append(title)
        for kind, (form, alone, known) in _SUSPECT.items():
            suspect = any(re.fullmatch(form, word) for word in words) or re.fullmatch(alone, " ".join(words))
            if suspect and not (placed and kind == "position") and any(map(_is_measure, cells)):
                raise ValueError(
                    f"column {title!r} looks like part of a {kind}, and would not be used. Give the {kind} "
                    f"as {known}: site_columns maps your headings to these. If the column does not matter, "
                    f"set site_columns to {{{title}: unused}}, or begin its heading with 'unused'"
                )
    note = f"columns not used: {', '.join(unused)}"
    if of_channel:
        doubted = " or ".join(of_channel)
        note += f"; if {doubted} gives a channel, map it to frequency or bandwidth with site_columns"
    return [note] if unused else []


def of_numbers(unused: dict[str, list[Any]]) -> list[str]:
    """The unused columns that hold quantities, which the user has not said to pass over."""
    doubted = (title for title in unused if not _plain(title).startswith(UNUSED))
    return [title for title in doubted if any(map(_is_measure, unused[title][:100]))]


def _word(cell: Any) -> str:
    return tidy(str(cell)[:80]).lower()


def _is_measure(cell: Any) -> bool:
    word = _word(cell)
    return word not in BLANK and bool(_MEASURE.fullmatch(word)) and not _WGS_84.fullmatch(word)
