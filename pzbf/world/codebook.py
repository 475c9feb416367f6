"""The beams of 3GPP's Type I single-panel codebook, and the bitmap that restricts them.

Both are defined in TS 38.214, clause 5.2.2.2.1. The standard's panels have two polarisations, which send the
same beam. pzbf models one, so N1 N2 antennas stand for 2 N1 N2 ports.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array

OVERSAMPLING = 4


@dataclass(frozen=True)
class Codebook:
    """The B beams of `n1` columns and `n2` rows. Beam (l, m) has the number, and the bit, ``N2 O2 l + m``."""

    n1: int
    n2: int

    @property
    def grid(self) -> tuple[int, int]:
        """(N1 O1, N2 O2): how many values l and m take. One row is not oversampled."""
        return self.n1 * OVERSAMPLING, self.n2 * OVERSAMPLING if self.n2 > 1 else 1

    @property
    def size(self) -> int:
        return self.grid[0] * self.grid[1]

    @cached_property
    def turns(self) -> Array:
        """[B, 2] each beam's step of phase, in turns, to the next column and row: ``(l, m) / grid``."""
        return np.column_stack(np.divmod(np.arange(self.size), self.grid[1])) / self.grid

    @cached_property
    def beams(self) -> Array:
        """[B, K] ``exp(2j pi (l column / (N1 O1) + m row / (N2 O2))) / sqrt(N1 N2)``.

        The antennas are in pzbf's order, row by row. The standard numbers its ports column by column.
        A small positive l turns the beam anticlockwise, as seen from above, and a small positive m upward.
        """
        row, column = np.divmod(np.arange(self.n1 * self.n2), self.n1)
        return np.exp(2j * np.pi * self.turns @ [column, row]) / np.sqrt(self.n1 * self.n2)

    def bitmap(self, allowed: Array) -> str:
        """The field n1-n2 in hexadecimal, for a mask [B]. Beam 0 is the least significant bit."""
        return "0x" + np.packbits(allowed, bitorder="little")[::-1].tobytes().hex()

    def allowed(self, bitmap: str) -> Array:
        """[B] the mask of a `bitmap`."""
        octets = np.frombuffer(int(bitmap, 16).to_bytes(self.size // 8, "little"), np.uint8)
        return np.unpackbits(octets, bitorder="little").astype(bool)
