"""The profile likelihood as an explicit curve. docs/direct.md derives the formulas.

With r in [0, 1] and a position s ≥ 0:  c = eˢ − 1,  y = ln(1 + c·r),  p = dy/ds,  V = var y,
B = 1/c + mean(1 − p).  The profile log-likelihood has the slope n·(V·B − cov(y, p))/V, and
H = (V·B − cov(y, p))/s² has the same sign and is smooth through s = 0.
"""

import math
from typing import NamedTuple

from mcstudy.kernels import Indices, Packed, Rows, Table, Vector
from mcstudy.kernels.batch import Batch, Side, average, central_moments, gather, orient, put, take
from mcstudy.kernels.elementary import LOG_ROOT_TWO_PI, exponentials, log, log_near
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import any_lane, fill, fma, is_single, least, load, most, sqrt, where

_BLOCK = 256  # terms summed at a time, so that rounding does not grow with n
_LINEAR_BELOW = 2.0**-15  # here the error of H's tangent at 0 equals the rounding in H


class Point(NamedTuple):
    s: Vector
    h: Vector
    slope: Vector  # dH/ds
    noise: Vector  # allowance for the rounding error in H
    var_y: Vector
    var_p: Vector
    rest: Vector  # mean(1 − p)
    inverse_c: Vector
    tail: Vector  # no 1 − p is larger, except at r = 0


@inline
def rounding(like: Vector) -> float:
    """The relative error allowed for in a sum: 128 units in the last place."""
    return 2.0**-16 if is_single(like) else 2.0**-45


@inline
def _sums(
    r: Packed, first: int, stop: int, mean: Vector, w0: Vector, k: Vector, gain: Vector
) -> tuple[Vector, ...]:
    # y and p are taken from their values at the mean of r, by formulas that do not cancel.
    y1 = y2 = d1 = d2 = yd = yd2 = fill(r, 0.0)
    for i in range(first, stop):
        value = load(r, i)
        g, excess = fma(k, value, w0), k * (value - mean)
        y, d = log_near(g, excess), excess * gain / g
        product = y * d
        y1, y2, d1, d2 = y1 + y, fma(y, y, y2), d1 + d, fma(d, d, d2)
        yd, yd2 = yd + product, fma(product, d, yd2)
    return y1, y2, d1, d2, yd, yd2


