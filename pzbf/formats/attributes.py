"""The attributes of a protection area, under the names that NTIA's files give them."""

import re
from typing import Any

from pzbf.core.typed import tidy

CLASSES = ("catA", "catB", "catB_6m_", "catAOOB", "catBOOB", "catA_6m_")
# A shapefile cuts each of these pairs to the same ten letters.
TWINS = (("catA_Indoor_", "catA_Indoor_6m_"), ("catA_Outdoor_", "catA_Outdoor_6m_"))
DISTANCE = "NeighborhoodDistanceKm"
# The settings under whose names pzbf exports an area's radar, and NTIA's name for each.
SETTINGS = {
    "threshold_dbm": "protectionCritDbmPer10MHz",
    "pu_height_m": "refHeightMeters",
    "radar_beamwidth_deg": "antennaBeamwidthDeg",
}
NAMES = (
    *SETTINGS.values(),
    *("minAzimuthDeg", "maxAzimuthDeg", "freqRangeMHz"),
    *(kind + DISTANCE for kind in (*CLASSES, *(tall for tall, _ in TWINS), *(low for _, low in TWINS))),
)
DBF_LETTERS = 10
_OF_RADAR = re.compile(
    r"height|altitude|thresh|limit|crit|protect|dbm|beam|azim|neighbo|^cat[ab]", re.IGNORECASE
)


def speaks_of_radar(name: str) -> bool:
    """Whether an attribute's name suggests a limit, a height, a beam or a neighbourhood."""
    return bool(_OF_RADAR.search(name))


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", tidy(name).lower()).replace("bour", "bor").replace("metres", "meters")


_ALIASES = SETTINGS | {name: name for name in NAMES}
_WHOLE = {_plain(alias): name for alias, name in _ALIASES.items()}
# The names as a shapefile cuts them. Where two are cut alike, the one for tall antennas wins.
_CUT = {alias[:DBF_LETTERS].lower(): name for alias, name in reversed(_ALIASES.items())}


def standard_attributes(pairs: list[tuple[str, Any]]) -> dict[str, str]:
    """Known names in any case and spacing, or cut to ten letters, become NTIA's. Others stay as they are.

    Values under one name that disagree are joined, as "one; another".
    """
    values: dict[str, dict[str, None]] = {}
    for key, value in pairs:
        if value is not None and str(value).strip():
            name = _WHOLE.get(_plain(key)) or _CUT.get(key.lower(), key)
            values.setdefault(name, {})[str(value).strip()] = None
    attributes = {name: "; ".join(words) for name, words in values.items()}
    for tall, low in TWINS:
        _part_twins(attributes, tall + DISTANCE, low + DISTANCE)
    return attributes


def _part_twins(attributes: dict[str, str], tall: str, low: str) -> None:
    """Restore two distances whose names a shapefile has cut to the same ten letters.

    The second gets a number, as in catA_Ind_1, and in NTIA's order it is the distance for low antennas. That
    is never the longer of the two. If it is longer here, the order must have been different, so it is used
    for both.
    """
    numbered = re.compile(rf"{tall[:8]}(_\d|{tall[8]}\d)", re.IGNORECASE)
    if not (second := next(filter(numbered.fullmatch, attributes), None)):
        return
    attributes[low] = attributes.pop(second)
    try:
        if float(attributes[low]) > float(attributes.get(tall, "-inf")):
            attributes[tall] = attributes[low]
    except ValueError:
        return  # the fault is reported later, by the code that needs the number
