"""The loop that reads profiles from a raster's blocks, compiled by numba."""

import math
from typing import Annotated

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.compiled.array_table import Real2, Real3, Table, Whole1
from pzbf.core.compiled.kernel import Kernel, in_order

SHIFT = 8
BLOCK = 2**SHIFT  # the side of a block, in pixels
UNREAD, UNCOVERED = -1, -2


class Sampling(Table):
    """N paths over a raster that is held in memory in square blocks."""

    # [N, 2, 5] the coefficients of each path's pixel column and pixel row, as quartics in t from 0 to 1.
    # A pixel's centre has whole coordinates.
    curves: Real3
    steps: Whole1  # [N] the number of equal steps along each path
    profiles: Real2  # [N, most steps + 1] elevations in metres; path n uses the first `steps[n] + 1`
    slots: Annotated[Array, np.dtype(np.int32), 2]  # each block's index in `pool`, or UNREAD, or UNCOVERED
    # [blocks, BLOCK + 1, BLOCK + 1] each block has one more row and column of pixels, for the interpolation.
    pool: Annotated[Array, np.dtype(np.float32), 3]
    wanted: Annotated[Array, np.dtype(np.uint8), 2]  # `sample` marks the UNREAD blocks that a path needs


@Kernel
@in_order
def sample(paths: Sampling) -> None:
    """Replace each NaN of the profiles by the bilinear elevation there.

    A place stays NaN if the pixel that it lies in is void. Other void corners are left out of the mean.
    """
    curves, steps, profiles, slots, pool = paths.curves, paths.steps, paths.profiles, paths.slots, paths.pool
    height, width = slots.shape[0] * BLOCK, slots.shape[1] * BLOCK
    # Unsigned indices spare a test for wrapping round at every look-up.
    bits, inner, one = np.uint32(SHIFT), np.uint32(BLOCK - 1), np.uint32(1)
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
                paths.wanted[row >> bits, column >> bits] = found == UNREAD
                continue
            slot, right, down, c, r = np.uint32(found), x - column, y - row, column & inner, row & inner
            first, second = np.float64(pool[slot, r, c]), np.float64(pool[slot, r, c + one])
            third, fourth = np.float64(pool[slot, r + one, c]), np.float64(pool[slot, r + one, c + one])
            upper, lower = first + right * (second - first), third + right * (fourth - third)
            value = upper + down * (lower - upper)
            if math.isnan(value):
                value = _beside_void(first, second, third, fourth, right, down)
            ground[i] = value


def _trace(curve: Array, steps: int, out: Array) -> None:
    """Write the values of a quartic at equal steps from 0 to 1 into `out`."""
    c0, c1, c2, c3, c4, stride = curve[0], curve[1], curve[2], curve[3], curve[4], 1 / max(steps, 1)
    for i in range(steps + 1):
        t = np.int32(i) * stride
        out[i] = c0 + t * (c1 + t * (c2 + t * (c3 + t * c4)))


def _beside_void(
    first: float, second: float, third: float, fourth: float, right: float, down: float
) -> float:
    """The bilinear mean over those of four corners that are not void, or NaN if the nearest one is."""
    corners, total, weights = (first, second, third, fourth), 0.0, 0.0
    if math.isnan(corners[2 * int(down + 0.5) + int(right + 0.5)]):
        return math.nan
    for k in range(4):
        if not math.isnan(corners[k]):
            weight = abs((1 - k // 2 - down) * (1 - k % 2 - right))
            total, weights = total + weight * corners[k], weights + weight
    return total / weights
