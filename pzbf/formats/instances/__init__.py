"""The arrays of an instance file: NumPy's .npz and MATLAB's .mat."""

import math
import warnings
import zipfile
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError

REQUIRED = ("channels", "serving", "noise_w", "budget_w")
VECTORS = ("serving", "noise_w", "budget_w", "limit_w", "link_max_w", "min_rate")
SAVE_AS_V7 = "save it again with save('instance.mat', '-v7'), in MATLAB or Octave"


def read_arrays(path: Path, names: list[str]) -> dict[str, Array]:
    """Those of `names` that the file holds, in NumPy's shapes and with `serving` counted from 0."""
    try:
        with path.open("rb") as file:
            head = file.read(128)
    except OSError as error:
        reason = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{path}: {reason}") from error
    matlab = not head.startswith(b"PK") and (head.startswith(b"MATLAB") or path.suffix.lower() == ".mat")
    try:
        arrays = _read_mat(path, head, names) if matlab else _read_npz(path, head, names)
        for name in VECTORS:
            if name in arrays and arrays[name].ndim == 2 and 1 in arrays[name].shape:
                arrays[name] = arrays[name].ravel()
        return _from_matlab(arrays) if matlab else arrays
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except Exception as error:  # the two libraries report damage with a dozen kinds of exception
        remedy = f"; {SAVE_AS_V7}" if matlab else ""
        raise InputError(f"{path} is damaged, or not an instance file ({error}){remedy}") from error


def _wanted(shapes: dict[str, tuple[int, ...]], names: list[str]) -> dict[str, str]:
    """Match the file's arrays to the instance's fields, before any of them is loaded."""
    wanted: dict[str, str] = {}
    for key in shapes:
        if key.lower() in wanted:
            raise InputError(f"it holds both {wanted[key.lower()]} and {key}; keep one")
        if key.lower() in names:
            wanted[key.lower()] = key
    unused = [key for key in shapes if key.lower() not in names]
    for key in unused:
        # A misspelt limit must not be dropped silently.
        if near := get_close_matches(key.lower(), [name for name in names if name not in wanted], 1, 0.8):
            raise InputError(f"unknown array '{key}'; did you mean '{near[0]}'?")
    if missing := [name for name in REQUIRED if name not in wanted]:
        raise InputError(f"it lacks {', '.join(missing)}; it holds {', '.join(shapes) or 'nothing'}")
    limits.check_memory(64.0 * sum(math.prod(shapes[key]) for key in wanted.values()), "its arrays")
    if unused:
        warnings.warn(f"arrays not used: {', '.join(unused)}", stacklevel=4)
    return wanted


def _read_npz(path: Path, head: bytes, names: list[str]) -> dict[str, Array]:
    if not head.startswith(b"PK"):
        raise InputError("it is not a .npz or .mat file; write one with numpy.savez(path, channels=..., ...)")
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                first = np.lib.format.read_magic(file) == (1, 0)
                read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
                headers[member.removesuffix(".npy")] = read(file)
    wanted = _wanted({key: header[0] for key, header in headers.items()}, names)
    for key in wanted.values():
        if headers[key][2].kind not in "biufc":
            raise InputError(f"{key} must hold plain numbers; text and pickled objects are never loaded")
    with np.load(path, allow_pickle=False) as archive:
        return {name: archive[key] for name, key in wanted.items()}


def _read_mat(path: Path, head: bytes, names: list[str]) -> dict[str, Array]:
    from scipy import io, sparse

    if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"MATLAB v7.3 (HDF5) files are not supported; {SAVE_AS_V7}")
    if head.startswith((b"#", b"Octave")):
        raise InputError(f"Octave's own formats are not supported; {SAVE_AS_V7}")
    with path.open("rb") as file:
        listing = io.whosmat(file)
        if [kind for _, _, kind in listing] == ["struct"]:
            raise InputError(f"it holds one struct; use save('instance.mat', '-struct', '{listing[0][0]}')")
        wanted = _wanted({key: shape for key, shape, _ in listing}, names)
        loaded = io.loadmat(file, variable_names=list(wanted.values()))
    arrays = {
        name: loaded[key].toarray() if sparse.issparse(loaded[key]) else loaded[key]
        for name, key in wanted.items()
    }
    return {name: array for name, array in arrays.items() if array.size or name in REQUIRED}


def _from_matlab(arrays: dict[str, Any]) -> dict[str, Any]:
    """Restore trailing dimensions of length one, and count transmitters from 0."""
    for name in ("channels", "leakage"):
        if name in arrays and arrays[name].ndim == 2:
            arrays[name] = arrays[name][:, :, None]
    if "leakage_floor" in arrays and "leakage" in arrays:
        floor, shape = arrays["leakage_floor"], arrays["leakage"].shape[:2]
        if 1 in shape and floor.shape == shape[::-1]:
            arrays["leakage_floor"] = floor.T
    serving, transmitters = arrays["serving"], len(arrays["channels"])
    if serving.dtype.kind in "biuf" and serving.size:
        if serving.min() < 1 or serving.max() > transmitters:
            raise InputError(f"in a .mat file, serving counts transmitters from 1 to {transmitters}")
        arrays["serving"] = serving.astype(float) - 1
    return arrays
