"""Operations on a lane, which is four complex numbers that the processor holds in vector registers.

The functions here define the operations, and run when a kernel runs as plain Python. For machine code,
`extensions` replaces each with vector instructions. A matrix that is loaded from or stored to must be padded,
so that each of its rows is a whole number of lanes.
"""

import numpy as np

from pzbf.core.arrays import Array

WIDTH = 4


def zero() -> Array:
    return np.zeros(WIDTH, complex)


def load(matrix: Array, row: int, column: int) -> Array:
    return matrix[row, column : column + WIDTH].copy()


def store(matrix: Array, row: int, column: int, values: Array) -> None:
    matrix[row, column : column + WIDTH] = values


def conjugate(values: Array) -> Array:
    return values.conj()


def plus(total: Array, factor: complex, values: Array) -> Array:
    """``total + factor * values``, for a real or complex factor."""
    return total + factor * values


def plus_products(total: Array, first: Array, second: Array) -> Array:
    """Multiply real by real and imaginary by imaginary parts, and add them to those of `total`.

    `summed` then gives the real part of the inner product of `first` and `second`.
    """
    return total + first.real * second.real + 1j * first.imag * second.imag


def summed(values: Array) -> float:
    """The sum of all real and imaginary parts."""
    return float(values.real.sum() + values.imag.sum())
