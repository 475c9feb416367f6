"""The user's own settings: ``own_NAME`` is passed as the keyword NAME to each plug-in that takes it."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pzbf.core.errors import InputError, shown
from pzbf.core.typed import split_number, tidy
from pzbf.settings.declare import Kind

PREFIX = "own_"
LARGEST_WHOLE = 2**63 - 1  # that a result's column holds
_WORDS: dict[str, Any] = {"": None, "~": None, "null": None, "true": True, "false": False}


def is_own(name: object) -> bool:
    return isinstance(name, str) and name.startswith(PREFIX)


def own_name(key: str) -> str | None:
    """The own setting that a typed key names, if any. Its keyword keeps its letter case, as in Python."""
    prefix, _, keyword = re.sub(r"[\s-]+", "_", tidy(key)).partition("_")
    if f"{prefix.lower()}_" != PREFIX:
        return None
    if not keyword.isidentifier():
        raise InputError(f"{shown(key)} must be {PREFIX} and then a keyword of your function, as in own_bits")
    return PREFIX + keyword


def own_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """The own settings among `values`, by their keywords."""
    return {name.removeprefix(PREFIX): values[name] for name in sorted(filter(is_own, values))}


def read_own(name: str, value: Any) -> Any:
    """A Python value or typed text as a whole number, a number, a truth value, a text, None or a list."""
    value = value.tolist() if hasattr(value, "tolist") else value
    try:
        if not isinstance(value, list | tuple | range):
            return _one(value)
        items = tuple(map(_one, value))
        if items and all(type(item) in (int, float) for item in items):
            return items
        raise ValueError("a list must hold numbers; to try several values, put it under 'sweep'")
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _one(value: Any) -> Any:
    value = _typed(value) if isinstance(value, str) else value.item() if _is_numpy_scalar(value) else value
    if value is None or isinstance(value, bool | str):
        return value
    if not isinstance(value, numbers.Real):
        raise ValueError(
            f"it takes a number, a text, a truth value or a list of numbers, not {type(value).__name__}; "
            "pass anything else with functools.partial"
        )
    if isinstance(value, numbers.Integral):
        if abs(int(value)) > LARGEST_WHOLE:
            raise ValueError(f"{shown(value)} is too large; write it as a text, or with an exponent")
        return int(value)
    if math.isnan(value):
        raise ValueError("it cannot be NaN; use null, or None")
    return float(value)


def _is_numpy_scalar(value: Any) -> bool:
    return getattr(value, "ndim", None) == 0


def _typed(text: str) -> Any:
    word = tidy(text).lower()
    if word in _WORDS:
        return _WORDS[word]
    if re.fullmatch(r"[+-]?\.?inf", word):
        return float(word.replace(".", ""))
    if re.fullmatch(r"[+-]?\d+", word):
        return int(word)
    if re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", word):
        return float(split_number(word)[0])
    return text.strip()


def own_kind(values: Iterable[Any]) -> Kind:
    """The kind of the column that holds these values of one setting. A mixture is stored as text."""
    types = set(map(type, values)) - {type(None)}
    kinds: dict[Kind, set[type]] = {"int": {int}, "float": {int, float}, "bool": {bool}, "floats": {tuple}}
    return next((kind for kind, held in kinds.items() if types <= held), "text")
