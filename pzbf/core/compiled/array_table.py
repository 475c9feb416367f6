"""A `Table` is a set of named arrays that a kernel receives as one pointer.

The pointer leads to an index of integers, which holds each array's address and shape. A call of a kernel
therefore costs the same however many arrays it uses.
"""

import ctypes
from typing import Annotated, Any, ClassVar

import numpy as np

from pzbf.core.arrays import Array

# The types with which a table declares its arrays. The digit is the number of dimensions.
Whole1 = Annotated[Array, np.dtype(np.int64), 1]
Whole2 = Annotated[Array, np.dtype(np.int64), 2]
Real1 = Annotated[Array, np.dtype(float), 1]
Real2 = Annotated[Array, np.dtype(float), 2]
Real3 = Annotated[Array, np.dtype(float), 3]
Complex2 = Annotated[Array, np.dtype(complex), 2]
Complex3 = Annotated[Array, np.dtype(complex), 3]

ENTRY = 4  # integers of the index that describe one array: its address, then up to three lengths


def address(array: Array) -> int:
    """The address of a contiguous array's data. `array.ctypes.data` is slower, so it is the fallback."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):  # the array is read-only or empty
        return array.ctypes.data


class Table:
    """Subclasses declare their arrays with the aliases above. Kernels read and write them in place.

    Machine code checks nothing, so each array's type, rank and layout are checked when it is set.
    """

    declared: ClassVar[dict[str, tuple[int, np.dtype[Any], int]]]  # each array's offset, dtype and rank

    def __init_subclass__(cls) -> None:
        cls.declared = {
            name: (ENTRY * place, kind.__metadata__[0], kind.__metadata__[1])
            for place, (name, kind) in enumerate(cls.__annotations__.items())
        }

    def __init__(self, **arrays: Array) -> None:
        if arrays.keys() != self.declared.keys():
            raise TypeError(f"{type(self).__name__} takes {', '.join(self.declared)}")
        # ctypes passes the attribute `_as_parameter_`, which is the index, in place of the table.
        vars(self)["_as_parameter_"] = (ctypes.c_int64 * (ENTRY * len(arrays)))()
        for name, array in arrays.items():
            setattr(self, name, array)

    def __setattr__(self, name: str, array: Array) -> None:
        place, dtype, rank = self.declared[name]
        if array.dtype != dtype or array.ndim != rank or not array.flags.c_contiguous:
            raise TypeError(f"{name} must be a C-contiguous {dtype} array of rank {rank}")
        held = vars(self)
        held[name] = array
        held["_as_parameter_"][place : place + 1 + rank] = address(array), *array.shape

    def __reduce__(self) -> Any:
        raise TypeError("a table holds addresses, so it cannot be copied or sent to another process")
