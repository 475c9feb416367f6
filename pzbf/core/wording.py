"""Values as they are shown to people."""

import math
from typing import Any


def brief(value: Any) -> str:
    """A setting's value as one would type it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "unset"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str | int) or not hasattr(value, "__iter__"):
        return str(value).lower() if str(value) in ("True", "False") else str(value)
    return "[" + ", ".join(map(brief, value)) + "]"


def dbm(value: float) -> str:
    return f"{value:g} dBm".replace("-", "−")


def some_of(names: list[str], most: int = 4) -> str:
    """The first few, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
