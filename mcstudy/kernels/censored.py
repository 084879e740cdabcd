"""The likelihood of one censored sample, with a threshold in each lane. See docs/censored.md.

At the signed position s, c = ±(e^|s| − 1) and r = (x − origin)/(B − A), where the origin is
A = min(high) for s > 0 and B = max(low) for s < 0. Then y = ln(1 + c·r) is normal, with the
scores z = (y − mean)/λ. A step (d, k) takes z to (1 + k)·z + d; the likelihood is concave in it.
"""

import math
from typing import NamedTuple

from mcstudy.kernels import Indices, Mask, Packed, Table, Vector
from mcstudy.kernels.distinct import COUNT, HIGH, LOW
from mcstudy.kernels.elementary import LOG_ROOT_TWO_PI, exponentials, log, log_near, polynomial
from mcstudy.kernels.jit import inline, shared, spliced
from mcstudy.kernels.lanes import WIDTH, any_lane, fill, fma, least, load, most, sqrt, store, where
from mcstudy.kernels.normal import log_interval

FARTHEST = 600.0  # the largest |s|, since e^|s| must not overflow
NEAREST = 1e-30  # the |s| that stands for 0
_CHUNK = 512  # bounds whose logarithms are kept from one step to the next
WORK_SIZE = 6 * _CHUNK * WIDTH
_DRIFT = tuple((-1) ** (j + 1) * (j - 1) / j for j in range(9, 1, -1))  # of v/u², in u


class Units(NamedTuple):
    """One sample of a `distinct` table. Where `half` > 0, exact values stand for x ± half."""

    table: Table
    first: int  # the columns from here to `middle` contribute a density,
    middle: int  # and those from here to `end` a probability
    end: int
    half: float
    a: float  # A = a + a_pad and B = b + b_pad, kept apart to spare a tiny pad's digits
    a_pad: float
    b: float
    b_pad: float
    extent: float  # B − A


class Axis(NamedTuple):
    """The map from x to y, and all that the likelihood needs of the exact values."""

    c: Vector
    origin: Vector
    pad: Vector
    n: float
    y: Vector  # means
    v: Vector
    yy: Vector  # centred sums
    yv: Vector


class Sums(NamedTuple):
    """The log-likelihood and `drift`, its slope in ln|c|, with their derivatives in (d, k)."""

    value: Vector
    d: Vector
    k: Vector
    dd: Vector
    dk: Vector
    kk: Vector
    drift: Vector
    drift_d: Vector
    drift_k: Vector
    size: Vector  # of the terms of `value`, by which its rounding is judged
    drift_size: Vector


class Best(NamedTuple):
    """The best normal law for y. It is NaN where Newton's method failed."""

    value: Vector
    slope: Vector  # of the profile in s; 0 where rounding hides its sign
    mean: Vector
    lam: Vector
    flat: Mask  # where the likelihood still rises as |λ| → ∞; `value` is then its limit


@inline
def pad_of(table: Table, column: int, half: float) -> float:
    return half if table[LOW, column] == table[HIGH, column] else 0.0


@shared
def units_of(table: Table, marks: Indices, row: int, half: float) -> Units:
    first, middle, end = marks[2 * row], marks[2 * row + 1], marks[2 * row + 2]
    a, a_pad, b, b_pad = math.inf, 0.0, -math.inf, 0.0
    for i in range(first, end):
        pad = pad_of(table, i, half)
        if table[HIGH, i] - a < a_pad - pad:
            a, a_pad = table[HIGH, i], pad
        if table[LOW, i] - b > b_pad + pad:
            b, b_pad = table[LOW, i], -pad
    middle = first if half > 0.0 else middle
    return Units(table, first, middle, end, half, a, a_pad, b, b_pad, (b - a) + (b_pad - a_pad))


@inline
def _warp(g: Vector, u: Vector, c: Vector) -> tuple[Vector, Vector, Vector]:
    """For g = 1 + u: y = ln g, w = dy/d ln|c|, and v = w − y, the part that a rescaling leaves."""
    y, w = log_near(g, u), u / g
    v = w - y
    if any_lane(abs(c) < 0.1):  # near s = 0 the difference cancels
        v = where(abs(u) < 0.02, u * u * polynomial(u, _DRIFT), v)
    return y, w, v


@shared
def axis_at(units: Units, s: Vector) -> Axis:
    c = where(s < 0.0, -1.0, fill(s, 1.0)) * exponentials(abs(s))[1]
    origin = where(s < 0.0, fill(s, units.b), units.a)
    pad = where(s < 0.0, fill(s, units.b_pad), units.a_pad)
    n, scale = 0.0, 1.0 / units.extent
    mean_y = mean_v = yy = yv = fill(s, 0.0)
    for i in range(units.first, units.middle):  # Welford's updates
        u = (units.table[LOW, i] - origin) * scale * c
        y, _, v = _warp(u + 1.0, u, c)
        count = units.table[COUNT, i]
        share, dy, dv = count / (n + count), y - mean_y, v - mean_v
        mean_y, mean_v = fma(dy, share, mean_y), fma(dv, share, mean_v)
        yy, yv = fma(dy * (n * share), dy, yy), fma(dy * (n * share), dv, yv)
        n += count
    return Axis(c, origin, pad, n, mean_y, mean_v, yy, yv)


