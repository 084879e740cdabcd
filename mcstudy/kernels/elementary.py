"""These logarithms and exponentials work on vectors, which those of libm cannot."""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from mcstudy.kernels import Vector
from mcstudy.kernels.lanes import WIDTH, fill, fma, is_single, least, most, where
from mcstudy.kernels.tracing import Symbol, formula, site

LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)

_LN2 = math.log(2.0)
# ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
_LN2_HEAD = 2839 / 4096
_LN2_TAIL = 3.1946184945309415e-05
# Chebyshev fits to (2·atanh(s) − 2s)/s³ in s², for |s| ≤ 3 − 2√2, highest power first.
_ATANH_SINGLE = (0.2957994939197282, 0.3998878056602198, 0.6666668503957586)
_ATANH_DOUBLE = (
    0.1461644968504345,
    0.15331721600556036,
    0.18182889125261723,
    0.2222221113479508,
    0.28571428625975487,
    0.39999999999899505,
    0.666666666666667,
)
_EXPM1_SINGLE = tuple(1 / math.factorial(k) for k in range(7, 1, -1))
_EXPM1_DOUBLE = tuple(1 / math.factorial(k) for k in range(13, 1, -1))


def _layout(x: Vector) -> tuple[Any, Any]:
    """Return the format of a vector's floats, and the type of integers of the same size."""
    info = np.finfo(x.kind.dtype.name)
    return info, ir.VectorType(ir.IntType(info.bits), WIDTH)


def _bits(info: Any, value: float) -> int:
    """Return the bits of a float as an integer."""
    return int(np.array(value, info.dtype).view(f"i{info.dtype.itemsize}"))


def _from_bits(like: Vector, bits: Any) -> Vector:
    """Read a vector of integers as floats in the precision of `like`."""
    return Symbol(site.builder.bitcast(bits, like.value.type), like.kind)


def _split(x: Vector) -> tuple[Vector, Vector]:
    """Return k and m with x = 2ᵏ·m and √½ ≤ m < √2, for a positive normal number x."""
    builder, (info, integers) = site.builder, _layout(x)
    low, one, shift = _bits(info, math.sqrt(0.5)), _bits(info, 1.0), 2.0**info.nmant
    bits = builder.add(builder.bitcast(x.value, integers), integers(one - low))
    m = builder.add(builder.and_(bits, integers(2**info.nmant - 1)), integers(low))
    # Placing the exponent in a mantissa converts it; only AVX-512 converts int64 vectors.
    k = builder.or_(builder.lshr(bits, integers(info.nmant)), integers(_bits(info, shift)))
    return _from_bits(x, k) - (shift + info.maxexp - 1), _from_bits(x, m)


def _power_of_two(x: Vector) -> tuple[Vector, Vector]:
    """Return the whole number k nearest to x, and 2ᵏ."""
    builder, (info, integers) = site.builder, _layout(x)
    shift = 1.5 * 2.0**info.nmant + info.maxexp - 1
    rounded = x + shift
    power = builder.shl(builder.bitcast(rounded.value, integers), integers(info.nmant))
    return rounded - shift, _from_bits(x, power)


@formula
def polynomial(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    """Evaluate a polynomial by Horner's rule. The highest power comes first."""
    total = fill(x, coefficients[0])
    for coefficient in coefficients[1:]:
        total = fma(total, x, coefficient)
    return total


@formula
def log_near(x: Vector, x_minus_one: Vector) -> Vector:
    """Return ln x for positive normal x, with the digits near 1 from a separate x − 1."""
    k, m = _split(x)
    f = where(k == 0.0, x_minus_one, m - 1.0)
    s = f / (f + 2.0)
    square = s * s
    rest = polynomial(square, _ATANH_SINGLE) if is_single(x) else polynomial(square, _ATANH_DOUBLE)
    # ln(1 + f) = 2·atanh(s), and 2s = f − s·f keeps the rounding of s out of the leading term.
    return fma(k, _LN2, fma(s, fma(square, rest, -f), f))


@formula
def log(x: Vector) -> Vector:
    """Return ln x for a positive normal number x."""
    return log_near(x, x - 1.0)


@formula
def exponentials(x: Vector) -> tuple[Vector, Vector]:
    """Return exp(x) and expm1(x), with x clipped to where exp(x) is a normal number."""
    limit = 87.0 if is_single(x) else 708.0
    x = least(limit, most(-limit, x))
    # eˣ = 2ᵏ·eʳ, with r = x − k·ln 2.
    k, power = _power_of_two(x * (1.0 / _LN2))
    r = fma(k, -_LN2_TAIL, fma(k, -_LN2_HEAD, x))
    rest = polynomial(r, _EXPM1_SINGLE) if is_single(x) else polynomial(r, _EXPM1_DOUBLE)
    small = fma(r * r, rest, r)
    return fma(power, small, power), fma(power, small, power - 1.0)
