"""Antenna patterns in the MSI (Planet) format, as vendors save them.

A file has some lines of keywords, and then two cuts. Each cut is a line HORIZONTAL or VERTICAL, with its
number of points, and a line for each point: an angle in degrees, and the decibels under the peak gain.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, faults_after, shown
from pzbf.core.typed import tidy
from pzbf.formats.text import decode, read_bytes

SUFFIXES = (".msi", ".pln", ".txt", ".ant", ".prn")
MOST_BYTES = 2**22
DIPOLE_DBI = 2.15
WIDEST_GAP_DEG = 45.0  # the widest gap allowed between neighbouring angles of a cut
ROUNDING_DB = 0.5  # a value may exceed the stated peak gain by this much, through rounding
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d{1,3})?"
_POINT = re.compile(rf"({_NUMBER})(?:\s*;\s*|,?\s+)({_NUMBER})|([-+]?[\d.]+),([-+]?[\d.]+)")
_CUT = re.compile(r"(horizontal|vertical)[\s:=,;]*(\d{1,9})?(?:[.,]0*)?")
_GAIN = re.compile(rf"gain[\s:=;,]*(?:[(\[]?(db[id])[)\]]?)?[\s:=;]*({_NUMBER})[\s;,]*[(\[]?(db[id]?)?[)\]]?")


class PatternFile(NamedTuple):
    """Each cut is [2, n]: rising angles from 0 to under 360 degrees, and the decibels under its peak."""

    gain_dbi: float  # NaN if the file gives none
    frequency_mhz: float  # NaN if the file gives none
    horizontal: Array
    vertical: Array


def read_msi(path: Path) -> PatternFile:
    cuts: dict[str, list[tuple[float, float]]] = {}
    counts: dict[str, int] = {}
    gain_dbi = frequency_mhz = math.nan
    cut = ""
    for number, raw in enumerate(decode(read_bytes(path, MOST_BYTES), path).split("\n"), 1):
        line = " ".join(tidy(raw[:200]).lower().split()).strip(" ;,")
        with faults_after(f"{path}, line {number}:"):
            if heading := _CUT.fullmatch(line):
                if (cut := heading[1]) in cuts:
                    raise ValueError(f"a second {cut.upper()} cut begins; give each pattern its own file")
                cuts[cut], counts[cut] = [], int(heading[2] or 0)
            elif cut and re.match(r"[-+.\d]", line):
                cuts[cut].append(_point(line))
            elif re.match(r"gain(?![a-z_])", line):
                gain_dbi = _gain_dbi(line)
            elif re.match(r"freq", line) and (stated := re.search(_NUMBER, line)):
                frequency_mhz = _number(stated[0]) * (1000 if "ghz" in line else 1)

    for name in ("horizontal", "vertical"):
        if not cuts.get(name):
            raise InputError(f"{path} has no {name.upper()} cut; an MSI (Planet) pattern file has two")
        if len(cuts[name]) < counts[name]:
            raise InputError(
                f"{path}: its {name.upper()} cut has {len(cuts[name]):,} of the {counts[name]:,} points that "
                "it announces; is the file cut short?"
            )
    horizontal, vertical = (_cut(cuts[name], f"{path}: its {name.upper()} cut") for name in sorted(cuts))
    return PatternFile(gain_dbi, frequency_mhz, horizontal, vertical)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _point(line: str) -> tuple[float, float]:
    if not (found := _POINT.fullmatch(line)):
        raise ValueError(f"{shown(line)} is not an angle and a number of decibels")
    angle, loss_db = (_number(part) for part in found.groups() if part)
    if not (abs(angle) <= 360 and abs(loss_db) < 1000):
        raise ValueError(
            f"{shown(line)} is out of range; an angle is from -360 to 360, and a loss under 1000 dB"
        )
    return angle, loss_db


def _gain_dbi(line: str) -> float:
    """The gain that a GAIN line states, in dBi. The format's unit is dBd, unless the line says dBi."""
    if not re.search(r"\d", line):
        return math.nan
    if not (found := _GAIN.fullmatch(line)) or not abs(gain := _number(found[2])) < 100:
        raise ValueError(f"{shown(line)} must be a gain under 100, in dBd or dBi")
    return round(gain + (0 if "dbi" in (found[1], found[3]) else DIPOLE_DBI), 6)


def _cut(points: list[tuple[float, float]], what: str) -> Array:
    """[2, n] a cut's sorted angles and its losses in dB. If an angle comes twice, the lower loss counts."""
    angle, loss_db = np.array(points).T
    # The file gives negative gains in place of losses.
    if loss_db.max() <= ROUNDING_DB and loss_db.min() < -loss_db.max():
        loss_db = -loss_db
    if loss_db.min() < -ROUNDING_DB:
        raise InputError(f"{what} has values of both signs; each must be the decibels under the peak gain")
    angle = angle % 360
    order = np.lexsort((loss_db, angle))
    angle, first = np.unique(angle[order], return_index=True)
    if (gaps := np.diff(angle, append=angle[0] + 360)).max() > WIDEST_GAP_DEG:
        raise InputError(
            f"{what} has no point for {gaps.max():g} degrees after {angle[gaps.argmax()]:g}; it must go "
            f"all round, in steps of at most {WIDEST_GAP_DEG:g}"
        )
    return np.array([angle, (loss_db[order][first] - loss_db.min()).round(6)])
