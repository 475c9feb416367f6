"""What the terrain model needs from a source of elevations.

Nothing in `world/` opens a file. The code that sets up a study passes in an object that meets these
protocols, which for a user's rasters is `pzbf.formats.rasters.collection.RasterCollection`.
"""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import Protocol

from pzbf.core.arrays import Array

Span = tuple[int, int]  # the first pixel, and the one after the last


class ElevationTile(Hashable, Protocol):
    """A rectangular grid of elevations on some map."""

    @property
    def name(self) -> str:
        """What messages call the tile, such as its file's path."""

    @property
    def crs(self) -> str:
        """The map's coordinate reference system, in any form that pyproj reads."""

    @property
    def to_map(self) -> Array:
        """[3, 3] the matrix that takes a pixel's (column, row, 1) to the map's (x, y, 1)."""

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of columns and rows of pixels."""

    @property
    def corners(self) -> Array:
        """[3, 4] the map's (x, y, 1) at each of the four corners, starting with that of the first pixel."""

    @property
    def digest(self) -> str:
        """A text that changes whenever the tile's elevations or its place do."""

    def reader(self) -> AbstractContextManager[Callable[[Span, Span], Array]]:
        """A function from spans of columns and of rows to [rows, columns] metres, with NaN at voids."""


class ElevationSource(Protocol):
    """A set of tiles that is opened on first use. It must be picklable, since workers open it themselves."""

    def exists(self) -> bool:
        """Whether this machine has the source."""

    def open(self) -> tuple[tuple[ElevationTile, ...], list[str]]:
        """The tiles in order of preference, and remarks for the user on anything that was skipped."""
