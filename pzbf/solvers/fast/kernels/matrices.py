"""Small dense linear algebra on the top left corners of scratch matrices."""

import math

from pzbf.core.arrays import Array
from pzbf.core.compiled.lanes import WIDTH, conjugate, load, plus, plus_products, store, summed, zero
from pzbf.solvers.fast.kernels.state import Work

LEAST_PIVOT = 1e-15  # a pivot under this share of its diagonal entry is rounding error


def padded(length: int) -> int:
    """`length`, rounded up to a whole number of vector lanes."""
    return (length + WIDTH - 1) // WIDTH * WIDTH


def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


def block(a: Array, b: Array, row: int, last: int, column: int, inner: int) -> tuple[Array, ...]:
    """One lane of each of four rows of ``a @ b``, from `row` and `column` on. Rows past `last` repeat that
    row.

    Four independent sums let the processor overlap their multiplications.
    """
    second, third, fourth = min(row + 1, last), min(row + 2, last), min(row + 3, last)
    p, q, r, s = zero(), zero(), zero(), zero()
    for k in range(inner):
        lane = load(b, k, column)
        p, q = plus(p, a[row, k], lane), plus(q, a[second, k], lane)
        r, s = plus(r, a[third, k], lane), plus(s, a[fourth, k], lane)
    return p, q, r, s


def multiply(out: Array, a: Array, b: Array, rows: int, inner: int, columns: int) -> None:
    """``out = a @ b``, for complex a [rows, inner] and b [inner, columns], whose columns are padded."""
    last = rows - 1
    for row in range(0, rows, 4):
        for column in range(0, columns, WIDTH):
            p, q, r, s = block(a, b, row, last, column, inner)
            store(out, min(row + 3, last), column, s)
            store(out, min(row + 2, last), column, r)
            store(out, min(row + 1, last), column, q)
            store(out, row, column, p)


def row_powers(out: Array, a: Array, b: Array, inner: int, columns: int) -> None:
    """Set `out` to the squared norm of each row of ``a @ b``. The padding of b must be zero."""
    last = len(a) - 1
    for row in range(0, len(a), 4):
        w, x, y, z = zero(), zero(), zero(), zero()
        for column in range(0, columns, WIDTH):
            p, q, r, s = block(a, b, row, last, column, inner)
            w, x = plus_products(w, p, p), plus_products(x, q, q)
            y, z = plus_products(y, r, r), plus_products(z, s, s)
        out[min(row + 3, last)], out[min(row + 2, last)] = summed(z), summed(y)
        out[min(row + 1, last)], out[row] = summed(x), summed(w)


def real_dot(a: Array, first: int, second: int, start: int, stop: int) -> float:
    """``Re a[first, start:stop]^H a[second, start:stop]``, over whole lanes."""
    total = zero()
    for k in range(start, stop, WIDTH):
        total = plus_products(total, load(a, first, k), load(a, second, k))
    return summed(total)


def real_gram(out: Array, a: Array, rows: int, length: int) -> None:
    """``out = Re(a a^H)``, [rows, rows], for complex a [rows, length], whose rows are padded with zeros."""
    for row in range(0, rows, 4):
        second, third, fourth = min(row + 1, rows - 1), min(row + 2, rows - 1), min(row + 3, rows - 1)
        for other in range(fourth + 1):
            p, q, r, s = zero(), zero(), zero(), zero()
            for k in range(0, length, WIDTH):
                lane = load(a, other, k)
                p, q = plus_products(p, load(a, row, k), lane), plus_products(q, load(a, second, k), lane)
                r, s = plus_products(r, load(a, third, k), lane), plus_products(s, load(a, fourth, k), lane)
            out[row, other] = out[other, row] = summed(p)
            out[second, other] = out[other, second] = summed(q)
            out[third, other] = out[other, third] = summed(r)
            out[fourth, other] = out[other, fourth] = summed(s)


def invert_root(work: Work, matrix: Array, shift: float, size: int) -> None:
    """Set `work.root` [size, size] to the lower triangular X with ``X^H X = (matrix + shift I)^-1``.

    This is Gaussian elimination of a Hermitian matrix, in place: left of the pivot, each row already holds
    its row of X. `work` also gets the transpose and the conjugate, all with zero padding. Any unit will do.
    """
    x, width = work.root, padded(size)
    for i in range(size):
        for k in range(0, width, WIDTH):
            store(x, i, k, load(matrix, i, k))
            store(work.root_transposed, i, k, zero())
        x[i, i] += shift
    for p in range(size):
        inverse = 1 / max(x[p, p].real, LEAST_PIVOT * (matrix[p, p].real + shift))
        for i in range(p + 1, size):
            ratio = complex(-x[p, i].real * inverse, x[p, i].imag * inverse)
            for k in range(0, width, WIDTH):
                store(x, i, k, plus(load(x, i, k), ratio, load(x, p, k)))
            x[i, p] = ratio
        scale = math.sqrt(inverse)
        for k in range(0, width, WIDTH):
            store(x, p, k, plus(zero(), scale, load(x, p, k)))
        x[p, p] = scale
        for k in range(p + 1, width):
            x[p, k] = 0
    for p in range(size):
        for k in range(p + 1):
            work.root_transposed[k, p] = x[p, k]
        for k in range(0, width, WIDTH):
            store(work.root_conjugated, p, k, conjugate(load(x, p, k)))


def solve_positive(matrix: Array, values: Array, start: int, size: int) -> None:
    """Replace `size` entries of `values`, from `start` on, by the inverse of `matrix` times them.

    The matrix is real and positive definite. Its lower half is read, and is overwritten by its Cholesky
    factor.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest * matrix[j, j]
            else:  # the diagonal is kept as its inverse
                matrix[i, i] = 1 / math.sqrt(max(rest, 1e3 * LEAST_PIVOT * abs(matrix[i, i])))
        rest = values[start + i]
        for k in range(i):
            rest -= matrix[i, k] * values[start + k]
        values[start + i] = rest * matrix[i, i]
    for i in range(size - 1, -1, -1):
        solved = values[start + i] = values[start + i] * matrix[i, i]
        for k in range(i):
            values[start + k] -= matrix[i, k] * solved
