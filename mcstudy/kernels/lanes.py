"""A SIMD vector as a Numba value, so that vector kernels read like scalar formulas.

A `Lanes` value is an LLVM vector of `WIDTH` floats or booleans. LLVM splits it into whatever
registers the processor has (AVX-512, AVX2, SSE2, NEON), so nothing depends on the loop vectoriser.
Arithmetic and comparisons work lane by lane, and a plain number stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16


class Lanes(types.Type):
    """The Numba type of `WIDTH` values of `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


_MASK = Lanes(types.boolean)
_INDEX = ir.IntType(32)


def _vector(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    vector = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(
        vector, context.cast(builder, value, given, wanted.dtype), _INDEX(0)
    )
    return builder.shuffle_vector(first, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _common(*operands: Any) -> Lanes | None:
    kinds = {operand for operand in operands if isinstance(operand, Lanes)}
    return kinds.pop() if len(kinds) == 1 else None


def _lower(emit: Callable[..., Any]) -> Callable[..., Any]:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _common(*signature.args)
        assert kind is not None
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair, kind) for pair in pairs))

    return codegen


def _binary(functions: list[Any], emit: Callable[..., Any], result: Lanes | None = None) -> None:
    def typer(a: Any, b: Any) -> Lanes | None:
        kind = _common(a, b)
        return kind and (result or kind)

    for function in functions:
        type_callable(function)(lambda context: typer)
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *operands)(_lower(emit))


def _unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: _common(a))
    lower_builtin(function, Lanes)(_lower(emit))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *args: Any) -> Any:
        kind = args[0].type
        full_name = f"llvm.{name}.v{WIDTH}{kind.element.intrinsic_name}"
        signature = ir.FunctionType(kind, [kind] * len(args))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, signature, full_name), args
        )

    return emit


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


_binary([operator.add, operator.iadd], ir.IRBuilder.fadd)
_binary([operator.sub, operator.isub], ir.IRBuilder.fsub)
_binary([operator.mul, operator.imul], ir.IRBuilder.fmul)
_binary([operator.truediv], ir.IRBuilder.fdiv)
_binary([operator.and_, operator.iand], ir.IRBuilder.and_)
_binary([operator.or_, operator.ior], ir.IRBuilder.or_)
_binary([operator.lt], _compare("<"), _MASK)
_binary([operator.le], _compare("<="), _MASK)
_binary([operator.gt], _compare(">"), _MASK)
_binary([operator.ge], _compare(">="), _MASK)
_binary([operator.eq], _compare("=="), _MASK)
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(operator.invert, ir.IRBuilder.not_)
_unary(abs, _llvm("fabs"))


@intrinsic
def least(_: Any, a: Any, b: Any) -> Any:
    """The smaller of the two; `b` where either is NaN."""
    return _common(a, b)(a, b), _lower(_pick("<"))  # type: ignore[misc]


@intrinsic
def most(_: Any, a: Any, b: Any) -> Any:
    """The larger of the two; `b` where either is NaN."""
    return _common(a, b)(a, b), _lower(_pick(">"))  # type: ignore[misc]


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the processor can."""
    return _common(a, b, c)(a, b, c), _lower(_llvm("fmuladd"))  # type: ignore[misc]


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return a(a), _lower(_llvm("sqrt"))


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return a(a), _lower(_llvm("floor"))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes of `mask` and `b` in the others. One of the two must be a vector."""
    kind: Any = _common(a, b)

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = _vector(context, builder, args[1], a, kind)
        return builder.select(args[0], chosen, _vector(context, builder, args[2], b, kind))

    return kind(mask, a, b), codegen


@intrinsic
def fill(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, with the precision of the vector or array `like`."""
    kind = Lanes(like.dtype)

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _vector(context, builder, args[1], value, kind)

    return kind(like, value), codegen


@intrinsic
def convert(_: Any, like: Any, a: Any) -> Any:
    """A float64 vector rounded to the precision of `like`."""
    kind = Lanes(like.dtype)

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return args[1] if kind == a else builder.fptrunc(args[1], context.get_value_type(kind))

    return kind(like, a), codegen


@intrinsic
def is_single(_: Any, like: Any) -> Any:
    """Whether `like` holds float32: a constant, so the other branch is compiled away."""
    answer = like.dtype == types.float32
    return types.boolean(like), lambda *_: ir.IntType(1)(answer)


@intrinsic
def lane(_: Any, a: Any, index: Any) -> Any:
    return a.dtype(a, index), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], bits), bits(0))

    return types.boolean(mask), codegen


def _row_pointer(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    start = builder.gep(data, [builder.mul(row, row.type(WIDTH))])
    return builder.bitcast(start, context.get_value_type(Lanes(array_type.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Elements WIDTH·row to WIDTH·(row + 1) of a C-contiguous array."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, array, *args), align=4)

    return (Lanes(array.dtype)(array, types.intp), codegen) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, row: Any, a: Any) -> Any:
    """The inverse of `load`."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.dtype == a.dtype
    return (types.none(array, types.intp, a), codegen) if fits else None


@intrinsic
def look_up(_: Any, array: Any, positions: Any, offset: Any) -> Any:
    """`array[position + offset]` in each lane. The positions are whole floats, and not checked."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[2]])
        indices, result = builder.fptosi(args[1], ir.VectorType(_INDEX, WIDTH)), args[1]
        for j in map(_INDEX, range(WIDTH)):
            value = builder.load(builder.gep(data, [builder.extract_element(indices, j)]))
            result = builder.insert_element(result, value, j)
        return result

    fits = array.layout == "C" and array.dtype == positions.dtype
    return (positions(array, positions, types.intp), codegen) if fits else None


@intrinsic
def store_first(_: Any, array: Any, count: Any, a: Any) -> Any:
    """Store the first `count` lanes at the start of a C-contiguous array."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = args[1]
        pointer = _row_pointer(context, builder, array, args[0], size.type(0))
        with builder.if_else(builder.icmp_signed("==", size, size.type(WIDTH))) as (whole, part):
            with whole:
                builder.store(args[2], pointer, align=4)
            with part:
                source = cgutils.alloca_once_value(builder, args[2])
                cgutils.raw_memcpy(builder, pointer, source, size, a.dtype.bitwidth // 8)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.dtype == a.dtype
    return (types.none(array, types.intp, a), codegen) if fits else None


def _across(emit: Callable[..., Any]) -> Any:
    def butterfly(builder: Any, a: Any) -> Any:
        for level in range(WIDTH.bit_length() - 1):
            partners = [index ^ (1 << level) for index in range(WIDTH)]
            order = ir.Constant(ir.VectorType(_INDEX, WIDTH), partners)
            a = emit(builder, a, builder.shuffle_vector(a, a, order))
        return a

    return _lower(butterfly)


@intrinsic
def sum_across(_: Any, a: Any) -> Any:
    """The sum of the lanes, in every lane."""
    return a(a), _across(ir.IRBuilder.fadd)


@intrinsic
def least_across(_: Any, a: Any) -> Any:
    """The smallest lane, in every lane."""
    return a(a), _across(_pick("<"))
