"""Four complex numbers at a time: what the kernels do with the processor's vector registers.

These definitions are the meaning; `extensions` gives the compiler the same operations as vector
instructions. A matrix that is loaded from or stored to has rows of a `padded` length.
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
    """Add real parts times real parts, and imaginary times imaginary, for `summed` to finish."""
    return total + first.real * second.real + 1j * first.imag * second.imag


def summed(values: Array) -> float:
    """The sum of all real and imaginary parts."""
    return float(values.real.sum() + values.imag.sum())
