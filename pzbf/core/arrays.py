"""Array types, and the two operations on them that every layer needs.

A docstring gives an array's shape in brackets, with M transmitters, L links, K antennas and C protection
points.
"""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def power(values: Array) -> Array:
    """Squared magnitude, element by element."""
    return values.real**2 + values.imag**2


def adjoint(matrices: Array) -> Array:
    """Conjugate transpose of a stack of matrices."""
    return matrices.conj().swapaxes(-1, -2)