@inline
def locate(axis: Axis, extent: float, x: float, pad: float) -> tuple[Vector, ...]:
    """y, w, v and 1 + c·r at x + pad. An open end, or one past the threshold, has y = ±∞."""
    u = ((x - axis.origin) + (pad - axis.pad)) * (1.0 / extent)
    zero = fill(u, 0.0)
    if abs(x) == math.inf:
        return u * axis.c, zero, zero, zero
    u = least(u * axis.c, 1e300)
    y, w, v = _warp(u + 1.0, u, axis.c)
    inside = u > -1.0
    return where(inside, y, -math.inf), w, where(inside, v, 0.0), u + 1.0


@shared
def _place(units: Units, axis: Axis, first: int, work: Packed) -> None:
    """Keep y and v at both ends of each bound of a chunk, and their differences in full digits."""
    for j in range(min(_CHUNK, units.end - first)):
        low, high = units.table[LOW, first + j], units.table[HIGH, first + j]
        pad = pad_of(units.table, first + j, units.half)
        y_low, w_low, v_low, g_low = locate(axis, units.extent, low, -pad)
        y_high, _, v_high, g_high = locate(axis, units.extent, high, pad)
        y_across, v_across = y_high - y_low, fill(y_low, 0.0)
        closed = abs(y_across) < math.inf
        if any_lane(closed):
            rise = ((high - low) + 2.0 * pad) / units.extent * axis.c / g_low
            y, w, v = _warp(g_high / g_low, rise, axis.c)
            close = abs(y_across) < 0.25
            y_across = where(close, y, y_across)
            v_across = where(close, v - w * w_low, where(closed, v_high - v_low, 0.0))
        for field, values in enumerate((y_low, y_high, y_across, v_low, v_high, v_across)):
            store(work, 6 * j + field, values)


@inline
def sums(units: Units, axis: Axis, mean: Vector, b: Vector, work: Packed) -> Sums:
    """At λ = 1/b. `maximise` must have been called for this axis, since it fills `work`."""
    # 1. The exact values, from their moments. In ln|c|, a score moves at the rate b·v.
    n, z = axis.n, (axis.y - mean) * b
    square = fma(axis.yy * b, b, n * z * z)
    value = -0.5 * square - n * (axis.y - log(axis.c * b)) if n > 0.0 else square
    d, k, dd, dk, kk = -n * z, n - square, fill(z, -n), -n * z, -n - square
    drift_d = -n * axis.v * b
    drift = drift_d * z - axis.yv * b * b
    drift_k, size, drift_size = 2.0 * drift, fill(z, n), abs(drift) + n * abs(axis.y)
    drift -= n * (axis.y + axis.v)  # from the density's factor dy/dx
    # 2. The bounds. Each moves as a whole with its end nearer to z = 0, and stretches at the other.
    for i in range(units.middle, units.end):
        j, count = (i - units.middle) % _CHUNK, units.table[COUNT, i]
        if j == 0 and units.end - units.middle > _CHUNK:
            _place(units, axis, i, work)
        lower, upper = (load(work, 6 * j) - mean) * b, (load(work, 6 * j + 1) - mean) * b
        mass = log_interval(lower, upper, load(work, 6 * j + 2) * b)
        mirrored = upper > -lower
        shift = where(mirrored, load(work, 6 * j + 3), load(work, 6 * j + 4)) * (count * b)
        stretch = load(work, 6 * j + 5) * b * mass.far * count
        far = where(mass.far > 0.0, where(mirrored, upper, lower), 0.0)
        term = fma(mass.d, shift, stretch)
        value, size = fma(mass.value, count, value), fma(mass.value, -count, size)
        d, k = fma(mass.d, count, d), fma(mass.k, count, k)
        dd, dk, kk = fma(mass.dd, count, dd), fma(mass.dk, count, dk), fma(mass.kk, count, kk)
        drift, drift_size = drift + term, drift_size + abs(term)
        drift_d += mass.dd * shift - (far + mass.d) * stretch
        drift_k += term + mass.dk * shift - fma(far, far, mass.k) * stretch
    return Sums(value, d, k, dd, dk, kk, drift, drift_d, drift_k, size, drift_size)


@inline
def offset(units: Units, axis: Axis) -> float:
    """What `Sums.value` leaves out, as it depends on no parameter."""
    return -axis.n * (math.log(units.extent) + LOG_ROOT_TWO_PI)


