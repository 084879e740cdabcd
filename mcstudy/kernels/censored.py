"""The maximum likelihood fit of a normal distribution to intervals.

An interval is its midpoint and half-width; in standard units they are z = b·middle − a and
w = b·half. The log-likelihood is concave in (a, b), so Newton's method finds its one maximum.
"""

import math

from mcstudy.kernels import Table
from mcstudy.kernels.elementary import LOG_ROOT_TWO_PI
from mcstudy.kernels.jit import inline, spliced

# Rows of the work array: what is known of each interval, and how it moves with the caller's s.
COUNT, MIDDLE, HALF, MIDDLE_RATE, HALF_RATE = range(5)

_NARROW = 0.08  # below this w·(2 + |z|), the series is good to 1e-10


@inline
def _log_tail(z: float) -> float:
    """ln Φ(z), also where Φ underflows."""
    if z > -35.0:
        return math.log(0.5 * math.erfc(-z * math.sqrt(0.5)))
    t = 1.0 / (z * z)
    series = 1.0 - t * (1.0 - t * (3.0 - t * (15.0 - t * 105.0)))
    return -0.5 * z * z - LOG_ROOT_TWO_PI + math.log(series / -z)


@inline
def _narrow(z: float, w: float) -> tuple[float, float, float, float, float, float]:
    """ln P less ln w, then the derivatives of ln P: z, w, zz, zw, ww."""
    z2, w2 = z * z, w * w
    second, fourth = (z2 - 1.0) / 6.0, (z2 * (z2 + 4.0) - 2.0) / 180.0
    cubic = z * (z2 + 2.0) / 45.0
    return (
        math.log(2.0) - LOG_ROOT_TWO_PI - 0.5 * z2 + w2 * (second - w2 * fourth),
        -z + w2 * (z / 3.0 - w2 * cubic),
        1.0 / w + w * (2.0 * second - 4.0 * w2 * fourth),
        -1.0 + w2 / 3.0,
        w * z * (2.0 / 3.0),
        -1.0 / w2 + 2.0 * second,
    )


@inline
def _wide(z: float, w: float) -> tuple[float, float, float, float, float, float]:
    """ln P and its derivatives. A negative half-width stands for everything below z."""
    if w < 0.0:
        value = _log_tail(z)
        hazard = math.exp(-0.5 * z * z - LOG_ROOT_TWO_PI - value)
        return value, hazard, 0.0, -hazard * (z + hazard), 0.0, 0.0
    # Work in the lower tail, where Φ keeps its digits.
    flip = 1.0 if z < 0.0 else -1.0
    upper, lower = flip * z + w, flip * z - w
    if upper > -35.0:
        mass = 0.5 * (math.erfc(-upper * math.sqrt(0.5)) - math.erfc(-lower * math.sqrt(0.5)))
        value = math.log(mass)
    else:
        value = _log_tail(upper)
        value += math.log(-math.expm1(_log_tail(lower) - value))
    at_upper = math.exp(-0.5 * upper * upper - LOG_ROOT_TWO_PI - value)
    at_lower = math.exp(-0.5 * lower * lower - LOG_ROOT_TWO_PI - value)
    by_z, by_w = at_upper - at_lower, at_upper + at_lower
    even, odd = lower * at_lower - upper * at_upper, -lower * at_lower - upper * at_upper
    return (
        value,
        flip * by_z,
        by_w,
        even - by_z * by_z,
        flip * (odd - by_z * by_w),
        even - by_w * by_w,
    )


@spliced
def fit_normal(work: Table, size: int, tolerance: float) -> tuple[float, float, float, float]:
    """Return the mean, the standard deviation, the log-likelihood and its slope in s.

    Stops when the gain that Newton's method still expects is below `tolerance` per value.
    """
    total = centre = spread = 0.0  # 1. Start from the moments of the midpoints.
    for i in range(size):
        total += work[COUNT, i]
        centre += work[COUNT, i] * work[MIDDLE, i]
    centre /= total
    for i in range(size):
        spread += work[COUNT, i] * (work[MIDDLE, i] - centre) * (work[MIDDLE, i] - centre)
    a, b = 0.0, math.sqrt(total / spread)
    previous, step_a, step_b = -math.inf, 0.0, 0.0
    for _ in range(100):
        # 2. Sum ln P and its derivatives, by the chain rule from (z, w) to (a, b) and to s.
        value = by_a = by_b = aa = ab = bb = slope = slope_a = slope_b = 0.0
        product = 1.0  # of the narrow widths, which saves a logarithm for each
        for i in range(size):
            count, middle, half = work[COUNT, i], work[MIDDLE, i] - centre, work[HALF, i]
            z, w = b * middle - a, b * half
            if 0.0 < w * (2.0 + abs(z)) < _NARROW:
                f, fz, fw, fzz, fzw, fww = _narrow(z, w)
                if count == 1.0 and w > 1e-100 and product > 1e-200:
                    product *= w
                else:
                    f += math.log(w)
            else:
                f, fz, fw, fzz, fzw, fww = _wide(z, w)
            zb, wb = fzz * middle + fzw * half, fzw * middle + fww * half
            moves, widens = count * work[MIDDLE_RATE, i], count * work[HALF_RATE, i]
            value += count * f
            by_a, by_b = by_a - count * fz, by_b + count * (fz * middle + fw * half)
            aa, ab, bb = aa + count * fzz, ab - count * zb, bb + count * (zb * middle + wb * half)
            slope += fz * moves + fw * widens
            slope_a -= fzz * moves + fzw * widens
            slope_b += zb * moves + wb * widens
        value += math.log(product)
        if not value >= previous - 1e-9 * total:  # overshot: go back half way
            step_a, step_b = 0.5 * step_a, 0.5 * step_b
            a, b = a - step_a, b - step_b
            continue
        determinant = aa * bb - ab * ab  # 3. Newton's step, and the gain that it expects.
        step_a, step_b = (
            (ab * by_b - bb * by_a) / determinant,
            (ab * by_a - aa * by_b) / determinant,
        )
        gain = 0.5 * (by_a * step_a + by_b * step_b)
        if abs(gain) < tolerance * total:  # 4. Carry the results over the last step.
            slope = (b + step_b) * slope + b * (slope_a * step_a + slope_b * step_b)
            return centre + (a + step_a) / (b + step_b), 1.0 / (b + step_b), value + gain, slope
        shrink = min(1.0, 0.8 * b / abs(step_b)) if step_b < 0.0 else 1.0
        step_a, step_b = shrink * step_a, shrink * step_b
        previous, a, b = value, a + step_a, b + step_b
    return math.nan, math.nan, math.nan, math.nan
