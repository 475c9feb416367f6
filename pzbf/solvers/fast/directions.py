"""Beam directions of the priced schemes."""

from typing import Literal

import numpy as np

from pzbf.core.arrays import Array, adjoint, power

Kind = Literal["mmse", "mrc", "zf"]

RIDGE = 1e-13  # keeps a Gram matrix with unit diagonal invertible when channels repeat


def fixed_directions(kind: Kind, channels: Array) -> Array:
    """Matched filters H, or zero forcing ``H (H^H H)^-1``, for a stack of channels H, complex [M, K, n].

    Each column is scaled so that its own receiver hears amplitude one. Idle links have zero channels, and get
    zero directions.
    """
    directions = channels
    if kind == "zf":
        norm = np.sqrt(power(channels).sum(axis=1, keepdims=True))
        unit = channels / np.where(norm > 0, norm, 1)
        gram = adjoint(unit) @ unit
        np.einsum("mll->ml", gram)[...] = 1 + RIDGE
        directions = unit @ np.linalg.inv(gram)
    response = (channels.conj() * directions).sum(axis=1, keepdims=True)
    return directions / np.where(power(response) > 0, response, np.inf)
