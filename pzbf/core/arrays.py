"""Array types, and the few operations on them that every layer needs.

A docstring gives an array's shape in brackets, with M transmitters, L links, K antennas and C protection
points.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def power(values: Array) -> Array:
    """Squared magnitude, element by element."""
    return values.real**2 + values.imag**2


def adjoint(matrices: Array) -> Array:
    """Conjugate transpose of a stack of matrices."""
    return matrices.conj().swapaxes(-1, -2)


def least_of_each(group: Array, values: Array) -> Array:
    """The index of the least of the `values` [N] in each group, in rising order of those least values.

    `group` [N] gives each value's group as an integer from 0. Of equal values in a group, the first is taken.
    """
    least = np.full(group.max(initial=0) + 1, np.inf)
    np.minimum.at(least, group, values)
    found = np.flatnonzero(values == least[group])
    found = found[np.unique(group[found], return_index=True)[1]]
    return found[np.argsort(values[found], kind="stable")]
