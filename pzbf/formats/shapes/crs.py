"""A file's coordinate system, and the way from it to WGS 84."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require, shown

_CODE = re.compile(r"(EPSG|ESRI)\b.*?(\d+) *$", re.IGNORECASE)
_WKT = re.compile(r"\s*[A-Z_]+\s*\[", re.IGNORECASE)
# WKT names a grid or a model file, which PROJ would open, by these words or in a PROJ string.
_OUTSIDE = re.compile(r'PARAMETERFILE|GEOIDMODEL|_GRIDS|"\s*PROJ[ -]|=', re.IGNORECASE)
_ASIDES = re.compile(r',\s*(EXTENSION\s*\[\s*"PROJ4"\s*,|REMARK\s*\[|SCOPE\s*\[|AREA\s*\[)\s*"[^"]*"\s*\]')
_OWN_CODE = re.compile(r'(?:AUTHORITY|ID)\s*\[\s*"(EPSG|ESRI)"\s*,\s*"?(\d+)"?\s*\]\s*\]\s*$')


class Crs(NamedTuple):
    """A coordinate system, as the code or the WKT that the file gives. Empty text means WGS 84 degrees."""

    text: str = ""

    def to_degrees(self, path: Path, pairs: Array) -> Array:
        """[N, 2] east and north as longitude and latitude.

        Numbers that all fit in degrees are degrees even under a projected or an unknown system: a label is
        often left behind by a conversion, and no real shape lies within 360 m of a projection's origin.
        """
        if not self.text or self.text.endswith(("CRS84", ":4326")):
            return pairs
        in_degrees = (np.abs(pairs) <= [360, 90]).all()
        transformer = _transformer(self.text)
        if in_degrees and not (transformer and transformer.source_crs.is_geographic):
            return pairs
        if transformer is None:
            raise InputError(
                f"{path}: the coordinate system {shown(self.text)} is unknown, or refers to another file, "
                "which is never opened; save the file in WGS 84, or with an EPSG code"
            )
        with _offline():
            return np.column_stack(transformer.transform(*pairs.T.tolist()))

    @property
    def height_unit_m(self) -> float | None:
        """The unit of a third coordinate in metres; None if it is unstated and the map is not in metres."""
        system = _system(self.text)
        axes = system.axis_info if system else []
        if len(axes) > 2:
            return axes[2].unit_conversion_factor
        return None if axes and system.is_projected and axes[0].unit_conversion_factor != 1 else 1.0


@contextmanager
def _offline() -> Iterator[None]:
    """Turn off PROJ's downloads of datum grids, so that a user's file cannot cause a network request."""
    network = require("pyproj.network", "sites")
    enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(enabled)


@lru_cache(maxsize=64)
def _system(text: str) -> Any:
    """pyproj's CRS; None if it is unknown, or names another file."""
    pyproj = require("pyproj", "sites")
    wkt = _ASIDES.sub("", text) if _WKT.match(text) else ""
    code = _OWN_CODE.search(text) if wkt else _CODE.search(text[:200])
    if not code and (not wkt or _OUTSIDE.search(wkt)):
        return None
    with suppress(pyproj.exceptions.ProjError, ValueError):
        return pyproj.CRS.from_authority(code[1].upper(), code[2]) if code else pyproj.CRS.from_wkt(wkt)
    return None


@lru_cache(maxsize=64)
def _transformer(text: str) -> Any:
    pyproj, crs = require("pyproj", "sites"), _system(text)
    with _offline(), suppress(pyproj.exceptions.ProjError, ValueError):
        if crs and (crs.is_geographic or crs.is_projected):
            return pyproj.Transformer.from_crs(crs.to_2d(), "EPSG:4326", always_xy=True)
    return None
