"""The maximum of the grouped likelihood, Π [cdf(x + h/2) − cdf(x − h/2)].

The threshold cannot pass the inner edge of an extreme value's interval. Let r be the distance
from that edge, as a share of the distance between the two such edges. For a position s ≥ 0,
q = ln(1 + (eˢ − 1)·r)/s is normal, which leaves a concave problem (`censored`) and a search in s.
Negative s mirrors the sample.
"""

import math

from mcstudy.kernels import Rows, Table
from mcstudy.kernels.censored import COUNT, HALF, HALF_RATE, MIDDLE, MIDDLE_RATE, fit_normal
from mcstudy.kernels.jit import kernel, shared, spliced

_VALUE = 5
WORK_ROWS = 6

_STEP = 0.5
_FARTHEST = 600.0  # eˢ must not overflow


@shared
def _profile(
    work: Table, size: int, width: float, s: float, tolerance: float
) -> tuple[float, float, float, float]:
    """The best normal for q at s: its mean and deviation, the log-likelihood, and its slope."""
    sign, origin = (1.0, work[_VALUE, 0]) if s > 0.0 else (-1.0, work[_VALUE, size - 1])
    extent = work[_VALUE, size - 1] - work[_VALUE, 0] - width
    s, span = max(abs(s), 1e-30), width / extent
    c, inverse = math.expm1(s), 1.0 / s
    for i in range(size):
        r = abs(work[_VALUE, i] - origin) / extent  # the interval's edge farther from the threshold
        outer, inner = 1.0 + c * r, 1.0 + c * (r - span)
        q = math.log1p(c * r) * inverse
        # dq/ds, by its series where the exact form cancels.
        rate = ((c + 1.0) * r / outer - q) * inverse
        if s < 1e-5:
            rate = r * (1.0 - r) * (0.5 + s * (1.0 - 2.0 * r) / 3.0)
        if inner > 0.0:
            half = 0.5 * math.log1p(c * span / inner) * inverse
            widens = (0.5 * (c + 1.0) * span / (outer * inner) - half) * inverse
            if s < 1e-5:
                twist = 1.0 - 2.0 * r + span
                widens = span * (
                    0.25 * twist + s * (3.0 * twist * twist + span * span - 1.0) / 12.0
                )
            work[MIDDLE, i], work[HALF, i] = q - half, half
            work[MIDDLE_RATE, i], work[HALF_RATE, i] = rate - widens, widens
        else:  # the threshold lies inside this interval
            work[MIDDLE, i], work[HALF, i] = q, -1.0
            work[MIDDLE_RATE, i], work[HALF_RATE, i] = rate, 0.0
    mean, deviation, value, slope = fit_normal(work, size, tolerance)
    return mean, deviation, value, sign * slope


@spliced
def _root(work: Table, size: int, width: float, a: float, b: float, fa: float, fb: float) -> float:
    """The root of the slope between a and b: secant steps while they pay, else bisection."""
    last, f_last, s, slope, pays = a, fa, b, fb, True
    for _ in range(200):
        secant = s - slope * (s - last) / (slope - f_last)
        last, f_last = s, slope
        s = secant if pays and min(a, b) < secant < max(a, b) else 0.5 * (a + b)
        slope = _profile(work, size, width, s, 1e-12)[3]
        pays = abs(slope) < 0.5 * min(abs(fa), abs(fb))
        if (slope > 0.0) == (fb > 0.0):
            b, fb = s, slope
        else:
            a, fa = s, slope
        if abs(slope) < 1e-9 or abs(b - a) < 1e-11:
            break
    return a if abs(fa) < abs(fb) else b


@spliced
def _search(work: Table, size: int, width: float) -> float:
    """The s of the highest maximum, or NaN."""
    extent = work[_VALUE, size - 1] - work[_VALUE, 0] - width
    # Near s = ±edge the threshold enters an extreme interval; further on the likelihood falls.
    edge = math.log1p(extent / width)
    best, highest = math.nan, -math.inf
    at_zero = _profile(work, size, width, 0.0, 1e-5)[3]
    for sign in (1.0, -1.0):
        s, slope = 0.0, at_zero
        while abs(s) < edge + 1.0 or sign * slope > 0.0:
            if abs(s) > _FARTHEST or slope != slope:
                return math.nan
            # The density can peak just above its threshold, which puts a spike just before `edge`.
            left = edge - abs(s)
            step = _STEP if left < 1e-9 else left if left < 4e-3 else min(_STEP, 0.75 * left)
            onward = s + sign * step
            next_slope = _profile(work, size, width, onward, 1e-5)[3]
            if sign * slope >= 0.0 > sign * next_slope:
                top = _root(work, size, width, s, onward, slope, next_slope)
                value = _profile(work, size, width, top, 1e-12)[2]
                if value > highest:
                    best, highest = top, value
            s, slope = onward, next_slope
    return best


@kernel
def estimate(ordered: Rows, resolution: float, work: Table, out: Table) -> None:
    """Write λ, μ, σ and the grouped log-likelihood of each sorted row to a column of `out`.

    A resolution of 0 stands for the row's smallest gap. Rows without a maximum are left alone.
    """
    for row in range(ordered.shape[0]):
        size, gap = 0, math.inf
        for value in ordered[row]:
            if size and value == work[_VALUE, size - 1]:
                work[COUNT, size - 1] += 1.0
                continue
            if size:
                gap = min(gap, value - work[_VALUE, size - 1])
            work[_VALUE, size], work[COUNT, size] = value, 1.0
            size += 1
        width = resolution if resolution > 0.0 else gap
        low, high = work[_VALUE, 0], work[_VALUE, size - 1]
        extent = high - low - width
        if size < 3 or not 0.0 < extent < math.inf:
            continue
        s = _search(work, size, width)
        if s == s:
            mean, deviation, value, _ = _profile(work, size, width, s, 1e-14)
            sign, origin = (1.0, low) if s > 0.0 else (-1.0, high)
            t = max(abs(s), 1e-30)
            out[0, row], out[3, row] = s * deviation, value
            out[1, row] = origin + sign * (
                0.5 * width + extent * (math.expm1(t * mean) / math.expm1(t))
            )
            out[2, row] = extent * deviation * (t * math.exp(t * mean) / math.expm1(t))
