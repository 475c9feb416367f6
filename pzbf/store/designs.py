"""Instance files in, and design files out."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError
from pzbf.formats.instances import read_arrays
from pzbf.solvers.design import Design
from pzbf.solvers.instance import Instance


def load_instance(path: str | os.PathLike[str]) -> Instance:
    """Read an instance from .npz, or from .mat, where `serving` counts from 1. Nothing is unpickled."""
    arrays: dict[str, Any] = read_arrays(Path(path), [item.name for item in fields(Instance)])
    try:
        return Instance(**arrays)
    except InputError as error:
        raise InputError(f"{Path(path)}: {error}") from error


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
