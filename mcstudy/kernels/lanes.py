"""This module makes a SIMD vector a Numba value, so that kernels read like scalar formulas.

A `Lanes` value is an LLVM vector of `WIDTH` floats or booleans. LLVM splits it into whatever
registers the processor has (AVX-512, AVX2, SSE2, NEON), so nothing depends on the loop vectoriser.
Arithmetic and comparisons work lane by lane, and a plain number stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from mcstudy.kernels import Mask, Packed, Vector
from mcstudy.kernels.tracing import (
    INDEX,
    Lanes,
    Symbol,
    cast,
    common,
    formula,
    kind_of,
    operation,
    site,
)
from mcstudy.kernels.tracing import WIDTH as WIDTH

_MASK = Lanes(types.boolean)


def _by_lane(emit: Callable[..., Any]) -> Callable[..., Symbol]:
    """Make an operation on symbols from an LLVM instruction that works lane by lane."""

    def apply(*operands: Any) -> Symbol:
        kind = common(*operands)
        return Symbol(emit(site.builder, *(cast(operand, kind) for operand in operands)), kind)

    return apply


def _compare(relation: str) -> Callable[..., Symbol]:
    """Make a comparison of symbols, which is false where either is NaN."""

    def apply(a: Any, b: Any) -> Symbol:
        kind = common(a, b)
        answer = site.builder.fcmp_ordered(relation, cast(a, kind), cast(b, kind))
        return Symbol(answer, _MASK if isinstance(kind, Lanes) else types.boolean)

    return apply


def _llvm(name: str) -> Callable[..., Symbol]:
    """Make an operation on symbols from one of LLVM's intrinsic functions."""

    def emit(builder: Any, *args: Any) -> Any:
        kind = args[0].type
        is_vector = isinstance(kind, ir.VectorType)
        suffix = f"v{WIDTH}{kind.element.intrinsic_name}" if is_vector else kind.intrinsic_name
        signature = ir.FunctionType(kind, [kind] * len(args))
        function = builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=signature)
        return builder.call(function, args)

    return _by_lane(emit)


operation(_by_lane(ir.IRBuilder.fadd), operator.add, operator.iadd)
operation(_by_lane(ir.IRBuilder.fsub), operator.sub, operator.isub)
operation(_by_lane(ir.IRBuilder.fmul), operator.mul, operator.imul)
operation(_by_lane(ir.IRBuilder.fdiv), operator.truediv)
operation(_by_lane(ir.IRBuilder.and_), operator.and_, operator.iand)
operation(_by_lane(ir.IRBuilder.or_), operator.or_, operator.ior)
operation(_compare("<"), operator.lt)
operation(_compare("<="), operator.le)
operation(_compare(">"), operator.gt)
operation(_compare(">="), operator.ge)
operation(_compare("=="), operator.eq)
operation(_by_lane(ir.IRBuilder.fneg), operator.neg)
operation(_by_lane(ir.IRBuilder.not_), operator.invert)
operation(_llvm("fabs"), abs)


@formula
def where(mask: Mask, a: Vector, b: Vector) -> Vector:
    """Choose `a` in the lanes of `mask`, and `b` in the others.

    If the mask is a vector, then `a` or `b` must be one too.
    """
    return _by_lane(lambda builder, a, b: builder.select(mask.value, a, b))(a, b)


@formula
def least(a: Vector, b: Vector) -> Vector:
    """Return the smaller of `a` and `b` in each lane, or `b` where either is NaN."""
    return where(a < b, a, b)


@formula
def most(a: Vector, b: Vector) -> Vector:
    """Return the larger of `a` and `b` in each lane, or `b` where either is NaN."""
    return where(a > b, a, b)


@formula
def smaller(a: Any, b: Any) -> Any:
    """Return the smaller of two integers. It compiles sooner than `min`."""
    a, b = cast(a, types.intp), cast(b, types.intp)
    return Symbol(site.builder.select(site.builder.icmp_signed("<", a, b), a, b), types.intp)


@formula
def fma(a: Vector, b: Vector, c: Vector) -> Vector:
    """Return a·b + c, with a single rounding where the processor can."""
    return _llvm("fmuladd")(a, b, c)


@formula
def sqrt(a: Vector) -> Vector:
    """Return the square root of each lane."""
    return _llvm("sqrt")(a)


@formula
def floor(a: Vector) -> Vector:
    """Round each lane down to a whole number."""
    return _llvm("floor")(a)


@formula
def fill(like: Any, value: float) -> Vector:
    """Put `value` in every lane, with the precision of the vector or array `like`."""
    kind = Lanes(kind_of(like).dtype)
    return Symbol(cast(value, kind), kind)


@formula
def convert(like: Any, a: Vector) -> Vector:
    """Convert the vector `a` to the precision of `like`."""
    kind = Lanes(like.kind.dtype)
    change = site.builder.fptrunc if is_single(like) else site.builder.fpext
    return Symbol(change(a.value, site.context.get_value_type(kind)), kind)


@formula
def is_single(like: Any) -> bool:
    """Say whether `like` holds float32. It is a constant, so a branch on it costs nothing."""
    return like.kind.dtype == types.float32


