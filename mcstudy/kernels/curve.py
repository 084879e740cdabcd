"""The profile likelihood is an explicit curve, whose formulas docs/direct.md derives.

With r in [0, 1] and a position s ≥ 0:  c = eˢ − 1,  y = ln(1 + c·r),  p = dy/ds,  V = var y,
B = 1/c + mean(1 − p).  The profile log-likelihood has the slope n·(V·B − cov(y, p))/V, and
H = (V·B − cov(y, p))/s² has the same sign and is smooth through s = 0.
"""

import math
from typing import NamedTuple

from numba import uint64

from mcstudy.kernels import Fields, Indices, Mask, Packed, Samples, Vector
from mcstudy.kernels.batch import (
    Batch,
    Side,
    Sums,
    average,
    central_moments,
    gather,
    load_columns,
    orient,
    store_columns,
)
from mcstudy.kernels.elementary import LOG_ROOT_TWO_PI, exponentials, log, log_near
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import (
    WIDTH,
    any_lane,
    fill,
    fma,
    is_single,
    least,
    load,
    most,
    smaller,
    sqrt,
    store,
    where,
)
from mcstudy.kernels.tracing import formula

_BLOCK = 256  # terms summed at a time, so that rounding does not grow with n
_LINEAR_BELOW = 2.0**-15  # here the error of H's tangent at 0 equals the rounding in H


class Point(NamedTuple):
    """A point holds H at one position, and what the bounds need to know there."""

    s: Vector
    h: Vector
    slope: Vector  # dH/ds
    noise: Vector  # allowance for the rounding error in H
    var_y: Vector
    var_p: Vector
    rest: Vector  # mean(1 − p)
    inverse_c: Vector
    tail: Vector  # no 1 − p is larger, except at r = 0
    floor: Vector  # at a root from here on, V is at least this
    ceiling: Vector  # at a root up to here, V is at most this


@formula
def rounding(like: Vector) -> float:
    """Return the relative error allowed for in a sum, 128 units in the last place."""
    return 2.0**-16 if is_single(like) else 2.0**-45


class _Transform(NamedTuple):
    """This holds the constants of the map y = ln(1 + c·r) at one position."""

    reach: Vector  # s, but no farther than where c·r is huge for every r > 0
    c: Vector
    inverse_c: Vector
    w0: Vector  # 1/(1 + c·r̄)


@formula
def _transform(side: Side, s: Vector) -> _Transform:
    """Work out the constants of the map from r to y at the position s."""
    log_huge = 17.0 if is_single(s) else 39.0  # 1 is lost in rounding beside e to this power
    reach = least(s, log_huge - log(side.second * side.tied))
    c = exponentials(reach)[1]
    return _Transform(reach, c, 1.0 / c, 1.0 / fma(c, side.mean, 1.0))


@formula
def _terms(r: Vector, side: Side, at: _Transform) -> tuple[Vector, Vector]:
    """Return y and d = p, both measured from their values at r̄."""
    k = at.c * at.w0
    gain = fma(at.w0, at.inverse_c, at.w0)
    ratio = fma(k, r, at.w0)  # (1 + c·r)/(1 + c·r̄)
    excess = k * (r - side.mean)  # ratio − 1, without cancellation
    return log_near(ratio, excess), excess * gain / ratio


@formula
def _add_terms(sums: Sums, y: Vector, d: Vector) -> Sums:
    """Add y, y², d, d², y·d and y·d²."""
    sum_y, sum_yy, sum_d, sum_dd, sum_yd, sum_ydd = sums
    yd = y * d
    return (
        sum_y + y,
        fma(y, y, sum_yy),
        sum_d + d,
        fma(d, d, sum_dd),
        sum_yd + yd,
        fma(yd, d, sum_ydd),
    )


@formula
def _add_block(totals: Sums, block: Sums) -> tuple[Sums, Sums]:
    """Add a block by Kahan's summation. Return the new totals, and what they lost of it."""
    new = tuple(total + part for total, part in zip(totals, block, strict=True))
    lost = tuple(part - (b - a) for a, b, part in zip(totals, new, block, strict=True))
    return new, lost


