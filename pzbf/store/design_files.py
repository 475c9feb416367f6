"""Instance files and design files, in and out."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, SolverError
from pzbf.formats.instances import read_arrays, read_beams
from pzbf.solvers.design import Design
from pzbf.solvers.evaluate import checked_beams
from pzbf.solvers.instance import Instance

RARER = ("leakage_rays", "channel_error", "limit_point", "limit_gain")


def load_instance(path: str | os.PathLike[str]) -> Instance:
    """Read an `Instance` from a NumPy .npz file or a MATLAB .mat file.

    In a .mat file, the array `serving` counts the transmitters from 1. Nothing in the file is unpickled, so
    the file cannot run code.
    """
    arrays: dict[str, Any] = read_arrays(Path(path), [item.name for item in fields(Instance)])
    try:
        return Instance(**arrays)
    except InputError as error:
        raise InputError(f"{Path(path)}: {error}") from error


def load_beams(path: Path, instance: Instance) -> Array:
    """Anyone's beams for `instance`, complex [L, K], from .npz or .mat."""
    beams, shape = read_beams(path), instance.channels.shape[1:]
    if 1 in shape and np.squeeze(beams).shape == np.empty(shape).squeeze().shape:
        beams = beams.reshape(shape)  # a row and a column are the same to most users
    try:
        return checked_beams(instance, beams)
    except SolverError as error:
        hint = "; transpose them, with .' in MATLAB and not '" if beams.shape == shape[::-1] != shape else ""
        raise InputError(f"{path}: {error}{hint}") from error


def check_arrays_path(path: Path) -> None:
    """Refuse a file's name before the time to solve is spent."""
    if path.suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"--out {path} must end in .npz or .mat")


def save_design(design: Design, path: Path) -> None:
    """Write the beams and their scores as .npz or .mat, by the name's ending."""
    names = ("beams", "sum_rate", "link_rate", "link_power_w", "interference_w")
    _save({"format_version": 1, **{name: getattr(design, name) for name in names}}, path)


def save_instance(instance: Instance, path: Path) -> list[str]:
    """Write what `load_instance` reads. Returns the rarer arrays that it has; those it lacks are left out."""
    arrays = dict(vars(instance))
    for name in RARER:
        if not (arrays[name].size if name.startswith("limit") else arrays[name].any()):
            del arrays[name]
    if (instance.weights == 1).all():
        del arrays["weights"]
    if not instance.limit_w.size:
        del arrays["leakage"], arrays["leakage_floor"], arrays["limit_w"]
    if path.suffix.lower() == ".mat":  # as doubles, since MATLAB's integers round whatever they meet
        arrays |= {name: arrays[name] + 1.0 for name in ("serving", "limit_point") if name in arrays}
        arrays["max_excluded"] = float(instance.max_excluded)
    _save(arrays, path)
    return [name for name in (*RARER, "weights") if name in arrays]


def _save(arrays: dict[str, Any], path: Path) -> None:
    with replacing(path) as file:
        if path.suffix.lower() == ".mat":
            from scipy import io

            io.savemat(file, arrays, oned_as="column")
        else:
            np.savez(file, **arrays)
