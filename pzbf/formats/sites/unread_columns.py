"""The columns of a site list that pzbf does not read.

Most are the user's own, such as an operator's name, and are passed on to the result as text. But a column
that looks like part of a position, a height or a power is refused, since a default would silently replace it.
"""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pzbf.core.typed import tidy
from pzbf.formats.sites.headings import UNIT_HEADING, UNUSED, plain_heading, position_columns
from pzbf.formats.sites.record_values import BLANK

# For each quantity: a pattern for any one word of a heading that suggests it, a pattern for a whole heading,
# and the headings that pzbf does read, for the message.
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
# A heading that ends in one of these, such as alt_name, is no quantity.
_LABELS = {"name", "id", "description", "note", "notes", "date", "source", "supply"}
_UNIT_WORD = r"[ck]?m|ft|f(oo|ee)t|met(er|re)s?|[kmuμ]?w(/.*)?|(milli|kilo)?watts?|db[mwk].*"
_MEASURE = re.compile(  # a cell that holds a quantity, or a part of one
    r"[\[(~<>'+-]*[nsew]? *[.,]?\d.*|[nsew]|north|south|east|west"
    rf"|{_UNIT_WORD}|a?msl|asl|(nad|ed|osgb|epsg).*"
)
# A word that suggests a channel.
_OF_CHANNEL = re.compile(r"\w*(freq|arfcn)\w*|channel|chan|bandwidth|bw|[kmg]hz")
_WGS_84 = re.compile(r"wgs.?(19)?84|nad.?83|etrs.?89|(epsg:)?(4326|4269|4258)(\.0)?")
# Pzbf's exports place each device, so one could pass for a site list. These sets of columns mark the export
# of a move list, of grants, of bitmaps, of a split's lists and of a zone.
_MARKS = (
    {"position", "near", "moved"},
    {"position", "from_azimuth_deg", "to_azimuth_deg"},
    {"position", "bitmap", "power_dbm"},
    {"position", "part", "name", "latitude", "longitude"},
    {"kind", "row", "links_served", "power_w"},
)
MOST_COLUMNS = 100


def unused_note(unused: dict[str, list[Any]], placed: bool = False) -> list[str]:
    """The note on columns that are not used, given with their cells.

    One that looks like part of a position, height or power is a ValueError: to drop it could leave the radar
    unprotected. A whole second position is only a copy, as is any position if the sites are `placed` already.
    """
    titles = {title: plain_heading(title) for title in unused}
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
        if re.fullmatch(UNIT_HEADING, titles[title]) and any(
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
    """The headings of the unused columns that hold numbers, except those that the user marked as unused."""
    doubted = (title for title in unused if not plain_heading(title).startswith(UNUSED))
    return [title for title in doubted if any(map(_is_measure, unused[title][:100]))]


def _word(cell: Any) -> str:
    return tidy(str(cell)[:80]).lower()


def _is_measure(cell: Any) -> bool:
    word = _word(cell)
    return word not in BLANK and bool(_MEASURE.fullmatch(word)) and not _WGS_84.fullmatch(word)


def check_not_export(headings: Iterable[str], fields: Iterable[str]) -> None:
    """Raise ValueError for an export, unless the `fields` that are read include a height and a power."""
    present = {heading.strip().lower() for heading in headings}
    quantities = {field.partition("_")[0] for field in fields}
    if any(marks <= present for marks in _MARKS) and not {"height", "eirp"} <= quantities:
        raise ValueError(
            "this is an export of pzbf, and no site list: it lacks the sites' heights or powers, so defaults "
            "would stand in for them. Edit the list that the study read; position is each site's place in it"
        )


def own_columns(cells: list[Mapping[str, Any]], notes: list[str]) -> dict[str, list[str]]:
    """From each site's cells by heading, a column for each heading. A site that lacks one gets a blank."""
    headings = list(dict.fromkeys(heading for own in cells for heading in own))
    if len(headings) > MOST_COLUMNS:
        notes.append(f"the result holds the first {MOST_COLUMNS} of your own {len(headings):,} columns")
    return {heading: [_text(own.get(heading)) for own in cells] for heading in headings[:MOST_COLUMNS]}


def distinct(headings: Iterable[str]) -> list[str]:
    """The headings, with a number added to each one that repeats: note, note 2."""
    found: dict[str, None] = {}
    for heading in headings:
        name, number = heading, 1
        while name in found:
            name = f"{heading} {(number := number + 1)}"
        found[name] = None
    return list(found)


def _text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | list | dict) else str(value)
