"""The loop that reads profiles from a raster's blocks, compiled by numba."""

import math

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.itm.compiled import compiled


@compiled
def sample(
    curves: Array, steps: Array, shift: int, slots: Array, pool: Array, wanted: Array, profiles: Array
) -> None:
    """Replace each NaN in the first `steps[n] + 1` places of `profiles[n]` by the bilinear elevation there.

    curves: [N, 2, 5], each path's column and row as quartics in t from 0 to 1; pixels' centres are whole.
    slots: where in `pool` each block of 2**shift pixels a side lies; -1 if not read, -2 if no tile has it.
    pool: the blocks, each with the next one's first row and column. Blocks to read are marked in `wanted`.

    A place stays NaN if the pixel that it lies in is void. Other void corners are left out of the mean.
    """
    height, width = slots.shape[0] << shift, slots.shape[1] << shift
    # Unsigned indices spare a test for wrapping round at every look-up.
    bits, inner, one = np.uint32(shift), np.uint32((1 << shift) - 1), np.uint32(1)
    places = np.empty((2, profiles.shape[1]))
    for n in range(len(steps)):
        _trace(curves[n, 0], steps[n], places[0])
        _trace(curves[n, 1], steps[n], places[1])
        ground = profiles[n]
        for i in range(steps[n] + 1):
            x, y = places[0, i], places[1, i]
            if not (math.isnan(ground[i]) and x >= 0 and x < width and y >= 0 and y < height):
                continue
            column, row = np.uint32(x), np.uint32(y)
            found = slots[row >> bits, column >> bits]
            if found < 0:
                wanted[row >> bits, column >> bits] = found == -1
                continue
            slot, right, down, c, r = np.uint32(found), x - column, y - row, column & inner, row & inner
            first, second = np.float64(pool[slot, r, c]), np.float64(pool[slot, r, c + one])
            third, fourth = np.float64(pool[slot, r + one, c]), np.float64(pool[slot, r + one, c + one])
            upper, lower = first + right * (second - first), third + right * (fourth - third)
            value = upper + down * (lower - upper)
            if math.isnan(value):
                value = _beside_void(first, second, third, fourth, right, down)
            ground[i] = value


@compiled
def _trace(curve: Array, steps: int, out: Array) -> None:
    """The quartic at equal steps from 0 to 1."""
    c0, c1, c2, c3, c4, stride = curve[0], curve[1], curve[2], curve[3], curve[4], 1 / max(steps, 1)
    for i in range(steps + 1):
        t = np.int32(i) * stride
        out[i] = c0 + t * (c1 + t * (c2 + t * (c3 + t * c4)))


@compiled
def _beside_void(
    first: float, second: float, third: float, fourth: float, right: float, down: float
) -> float:
    """The bilinear mean of those of four corners, row by row, that are not void; NaN if the nearest is."""
    corners, total, weights = (first, second, third, fourth), 0.0, 0.0
    if math.isnan(corners[2 * int(down + 0.5) + int(right + 0.5)]):
        return math.nan
    for k in range(4):
        if not math.isnan(corners[k]):
            weight = abs((1 - k // 2 - down) * (1 - k % 2 - right))
            total, weights = total + weight * corners[k], weights + weight
    return total / weights