@formula
def lane(a: Vector, index: int) -> Any:
    """Return the number in one lane of a vector."""
    return Symbol(site.builder.extract_element(a.value, cast(index, types.intp)), a.kind.dtype)


@formula
def any_lane(mask: Mask) -> Any:
    """Say whether a mask is true in any lane."""
    bits = site.builder.bitcast(mask.value, ir.IntType(WIDTH))
    return Symbol(site.builder.icmp_unsigned("!=", bits, bits.type(0)), types.boolean)


@formula
def lane_bits(mask: Mask) -> Any:
    """Return a mask as an integer, whose lowest bit is the first lane."""
    bits = site.builder.bitcast(mask.value, ir.IntType(WIDTH))
    return Symbol(site.builder.zext(bits, ir.IntType(64)), types.int64)


@formula
def lowest_bit(bits: Any) -> Any:
    """Return the position of the lowest bit that is set in an integer."""
    return Symbol(site.builder.cttz(bits.value, ir.IntType(1)(0)), bits.kind)


def _variable(a: Vector) -> Any:
    """Copy a vector to the stack, and return its address."""
    with site.builder.goto_entry_block():  # so that a loop does not grow the stack
        address = site.builder.alloca(a.value.type)
    site.builder.store(a.value, address)
    return address


def _copy_bytes(target: Any, source: Any, size: Any) -> None:
    builder, pointer = site.builder, ir.IntType(8).as_pointer()
    memcpy = builder.module.declare_intrinsic("llvm.memcpy", [pointer, pointer, size.type])
    target, source = builder.bitcast(target, pointer), builder.bitcast(source, pointer)
    is_volatile = ir.IntType(1)(0)
    builder.call(memcpy, [target, source, size, is_volatile])


def apply_if(condition: Any, change: Callable[[Vector], Vector], a: Vector) -> Vector:
    """In a formula, return `change(a)` if the scalar `condition` holds, and otherwise `a`."""
    result = _variable(a)
    with site.builder.if_then(condition.value):
        site.builder.store(change(a).value, result)
    return Symbol(site.builder.load(result), a.kind)


def _element(array: Any, index: Any) -> Any:
    """Return the address of an array's element."""
    kind = kind_of(array)
    if kind.layout != "C":
        raise TypeError("vectors are loaded from C-contiguous arrays only")
    data = site.context.make_array(kind)(site.context, site.builder, cast(array, kind)).data
    return site.builder.gep(data, [index])


def _row(array: Any, row: Any) -> tuple[Any, Lanes]:
    """Return the address and the type of an array's vector number `row`."""
    kind = Lanes(kind_of(array).dtype)
    start = _element(array, site.builder.mul(cast(row, types.intp), cast(WIDTH, types.intp)))
    return site.builder.bitcast(start, site.context.get_value_type(kind).as_pointer()), kind


@formula
def load(array: Packed, row: int) -> Vector:
    """Load elements WIDTH·row to WIDTH·(row + 1) of a C-contiguous array as a vector."""
    pointer, kind = _row(array, row)
    return Symbol(site.builder.load(pointer, align=4), kind)


@formula
def store(array: Packed, row: int, a: Vector) -> None:
    """Store a vector in elements WIDTH·row to WIDTH·(row + 1) of a C-contiguous array."""
    pointer, kind = _row(array, row)
    site.builder.store(cast(a, kind), pointer, align=4)


@formula
def look_up(array: Packed, positions: Vector, offset: int) -> Vector:
    """Load `array[position + offset]` in each lane. Positions are whole floats, not checked."""
    builder, data = site.builder, _element(array, cast(offset, types.intp))
    indices = builder.fptosi(positions.value, ir.VectorType(INDEX, WIDTH))
    result = positions.value  # every lane is overwritten
    for j in map(INDEX, range(WIDTH)):
        value = builder.load(builder.gep(data, [builder.extract_element(indices, j)]))
        result = builder.insert_element(result, value, j)
    return Symbol(result, positions.kind)


@formula
def store_first(array: Packed, count: int, a: Vector) -> None:
    """Store the first `count` lanes at the start of a C-contiguous array."""
    builder, size = site.builder, cast(count, types.intp)
    with builder.if_else(builder.icmp_signed("==", size, size.type(WIDTH))) as (whole, part):
        with whole:
            store(array, 0, a)
        with part:
            item_size = size.type(a.kind.dtype.bitwidth // 8)
            _copy_bytes(_row(array, 0)[0], _variable(a), builder.mul(size, item_size))


def _across(combine: Callable[..., Vector], a: Vector) -> Vector:
    """Combine the lanes in pairs, again and again, until each holds the result for all."""
    for level in range(WIDTH.bit_length() - 1):
        partners = ir.VectorType(INDEX, WIDTH)([index ^ (1 << level) for index in range(WIDTH)])
        a = combine(a, Symbol(site.builder.shuffle_vector(a.value, a.value, partners), a.kind))
    return a


@formula
def sum_across(a: Vector) -> Vector:
    """Return the sum of the lanes, in every lane."""
    return _across(operator.add, a)


@formula
def least_across(a: Vector) -> Vector:
    """Return the smallest lane, in every lane."""
    return _across(least, a)
