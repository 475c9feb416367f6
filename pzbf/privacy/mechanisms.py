"""Privacy mechanisms: the rules by which a zone is picked, given the cell that holds the radar."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError

# These limits bound the memory: there is a distance for each pair of cells, and a probability for each
# pair of a cell and a zone.
MOST_CELLS, MOST_ZONES = 4096, 8192


@dataclass(frozen=True, eq=False)
class Mechanism:
    """The probability of each of Z zones, given which of C cells holds the radar.

    The zones are distinct. An attacker sees only a zone's cells, so it could not tell two equal zones apart.
    """

    zones: Array  # bool [Z, C] the cells of each zone
    choice: Array  # [C, Z] P(zone | cell), which is zero where the zone does not include the cell
    drawn_once: bool = False  # If true, the zone is drawn once and kept for as long as the radar stays.

    @classmethod
    def from_weights(cls, weighted_zones: Iterable[tuple[Array, Array]]) -> "Mechanism":
        """Build a mechanism from pairs of a zone's mask [C] and the weight [C] with which each cell picks it.

        The weights of equal zones are added, and each cell's weights are normalised to probabilities.
        """
        merged: dict[bytes, Array] = {}
        for zone, weight in weighted_zones:
            if weight.any():
                merged[zone.tobytes()] = merged.get(zone.tobytes(), 0.0) + weight
            if len(merged) > MOST_ZONES:
                raise InputError(f"the mechanism has more than the limit of {MOST_ZONES:,} zones")
        weights = np.array(list(merged.values())).T
        zones = np.array([np.frombuffer(key, bool) for key in merged])
        return cls(zones, weights / weights.sum(axis=1, keepdims=True))

    def used(self, prior: Array) -> "Mechanism":
        """This mechanism without the zones that are never picked if the radar's cell follows `prior`."""
        picked = prior @ self.choice > 0
        return Mechanism(self.zones[picked], self.choice[:, picked], self.drawn_once)

    @property
    def zone_is_fixed(self) -> bool:
        """Whether a radar that stays in its cell always gets the same zone, so one look tells all."""
        return self.drawn_once or bool((np.count_nonzero(self.choice, axis=1) <= 1).all())


class Grid:
    """The C candidate cells, each located by its column and row in their bounding box.

    The cells of a real area need not fill that box. A square then consists of the candidate cells inside it.
    """

    def __init__(self, cell_km: Array, size_km: float) -> None:
        self.place = np.rint((cell_km - cell_km.min(axis=0)) / size_km).astype(int)  # [C, 2] column and row
        self.extent = self.place.max(axis=0) + 1  # the number of columns and of rows in the bounding box

    def square(self, corner: Array, side: int) -> Array:
        """[C] mask of the cells in the square whose south-west cell has the column and row `corner`."""
        return ((corner <= self.place) & (self.place < corner + side)).all(axis=1)

    def last_corner(self, side: int) -> Array:
        """The highest column and row at which a square of this side can start, and still fit in the box."""
        return np.maximum(self.extent - side, 0)

    def squares(self, side: int, stride: int = 1) -> Iterator[Array]:
        """Masks [C] of the squares that fit in the bounding box and include at least one cell.

        The squares start at every `stride`th column and row, and at the last, so that they reach the far
        edges.
        """
        columns, rows = (np.unique([*range(0, last, stride), last]) for last in self.last_corner(side))
        for row in rows:
            band = self.place[(row <= self.place[:, 1]) & (self.place[:, 1] < row + side), 0]
            held = np.searchsorted(np.sort(band), [columns, columns + side])
            yield from (self.square(np.array([column, row]), side) for column in columns[held[0] < held[1]])

    def by_corner(self, corner: Array, side: int) -> Mechanism:
        """The deterministic mechanism in which cell c picks the square that starts at ``corner[c]``.

        corner: [C, 2] the column and row of that square's south-west cell.
        """
        return Mechanism.from_weights(
            (self.square(each, side), (corner == each).all(axis=1) * 1.0)
            for each in np.unique(corner, axis=0)
        )


def centred(grid: Grid, side: int) -> Mechanism:
    """Pick the square centred on the radar, moved inward where it would cross the edge of the grid."""
    return grid.by_corner(np.clip(grid.place - side // 2, 0, grid.last_corner(side)), side)


def shifted(grid: Grid, side: int) -> Mechanism:
    """Pick uniformly among the squares that include the radar, independently for each observation."""
    return Mechanism.from_weights((zone, zone * 1.0) for zone in grid.squares(side))


def tiled(grid: Grid, side: int) -> Mechanism:
    """Pick the radar's tile of a fixed tiling. If `side` does not divide the grid, the last tiles are cut."""
    return grid.by_corner(grid.place // side * side, side)


# The built-in mechanisms that depend on the grid alone. The optimal one also depends on the zones' sum rates.
FIXED: dict[str, Callable[[Grid, int], Mechanism]] = {"centred": centred, "shifted": shifted, "tiled": tiled}
