"""The solver's matrix products without vector lanes, as loops that LLVM vectorises by itself.

The benchmark `lanes` appends this file to a copy of `pzbf/solvers/fast/kernels/matrices.py`, so that these
functions replace those of the same names. Of the forms tried, they were the fastest: calling BLAS through
`np.dot` costs more at these sizes. The other kernels keep their few uses of lanes, which
favours this baseline.
"""

import math

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.fast.kernels.matrices import LEAST_PIVOT, padded
from pzbf.solvers.fast.kernels.state import Work


def _by_dot_products(out: Array, a: Array, b: Array, rows: int, inner: int, columns: int) -> None:
    """``out = a @ b`` as real dot products, eight at a time. It is the faster form for a tall `a`."""
    parts = np.empty((columns, 2, 2 * inner))
    for k in range(inner):
        for j in range(columns):
            parts[j, 0, 2 * k], parts[j, 0, 2 * k + 1] = b[k, j].real, -b[k, j].imag
            parts[j, 1, 2 * k], parts[j, 1, 2 * k + 1] = b[k, j].imag, b[k, j].real
    flat = np.ascontiguousarray(a).view(np.float64)
    for i in range(0, rows, 4):
        second, third, fourth = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
        w, x, y, z = flat[i], flat[second], flat[third], flat[fourth]
        for j in range(columns):
            real, imag = parts[j, 0], parts[j, 1]
            wr = xr = yr = zr = wi = xi = yi = zi = 0.0
            for k in range(2 * inner):
                wr, xr, yr, zr = (
                    wr + w[k] * real[k],
                    xr + x[k] * real[k],
                    yr + y[k] * real[k],
                    zr + z[k] * real[k],
                )
                wi, xi, yi, zi = (
                    wi + w[k] * imag[k],
                    xi + x[k] * imag[k],
                    yi + y[k] * imag[k],
                    zi + z[k] * imag[k],
                )
            out[i, j], out[second, j] = complex(wr, wi), complex(xr, xi)
            out[third, j], out[fourth, j] = complex(yr, yi), complex(zr, zi)


def _by_scaled_rows(out: Array, a: Array, b: Array, rows: int, inner: int, columns: int) -> None:
    """``out = a @ b`` as sums of rows of `b`, four at a time. It is the faster form for a wide `b`."""
    for i in range(rows):
        total = out[i]
        for j in range(columns):
            total[j] = 0
        for k in range(0, inner - 3, 4):
            p, q, r, s = a[i, k], a[i, k + 1], a[i, k + 2], a[i, k + 3]
            w, x, y, z = b[k], b[k + 1], b[k + 2], b[k + 3]
            for j in range(columns):
                total[j] += p * w[j] + q * x[j] + r * y[j] + s * z[j]
        for k in range(inner // 4 * 4, inner):
            p, w = a[i, k], b[k]
            for j in range(columns):
                total[j] += p * w[j]


def multiply(out: Array, a: Array, b: Array, rows: int, inner: int, columns: int) -> None:
    if a.flags.c_contiguous and rows >= 12 and inner >= 8 and columns < 32:
        _by_dot_products(out, a, b, rows, inner, columns)
        for i in range(rows):
            for j in range(columns, padded(columns)):
                out[i, j] = 0
    else:
        _by_scaled_rows(out, a, b, rows, inner, padded(columns))


def row_powers(out: Array, a: Array, b: Array, inner: int, columns: int) -> None:
    product = np.empty((len(a), columns), np.complex128)
    _by_dot_products(product, a, b, len(a), inner, columns)
    flat = product.view(np.float64)
    for i in range(len(a)):
        total = 0.0
        for j in range(2 * columns):
            total += flat[i, j] * flat[i, j]
        out[i] = total


def real_gram(out: Array, a: Array, rows: int, length: int) -> None:
    flat = a.view(np.float64)
    for i in range(0, rows, 4):
        second, third, fourth = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
        w, x, y, z = flat[i], flat[second], flat[third], flat[fourth]
        for j in range(fourth + 1):
            other, p, q, r, s = flat[j], 0.0, 0.0, 0.0, 0.0
            for k in range(2 * length):
                p, q, r, s = (
                    p + w[k] * other[k],
                    q + x[k] * other[k],
                    r + y[k] * other[k],
                    s + z[k] * other[k],
                )
            out[i, j] = out[j, i] = p
            out[second, j] = out[j, second] = q
            out[third, j] = out[j, third] = r
            out[fourth, j] = out[j, fourth] = s


def invert_root(work: Work, matrix: Array, shift: float, size: int) -> None:
    x, transposed, conjugated, width = work.root, work.root_transposed, work.root_conjugated, padded(size)
    for i in range(size):
        for k in range(width):
            x[i, k], transposed[i, k] = matrix[i, k], 0
        x[i, i] += shift
    pivot = np.empty(width, np.complex128)
    for p in range(size):
        inverse = 1 / max(x[p, p].real, LEAST_PIVOT * (matrix[p, p].real + shift))
        scale = math.sqrt(inverse)
        for k in range(width):
            pivot[k] = x[p, k]
        for i in range(p + 1, size):
            ratio = complex(-pivot[i].real * inverse, pivot[i].imag * inverse)
            for k in range(width):
                x[i, k] += ratio * pivot[k]
            x[i, p] = ratio
        for k in range(width):
            x[p, k] = complex(scale * pivot[k].real, scale * pivot[k].imag) if k < p else 0
        x[p, p] = scale
    for p in range(size):
        for k in range(p + 1):
            transposed[k, p] = x[p, k]
        for k in range(width):
            conjugated[p, k] = x[p, k].conjugate()
