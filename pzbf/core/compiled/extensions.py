"""Teach numba two types: a `Table`, whose attributes are its arrays, and the vector of `lanes`.

The code follows the chapter "Extending Numba" of numba's manual.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from pzbf.core.compiled import lanes
from pzbf.core.compiled.array_table import Table

DOUBLES = 2 * lanes.WIDTH
VECTOR, INDEX, SMALL_INDEX = ir.VectorType(ir.DoubleType(), DOUBLES), ir.IntType(64), ir.IntType(32)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


class TableType(types.Type):
    """A pointer to a table's index. `declared` gives each array's offset in the index, dtype and rank."""

    def __init__(self, name: str, declared: dict[str, Any]) -> None:
        self.declared = declared
        super().__init__(name)


LANES = LanesType()
extending.register_model(LanesType)(lambda manager, kind: _primitive(manager, kind, VECTOR))
extending.register_model(TableType)(lambda manager, kind: _primitive(manager, kind, INDEX.as_pointer()))


def _primitive(manager: Any, kind: types.Type, stored_as: ir.Type) -> Any:
    return extending.models.PrimitiveModel(manager, kind, stored_as)


def table_type(table: type[Table], version: str) -> TableType:
    """numba's type for a subclass of `Table`. A new `version` makes numba disregard code that it cached."""
    for name in table.declared:
        _declare_attribute(name)
    return TableType(f"{table.__name__}_{version}", table.declared)


@cache
def _declare_attribute(name: str) -> None:
    """Make ``table.name`` give the array of that name in machine code, for any table that has one."""

    def describe(_: Any, kind: TableType) -> Any:
        """A pointer to the array's data, and its shape, from the table's index."""
        place, dtype, rank = kind.declared[name]
        pointer, shape = types.CPointer(numba.from_dtype(dtype)), types.UniTuple(types.int64, rank)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address, *lengths = (
                builder.load(builder.gep(arguments[0], [INDEX(place + i)])) for i in range(1 + rank)
            )
            for entry in (address, *lengths):  # no kernel changes the index, so LLVM may read it once
                entry.set_metadata("invariant.load", builder.module.add_metadata([]))
            data = builder.inttoptr(address, context.get_value_type(pointer))
            return context.make_tuple(
                builder, signature.return_type, [data, context.make_tuple(builder, shape, lengths)]
            )

        return types.Tuple([pointer, shape])(kind), generate

    described: Any = extending.intrinsic(describe)

    @extending.overload_attribute(TableType, name)
    def attribute(table: Any) -> Any:
        def array(table: Any) -> Any:
            data, shape = described(table)
            return numba.carray(data, shape)

        return array if name in table.declared else None


def _lowers(function: Callable[..., Any], typer: Callable[..., types.Type]) -> Callable[..., Any]:
    """Make the decorated function emit the instructions for `function`. `typer` gives the result's type."""
    extending.type_callable(function)(lambda context: typer)
    return extending.lower_builtin(function, types.VarArg(types.Any))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to the lane that starts at a given row and column of a C-contiguous matrix."""
    matrix = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0])
    start = builder.add(builder.mul(arguments[1], builder.extract_value(matrix.shape, 1)), arguments[2])
    return builder.bitcast(builder.gep(matrix.data, [start]), VECTOR.as_pointer())


def _shuffled(builder: Any, values: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(values, values, ir.Constant(ir.VectorType(SMALL_INDEX, DOUBLES), order))


def _repeated(builder: Any, number: Any) -> Any:
    return _shuffled(builder, builder.insert_element(VECTOR(None), number, SMALL_INDEX(0)), [0] * DOUBLES)


def _multiply_add(builder: Any, first: Any, second: Any, total: Any) -> Any:
    return builder.fadd(builder.fmul(first, second, flags=["contract"]), total, flags=["contract"])


def _conjugated(builder: Any, values: Any) -> Any:
    return builder.fmul(values, VECTOR([1.0, -1.0] * lanes.WIDTH))


@_lowers(lanes.zero, lambda: LANES)
def _zero(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return VECTOR(None)


@_lowers(lanes.load, lambda matrix, row, column: LANES)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, arguments), align=8)


@_lowers(lanes.store, lambda matrix, row, column, values: types.none)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[3], _pointer(context, builder, signature, arguments), align=8)


@_lowers(lanes.conjugate, lambda values: LANES)
def _conjugate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _conjugated(builder, arguments[0])


@_lowers(lanes.plus, lambda total, factor, values: LANES)
def _plus(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    total, factor, values = arguments
    if isinstance(signature.args[1], types.Complex):
        times_j = _shuffled(builder, _conjugated(builder, values), [i ^ 1 for i in range(DOUBLES)])
        total = _multiply_add(builder, _repeated(builder, builder.extract_value(factor, 1)), times_j, total)
        factor = builder.extract_value(factor, 0)
    return _multiply_add(builder, _repeated(builder, factor), values, total)


@_lowers(lanes.plus_products, lambda total, first, second: LANES)
def _plus_products(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _multiply_add(builder, arguments[1], arguments[2], arguments[0])


@_lowers(lanes.summed, lambda values: types.float64)
def _summed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values, half = arguments[0], DOUBLES // 2
    while half:
        values = builder.fadd(values, _shuffled(builder, values, [i ^ half for i in range(DOUBLES)]))
        half //= 2
    return builder.extract_element(values, SMALL_INDEX(0))
