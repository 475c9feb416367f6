"""How a setting is declared, and how a typed value is read against its declaration."""

import math
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from typing import Any, ClassVar, Literal, Self, cast

from pzbf.core.errors import InputError, shown, suggestion
from pzbf.core.typed import split_number, tidy, truth

Kind = Literal["float", "int", "bool", "word", "text", "floats"]

_SPELLINGS = {
    "bit/s/Hz": ("bits/s/hz", "bps/hz", "b/s/hz"),
    "wavelengths": ("wavelength", "lambda", "λ"),
    "degrees": ("°", "deg"),
}
_NOTHING = ("", "~", "null", "none")


@dataclass(frozen=True)
class Spec:
    """All that is known of one setting. Validation, help, docs and result columns follow from it."""

    kind: Kind
    default: Any
    meaning: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()  # a word must be one of them; a text may be
    optional: bool = False
    names_file: bool = False  # it is the path of a file or a folder
    pair: bool = False  # it is always two numbers, so a lone comma is no decimal comma
    plugin: bool = False  # in place of one of its words, it may name a function as module:function
    mapping: bool = False  # its text is "key: value, key: value", and may be given as a mapping

    @property
    def allowed(self) -> str:
        """The values that the setting takes, in words."""
        if self.kind in ("float", "int", "floats") and math.isfinite(self.low):
            return f"{self.low:.10g} to {self.high:.10g}"
        return "true, false" if self.kind == "bool" else ", ".join(self.choices)

    def read(self, name: str, value: Any) -> Any:
        """Check a Python value or typed text, and return it in the setting's own type."""
        if value is None or (isinstance(value, str) and tidy(value).lower() in _NOTHING):
            if self.optional:
                return None
            raise InputError(
                f"{name} has no value; give one, or leave it out for the default, {self.default}"
            )
        if self.mapping:
            return _mapping_text(name, value)
        many = isinstance(value, list | tuple | dict | set | range) or getattr(value, "ndim", 0) > 0
        if many and self.kind != "floats" and name != "site_category":
            raise InputError(f"{name} takes one value, not several; to try several, put it under 'sweep'")
        try:
            if self.kind == "floats":
                items = value if many else self._items(str(value))
                if isinstance(items, dict) or not len(items):
                    raise ValueError("must be a list of numbers")
                return tuple(self._number(item) for item in items)
            if self.kind == "bool":
                return truth(str(value))
            if self.kind == "word" and not (self.plugin and ":" in str(value)):
                return self._word(
                    value if not many else "both" if len(set(map(self._word, value))) != 1 else value[0]
                )
            if self.kind in ("word", "text"):
                text = (os.fspath(value) if isinstance(value, os.PathLike) else str(value)).strip()
                return next((choice for choice in self.choices if _plain(choice) == _plain(text)), text)
            return self._number(value)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None

    def _items(self, text: str) -> list[str]:
        """The numbers of a typed list. A comma between digits is a decimal comma, unless a pair needs it."""
        items = re.split(r",\s+|;|,(?=[-+])", tidy(text).strip("[]() "))
        return items[0].split(",") if self.pair and len(items) == 1 and items[0].count(",") == 1 else items

    def exact(self, value: Any) -> Decimal:
        """A number in the setting's unit, with no binary rounding and no check of its range."""
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
            raise ValueError(f"{shown(value)} is not a number")
        number, unit = split_number(str(value))
        if unit and unit.lower() not in (self.unit.lower(), *_SPELLINGS.get(self.unit, ())):
            wanted = f"is in {self.unit}" if self.unit else "is a plain number with no unit"
            raise ValueError(f"{shown(value)} has the wrong unit; this setting {wanted}")
        return number

    def _number(self, value: Any) -> float | int:
        number = value if type(value) in (int, float) else self.exact(value)
        if not self.low <= (float(number) if isinstance(number, Decimal) else number) <= self.high:
            raise ValueError(
                f"{shown(value)} is out of range; it must be from {self.allowed} {self.unit}".strip()
            )
        if self.kind != "int":
            return float(number) + 0.0
        if number != int(number):
            raise ValueError(f"{shown(value)} is not a whole number")
        return int(number)

    def _word(self, value: Any) -> str:
        for choice in self.choices:
            if _plain(choice) == _plain(str(value)):
                return choice
        hint = suggestion(str(value).lower(), self.choices) + " (your own is module:function)" * self.plugin
        raise ValueError(f"{shown(value)} is not one of {self.allowed}; {hint}")


def _mapping_text(name: str, value: Any) -> str | None:
    """A mapping, or its typed form, as the text that `mapping_items` takes apart. An empty one is None."""
    if isinstance(value, Mapping):
        pairs = [[re.sub("[,;:={}]", " ", str(part)) for part in pair] for pair in value.items()]
    else:
        entries = re.split("[,;]", tidy(str(value)).strip("{}"))
        pairs = [re.split("[:=]", entry) for entry in entries if entry.strip()]
    pairs = [[" ".join(part.split()).strip("\"'") for part in pair] for pair in pairs]
    if isinstance(value, list | tuple) or not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise InputError(f"{name} must be a mapping, as in {{HOOGTE: height, VERMOGEN: eirp_dbw}}")
    if len({key.casefold() for key, _ in pairs}) < len(pairs):
        raise InputError(f"{name} gives a key twice; keep one")
    return ", ".join(map(": ".join, pairs)) or None


def mapping_items(text: str | None) -> tuple[tuple[str, str], ...]:
    """The keys and values of a checked setting that is a mapping."""
    entries = (entry.partition(": ") for entry in text.split(", ")) if text else ()
    return tuple((key, value) for key, _, value in entries)


def _plain(word: str) -> str:
    return re.sub(r"[\s_-]", "", tidy(word).lower()).replace("center", "centre").replace("meter", "metre")


def setting(kind: Kind, default: Any, meaning: str, unit: str = "", *span: float, **more: Any) -> Any:
    """A dataclass field that carries its `Spec`. `span` is the lowest and the highest value."""
    low, high = span or (-math.inf, math.inf)
    spec = Spec(kind, default, meaning, unit, low, high, optional=default is None, **more)
    return field(default=default, metadata={"spec": spec})


@dataclass(frozen=True, init=False, repr=False)
class Group:
    """Settings that belong together. A subclass declares them as fields; a scenario inherits every group."""

    title: ClassVar[str]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, init=False, repr=False)(cls)

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {item.name: item.metadata["spec"] for item in fields(cls)}

    @classmethod
    def of(cls, settings: "Group") -> Self:
        """A scenario's settings, seen with this group's types."""
        return cast(Self, settings)


def plain_name(key: object) -> str:
    """A typed name in lower case, with underscores between its words."""
    return re.sub(r"[\s-]+", "_", tidy(str(key)).lower())
