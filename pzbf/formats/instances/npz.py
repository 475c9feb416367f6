"""NumPy's .npz. Nothing is unpickled, and a member is inflated no further than its header's shape needs."""

import io
import math
from contextlib import ExitStack
from typing import BinaryIO
from zipfile import ZipFile, ZipInfo

import numpy as np

from pzbf.core.arrays import Array
from pzbf.formats.archive import unzip
from pzbf.formats.instances.stored import Stored, not_numbers

HEADER_BYTES = 2**14  # NumPy refuses a header of over 10,000


def list_npz(file: BinaryIO, opened: ExitStack) -> list[Stored]:
    archive = opened.enter_context(ZipFile(file))
    members = {member.filename: member for member in archive.infolist() if member.filename.endswith(".npy")}
    return [_stored(archive, member) for member in members.values()]


def _stored(archive: ZipFile, member: ZipInfo) -> Stored:
    key, head = member.filename.removesuffix(".npy"), io.BytesIO(unzip(archive, member, HEADER_BYTES))
    first = np.lib.format.read_magic(head) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = read(head)

    def load() -> Array:
        if dtype.kind not in "biufc" or min(shape, default=0) < 0:
            raise not_numbers(key)
        data = unzip(archive, member, head.tell() + math.prod(shape) * dtype.itemsize)
        return np.frombuffer(data, dtype, offset=head.tell()).reshape(shape, order="F" if fortran else "C")

    return Stored(key, shape, load)
