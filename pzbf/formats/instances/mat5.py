"""MATLAB's .mat up to v7.

SciPy decodes each array. It trusts a file's sizes and type codes, inflating or crashing as they say, so the
file is first cut into its variables here, and each is inflated within bounds and checked.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.formats.archive import inflate
from pzbf.formats.instances.stored import Stored, lacks_channels, not_numbers

_MATRIX, _COMPRESSED = 14, 15  # kinds of element
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_STRUCT, _SPARSE, _LAST_NUMERIC, _OPAQUE = 2, 5, 15, 17  # classes of variable
_COMPLEX = 0x800
_HEAD_BYTES = 2**12


class _Variable(NamedTuple):
    name: str
    flags: int  # its class is the low byte
    shape: tuple[int, ...]
    content: Callable[[int], memoryview]  # reads the variable's elements, up to the given number of bytes


def list_mat5(file: BinaryIO, opened: ExitStack) -> list[Stored]:
    header = file.read(128)
    if 0 in header[:4]:  # v4, which has no compression and no structs
        return _list_mat4(file)
    order = {b"IM": "<", b"MI": ">"}[header[126:]]
    variables = list(_variables(file, order))

    def stored(variable: _Variable, prefix: str = "") -> Stored:
        key = prefix + variable.name
        return Stored(key, variable.shape, partial(_load, header, order, variable, key))

    listed = [stored(variable) for variable in variables]
    if lacks_channels(listed):
        structs = [v for v in variables if v.flags & 0xFF == _STRUCT and math.prod(v.shape) == 1]
        listed = [stored(variable) for variable in variables if variable not in structs]
        room = limits.MEMORY_BYTES // 4
        for variable in structs:
            room -= len(content := variable.content(room))
            listed += [stored(field, f"{variable.name}.") for field in _fields(content, order)]
    return listed


def _list_mat4(file: BinaryIO) -> list[Stored]:
    from scipy.io import whosmat

    return [Stored(key, shape, partial(_decoded, file, key)) for key, shape, _ in whosmat(file)]


def _variables(file: BinaryIO, order: str) -> Iterator[_Variable]:
    def content(kind: int, start: int, size: int, most: int) -> memoryview:
        file.seek(start)
        if kind == _COMPRESSED:
            _, size = struct.unpack(f"{order}II", inflate(zlib.decompressobj(), file, 8))
            file.seek(start)
            if size > most > _HEAD_BYTES:
                raise ValueError("a variable is larger than its shape, or than the limit for one instance")
            return memoryview(inflate(zlib.decompressobj(), file, 8 + min(size, most)))[8:]
        return memoryview(file.read(min(size, most)))

    while tag := file.read(8):
        kind, size = struct.unpack(f"{order}II", tag)
        if kind not in (_MATRIX, _COMPRESSED):
            raise ValueError("a variable was expected")
        start = file.tell()
        if (variable := _variable(partial(content, kind, start, size), order)).name:
            yield variable
        file.seek(start + size)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's kind and bytes. A short one is packed into its tag."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + -size % 8


def _variable(content: Callable[[int], memoryview], order: str, name: str | None = None) -> _Variable:
    head = [data for _, data in islice(_elements(content(_HEAD_BYTES), order), 3)]
    if not head:  # an empty field
        return _Variable(name or "", 0, (0, 0), content)
    flags = struct.unpack_from(f"{order}I", head[0])[0]
    if flags & 0xFF == _OPAQUE:  # an object, such as a table, has no shape
        head[1:] = [memoryview(b""), head[1]]
    shape = tuple(np.frombuffer(head[1], f"{order}u4").tolist())
    return _Variable(name or bytes(head[2]).decode("latin-1"), flags, shape, content)


def _fields(content: memoryview, order: str) -> Iterator[_Variable]:
    elements = (data for _, data in islice(_elements(content, order), 3, None))
    width, names = struct.unpack(f"{order}I", next(elements))[0], bytes(next(elements))
    for start, data in zip(range(0, len(names), width), elements, strict=True):
        name = names[start : start + width].partition(b"\0")[0].decode("latin-1")
        yield _variable(partial(lambda data, most: data[:most], data), order, name)


def _load(header: bytes, order: str, variable: _Variable, key: str) -> Array:
    size, kind = math.prod(variable.shape), variable.flags & 0xFF
    if not size and not _SPARSE <= kind <= _LAST_NUMERIC:
        return np.zeros(variable.shape)
    if not _SPARSE <= kind <= _LAST_NUMERIC:
        raise not_numbers(key)
    content = variable.content((32 if kind == _SPARSE else 16) * size + 2**20)
    flags, shape, _, *parts = islice(_elements(content, order), 8)
    expected = (3 if kind == _SPARSE else 1) + bool(variable.flags & _COMPLEX)
    if len(flags[1]) != 8 or len(parts) != expected or any(kind not in _NUMBERS for kind, _ in parts):
        raise ValueError(f"{key} is not stored as numbers")
    pieces: list[Any] = []
    for kind, data in (flags, shape, (1, b"x"), *parts):
        pieces += [struct.pack(f"{order}II", kind, len(data)), data, bytes(-len(data) % 8)]
    tag = struct.pack(f"{order}II", _MATRIX, sum(map(len, pieces)))
    return _decoded(io.BytesIO(b"".join([header, tag, *pieces])), "x")


def _decoded(file: BinaryIO, key: str) -> Array:
    from scipy.io import loadmat

    array = loadmat(file, variable_names=[key])[key]
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array if isinstance(array, np.ndarray) else array.toarray()
