"""A result's geographies in its file's footer: each one once, compressed, and read only when it is needed.

Parquet readers refuse a footer with any one text of over 100 MB, so an entry is cut into pieces.
"""

import base64
import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import count, takewhile
from typing import Any

from pzbf.world.area_study import Roster
from pzbf.world.geography import Geography

PIECE_BYTES = 2**24


def footer_entries(geographies: Iterable[Geography]) -> dict[str, bytes]:
    """Under the keys `pzbf.geography.DIGEST.N` and `pzbf.roster.DIGEST.N`, for the pieces N from 0."""
    entries: dict[str, bytes] = {}
    for geography in geographies:
        values = geography.as_json()
        if geography.terrain and geography.terrain.relief:
            values["terrain"]["source"] = ""  # where its rasters lie is no part of a result
        entries |= _packed(f"geography.{geography.digest}", values)
        if (roster := geography.roster) and f"pzbf.roster.{roster.digest}.0" not in entries:
            entries |= _packed(f"roster.{roster.digest}", roster.as_json())
    return entries


def _packed(name: str, values: dict[str, Any]) -> dict[str, bytes]:
    text = base64.b64encode(zlib.compress(json.dumps(values, separators=(",", ":")).encode()))
    starts = range(0, len(text), PIECE_BYTES)
    return {f"pzbf.{name}.{n}": text[start : start + PIECE_BYTES] for n, start in enumerate(starts)}


class FooterGeographies(Mapping[str, Geography]):
    """The geographies by their digests. `damaged` is raised for an entry that cannot be read."""

    def __init__(self, digests: list[str], footer: Mapping[bytes, bytes], damaged: Exception) -> None:
        self._digests, self._footer, self._damaged = digests, footer, damaged
        self._roster = cache(lambda digest: Roster.from_json(self._unpacked(f"roster.{digest}")))
        self._read: dict[str, Geography] = {}

    def _unpacked(self, name: str) -> dict[str, Any]:
        pieces = (self._footer.get(f"pzbf.{name}.{n}".encode(), b"") for n in count())
        try:
            return json.loads(zlib.decompress(base64.b64decode(b"".join(takewhile(bool, pieces)))))
        except (zlib.error, ValueError) as error:
            raise self._damaged from error

    def __getitem__(self, digest: str) -> Geography:
        if digest not in self._digests:
            raise KeyError(digest)
        if digest not in self._read:
            self._read[digest] = Geography.from_json(self._unpacked(f"geography.{digest}"), self._roster)
        return self._read[digest]

    def __iter__(self) -> Iterator[str]:
        return iter(self._digests)

    def __len__(self) -> int:
        return len(self._digests)


def from_format_1(values: dict[str, Any]) -> Any:
    """A JSON `object_hook` that turns each geography into arrays as it is parsed, which keeps memory low.

    Format 1 holds them whole in its one JSON text, and each move list's with every device of the file.
    """
    if not {"site_km", "links", "cell_km"} <= values.keys():
        return values
    if "terrain" in values:
        values["terrain"]["unit"] = "metres"  # which it was taken to be, if a raster stated none
    if "survey" in values:
        values["survey"]["roster"] = None
    return Geography.from_json(values, _no_roster)


def _no_roster(digest: str) -> Roster:
    raise KeyError(digest)
