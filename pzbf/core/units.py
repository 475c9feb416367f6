"""Conversions between decibels and plain numbers."""

import math


def db_to_ratio(db: float) -> float:
    return 10 ** (db / 10)


def dbm_to_w(dbm: float) -> float:
    return 10 ** ((dbm - 30) / 10)


def w_to_dbm(watts: float) -> float:
    """No power at all is minus infinity."""
    return 10 * math.log10(watts) + 30 if watts > 0 else -math.inf


def privacy_bits(cells: int) -> float:
    """The entropy of a radar that is equally likely in each cell; an outage counts as 0."""
    return math.log2(cells) if cells else 0.0
