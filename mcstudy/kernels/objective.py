"""The paper's F(λ, τ), its derivatives in τ and the theorem's bounds, with one λ in each lane.

τ itself cancels against λ·x, so these functions take the gap τ + λ·origin, where the origin is the
sample's minimum for λ > 0 and its maximum for λ < 0. Data are measured in units of τ*. Then
ln(λx + τ) = ln(gap) + y, with y = ln(1 + λ·(x − origin)/gap).
"""

import math
from typing import NamedTuple

from mcstudy.kernels import Packed, Table, Values, Vector
from mcstudy.kernels.elementary import exponentials, log, log_near
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import WIDTH, fill, fma, load, store, where


class Scaled(NamedTuple):
    x: Values
    low: float
    high: float
    unit: float  # τ*
    centre: float  # (x̄ − low)/τ*


class Objective(NamedTuple):
    value: Vector  # F
    slope: Vector  # ∂F/∂τ, (A.1)
    curvature: Vector  # ∂²F/∂τ², (A.2)
    mean_y: Vector
    balance: Vector  # Λ = ȳ − Σwy/Σw, where w = exp(−y); the slope is zero where Λ = λ²
    growth: Vector  # −∂Λ/∂ln(gap)


@inline
def describe(x: Values) -> Scaled:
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
    return Scaled(x, low, high, math.sqrt(variance) * (high - low), mean / math.sqrt(variance))


@inline
def upper_gap(sample: Scaled, lam: Vector) -> Vector:
    """The gap at the theorem's τ_U⁺(λ) or τ_U⁻(λ)."""
    other = (sample.high - sample.low) / sample.unit - sample.centre
    return where(lam > 0.0, lam * sample.centre, -lam * other) / exponentials(lam * lam)[1]


@inline
def objective(sample: Scaled, lam: Vector, gap: Vector) -> Objective:
    n = sample.x.size
    origin = where(lam > 0.0, fill(lam, sample.low), sample.high)
    c, scale = lam / gap, 1.0 / sample.unit
    y1 = y2 = w1 = w2 = wy = w2y = fill(lam, 0.0)
    for value in sample.x:
        excess = (value - origin) * scale * c
        y, w = log_near(excess + 1.0, excess), 1.0 / (excess + 1.0)
        product = w * y
        y1, y2, w1, w2 = y1 + y, fma(y, y, y2), w1 + w, fma(w, w, w2)
        wy, w2y = wy + product, fma(product, w, w2y)
    mean, weighted, inverse_square = y1 / n, wy / w1, 1.0 / (lam * lam)
    balance, growth = mean - weighted, (w2 + weighted * w2 - w2y) / w1 - w1 / n
    imbalance = balance * inverse_square - 1.0
    return Objective(
        -0.5 * inverse_square * (y2 - y1 * mean) - y1 - n * log(gap),
        w1 * imbalance / gap,
        -(w2 * imbalance + w1 * growth * inverse_square) / (gap * gap),
        mean,
        balance,
        growth,
    )


@kernel
def tabulate(x: Values, lam: Packed, share: Packed, out: Table) -> tuple[float, float, float]:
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
