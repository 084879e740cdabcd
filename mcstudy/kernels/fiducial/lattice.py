"""Weigh points in the mean and the deviation of y, where no normal sample can stand for the data.

Each lane has a position s. Its points are spread around the best law there, on the scale of the
likelihood's curvature, in the coordinates (d, ln q) that take the scores z to q·z + d.
"""

import math

from mcstudy.kernels import Fields, Indices, Packed, Samples, Vector
from mcstudy.kernels.censored import Axis, Units, axis_at, locate, maximise, newton, sums, units_of
from mcstudy.kernels.distinct import COUNT, HIGH, LOW
from mcstudy.kernels.elementary import exponentials, log
from mcstudy.kernels.fiducial import Nodes
from mcstudy.kernels.jit import inline, kernel, subroutine
from mcstudy.kernels.lanes import WIDTH, fill, least, load, most, sqrt, store, where
from mcstudy.kernels.normal import cdf, pdf

# What is known at each point: the law of y, the logarithm of likelihood times volume, that of the
# Jeffreys weight, and the probabilities below the first inspection and above the last.
MEAN, LAM, MASS, JEFFREYS, BELOW, ABOVE = range(6)
FIELDS = 6


@inline
def _inspection(
    units: Units, axis: Axis, x: float, mean: Vector, b: Vector
) -> tuple[Vector, Vector, Vector, Vector, Vector]:
    """Return F(x) and 1 − F(x), and the derivatives of F(x) in d, q and ln|c|."""
    y, _, v, _ = locate(axis, units.extent, x, 0.0)
    z = least(most((y - mean) * b, -40.0), 40.0)
    tail, height = cdf(-abs(z)), pdf(z)
    below, above = where(z < 0.0, tail, 1.0 - tail), where(z < 0.0, 1.0 - tail, tail)
    return below, above, height, z * height, v * b * height


@inline
def _add_outcome(
    information: tuple[Vector, ...], count: float, p: Vector, d: Vector, q: Vector, c: Vector
) -> tuple[Vector, ...]:
    """Add count·∇p·∇pᵀ/p, for an outcome of probability p and the gradient (d, q, c)."""
    dd, dq, dc, qq, qc, cc = information
    share = where(p > 1e-150, count / p, 0.0)
    by_d, by_q = share * d, share * q
    return (
        dd + by_d * d,
        dq + by_d * q,
        dc + by_d * c,
        qq + by_q * q,
        qc + by_q * c,
        cc + share * c * c,
    )


@subroutine
def _log_jeffreys(units: Units, axis: Axis, mean: Vector, b: Vector, is_free: bool) -> Vector:
    """Return ½·ln det of the expected information in (d, ln q), and in s too if that is free.

    A unit was inspected at its own two ends, so it could have been below, between or above them.
    Bounds beyond A and B are left out: where the threshold passes one, the weight would spike.
    """
    zero = fill(b, 0.0)
    total = (zero, zero, zero, zero, zero, zero)
    for i in range(units.first, units.end):
        count = units.table[COUNT, i]
        low, high = units.table[LOW, i], units.table[HIGH, i]
        low = -math.inf if low < units.a else low
        high = math.inf if high > units.b else high
        below, _, d1, q1, c1 = _inspection(units, axis, low, mean, b)
        _, above, d2, q2, c2 = _inspection(units, axis, high, mean, b)
        between = most(1.0 - below - above, 1e-15)
        total = _add_outcome(total, count, below, d1, q1, c1)
        total = _add_outcome(total, count, between, d2 - d1, q2 - q1, c2 - c1)
        total = _add_outcome(total, count, above, d2, q2, c2)
    dd, dq, dc, qq, qc, cc = total
    # The determinant is the product of Cholesky's pivots.
    second, cross = qq - dq * dq / dd, qc - dq * dc / dd
    determinant = dd * second
    if is_free:
        per_s = 1.0 + 1.0 / abs(axis.c)  # d ln|c|/ds
        determinant *= (cc - dc * dc / dd - cross * cross / second) * per_s * per_s
    return where(determinant > 1e-300, 0.5 * log(determinant), -math.inf)


@inline
def _outermost(units: Units) -> tuple[float, float]:
    """Return the least and the greatest finite bound."""
    first, last = math.inf, -math.inf
    for i in range(units.first, units.end):
        for bound in (units.table[LOW, i], units.table[HIGH, i]):
            if abs(bound) < math.inf:
                first, last = least(bound, first), most(bound, last)
    return first, last


@kernel
def weigh(
    table: Fields,
    marks: Indices,
    positions: Samples,
    deviates: Fields,
    parameters: int,
    work: Packed,
    out: Nodes,
) -> None:
    """Fill `out`, in the shape (samples, FIELDS, points), at each sample's `positions`.

    `deviates` has two rows, of standard coordinates for ln q and d. Each vector of positions gets
    an equal share of them. The Jeffreys weight is for that many `parameters`; for 0 it is left out.
    """
    vectors = positions.shape[1] // WIDTH
    each = deviates.shape[1] // positions.shape[1]
    for row in range(positions.shape[0]):
        units, fields = units_of(table, marks, row, 0.0), out[row]
        first, last = _outermost(units)
        for vector in range(vectors):
            s = load(positions[row], vector)
            axis, unknown = axis_at(units, s), fill(s, math.nan)
            best = maximise(units, axis, s, unknown, unknown, 0.0, work)
            there = sums(units, axis, best.mean, 1.0 / best.lam, work)
            # The mode of q times Newton's model, and its width. It exists even if the best q is 0.
            _, slope, curvature = newton(there)
            lean = slope - curvature
            root = sqrt(lean * lean - 4.0 * curvature)
            mode = where(lean > 0.0, -0.5 * (lean + root) / curvature, 2.0 / (root - lean))
            width_q, width_d = 1.0 / sqrt(1.0 - curvature * mode * mode), 1.0 / sqrt(-there.dd)
            volume = log(width_q * width_d)
            for k in range(vector * each, (vector + 1) * each):
                q = mode * exponentials(width_q * load(deviates[0], k))[0]
                d = width_d * load(deviates[1], k) - (there.d + there.dk * (q - 1.0)) / there.dd
                b = q / best.lam
                mean = best.mean - d / b
                store(fields[MEAN], k, mean)
                store(fields[LAM], k, 1.0 / b)
                store(fields[MASS], k, sums(units, axis, mean, b, work).value + volume)
                if parameters:
                    store(fields[JEFFREYS], k, _log_jeffreys(units, axis, mean, b, parameters > 2))
                    store(fields[BELOW], k, _inspection(units, axis, first, mean, b)[0])
                    store(fields[ABOVE], k, _inspection(units, axis, last, mean, b)[1])
