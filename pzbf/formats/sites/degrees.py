"""Latitudes and longitudes as people type them."""

import math
import re

from pzbf.core.errors import shown

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_WORDS = re.compile(r"\b(N)orth\b|\b(S)outh\b|\b(E)ast\b|\b(W)est\b", re.IGNORECASE)
_PART = r"(\d+(?:[.,]\d*)?)"
_FORMS = [
    re.compile(rf"([NSEW]?) *([-+]?){_PART}{rest} *([NSEW]?)", re.IGNORECASE)
    for rest in (
        rf" *(?:°|deg)? *(?:(?<![\d.,]){_PART} *['′’] *(?:{_PART} *(?:\"|''|′′|’’|”)?)?)?",  # 54°28'17"
        rf" *(?:°|deg|[-: ]) *{_PART}(?:(?: *[-:] *| +){_PART})?",  # 54-28-17, 54:28:17, 54 28 17
        rf" *d(?:eg)? *{_PART} *(?:m|min|') *(?:{_PART} *(?:sec|(?-i:s)|\")?)?",  # 54d28m17s
    )
]


def angle(word: str, name: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere's letter."""
    word = word.lstrip("'")
    if not word:
        raise ValueError(f"{name} is missing")
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        short = _initials(word[:80])
        match = next((match for form in _FORMS if (match := form.fullmatch(short))), None)
        if not match:
            raise ValueError(f"{name} {shown(word)} is not a number of degrees") from None
        value = _sum(name, word, match[2], [p for p in match.groups()[2:5] if p], match[1] + match[6])
    if not math.isfinite(value):
        raise ValueError(f"{name} {shown(word)} is not finite")
    return value


def joined(name: str, degrees: str, minutes: str, seconds: str, hemisphere: str) -> float:
    """The angle of a table that gives its parts a column each. Any but the degrees may be blank."""
    word = " ".join(filter(None, (degrees, minutes, seconds, hemisphere)))
    whole = angle(degrees, name)
    parts = [str(abs(whole)), *(part.strip("'′’\"”") or "0" for part in (minutes, seconds))]
    if not all(re.fullmatch(_PART + r"([eE][-+]?\d\d?)?", part) for part in parts[1:]):
        raise ValueError(f"{name} {shown(word)} is not a number of degrees")
    return _sum(name, word, "-" if math.copysign(1, whole) < 0 else "", parts, _initials(hemisphere))


def pair(word: str, longitude_first: bool) -> tuple[str, str]:
    """The latitude and the longitude in one cell. WKT, and hemispheres' letters, set their own order."""
    word = _initials(word[:200])
    if point := re.fullmatch(r"(?:SRID=4326;)?POINT *\( *(\S+) +(\S+) *\)", word, re.IGNORECASE):
        return point[2], point[1]
    bare = word.strip("()[] ")
    for mark in (";", "/", r"(?<=[NSEW])[ ,]+(?=\d)", r"(?<=.) *,? *(?=[NSEW] *\d)", ", +", ",", " +"):
        if len(parts := [part.strip() for part in re.split(mark, bare)]) == 2 and _both_angles(mark, parts):
            marked = re.search("[EW]", parts[0]) or re.search("[NS]", parts[1])
            turned = marked or (longitude_first and not re.search("[NSEW]", bare))
            return (parts[1], parts[0]) if turned else (parts[0], parts[1])
    raise ValueError(f"{shown(word)} is not a latitude and a longitude, such as '54.47, 11.63'")


def _both_angles(mark: str, parts: list[str]) -> bool:
    if mark in (",", " +") and all(part.lstrip("-").isdigit() for part in parts):
        return False  # 54,47 and 54 28 may each be one number
    return all(any(form.fullmatch(part) for form in _FORMS) for part in parts)


def _initials(word: str) -> str:
    return _WORDS.sub(lambda match: match[0][0].upper(), word)


def _sum(name: str, word: str, sign: str, parts: list[str], letter: str) -> float:
    values = [float(part.replace(",", ".")) for part in parts]
    while len(values) > 1 and not values[-1]:
        values.pop()
    letter = letter.upper()
    if letter not in ("", *HEMISPHERES[name]) or any(value % 1 for value in values[:-1]):
        raise ValueError(f"{name} {shown(word)} is not a number of degrees")
    if any(value > 60 for value in values[1:]):
        raise ValueError(f"{name} {shown(word)} has more than 60 minutes or seconds")
    if sign == "-" and letter == HEMISPHERES[name][0]:
        raise ValueError(f"{name} {shown(word)} has a minus sign and {letter}; keep one")
    total = sum(value / 60**i for i, value in enumerate(values))
    return -total if sign == "-" or letter == HEMISPHERES[name][1] else total