@inline
def _sums_of_lone(r: Packed, side: Side, at: _Transform) -> Sums:
    """Compute a lone sample's terms in all lanes, but add them in order, as its lane would.

    So it gets the same bits as in a batch. The terms are kept in `r`, behind its values.
    """
    vectors, zero = (side.n + WIDTH - 1) // WIDTH, fill(r, 0.0)
    for i in range(vectors):
        y, d = _terms(load(r, i), side, at)
        store(r, vectors + i, y)
        store(r, 2 * vectors + i, d)
    sums = (zero, zero, zero, zero, zero, zero)
    for i in range(side.n):
        y = fill(r, r[uint64(vectors * WIDTH + i)])
        d = fill(r, r[uint64(2 * vectors * WIDTH + i)])
        sums = _add_terms(sums, y, d)
    return sums


@inline
def evaluate(r: Packed, side: Side, s: Vector) -> tuple[Point, Vector]:
    """Return the point of the curve at s > 0, and the logarithm of exp(ȳ)/(1 + c·r̄)."""
    at, zero = _transform(side, s), fill(r, 0.0)
    totals = block = (zero, zero, zero, zero, zero, zero)
    i = 0
    if side.is_lone:
        totals, i = _add_block(totals, _sums_of_lone(r, side, at))[0], side.rows
    while i < side.rows:
        stop = smaller(i + _BLOCK, side.rows)
        while i < stop:
            y, d = _terms(load(r, i), side, at)
            block = _add_terms(block, y, d)
            i += 1
        totals, block = _add_block(totals, block)
    return _point(side, s, at, totals)


@formula
def _point(side: Side, s: Vector, at: _Transform, totals: Sums) -> tuple[Point, Vector]:
    """Turn the sums of `_add_terms` into the results of `evaluate`."""
    mean_y, mean_yy, mean_d, mean_dd, mean_yd, mean_ydd = (
        average(side.n, total) for total in totals
    )
    var_p = mean_dd - mean_d * mean_d
    cov = mean_yd - mean_y * mean_d
    # 1. The mean of p′ = p·(1 − p), and its covariance with y.
    beyond = s - at.reach
    live = beyond == 0.0
    rest0 = (1.0 - side.mean) * at.w0  # 1 − p at r̄
    tilt = 2.0 * rest0 - 1.0
    mean_dp = where(live, rest0 * (1.0 - rest0) + tilt * mean_d - mean_dd, 0.0)
    cov_dp = where(live, tilt * cov - mean_ydd + mean_y * mean_dd, 0.0)
    # 2. Go on from `reach` to s, along which y is linear and p is constant.
    inverse_c = where(live, at.inverse_c, 0.0)
    mean_yy += beyond * (2.0 * cov + beyond * var_p)
    cov += beyond * var_p
    # 3. V, B and B′ give H = (V·B − cov(y, p))/s² and its slope.
    var_y = mean_yy - mean_y * mean_y  # V
    rest = rest0 - mean_d  # mean(1 − p)
    b = inverse_c + rest  # B
    db = -inverse_c * (1.0 + inverse_c) - mean_dp  # B′
    inverse_s = 1.0 / s
    square = inverse_s * inverse_s
    h = (var_y * b - cov) * square
    slope = (2.0 * cov * b + var_y * db - var_p - cov_dp) * square - 2.0 * h * inverse_s
    error = rounding(s)
    if is_single(s):  # r itself is rounded, which counts where it hardly varies
        error *= 1.0 + side.mean / (32.0 * sqrt(side.variance))
    noise = error * (mean_yy * b + cov) * square
    tail = where(live, 1.0 / fma(at.c, side.second, 1.0), 0.0)
    # 4. V and Λ both increase, and they are equal at a root.
    balance = cov / b
    margin = 4.0 * error * (mean_yy + balance)
    floor = most(var_y, balance) - margin
    ceiling = least(var_y, balance) + margin
    point = Point(s, h, slope, noise, var_y, var_p, rest, inverse_c, tail, floor, ceiling)
    return point, mean_y - beyond * rest


