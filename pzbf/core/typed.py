"""Words, numbers and truth values as people type them."""

import re
import unicodedata
from decimal import Decimal

from pzbf.core.errors import shown

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\u00ad")
)
_NUMBER = re.compile(
    r"([+-]?) ?((?:\d+(?:[ _]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?) *(.*)", re.ASCII
)
_TRUTH = dict.fromkeys(("true", "yes", "on", "y", "t", "1", "1.0", "wahr", "ja", "vrai", "oui"), True)
_TRUTH |= dict.fromkeys(("false", "no", "off", "n", "f", "0", "0.0", "falsch", "nein", "faux", "non"), False)


def tidy(text: str) -> str:
    """Undo what pasting does to a word or number: odd spaces, dashes and full-width characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("\u00ba", "\u00b0")).translate(_TYPOGRAPHY)
    return text.strip()


def split_number(text: str, decimal_comma: bool = False) -> tuple[Decimal, str]:
    """Read a typed decimal number, and return it with whatever follows, such as a unit.

    A comma is a decimal comma, except that one before exactly three digits could mark thousands; that is
    refused unless `decimal_comma` says what the file uses.
    """
    match = _NUMBER.fullmatch(tidy(text)[:200])
    if not match or re.match(r"[\d.,_:]", match[3]):
        raise ValueError(f"{shown(text)} is not a number")
    sign, digits, rest = match.groups()
    if not decimal_comma and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        readings = " or ".join(sign + digits.replace(",", mark) for mark in ("", "."))
        raise ValueError(f"{shown(text)} is ambiguous; write {readings}")
    return Decimal(sign + re.sub("[ _]", "", digits).replace(",", ".")), rest


def truth(text: str) -> bool:
    """Read a typed yes or no."""
    word = tidy(text).lower()
    if word not in _TRUTH:
        raise ValueError(f"{shown(text)} is neither true nor false")
    return _TRUTH[word]
