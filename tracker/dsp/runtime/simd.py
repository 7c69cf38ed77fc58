"""Sixteen float32 values that a kernel holds in registers and works on at once (SIMD).

Inside a kernel, `Lanes` take + − × ÷, `abs`, `min` and `max`, with each other or with a number. A
comparison gives 1 or 0 in each lane. LLVM splits them to fit whatever registers the processor has.
numba vectorises simple loops by itself, but keeps their sums in memory, at four times the cost.

The lanes can also hold eight complex values, each as its real and then its imaginary part.
"""

import operator
from collections.abc import Callable, Iterable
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


def _shuffle(builder: Any, lanes: Iterable[int], a: Any, b: Any = None) -> Any:
    """Pick these lanes of `a`. The lanes of `b` are numbered after them."""
    indices = ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(lanes))
    return builder.shuffle_vector(a, a if b is None else b, indices)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _TYPE:
        return value
    if isinstance(kind, types.Complex):
        pair = context.cast(builder, value, kind, types.complex64)
        parts = cgutils.unpack_tuple(builder, pair, 2)
    else:
        parts = [context.cast(builder, value, kind, types.float32)]
    first = _VECTOR(None)
    for lane, part in enumerate(parts):
        first = builder.insert_element(first, part, ir.IntType(32)(lane))
    return _shuffle(builder, (lane % len(parts) for lane in range(LANES)), first)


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
    return bool(array.dtype in (types.float32, types.complex64) and array.layout == "C")


def _load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return (_TYPE(array, row), emit) if _holds_rows(array) else None


def _load_at(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, values[0]).data, values[1:])
        return builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=4)

    return (_TYPE(array, types.intp), emit) if _holds_rows(array) else None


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
            swapped = _shuffle(builder, (lane ^ distance for lane in range(LANES)), top)
            top = _extreme(">")(builder, top, swapped)
        return builder.extract_element(top, ir.IntType(32)(0))

    return types.float32(value), emit


def _above(_: Any, value: Any, bound: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        which = builder.fcmp_ordered(">", values[0], _widen(context, builder, values[1], bound))
        return builder.zext(builder.bitcast(which, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(value, bound), emit


def _lowest_bit(_: Any, bits: Any) -> Any:
    return bits(bits), lambda _, builder, __, values: builder.cttz(*values, cgutils.true_bit)


def _evens(_: Any, a: Any, b: Any) -> Any:
    lanes = range(0, 2 * LANES, 2)
    return _TYPE(a, b), lambda _, builder, __, values: _shuffle(builder, lanes, *values)


_multiply, _add = _arithmetic("fmul"), _arithmetic("fadd")
_SWAPPED = [lane ^ 1 for lane in range(LANES)]


def _turned(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        signs = _VECTOR([1, -1] * (LANES // 2))
        return _multiply(builder, _shuffle(builder, _SWAPPED, *values), signs)

    return _TYPE(value), emit


def _times(_: Any, a: Any, b: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        a, b = values
        real = _shuffle(builder, (lane & ~1 for lane in range(LANES)), b)
        imaginary = _shuffle(builder, (lane | 1 for lane in range(LANES)), b)
        imaginary = _multiply(builder, imaginary, _VECTOR([-1, 1] * (LANES // 2)))
        crossed = _multiply(builder, _shuffle(builder, _SWAPPED, a), imaginary)
        return _add(builder, _multiply(builder, a, real), crossed)

    return _TYPE(a, b), emit


def _transposed(_: Any, block: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, *values)
        for distance in (1, 2, 4):
            width = 2 * distance
            low = [lane + (LANES - width) * bool(lane & width) for lane in range(LANES)]
            for row in (row for row in range(len(rows)) if not row & distance):
                pair = rows[row], rows[row + distance]
                rows[row] = _shuffle(builder, low, *pair)
                rows[row + distance] = _shuffle(builder, (lane + width for lane in low), *pair)
        return context.make_tuple(builder, block, rows)

    return block(block), emit


load = intrinsic(_load)
"""`load(array, row)`: the row'th sixteen values of a contiguous float32 or complex64 array."""
load_at = intrinsic(_load_at)
"""`load_at(array, index)` starts anywhere, and costs less than a slice, whose ends are checked."""
store = intrinsic(_store)
"""`store(array, row, lanes)`, or a number for every lane."""
fill = intrinsic(_fill)
floor, sqrt = _unary("floor"), _unary("sqrt")
largest = intrinsic(_largest)
"""The greatest value in any lane."""
above = intrinsic(_above)
"""`above(lanes, bound)`: a whole number with a bit set for each lane that is over the bound."""
lowest_bit = intrinsic(_lowest_bit)
"""The place of the lowest bit that is set; there must be one."""
evens = intrinsic(_evens)
"""Every other value of two rows."""
turned = intrinsic(_turned)
"""Complex values times −i."""
times = intrinsic(_times)
"""The product of complex values."""
transposed = intrinsic(_transposed)
"""Eight rows of eight complex values, as a tuple of their columns."""