@inline
def evaluate(r: Packed, side: Side, s: Vector) -> tuple[Point, Vector]:
    """The curve at s > 0, and the logarithm of exp(ȳ)/(1 + c·r̄). See "The curve" in the docs."""
    # 1. Stop at `reach`, where c·r is huge for every r > 0, to spare c from overflow.
    reach = least(s, (20.0 if is_single(r) else 42.0) - log(side.second))
    beyond = s - reach
    live = beyond == 0.0
    c = exponentials(reach)[1]
    inverse_c, w0 = 1.0 / c, 1.0 / fma(c, side.mean, 1.0)
    # 2. Means of y, y², d, d², y·d and y·d², with y and d = p measured from their values at r̄.
    y1 = y2 = d1 = d2 = yd = yd2 = fill(r, 0.0)
    for block in range((side.rows + _BLOCK - 1) // _BLOCK):
        stop = min((block + 1) * _BLOCK, side.rows)
        part = _sums(r, block * _BLOCK, stop, side.mean, w0, c * w0, fma(w0, inverse_c, w0))
        y1, y2, d1 = y1 + part[0], y2 + part[1], d1 + part[2]
        d2, yd, yd2 = d2 + part[3], yd + part[4], yd2 + part[5]
    n = side.n
    y1, y2, d1, d2 = average(n, y1), average(n, y2), average(n, d1), average(n, d2)
    var_p, cov = d2 - d1 * d1, average(n, yd) - y1 * d1
    # 3. The mean of p′ = p·(1 − p), and its covariance with y.
    rest0 = (1.0 - side.mean) * w0  # 1 − p at r̄
    tilt = 2.0 * rest0 - 1.0
    mean_dp = where(live, rest0 * (1.0 - rest0) + tilt * d1 - d2, 0.0)
    cov_dp = where(live, tilt * cov - average(n, yd2) + y1 * d2, 0.0)
    # 4. Go on from `reach` to s, along which y is linear and p is constant.
    inverse_c = where(live, inverse_c, 0.0)
    y2 += beyond * (2.0 * cov + beyond * var_p)
    cov += beyond * var_p
    # 5. V, B and B′ give H = (V·B − cov(y, p))/s² and its slope.
    var_y, rest = y2 - y1 * y1, rest0 - d1
    b, db = inverse_c + rest, -inverse_c * (1.0 + inverse_c) - mean_dp
    inverse_s = 1.0 / s
    square = inverse_s * inverse_s
    h = (var_y * b - cov) * square
    slope = (2.0 * cov * b + var_y * db - var_p - cov_dp) * square - 2.0 * h * inverse_s
    noise = rounding(r) * (y2 * b + cov) * square
    tail = where(live, 1.0 / fma(c, side.second, 1.0), 0.0)
    return Point(s, h, slope, noise, var_y, var_p, rest, inverse_c, tail), y1 - beyond * rest


@inline
def at_zero(mean: Vector, m2: Vector, m3: Vector, m4: Vector) -> tuple[Vector, Vector]:
    """H and dH/ds at s = 0, from the moments of r."""
    return 0.5 * m3, (1.0 - 2.0 * mean) * m3 + (15.0 * m2 * m2 - 11.0 * m4) * (1.0 / 12.0)


@inline
def _fields(
    batch: Batch, side: Side, sign: Vector, point: Point, shift: Vector
) -> tuple[Vector, ...]:
    normal = point.s < 1e-20
    extent, origin = batch.high - batch.low, where(sign > 0.0, batch.low, batch.high)
    ratio, excess = exponentials(shift)
    anchor = point.inverse_c + side.mean
    median = where(point.s < 1.0, fma(excess, anchor, side.mean), ratio * anchor - point.inverse_c)
    beta = sqrt(point.var_y)
    sigma = beta * anchor * ratio
    threshold = origin - sign * extent * point.inverse_c
    loglik = -batch.n * (log(beta * anchor) + shift + log(extent) + LOG_ROOT_TWO_PI + 0.5)
    b = point.inverse_c + point.rest
    return (
        where(normal, 0.0, sign * beta),
        where(normal, sigma * extent, -sign * beta * threshold),
        origin + sign * extent * median,
        sigma * extent,
        where(normal, math.nan, threshold),
        loglik,
        where(normal, 0.0, sign * point.s),
        1.0 - point.h * point.s * point.s / (point.var_y * b),
    )


@kernel
def solve(
    x: Rows, which: Indices, brackets: Table, direction: float, raw: Packed, r: Packed, out: Table
) -> None:
    """Find H's root in each bracket by Newton's method, and describe the curve there.

    `brackets` has the rows sign, low, high, start, and H has the sign `direction` at `low`. A
    bracket of no width only describes its point. `out` gets the rows λ, τ, μ, σ, threshold,
    log-likelihood, signed s, and Λ/V.
    """
    start = 0
    while start < which.size:
        batch = gather(x, which, start, raw)
        sign, low = take(brackets[0], start, batch.size, r), take(brackets[1], start, batch.size, r)
        high, s = take(brackets[2], start, batch.size, r), take(brackets[3], start, batch.size, r)
        side = orient(raw, batch, sign, r)
        active = low < high
        for iteration in range(200):
            point, shift = evaluate(r, side, most(s, 1e-30))
            if not any_lane(active):
                break
            h, slope = point.h, point.slope
            linear = s < _LINEAR_BELOW
            if any_lane(active & linear):
                mean, m2, m3, m4 = central_moments(raw, batch)
                h0, slope0 = at_zero(mean, m2, m3, m4)
                h, slope = where(linear, sign * h0 + slope0 * s, h), where(linear, slope0, slope)
            before = direction * h > 0.0
            low, high = where(before, s, low), where(before, high, s)
            step = -h / slope
            inside = (s + step >= low) & (s + step <= high) & (fill(s, iteration) < 40.0)
            # Newton's error is about step²·H″/H′, and H″ is no larger than V/s².
            close = step * step * point.var_y <= 1e-10 * abs(slope) * point.s * point.s
            s = where(active, where(inside, s + step, 0.5 * (low + high)), s)
            active &= ~(inside & close) & (high - low > 1e-15 * high)
        put(out, start, batch.size, _fields(batch, side, sign, point, shift))
        start += batch.size
