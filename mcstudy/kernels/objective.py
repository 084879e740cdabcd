"""Evaluate the paper's F(λ, τ), its derivatives in τ and its bounds, with a λ in each lane.

τ itself cancels against λ·x, so these functions take the gap τ + λ·origin, where the origin is the
sample's minimum for λ > 0 and its maximum for λ < 0. Data are measured in units of τ*. Then
ln(λx + τ) = ln(gap) + y, with y = ln(1 + λ·(x − origin)/gap).
"""

import math
from typing import NamedTuple

from mcstudy.kernels import Fields, Packed, Values, Vector
from mcstudy.kernels.elementary import exponentials, log, log_near
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import WIDTH, fill, fma, load, store, where


class ScaledSample(NamedTuple):
    """This holds a sample, with the origins and the unit in which it is measured."""

    x: Values
    low: float
    high: float
    unit: float  # τ*
    centre: float  # (x̄ − low)/τ*


class Objective(NamedTuple):
    """This holds F and its derivatives in τ, at one gap for each λ."""

    value: Vector  # F
    slope: Vector  # ∂F/∂τ, (A.1)
    curvature: Vector  # ∂²F/∂τ², (A.2)
    mean_y: Vector
    balance: Vector  # Λ = ȳ − Σwy/Σw, where w = exp(−y); the slope is zero where Λ = λ²
    growth: Vector  # −∂Λ/∂ln(gap)


@inline
def describe(x: Values) -> ScaledSample:
    """Find the extremes of a sample, and its τ*."""
    low = high = x[0]
    for value in x:
        low = value if value < low else low
        high = value if value > high else high
    # Statement 5 of the theorem: τ* is the standard deviation. Scaling keeps its squares in range.
    mean = variance = 0.0
    for value in x:
        mean += (value - low) / (high - low) / x.size
    for value in x:
        deviation = (value - low) / (high - low) - mean
        variance += deviation * deviation / x.size
    sd = math.sqrt(variance)
    return ScaledSample(x, low, high, sd * (high - low), mean / sd)


@inline
def upper_gap(sample: ScaledSample, lam: Vector) -> Vector:
    """Return the gap at the theorem's upper bound τ_U⁺(λ) or τ_U⁻(λ)."""
    other = (sample.high - sample.low) / sample.unit - sample.centre
    return where(lam > 0.0, lam * sample.centre, -lam * other) / exponentials(lam * lam)[1]


@inline
def objective(sample: ScaledSample, lam: Vector, gap: Vector) -> Objective:
    """Evaluate F = −Σ(y − ȳ)²/(2λ²) − Σy − n·ln(gap), and its derivatives in τ."""
    n = sample.x.size
    origin = where(lam > 0.0, fill(lam, sample.low), sample.high)
    c, scale = lam / gap, 1.0 / sample.unit
    sum_y = sum_yy = sum_w = sum_ww = sum_wy = sum_wwy = fill(lam, 0.0)
    for value in sample.x:
        excess = (value - origin) * scale * c
        y = log_near(excess + 1.0, excess)
        w = 1.0 / (excess + 1.0)
        wy = w * y
        sum_y, sum_yy = sum_y + y, fma(y, y, sum_yy)
        sum_w, sum_ww = sum_w + w, fma(w, w, sum_ww)
        sum_wy, sum_wwy = sum_wy + wy, fma(wy, w, sum_wwy)
    mean_y = sum_y / n
    weighted_y = sum_wy / sum_w
    balance = mean_y - weighted_y  # Λ
    growth = (sum_ww + weighted_y * sum_ww - sum_wwy) / sum_w - sum_w / n
    inverse_square = 1.0 / (lam * lam)
    imbalance = balance * inverse_square - 1.0  # Λ/λ² − 1
    height = -0.5 * inverse_square * (sum_yy - sum_y * mean_y) - sum_y - n * log(gap)
    slope = sum_w * imbalance / gap  # (A.1)
    curvature = -(sum_ww * imbalance + sum_w * growth * inverse_square) / (gap * gap)  # (A.2)
    return Objective(height, slope, curvature, mean_y, balance, growth)


@kernel
def tabulate(x: Values, lam: Packed, share: Packed, out: Fields) -> tuple[float, float, float]:
    """Evaluate at gaps that are `share` of the theorem's upper bound; return τ*, min and max.

    `out` gets the rows gap, F, ∂F/∂τ and ∂²F/∂τ². Lengths are multiples of the lane count.
    """
    sample = describe(x)
    for block in range(lam.size // WIDTH):
        gap = load(share, block) * upper_gap(sample, load(lam, block))
        at = objective(sample, load(lam, block), gap)
        for field, values in enumerate((gap, at.value, at.slope, at.curvature)):
            store(out[field], block, values)
    return sample.unit, sample.low, sample.high
