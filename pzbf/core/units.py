"""Conversions between decibels and plain numbers; and the foot."""

import math
from typing import TypeVar, cast

import numpy as np

from pzbf.core.arrays import Array

FOOT_M = 0.3048
Level = TypeVar("Level", float, Array)


def db_to_ratio(db: Level) -> Level:
    return 10 ** (db / 10)


def dbm_to_w(dbm: Level) -> Level:
    return db_to_ratio(dbm - 30)


def ratio_to_db(ratio: Level) -> Level:
    """10 log10(ratio). A ratio of zero gives minus infinity, with no warning."""
    with np.errstate(divide="ignore"):
        db = 10 * np.log10(np.maximum(ratio, 0))
    return cast(Level, db if np.ndim(db) else float(db))


def w_to_dbm(watts: Level) -> Level:
    return ratio_to_db(watts) + 30


def privacy_bits(cells: int) -> float:
    """The entropy of a radar that is equally likely in each cell; an outage counts as 0."""
    return math.log2(cells) if cells else 0.0
