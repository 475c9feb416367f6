"""Mechanisms: how the zone is picked, given the radar's cell."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError

MOST_CELLS, MOST_ZONES = 4096, 8192  # beliefs and distances are held for every pair


@dataclass(frozen=True, eq=False)
class Mechanism:
    """Z distinct zones over C cells. An attacker sees a zone's cells, so equal zones are one."""

    zones: Array  # bool [Z, C]
    choice: Array  # [C, Z] P(zone | cell); zero where the zone does not hold the cell
    kept: bool = False  # the zone is drawn once, and kept while the radar stays

    @classmethod
    def from_offers(cls, offers: Iterable[tuple[Array, Array]]) -> "Mechanism":
        """From pairs of a zone's mask [C], and the weight [C] with which each cell picks it."""
        merged: dict[bytes, Array] = {}
        for zone, weight in offers:
            if weight.any():
                merged[zone.tobytes()] = merged.get(zone.tobytes(), 0.0) + weight
            if len(merged) > MOST_ZONES:
                raise InputError(f"the mechanism has more than the limit of {MOST_ZONES:,} zones")
        weights = np.array(list(merged.values())).T
        zones = np.array([np.frombuffer(key, bool) for key in merged])
        return cls(zones, weights / weights.sum(axis=1, keepdims=True))

    def used(self, prior: Array) -> "Mechanism":
        """Without the zones that are never picked under `prior`, [C]."""
        picked = prior @ self.choice > 0
        return Mechanism(self.zones[picked], self.choice[:, picked], self.kept)

    @property
    def steady(self) -> bool:
        """Whether a radar that stays always shows the same zone."""
        return self.kept or bool((np.count_nonzero(self.choice, axis=1) <= 1).all())


class Grid:
    """The candidate cells, by column and row in the box around them.

    On a real area a square holds only those of its cells that are candidates.
    """

    def __init__(self, cell_km: Array, size_km: float) -> None:
        self.place = np.rint((cell_km - cell_km.min(axis=0)) / size_km).astype(int)  # [C, 2]
        self.extent = self.place.max(axis=0) + 1  # columns and rows

    def square(self, corner: Array, side: int) -> Array:
        """Mask [C] of the square with this south-west corner."""
        return ((corner <= self.place) & (self.place < corner + side)).all(axis=1)

    def last_corner(self, side: int) -> Array:
        return np.maximum(self.extent - side, 0)

    def squares(self, side: int, stride: int = 1) -> Iterator[Array]:
        """Every square inside the box that holds a cell; or every `stride`th, and those on the far edges."""
        columns, rows = (np.unique([*range(0, last, stride), last]) for last in self.last_corner(side))
        for row in rows:
            band = self.place[(row <= self.place[:, 1]) & (self.place[:, 1] < row + side), 0]
            held = np.searchsorted(np.sort(band), [columns, columns + side])
            yield from (self.square(np.array([column, row]), side) for column in columns[held[0] < held[1]])

    def by_corner(self, corner: Array, side: int) -> Mechanism:
        """Each cell always picks the square with its own `corner`, [C, 2]."""
        return Mechanism.from_offers(
            (self.square(each, side), (corner == each).all(axis=1) * 1.0)
            for each in np.unique(corner, axis=0)
        )


def centred(grid: Grid, side: int) -> Mechanism:
    """The square around the radar, pushed back inside at the grid's edge."""
    return grid.by_corner(np.clip(grid.place - side // 2, 0, grid.last_corner(side)), side)


def shifted(grid: Grid, side: int) -> Mechanism:
    """Any square that holds the radar, each as likely, drawn anew each time."""
    return Mechanism.from_offers((zone, zone * 1.0) for zone in grid.squares(side))


def tiled(grid: Grid, side: int) -> Mechanism:
    """The radar's tile of a fixed partition. The last tiles are cut where the side does not divide."""
    return grid.by_corner(grid.place // side * side, side)


FIXED: dict[str, Callable[[Grid, int], Mechanism]] = {"centred": centred, "shifted": shifted, "tiled": tiled}