@formula
def at_zero(mean: Vector, m2: Vector, m3: Vector, m4: Vector) -> tuple[Vector, Vector]:
    """Return H and dH/ds at s = 0, from the mean and the central moments of r."""
    h = 0.5 * m3
    slope = (1.0 - 2.0 * mean) * m3 + (15.0 * m2 * m2 - 11.0 * m4) * (1.0 / 12.0)
    return h, slope


@formula
def _fields(
    batch: Batch, side: Side, sign: Vector, point: Point, shift: Vector
) -> tuple[Vector, ...]:
    """Describe a point of the curve in the units of the data, as the rows of `solve`."""
    normal = point.s < 1e-20
    extent = batch.high - batch.low
    origin = where(sign > 0.0, batch.low, batch.high)
    # In units of r, the threshold is −1/c, and the median lies exp(ȳ)/c = anchor·ratio above it.
    ratio, excess = exponentials(shift)
    anchor = point.inverse_c + side.mean
    median = where(point.s < 1.0, fma(excess, anchor, side.mean), ratio * anchor - point.inverse_c)
    beta = sqrt(point.var_y)  # |λ|
    sigma = beta * anchor * ratio * extent
    mu = origin + sign * extent * median
    threshold = origin - sign * extent * point.inverse_c
    log_sigma = log(beta * anchor) + shift + log(extent)
    loglik = -batch.n * (log_sigma + LOG_ROOT_TWO_PI + 0.5)
    b = point.inverse_c + point.rest
    balance_ratio = 1.0 - point.h * point.s * point.s / (point.var_y * b)  # Λ/V
    lam = where(normal, 0.0, sign * beta)
    tau = where(normal, sigma, -sign * beta * threshold)
    threshold = where(normal, math.nan, threshold)
    position = where(normal, 0.0, sign * point.s)
    return lam, tau, mu, sigma, threshold, loglik, position, balance_ratio


@formula
def _newton(
    point: Point,
    s: Vector,
    step: Vector,
    slope: Vector,
    low: Vector,
    high: Vector,
    active: Mask,
    iteration: int,
) -> tuple[Vector, Mask]:
    """Return the next s, by the step or else by bisection, and the lanes that need another."""
    inside = (s + step >= low) & (s + step <= high) & (fill(s, iteration) < 40.0)
    # Newton's error is about step²·H″/H′, and H″ is no larger than V/s².
    close = step * step * point.var_y <= 1e-10 * abs(slope) * point.s * point.s
    s = where(active, where(inside, s + step, 0.5 * (low + high)), s)
    return s, active & ~(inside & close) & (high - low > 1e-15 * high)


@kernel
def solve(
    x: Samples,
    which: Indices,
    brackets: Fields,
    direction: float,
    raw: Packed,
    r: Packed,
    out: Fields,
) -> None:
    """Find H's root in each bracket by Newton's method, and describe the curve there.

    `brackets` has the rows sign, low, high, start, and H has the sign `direction` at `low`. A
    bracket of no width only describes its point. `out` gets the rows λ, τ, μ, σ, threshold,
    log-likelihood, signed s, and Λ/V.
    """
    start = 0
    while start < which.size:
        batch = gather(x, which, start, raw)
        load_columns(brackets, start, batch.size, r)
        sign, low, high, s = load(r, 0), load(r, 1), load(r, 2), load(r, 3)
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
                h = where(linear, sign * h0 + slope0 * s, h)
                slope = where(linear, slope0, slope)
            before = direction * h > 0.0
            low, high = where(before, s, low), where(before, high, s)
            s, active = _newton(point, s, -h / slope, slope, low, high, active, iteration)
        store_columns(out, start, batch.size, _fields(batch, side, sign, point, shift))
        start += batch.size
