"""Teach numba the vector operations of `lanes`, and how to find an array in a `Table`.

Only the process that compiles imports this module.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from pzbf.core.compiled import lanes
from pzbf.core.compiled.tables import Table

DOUBLES = 2 * lanes.WIDTH
VECTOR, INDEX, SMALL_INDEX = ir.VectorType(ir.DoubleType(), DOUBLES), ir.IntType(64), ir.IntType(32)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


class TableType(types.Type):
    def __init__(self, table: type[Table]) -> None:
        self.table = table
        super().__init__(table.__name__)

    def array(self, name: str) -> types.Array:
        _, dtype, rank = self.table.declared[name]
        return types.Array(numba.from_dtype(dtype), rank, "C")


LANES = LanesType()
extending.register_model(LanesType)(lambda manager, kind: _primitive(manager, kind, VECTOR))
extending.register_model(TableType)(lambda manager, kind: _primitive(manager, kind, INDEX.as_pointer()))


def _primitive(manager: Any, kind: types.Type, stored_as: ir.Type) -> Any:
    return extending.models.PrimitiveModel(manager, kind, stored_as)


@extending.infer_getattr
class _TableAttributes(AttributeTemplate):
    key = TableType

    def generic_resolve(self, kind: TableType, name: str) -> Any:  # type: ignore[override]
        return kind.array(name) if name in kind.table.declared else None


@extending.lower_getattr_generic(TableType)
def _table_array(context: Any, builder: Any, kind: TableType, index: Any, name: str) -> Any:
    place, dtype, rank = kind.table.declared[name]
    address, *shape = (builder.load(builder.gep(index, [INDEX(place + i)])) for i in range(1 + rank))
    for entry in (address, *shape):  # no kernel changes a table's index
        entry.set_metadata("invariant.load", builder.module.add_metadata([]))
    strides = [INDEX(dtype.itemsize)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind.array(name))(context, builder)
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=dtype.itemsize, meminfo=None
    )
    return array._getvalue()


def _lowers(function: Callable[..., Any], typer: Callable[..., types.Type]) -> Callable[..., Any]:
    """Register the decorated generator of instructions as `function`, whose result `typer` names."""
    extending.type_callable(function)(lambda context: typer)
    return extending.lower_builtin(function, types.VarArg(types.Any))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    element = cgutils.get_item_pointer(context, builder, signature.args[0], matrix, arguments[1:3])
    return builder.bitcast(element, VECTOR.as_pointer())


def _shuffled(builder: Any, values: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(values, values, ir.Constant(ir.VectorType(SMALL_INDEX, DOUBLES), order))


def _repeated(builder: Any, number: Any) -> Any:
    return _shuffled(builder, builder.insert_element(VECTOR(None), number, SMALL_INDEX(0)), [0] * DOUBLES)


def _multiply_add(builder: Any, first: Any, second: Any, total: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{DOUBLES}f64")
    return builder.call(function, [first, second, total])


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
    return context.get_dummy_value()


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
