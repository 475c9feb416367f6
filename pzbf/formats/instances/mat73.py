"""MATLAB's v7.3, which is HDF5 with the dimensions in reverse order.

HDF5 can keep an array in other files, or behind a plug-in filter. Only arrays stored in the file are loaded.
"""

import math
import zlib
from contextlib import ExitStack
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.instances.stored import Stored, lacks_channels, not_numbers

_DEFLATE, _SHUFFLE, _CHECKSUM = 1, 2, 3  # HDF5's built-in filters


def list_mat73(file: BinaryIO, opened: ExitStack) -> list[Stored]:
    import h5py

    top = _members(opened.enter_context(h5py.File(file, "r")), "")
    listed = [_stored(key, node) for key, node in top.items()]
    if not lacks_channels(listed):
        return listed
    flat: dict[str, Any] = {}
    for key, node in top.items():
        is_struct = isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs
        flat |= _members(node, f"{key}.") if is_struct else {key: node}
    return [_stored(key, node) for key, node in flat.items()]


def _members(group: Any, prefix: str) -> dict[str, Any]:
    import h5py

    members = {}
    for name in (name for name in group if not name.startswith("#")):  # MATLAB's own groups begin with #
        inside = "/" not in name and isinstance(group.get(name, getlink=True), h5py.HardLink)
        node = group[name] if inside else None
        if node is None or (isinstance(node, h5py.Dataset) and (node.is_virtual or node.external)):
            raise InputError(f"{prefix}{name} is a link or is stored in another file, which is never opened")
        members[prefix + name] = node
    return members


def _stored(key: str, node: Any) -> Stored:
    if "MATLAB_sparse" in node.attrs:
        parts = {name.rpartition(".")[2]: part for name, part in _members(node, f"{key}.").items()}
        shape = int(node.attrs["MATLAB_sparse"]), parts["jc"].size - 1
        return Stored(key, shape, partial(_sparse, key, parts, shape))
    if "MATLAB_empty" in node.attrs:
        return Stored(key, (0, 0), lambda: np.zeros((0, 0)))
    return Stored(key, tuple(getattr(node, "shape", None) or ())[::-1], lambda: _dense(key, node).T)


def _dense(key: str, node: Any) -> Array:
    dtype: Any = getattr(node, "dtype", np.dtype(object))
    is_complex = dtype.names in (("real", "imag"), ("r", "i"))
    parts = [dtype[name] for name in dtype.names] if is_complex else [dtype]
    if dtype.itemsize > 32 or any(part.kind not in "biufc" for part in parts):
        raise not_numbers(key)
    if "MATLAB_object_decode" in node.attrs or node.attrs.get("MATLAB_class") in (b"char", "char"):
        raise not_numbers(key)
    limits.check_memory(64.0 * node.size, key)
    _check_chunks(key, node)
    values = np.asarray(node[()])
    return values[dtype.names[0]] + 1j * values[dtype.names[1]] if dtype.names else values


def _check_chunks(key: str, node: Any) -> None:
    """Check each chunk's unpacked size against its shape, since HDF5 itself would unpack it without bound."""
    properties = node.id.get_create_plist()
    filters = [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]
    if filters != [code for code in (_SHUFFLE, _DEFLATE, _CHECKSUM) if code in filters]:
        raise InputError(f"{key} is compressed in a way that MATLAB does not write")
    if not node.chunks:
        return
    limits.check_memory(64.0 * math.prod(node.chunks), f"one chunk of {key}")
    chunks = math.prod(-(-size // chunk) for size, chunk in zip(node.shape, node.chunks, strict=True))
    limits.check_memory(4096.0 * chunks, f"the {chunks:,} chunks of {key}")
    room = math.prod(node.chunks) * node.dtype.itemsize
    stored: list[Any] = []

    def note(chunk: Any) -> bool | None:
        stored.append(chunk)
        return len(stored) > chunks or None  # anything but None stops the walk

    node.id.chunk_iter(note)
    for chunk in stored:
        if chunk.size > 2 * room + 1024:
            raise ValueError(f"a chunk of {key} is larger than its shape")
        skipped, data = node.id.read_direct_chunk(chunk.chunk_offset)
        if _DEFLATE in filters and not skipped >> filters.index(_DEFLATE) & 1:
            data = zlib.decompressobj().decompress(data, room + 5)
        if not room <= len(data) <= room + 4:
            raise ValueError(f"a chunk of {key} does not have the size of its shape")


def _sparse(key: str, parts: dict[str, Any], shape: tuple[int, int]) -> Array:
    from scipy.sparse import csc_array

    if "data" not in parts:
        return np.zeros(shape)
    values, rows, starts = (_dense(key, parts[name]).ravel() for name in ("data", "ir", "jc"))
    matrix = csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
    matrix.check_format(full_check=True)
    return matrix.toarray()
