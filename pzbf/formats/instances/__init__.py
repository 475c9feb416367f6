"""The arrays of an instance or a design file, and the table of its formats."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.instances.array_shapes import arranged
from pzbf.formats.instances.mat5 import list_mat5
from pzbf.formats.instances.mat73 import list_mat73
from pzbf.formats.instances.npz import list_npz
from pzbf.formats.instances.stored import SAVE_AS_V7, Stored, load_beams, load_wanted
from pzbf.formats.text import open_input

Loaded = TypeVar("Loaded")


class Format(NamedTuple):
    start: bytes
    list_arrays: Callable[[BinaryIO, ExitStack], list[Stored]]  # the stack is closed after the loading
    matlab: bool


FORMATS = (
    Format(b"PK", list_npz, matlab=False),
    Format(b"MATLAB 7.3", list_mat73, matlab=True),
    Format(b"MATLAB", list_mat5, matlab=True),
)


def read_arrays(path: Path, names: list[str]) -> dict[str, Array]:
    """The arrays among `names` that the file holds, in NumPy's shapes and with `serving` counted from 0."""
    return _read(path, "an instance", lambda listed, matlab: arranged(load_wanted(listed, names), matlab))


def read_beams(path: Path) -> Array:
    """The `beams` of a design file, as they were saved."""
    return _read(path, "a design", lambda listed, _: load_beams(listed))


def _read(path: Path, what: str, load: Callable[[list[Stored], bool], Loaded]) -> Loaded:
    remedy = ""
    with open_input(path) as file, ExitStack() as opened:
        try:
            kind = _format(path, file.read(16))
            remedy = f"; {SAVE_AS_V7}" if kind.matlab else ""
            file.seek(0)
            return load(kind.list_arrays(file, opened), kind.matlab)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        except Exception as error:  # the libraries report damage with a dozen kinds of exception
            raise InputError(f"{path} is damaged, or not {what} file ({error}){remedy}") from error


def _format(path: Path, head: bytes) -> Format:
    if found := [kind for kind in FORMATS if head.startswith(kind.start)]:
        return found[0]
    if path.suffix.lower() != ".mat":
        raise InputError("it is not a .npz or .mat file; write one with numpy.savez(path, name=array, ...)")
    if head.startswith((b"#", b"Octave", b"\x89HDF")):
        raise InputError(f"Octave's own formats and plain HDF5 are not supported; {SAVE_AS_V7}")
    return FORMATS[-1]  # a v4 file has no signature, and a v5 file may begin with any text
