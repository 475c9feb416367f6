"""An array that a file lists, before it is loaded; and which of them an instance needs."""

import math
import warnings
from collections.abc import Callable
from difflib import get_close_matches
from typing import NamedTuple

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError

REQUIRED = ("channels", "serving", "noise_w", "budget_w")
SAVE_AS_V7 = "save it again with save('instance.mat', '-v7'), in MATLAB or Octave"


class Stored(NamedTuple):
    key: str  # a struct's field is "struct.field"
    shape: tuple[int, ...]
    load: Callable[[], Array]


def not_numbers(key: str) -> InputError:
    return InputError(f"{key} must hold plain numbers; text and pickled objects are never loaded")


def load_wanted(listed: list[Stored], names: list[str]) -> dict[str, Array]:
    """Match the file's arrays to the instance's fields, and load those if they fit in memory."""
    split = [item.key.lower().rpartition(".")[::2] for item in listed]
    owners = {""} | {struct for struct, name in split if name == "channels" and lacks_channels(listed)}
    plain = [name if struct in owners else "" for struct, name in split]  # other structs are passed over
    wanted: dict[str, Stored] = {}
    for name, item in zip(plain, listed, strict=True):
        if name in wanted:
            raise InputError(f"it holds both {wanted[name].key} and {item.key}; keep one")
        if name in names:
            wanted[name] = item
    unused = {item.key: name for name, item in zip(plain, listed, strict=True) if name not in names}
    for key, name in unused.items():
        # A misspelt limit must not be dropped silently.
        if near := get_close_matches(name, [name for name in names if name not in wanted], 1, 0.8):
            raise InputError(f"unknown array '{key}'; did you mean '{near[0]}'?")
    if missing := [name for name in REQUIRED if name not in wanted]:
        held = ", ".join(item.key for item in listed[:50]) or "nothing"
        raise InputError(f"it lacks {', '.join(missing)}; it holds {held}")
    limits.check_memory(64.0 * sum(abs(math.prod(item.shape)) for item in wanted.values()), "its arrays")
    if unused:
        warnings.warn(f"arrays not used: {', '.join(unused)}", stacklevel=4)
    return {name: item.load() for name, item in wanted.items()}


def load_beams(listed: list[Stored]) -> Array:
    """The array `beams` of a design file, on its own or in a struct. All else is passed over."""
    found = [item for item in listed if item.key.lower() == "beams"]
    found = found or [item for item in listed if item.key.lower().endswith(".beams")]
    if len(found) != 1:
        held = ", ".join(item.key for item in listed[:50]) or "nothing"
        raise InputError(f"it must hold one array named beams, and it holds {held}")
    limits.check_memory(64.0 * abs(math.prod(found[0].shape)), "its beams")
    return found[0].load()


def lacks_channels(listed: list[Stored]) -> bool:
    """Whether no array at the file's top level is called channels, so that it must be sought in a struct."""
    return all(item.key.lower() != "channels" for item in listed)
