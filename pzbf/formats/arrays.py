"""Instance and design files: NumPy's .npz and MATLAB's .mat."""

import math
import os
import warnings
import zipfile
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError
from pzbf.solvers.design import Design
from pzbf.solvers.instance import Instance

NAMES = [item.name for item in fields(Instance)]
REQUIRED = NAMES[:4]
VECTORS = ("serving", "noise_w", "budget_w", "limit_w", "link_max_w", "min_rate")
SAVE_AS_V7 = "save it again with save('instance.mat', '-v7'), in MATLAB or Octave"


def load_instance(path: str | os.PathLike[str]) -> Instance:
    """Read an instance from .npz, or from .mat, where `serving` counts from 1. Nothing is unpickled."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            head = file.read(128)
    except OSError as error:
        reason = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{path}: {reason}") from error
    matlab = not head.startswith(b"PK") and (head.startswith(b"MATLAB") or path.suffix.lower() == ".mat")
    try:
        arrays = _read_mat(path, head) if matlab else _read_npz(path, head)
        for name in VECTORS:
            if name in arrays and arrays[name].ndim == 2 and 1 in arrays[name].shape:
                arrays[name] = arrays[name].ravel()
        return Instance(**(_from_matlab(arrays) if matlab else arrays))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except Exception as error:  # the two libraries report damage with a dozen kinds of exception
        remedy = f"; {SAVE_AS_V7}" if matlab else ""
        raise InputError(f"{path} is damaged, or not an instance file ({error}){remedy}") from error


def _wanted(shapes: dict[str, tuple[int, ...]]) -> dict[str, str]:
    """Match the file's arrays to the instance's fields, before any of them is loaded."""
    wanted: dict[str, str] = {}
    for key in shapes:
        if key.lower() in wanted:
            raise InputError(f"it holds both {wanted[key.lower()]} and {key}; keep one")
        if key.lower() in NAMES:
            wanted[key.lower()] = key
    unused = [key for key in shapes if key.lower() not in NAMES]
    for key in unused:
        # A misspelt limit must not be dropped silently.
        if near := get_close_matches(key.lower(), [name for name in NAMES if name not in wanted], 1, 0.8):
            raise InputError(f"unknown array '{key}'; did you mean '{near[0]}'?")
    if missing := [name for name in REQUIRED if name not in wanted]:
        raise InputError(f"it lacks {', '.join(missing)}; it holds {', '.join(shapes) or 'nothing'}")
    limits.check_memory(64.0 * sum(math.prod(shapes[key]) for key in wanted.values()), "its arrays")
    if unused:
        warnings.warn(f"arrays not used: {', '.join(unused)}", stacklevel=4)
    return wanted


def _read_npz(path: Path, head: bytes) -> dict[str, Array]:
    if not head.startswith(b"PK"):
        raise InputError("it is not a .npz or .mat file; write one with numpy.savez(path, channels=..., ...)")
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                first = np.lib.format.read_magic(file) == (1, 0)
                read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
                headers[member.removesuffix(".npy")] = read(file)
    wanted = _wanted({key: header[0] for key, header in headers.items()})
    for key in wanted.values():
        if headers[key][2].kind not in "biufc":
            raise InputError(f"{key} must hold plain numbers; text and pickled objects are never loaded")
    with np.load(path, allow_pickle=False) as archive:
        return {name: archive[key] for name, key in wanted.items()}


def _read_mat(path: Path, head: bytes) -> dict[str, Array]:
    from scipy import io, sparse

    if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"MATLAB v7.3 (HDF5) files are not supported; {SAVE_AS_V7}")
    if head.startswith((b"#", b"Octave")):
        raise InputError(f"Octave's own formats are not supported; {SAVE_AS_V7}")
    with path.open("rb") as file:
        listing = io.whosmat(file)
        if [kind for _, _, kind in listing] == ["struct"]:
            raise InputError(f"it holds one struct; use save('instance.mat', '-struct', '{listing[0][0]}')")
        wanted = _wanted({key: shape for key, shape, _ in listing})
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


def check_design_path(path: Path, instance_path: Path) -> None:
    """Refuse a design file's name before the time to solve is spent."""
    if path.suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"--out {path} must end in .npz or .mat")
    if path.exists() and instance_path.exists() and path.samefile(instance_path):
        raise InputError(f"--out {path} is the instance itself; choose another name")


def save_design(design: Design, path: Path) -> None:
    """Write the beams and their scores as .npz or .mat, by the name's ending."""
    names = ("beams", "sum_rate", "link_rate", "link_power_w", "interference_w")
    arrays: dict[str, Any] = {"format_version": 1, **{name: getattr(design, name) for name in names}}
    with replacing(path) as file:
        if path.suffix.lower() == ".mat":
            from scipy import io

            io.savemat(file, arrays, oned_as="column")
        else:
            np.savez(file, **arrays)
