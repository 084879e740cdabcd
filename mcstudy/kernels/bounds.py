"""Decide from two points of the curve what H can do between them. docs/direct.md has the proof."""

import math

from mcstudy.kernels import Mask, Vector
from mcstudy.kernels.batch import Side
from mcstudy.kernels.curve import Point, rounding
from mcstudy.kernels.jit import inline
from mcstudy.kernels.lanes import any_lane, fill, is_single, least, most, sqrt, where
from mcstudy.kernels.tracing import formula

FAR = 3.0  # from this s on, s²·H is the easier function to bound

# For derivatives 1 to 5 of the logistic function: the largest size, and half the range.
PEAK = (0.25, 0.0963, 0.125, 0.1277, 0.25)
SPREAD = (0.125, 0.0963, 0.0834, 0.1277, 0.1851)
# The largest size of derivatives 3 to 5 of ln((eˢ − 1)/s).
UNIFORM = (0.0194, 0.0084, 0.0051)
# The sixth derivative of the logistic function is at most this times the first.
SIXTH = 1.82
# The slope of a cubic Hermite interpolant errs by at most this times Δ³·max|f⁗|.
SLOPE_ERROR = math.sqrt(3.0) / 216.0


@formula
def _leibniz(t: tuple[Vector, ...], b: tuple[Vector, ...]) -> Vector:
    """Bound the fourth derivative of B·var(u) − var(u)′/2, given sd(u⁽ᵏ⁾) ≤ tₖ and |B⁽ᵏ⁾| ≤ bₖ."""
    # By Leibniz's rule, halfₖ bounds half of the k-th derivative of var(u).
    half5 = t[0] * t[5] + 5.0 * t[1] * t[4] + 10.0 * t[2] * t[3]
    half4 = t[0] * t[4] + 4.0 * t[1] * t[3] + 3.0 * t[2] * t[2]
    half3 = t[0] * t[3] + 3.0 * t[1] * t[2]
    half2 = t[0] * t[2] + t[1] * t[1]
    low = t[0] * (8.0 * t[1] * b[3] + t[0] * b[4])
    return half5 + 2.0 * half4 * b[0] + 8.0 * half3 * b[1] + 12.0 * half2 * b[2] + low


@formula
def _between(at_a: Vector, at_b: Vector, width: Vector, rate: Vector) -> Vector:
    """Bound a positive function whose slope is at most `rate`, and at most the function itself."""
    middle, half = 0.5 * (at_a + at_b), 0.5 * width
    return least(middle + rate * half, middle / most(1.0 - half, 1e-9))


@formula
def near_bound(side: Side, a: Point, b: Point) -> Vector:
    """Bound |H⁗| on [a, b]."""
    width, first = b.s - a.s, a.s == 0.0
    inverse_a, inverse_b = 1.0 / a.s, 1.0 / b.s
    sd_a = where(first, sqrt(side.variance), sqrt(a.var_y) * inverse_a)
    sd = least(0.5, _between(sd_a, sqrt(b.var_y) * inverse_b, width, SPREAD[0] / 2.0))
    t = (
        sd,
        least(sd, SPREAD[0] / 2.0),
        least(sd, SPREAD[1] / 3.0),
        least(sd, SPREAD[2] / 4.0),
        least(sd, SPREAD[3] / 5.0),
        least(SIXTH * sd, SPREAD[4] / 6.0),
    )
    # The factor of the variance is B − 1/s here, which tends to ½ − r̄ at s = 0.
    b_a = where(first, 0.5 - side.mean, a.inverse_c + a.rest - inverse_a)
    b_b = b.inverse_c + b.rest - inverse_b
    derivatives = (
        0.5 * (abs(b_a) + abs(b_b) + PEAK[0] * width),
        PEAK[0],
        PEAK[1] + UNIFORM[0],
        PEAK[2] + UNIFORM[1],
        PEAK[3] + UNIFORM[2],
    )
    return _leibniz(t, derivatives)


