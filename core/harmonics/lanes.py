"""A numba type for several doubles that are worked on together, in vector registers.

The compiler vectorises only innermost loops. With this type, a recursion over degrees can be the innermost loop and
still run for several points at once, with its sums never leaving the registers.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8  # one register of AVX-512, two of AVX2; the compiler splits it to suit the processor
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    """WIDTH doubles."""


_LANES = _Lanes("Lanes")
_ROW = types.float64[::1]
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_intrinsic: Callable[..., Any] = intrinsic  # numba's annotation keeps the first parameter, which callers do not pass


def _address(context: Any, builder: Any, row: Any) -> Any:
    return builder.bitcast(context.make_array(_ROW)(context, builder, row).data, _VECTOR.as_pointer())


@_intrinsic
def load(typing: Any, row: Any) -> Any:
    """The first WIDTH values of a contiguous row."""
    return _LANES(_ROW), lambda context, builder, _, given: builder.load(_address(context, builder, given[0]), align=8)


@_intrinsic
def store(typing: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[1], _address(context, builder, given[0]), align=8)

    return types.void(_ROW, _LANES), generate


def _address_at(context: Any, builder: Any, row: Any, index: Any) -> Any:
    data = context.make_array(_ROW)(context, builder, row).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


@_intrinsic
def load_at(typing: Any, row: Any, index: Any) -> Any:
    """WIDTH values from `index` on. Nothing checks that the row holds them."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address_at(context, builder, *given), align=8)

    return _LANES(_ROW, types.int64), generate


@_intrinsic
def store_at(typing: Any, row: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _address_at(context, builder, *given[:2]), align=8)

    return types.void(_ROW, types.int64, _LANES), generate


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@_intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float64), lambda _, builder, __, given: _splat(builder, given[0])


@_intrinsic
def spread_at(typing: Any, table: Any, index: Any) -> Any:
    """One number of a contiguous array of any shape in every lane. Nothing checks the flat `index`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        data = context.make_array(table)(context, builder, given[0]).data
        return _splat(builder, builder.load(builder.gep(data, [given[1]])))

    return (_LANES(table, types.int64), generate) if table.layout == "C" else None


@_intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of all lanes."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return reduce(builder.fadd, (builder.extract_element(given[0], ir.IntType(32)(k)) for k in range(WIDTH)))

    return types.float64(_LANES), generate


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda left, right: _LANES if left == right == _LANES else None)
    lower_builtin(operation, _Lanes, _Lanes)(
        lambda context, builder, _, given: getattr(builder, instruction)(*given, flags=("contract",))
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
