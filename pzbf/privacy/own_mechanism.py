"""Turns a user's function into a privacy mechanism, and checks what the function returns."""

import numbers
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.plugin import raised
from pzbf.privacy.mechanisms import Grid, Mechanism

RETURNS = "return a zone (a mask over the cells, or their numbers), or a list of (weight, zone) pairs"


def own_mechanism(function: Callable[..., Any], name: str, grid: Grid, side: int) -> Mechanism:
    """Tabulate a user's mechanism by calling ``function(cell, cells, zone_side)`` for each of the C cells.

    `cell` is the index of the radar's cell, and `cells` [C, 2] gives every cell's column and row. The
    function returns a zone, or a list of (weight, zone) pairs. It is called twice for each cell, to catch a
    function that draws its zone at random: the attacker's model needs the probabilities, and not a sample.
    """

    def weighted_zones() -> Iterator[tuple[Array, Array]]:
        for cell in range(len(grid.place)):
            try:
                pairs, again = (_zones_for_cell(function, cell, grid, side) for _ in range(2))
                if [(w, z.tobytes()) for w, z in pairs] != [(w, z.tobytes()) for w, z in again]:
                    raise ValueError(f"it gives another answer each time; to be random, {RETURNS}")
            except ValueError as error:
                column, row = grid.place[cell]
                raise InputError(
                    f"mechanism '{name}', with the radar in cell {cell} (column {column}, row {row}): {error}"
                ) from error
            for weight, zone in pairs:
                yield zone, weight * (np.arange(len(zone)) == cell)

    return Mechanism.from_weights(weighted_zones())


def _zones_for_cell(
    function: Callable[..., Any], cell: int, grid: Grid, side: int
) -> list[tuple[float, Array]]:
    """Call the user's function for one cell, and return its checked answer as (weight, mask) pairs."""
    try:
        answer = function(cell, grid.place.copy(), side)
        answer = list(answer) if isinstance(answer, Iterator | set | frozenset | range) else answer
    except (Exception, SystemExit) as error:
        raise ValueError(f"it {raised(error)}") from error
    weighted = isinstance(answer, list | tuple) and len(answer) and all(map(_is_pair, answer))
    pairs = [(float(w), _mask(zone, len(grid.place))) for w, zone in (answer if weighted else [(1, answer)])]
    weights = np.array([weight for weight, _ in pairs])
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError("its weights must be finite, none negative, and not all zero")
    if any(weight and not zone[cell] for weight, zone in pairs):
        raise ValueError("its zone leaves the radar out, and so would not protect it")
    return pairs


def _is_pair(item: Any) -> bool:
    return (
        isinstance(item, list | tuple)
        and len(item) == 2
        and isinstance(item[0], numbers.Real)
        and hasattr(item[1], "__iter__")
    )


def _mask(zone: Any, cells: int) -> Array:
    """Convert a user's zone, given as a mask or as cell numbers, to a mask over all the cells."""
    array = np.asarray(list(zone) if isinstance(zone, set | frozenset) else zone)
    if array.dtype == bool and array.size == cells:
        return array.ravel().copy()
    if array.ndim == 1 and (array.dtype.kind in "iu" or not array.size):
        if ((array < 0) | (array >= cells)).any():
            raise ValueError(f"it names a cell outside 0 to {cells - 1}")
        return np.isin(np.arange(cells), array)
    raise ValueError(f"it must {RETURNS}")
