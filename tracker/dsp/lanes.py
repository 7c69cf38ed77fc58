"""Sixteen float32 values that a kernel holds in registers and works on at once (SIMD).

Inside a kernel, `Lanes` take + − × ÷, `abs`, `min` and `max`, with each other or with a number. A
comparison gives 1 or 0 in each lane. LLVM splits them to fit whatever registers the processor has.
numba vectorises simple loops by itself, but keeps their sums in memory, at four times the cost.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FREEDOM = ("contract", "nsz")


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_TYPE = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _indices(values: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), LANES), values)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _TYPE:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _indices([0] * LANES))


def _define_binary(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    def result(a: Any, b: Any) -> Any:
        return _TYPE if _TYPE in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    type_callable(function)(lambda _: result)
    for kinds in ((_TYPE, _TYPE), (_TYPE, types.Number), (types.Number, _TYPE)):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FREEDOM)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(sign, a, b), _VECTOR)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _call(name: str, builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, [value])


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define_binary(getattr(operator, _prefix + _name), _arithmetic("f" + _name[-3:]))
for _function, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _define_binary(_function, _comparison(_sign))
_define_binary(min, _extreme("<"))
_define_binary(max, _extreme(">"))
type_callable(abs)(lambda _: lambda value: _TYPE if value == _TYPE else None)
lower_builtin(abs, _TYPE)(lambda _, builder, __, values: _call("fabs", builder, *values))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _holds_rows(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


def _load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return (_TYPE(array, row), emit) if _holds_rows(array) else None


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = _widen(context, builder, values[2], value)
        builder.store(lanes, _address(context, builder, signature, values), align=4)

    return (types.none(array, row, value), emit) if _holds_rows(array) else None


def _fill(_: Any, number: Any) -> Any:
    return _TYPE(number), lambda context, builder, _, values: _widen(
        context, builder, values[0], number
    )


def _unary(name: str) -> Any:
    def typed(_: Any, value: Any) -> Any:
        return _TYPE(value), lambda _, builder, __, values: _call(name, builder, *values)

    return intrinsic(typed)


def _largest(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (top,) = values
        for distance in (8, 4, 2, 1):
            swapped = _indices([lane ^ distance for lane in range(LANES)])
            top = _extreme(">")(builder, top, builder.shuffle_vector(top, top, swapped))
        return builder.extract_element(top, ir.IntType(32)(0))

    return types.float32(value), emit


load = intrinsic(_load)
"""`load(array, row)`: the row'th sixteen values of a contiguous float32 array."""
store = intrinsic(_store)
"""`store(array, row, lanes)`, or a number for every lane."""
fill = intrinsic(_fill)
floor, sqrt = _unary("floor"), _unary("sqrt")
largest = intrinsic(_largest)
"""The greatest value in any lane."""
