"""Checks that turn what a user gives for a field of an instance into an array, or say what is wrong."""

from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError


def numbers(name: str, value: Any, kind: type, infinite: bool = False) -> Array:
    """A C-ordered array of `kind` that nobody can write to by accident: a copy, unless it is one already."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array") from error
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name}")
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        place = f" at index {np.argwhere(bad)[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} holds NaN or infinity{place}; every value must be finite")
    if kind is float and array.dtype.kind == "c":
        if array.imag.any():
            raise InputError(f"{name} must be real, not complex")
        array = array.real
    frozen = array.flags.owndata and not array.flags.writeable
    return np.array(array, dtype=kind, order="C", copy=None if frozen else True)


def whole(name: str, value: Any) -> Array:
    """An array of counts or indices, which must be whole numbers from zero up."""
    array = numbers(name, value, float, infinite=name == "max_excluded")
    if (array < 0).any() or (array != np.round(array)).any():
        raise InputError(f"{name} must hold whole numbers, none of them negative")
    return np.minimum(array, 2**53).astype(np.int64)


def levels(
    name: str,
    value: Any,
    shape: tuple[int, ...],
    *,
    absent: float = 0.0,
    positive: bool = False,
    infinite: bool = False,
) -> Array:
    """Powers, gains or rates of `shape`, from an array or from one number for all."""
    array = numbers(name, absent if value is None else value, float, infinite)
    if array.size == 1 and array.shape != shape:
        array = np.full(shape, array.item())
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}; it must be {shape} or one number")
    if (array <= 0 if positive else array < 0).any():
        rule = "above zero" if positive else "zero or more"
        unit = "; powers are in watts, not dBm" if name.endswith("_w") else ""
        raise InputError(f"{name} holds {array.min():g} and must be {rule}{unit}")
    return array
