"""The loop that reads profiles from a raster's blocks, compiled by numba."""

import math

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
    height, width, inner = slots.shape[0] << shift, slots.shape[1] << shift, (1 << shift) - 1
    for n in range(len(steps)):
        x0, x1, x2, x3, x4 = (
            curves[n, 0, 0],
            curves[n, 0, 1],
            curves[n, 0, 2],
            curves[n, 0, 3],
            curves[n, 0, 4],
        )
        y0, y1, y2, y3, y4 = (
            curves[n, 1, 0],
            curves[n, 1, 1],
            curves[n, 1, 2],
            curves[n, 1, 3],
            curves[n, 1, 4],
        )
        ground, stride = profiles[n], 1 / max(steps[n], 1)
        for i in range(steps[n] + 1):
            if not math.isnan(ground[i]):
                continue
            t = i * stride
            x, y = x0 + t * (x1 + t * (x2 + t * (x3 + t * x4))), y0 + t * (y1 + t * (y2 + t * (y3 + t * y4)))
            if not (x >= 0 and x < width and y >= 0 and y < height):
                continue
            column, row = int(x), int(y)
            slot = slots[row >> shift, column >> shift]
            if slot < 0:
                wanted[row >> shift, column >> shift] = slot == -1
                continue
            right, down, c, r = x - column, y - row, column & inner, row & inner
            first, second = float(pool[slot, r, c]), float(pool[slot, r, c + 1])
            third, fourth = float(pool[slot, r + 1, c]), float(pool[slot, r + 1, c + 1])
            upper, lower = first + right * (second - first), third + right * (fourth - third)
            value = upper + down * (lower - upper)
            if math.isnan(value) and not math.isnan(pool[slot, r + int(down + 0.5), c + int(right + 0.5)]):
                total = weights = 0.0
                for j in range(2):
                    for k in range(2):
                        if not math.isnan(pool[slot, r + j, c + k]):
                            weight = abs((1 - j - down) * (1 - k - right))
                            total += weight * pool[slot, r + j, c + k]
                            weights += weight
                value = total / weights
            ground[i] = value
