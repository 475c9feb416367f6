"""The cells of one record, as text and as numbers."""

import math
import re
from typing import Any, NamedTuple

from pzbf.core.errors import faults_after, shown
from pzbf.core.typed import split_number, tidy

BLANK = ("", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan")


class RecordValues(NamedTuple):
    fields: dict[str, Any]  # by the names of the fields in headings.py
    decimal_comma: bool

    def raw(self, name: str) -> str:
        return "" if (value := self.fields.get(name)) is None else tidy(str(value))

    def text(self, name: str) -> str:
        if name not in self.fields:
            return ""
        return "" if (word := self.raw(name)).lower() in BLANK else word

    def quantity(self, name: str) -> tuple[float, str]:
        """The number in a cell that is not blank, and the unit that follows it there, if any."""
        word = self.text(name)
        try:
            return float(word), ""
        except ValueError:
            with faults_after(name):
                exact, unit = split_number(_ungrouped(word.lstrip("'")), self.decimal_comma)
            return float(exact), unit

    def number(self, name: str, low: float, high: float, units: dict[str, float], unit: str = "") -> float:
        """A cell's number, converted and checked to lie from `low` to `high`, or NaN if the cell is blank.

        `units` gives the size of each allowed unit, and `unit` applies if the cell names none.
        """
        if not (word := self.text(name)):
            return math.nan
        value, own_unit = self.quantity(name)
        if unit := (own_unit or unit).lower():
            if unit not in units:
                raise ValueError(f"{name} {shown(word)} has the wrong unit, {shown(unit)}")
            value *= units[unit]
        if not low <= value <= high:
            raise ValueError(f"{name} {shown(word)} is out of range; it must be from {low:g} to {high:g}")
        return value

    def unit_beside(self, quantity: str, name: str, in_heading: str = "") -> str:
        """The unit of the cell `name`, from the column of that quantity's units or else from its heading."""
        column = f"{quantity}_unit"
        unit = self.text(column)
        if column in self.fields and not (unit or in_heading) and not self.quantity(name)[1]:
            raise ValueError(f"{column} is blank, so the unit of the {quantity} is not known")
        return unit or in_heading


def _ungrouped(word: str) -> str:
    """Drop thousands marks where they leave no doubt, as in 3,605,000, 1,200.5 and 1.200,5."""
    if re.fullmatch(r"\d{1,3}([,.])\d{3}(\1\d{3})+", word):
        return re.sub("[,.]", "", word)
    return re.sub(r"^(-?\d{1,3})(?:,(?=\d{3}\.\d)|\.(?=\d{3},\d))", r"\1", word)
