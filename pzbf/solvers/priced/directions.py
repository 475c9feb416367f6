"""Beam directions of the three priced schemes, for stacks of [K, n] channel matrices."""

from typing import Literal

import numpy as np

from pzbf.core.arrays import Array, adjoint, power

Kind = Literal["mmse", "mrc", "zf"]

RIDGE = 1e-13  # keeps a Gram matrix with unit diagonal invertible when channels repeat


def decouple(channels: Array, filters: Array, regulariser: Array | float = 0.0) -> Array:
    """Return ``V (H^H V + diag(regulariser))^-1`` for matched filters V, up to the scale of each column."""
    gram = adjoint(channels) @ filters
    n = gram.shape[-1]
    diagonal = np.abs(gram.diagonal(axis1=-2, axis2=-1)) + regulariser
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    gram *= scale[..., :, None] * scale[..., None, :]
    gram[..., np.arange(n), np.arange(n)] = 1 + RIDGE
    return (filters * scale[..., None, :]) @ np.linalg.inv(gram)


def unit_signal(channels: Array, directions: Array) -> Array:
    """Scale each column so that its own receiver hears it with amplitude one; zero stays zero."""
    response = (channels.conj() * directions).sum(axis=-2)
    return directions / np.where(power(response) > 0, response, np.inf)[..., None, :]


def fixed_directions(kind: Kind, channels: Array) -> Array:
    """Matched-filter or zero-forcing directions with unit signal. Idle links have zero channels."""
    return unit_signal(channels, decouple(channels, channels) if kind == "zf" else channels)