@spliced
def _start(units: Units, axis: Axis, s: Vector, work: Packed) -> tuple[Vector, Vector]:
    """The moments of y, with each bound at the middle of its part between A and B (0 and |s|)."""
    span = abs(s)
    n, total = axis.n + 0.02, axis.n * axis.y + 0.01 * span  # a little weight on both ends
    square = axis.yy + axis.n * axis.y * axis.y + 0.01 * span * span
    for j in range(min(_CHUNK, units.end - units.middle)):
        y = least(most(load(work, 6 * j), 0.0), span) + least(
            most(load(work, 6 * j + 1), 0.0), span
        )
        y, count = 0.5 * y, units.table[COUNT, units.middle + j]
        n, total, square = n + count, fma(y, count, total), fma(y * count, y, square)
    mean = total / n
    return mean, s / span * sqrt(most(square / n - mean * mean, 1e-14 * span * span))


@inline
def newton(at: Sums) -> tuple[Vector, Vector, Vector]:
    """The k of Newton's step, and the slope and curvature in k with d at its best."""
    lean = at.dk * (1.0 / at.dd)
    slope, curvature = at.k - lean * at.d, least(at.kk - lean * at.dk, 1e-14 * at.kk)
    return -slope / curvature, slope, curvature


@inline
def spreadless(at: Sums, curvature: Vector) -> Mask:
    """Whether b is so near 0 that all scores are the same."""
    return curvature > 1e-10 * at.kk - 1e-12 * at.size


@shared
def maximise(
    units: Units, axis: Axis, s: Vector, mean: Vector, lam: Vector, rough: float, work: Packed
) -> Best:
    """Newton's method from `mean` and `lam`, or from moments where these are NaN.

    With `rough` > 0 it may stop once the slope has about that relative error.
    """
    _place(units, axis, units.middle, work)
    if any_lane(~(lam == lam)):
        mean, lam = _start(units, axis, s, work)
    b, previous = 1.0 / lam, fill(s, -math.inf)
    d = k = fill(s, 0.0)
    for _ in range(200):
        # 1. Take the step, and halve it instead where that loses.
        next_b = fma(b, k, b)
        next_mean = mean - d / next_b
        at = sums(units, axis, next_mean, next_b, work)
        better = at.value >= previous - 1e-11 * (at.size + abs(at.value))
        mean, b = where(better, next_mean, mean), where(better, next_b, b)
        previous = where(better, at.value, previous)
        # 2. Newton's step, which must keep the sign of b, and the gain that it expects.
        wanted, slope, curvature = newton(at)
        step_k = most(wanted, -0.8)
        step_d = fma(at.dk, step_k, at.d) * -(1.0 / at.dd)
        gain = step_k * fma(0.5 * curvature, step_k, slope) - 0.5 * at.d * at.d * (1.0 / at.dd)
        drift = at.drift + at.drift_d * step_d + at.drift_k * step_k
        # 3. Stop where the gain does not matter, or where b is heading for 0 and is all but there.
        scale = at.drift_size + at.size * least(abs(1.0 / b), 1.0)
        enough = at.size * least(most(rough * abs(drift) / scale, 1e-15), 1e-8)
        flat = (wanted < -0.5) & (gain < 1e-5 * at.size) & spreadless(at, curvature)
        done = better & (flat | ((gain < enough) & (abs(wanted) < 0.01)))
        if not any_lane(~done):
            break
        d = where(done, 0.0, where(better, step_d, 0.5 * d))
        k = where(done, 0.0, where(better, step_k, 0.5 * k))
    # 4. Carry the results over the last step.
    b = fma(b, step_k, b)
    value = at.value + gain - where(flat, (1.0 + step_k) * slope, 0.0) + offset(units, axis)
    clear = (abs(drift) > 1e-12 * scale) & done & ~flat
    slope = where(clear, drift * (1.0 + abs(axis.c)) / axis.c, 0.0)
    lost = where(done, fill(s, 0.0), math.nan)
    return Best(value + lost, slope, mean - step_d / b + lost, 1.0 / b + lost, flat)


@shared
def describe(
    units: Units, s: float, mean: float, lam: float, value: float, out: Table, column: int
) -> None:
    """Write λ, τ, μ, σ, the threshold, the log-likelihood, s and 1 to a column of `out`."""
    origin, pad = (units.b, units.b_pad) if s < 0.0 else (units.a, units.a_pad)
    c, normal = math.copysign(math.expm1(abs(s)), s), abs(s) < 1e-20
    mu = origin + (pad + units.extent * (math.expm1(mean) / c))
    sigma = units.extent * (lam * (math.exp(mean) / c))
    threshold = origin + (pad - units.extent / c)
    if abs(lam) > 3.0:  # A maximum may be a cusp at a bound, which rounding must leave passed.
        nudge = min(4e-16 * (abs(mu) + abs(threshold) + abs(origin)), 1e-3 * units.extent / abs(c))
        mu += math.copysign(nudge, lam)
    fields = (lam, -lam * threshold, mu, sigma, threshold, value, s, 1.0)
    if normal:
        fields = (0.0, sigma, mu, sigma, math.nan, value, 0.0, 1.0)
    for field in range(len(fields)):
        out[field, column] = fields[field]