@formula
def far_bound(side: Side, a: Point, b: Point) -> Vector:
    """Bound |(s²·H)⁗| on [a, b], for a > 0."""
    # p(1 − p) bounds each derivative of p. It is below 1 − p at a, below p at b, and 0 at r = 0.
    others = side.tied * (1.0 - rounding(a.s))
    mean_p = 1.0 + rounding(a.s) - b.rest
    mean = least(least(a.rest - others, mean_p), a.tail)
    square_a = a.var_p + a.rest * a.rest - others  # the mean of (1 − p)² at a, over r > 0
    square_b = b.var_p + mean_p * mean_p  # the mean of p² at b
    rms = least(sqrt(least(square_a, square_b)), a.tail)
    sd = _between(sqrt(a.var_p), sqrt(b.var_p), b.s - a.s, least(rms, SPREAD[0]))
    high = least(rms, sd)
    t = (
        sqrt(b.var_y),
        least(sd, 0.5),
        least(high, SPREAD[0]),
        least(high, SPREAD[1]),
        least(high, SPREAD[2]),
        least(high, SPREAD[3]),
    )
    d1 = a.inverse_c * (1.0 + a.inverse_c)  # the sizes of the derivatives of 1/c
    d2 = d1 * (1.0 + 2.0 * a.inverse_c)
    derivatives = (
        a.inverse_c + a.rest,
        least(mean, PEAK[0]) + d1,
        least(mean, PEAK[1]) + d2,
        least(mean, PEAK[2]) + d1 * (1.0 + 6.0 * d1),
        least(mean, PEAK[3]) + d2 * (1.0 + 12.0 * d1),
    )
    return _leibniz(t, derivatives)


@formula
def _end(point: Point, far: Mask, width: Vector) -> tuple[Vector, Vector, Vector]:
    """Return the function that is bounded (H, or s²·H if `far`), its slope·width and its noise."""
    factor = where(far, point.s * point.s, 1.0)
    slope = factor * point.slope + where(far, 2.0 * point.s * point.h, 0.0)
    return factor * point.h, width * slope, factor * point.noise


@inline
def safety(side: Side, a: Point, b: Point) -> Vector:
    """Return more than 1 where [a, b] provably holds no root but one that its ends may show.

    The value is the largest fourth derivative that the proof could bear, over the bound on it.
    """
    far = a.s >= FAR
    bound = far_bound(side, a, b) if any_lane(far) else a.s
    if any_lane(~far):
        bound = where(far, bound, near_bound(side, a, b))
    return _slack(a, b, bound)


@formula
def _slack(a: Point, b: Point, bound: Vector) -> Vector:
    """Return the value of `safety`, given the bound on the fourth derivative."""
    width, far = b.s - a.s, a.s >= FAR
    fa, ga, noise_a = _end(a, far, width)
    fb, gb, noise_b = _end(b, far, width)
    # Single precision must win by more than its rounding, or pass the sample on. Double precision
    # has nobody to pass it to, and so treats a dip within rounding as no dip.
    noise = most(noise_a, noise_b)
    margin = noise if is_single(noise) else -2.0 * noise

    # No root: the quartic Bernstein form of the interpolant outweighs the remainder.
    sign = where(fa + fb > 0.0, fill(fa, 1.0), -1.0)
    c0, c4 = sign * fa - margin, sign * fb - margin
    c1, c3 = c0 + 0.25 * sign * ga, c4 - 0.25 * sign * gb
    room = 3.0 * (c0 + c4) + sign * (ga - gb) + 2.0 * sqrt(c0 * c4) + 8.0 * sqrt(c1 * c3)
    signed = where(least(least(c0, c1), least(c3, c4)) > 0.0, 24.0 * room, 0.0)

    # At most one root: the least slope of the interpolant outweighs the remainder's.
    sign = where(fb > fa, fill(fa, 1.0), -1.0)
    d0, d2 = sign * ga, sign * gb  # the slope's Bernstein coefficients
    d1 = sign * (3.0 * (fb - fa) - ga - gb)
    ends = least(d0, d2)
    lowest = where(d1 < ends, (d0 * d2 - d1 * d1) / (d0 - 2.0 * d1 + d2), ends)
    monotone = (lowest - 8.0 * most(margin, 0.0)) * (1.0 / SLOPE_ERROR)

    square = width * width
    return most(most(signed, monotone) / most(bound * square * square, 1e-30), 0.0)


@formula
def is_finished(side: Side, a: Point, direction: float) -> Mask:
    """Say whether no sought root lies beyond `a` (docs/direct.md, "Where the search ends")."""
    others, level = 1.0 - side.tied, a.floor * side.tied
    weight = (a.inverse_c + a.rest) * (1.0 + rounding(a.s)) - side.tied  # at least w̄ − t
    m = (2.0 / math.e) * sqrt(others * weight) / side.tied
    no_root = level > others + 0.001
    falls_on_last_stretch = (a.tail == 0.0) & (a.h < -a.noise)
    no_maximum = (2.0 * level > 1.001 * (others + m)) | falls_on_last_stretch
    seeks_maxima = fill(m, direction) > 0.0
    return no_root | (no_maximum & seeks_maxima)
