"""A censored sample at chosen thresholds: the best law, or the edge of the likelihood region."""

import math

from mcstudy.kernels import Indices, Packed, Table, Values, Vector
from mcstudy.kernels.censored import (
    FARTHEST,
    NEAREST,
    Axis,
    Best,
    Units,
    axis_at,
    describe,
    locate,
    maximise,
    newton,
    offset,
    spreadless,
    sums,
    units_of,
)
from mcstudy.kernels.elementary import exponentials
from mcstudy.kernels.jit import kernel, spliced
from mcstudy.kernels.lanes import WIDTH, any_lane, fill, lane, least, load, most, sqrt, where

# What to make extreme: nothing, λ, σ at s = 0, the quantile of a score, the score of a value.
BEST, LAM, SCALE, QUANTILE, SCORE = range(5)
_SURE = 40.0  # Φ is 0 or 1 beyond this score


@spliced
def _reach(
    units: Units,
    axis: Axis,
    s: Vector,
    best: Best,
    cut: float,
    goal: int,
    given: float,
    side: float,
    work: Packed,
) -> Vector:
    """The largest (`side` +1) or least value of the goal where the log-likelihood is `cut` or more.

    The region is convex. Each step goes to the extreme over the ellipse that Newton's model gives.
    """
    mean, b, cut = best.mean, 1.0 / best.lam, cut - offset(units, axis)
    y = locate(axis, units.extent, given, 0.0)[0]
    done = flat = ~(b == b)
    for _ in range(200):
        # 1. The direction in (d, k) in which the goal grows.
        if goal == SCORE:
            by_d, by_k = fill(s, side), side * least(most((y - mean) * b, -1e9), 1e9)
        elif goal == QUANTILE:
            by_d, by_k = fill(s, -side), fill(s, -side * given)
        else:
            by_d, by_k = fill(s, 0.0), where(s < 0.0, side, fill(s, -side))
        # 2. With e = d less its best value for k, the ellipse is upright in (e, k).
        at = sums(units, axis, mean, b, work)
        centre, slope, curvature = newton(at)
        slack = most(at.value - cut + 0.5 * (slope * centre - at.d * at.d / at.dd), 0.0)
        by_k -= by_d * at.dk / at.dd
        length = sqrt(-2.0 * slack / (by_d * by_d / at.dd + by_k * by_k / curvature))
        wanted = centre - length * by_k / curvature
        # 3. b keeps its sign; e takes the slack that this leaves. The region may reach b = 0.
        k = most(wanted, -0.8)
        rest = sqrt(most(-(2.0 * slack + curvature * (k - centre) * (k - centre)) / at.dd, 0.0))
        e = where(wanted < k, by_d * rest, -length * by_d / at.dd)
        d = e - (at.d + at.dk * k) / at.dd
        b, mean = where(done, b, b + b * k), where(done, mean, mean - d / (b + b * k))
        flat |= ~done & (wanted < -0.5) & spreadless(at, curvature)
        moved = -(d * (at.dd * d + 2.0 * at.dk * k) + at.kk * k * k)
        done |= flat | ((moved < 1e-13 * at.size) & (abs(k) < 0.01))
        if not any_lane(~done):
            break
    lam = where(flat, math.inf, fill(s, 1.0)) / b
    if goal == SCORE:
        extreme = least(_SURE, most(-_SURE, (y - mean) * b))
    elif goal == QUANTILE:
        y = lam * (mean * b + given)
        # What has left the data behind by the end of the profile grows without bound.
        endless = y > where(abs(s) < FARTHEST - 1.0, 700.0, abs(s) + 2.0)
        shift = where(endless, math.inf, exponentials(y)[1]) / axis.c
        extreme = axis.origin + units.extent * shift
    else:
        extreme = lam / axis.c * units.extent if goal == SCALE else lam
    return where(done, extreme, math.nan)


@kernel
def section(
    table: Table,
    marks: Indices,
    rows: Indices,
    positions: Values,
    asked: Table,
    goal: int,
    side: float,
    scratch: Packed,
    work: Packed,
    out: Table,
) -> None:
    """Fill column i of `out` for the sample `rows[i]` at s = `positions[i]`.

    The goal BEST `describe`s the best law, with infinite λ if there is none. Another goal puts its
    extreme in the first row. Neighbours of one sample share a vector. For each sample, `asked`
    holds the cut-off, and the score or value that is given.
    """
    start = 0
    while start < rows.size:
        row, size = rows[start], 1
        while size < WIDTH and start + size < rows.size and rows[start + size] == row:
            size += 1
        for j in range(WIDTH):
            scratch[j] = positions[start + min(j, size - 1)]
        s, units = (
            least(FARTHEST, most(-FARTHEST, load(scratch, 0))),
            units_of(table, marks, row, 0.0),
        )
        s, unknown = where(abs(s) < NEAREST, NEAREST, s), fill(s, math.nan)
        axis = axis_at(units, s)
        best = maximise(units, axis, s, unknown, unknown, 0.0, work)
        if goal == BEST:
            lam = where(best.flat, math.inf * best.lam, best.lam)
            for j in range(size):
                at = lane(s, j), lane(best.mean, j), lane(lam, j), lane(best.value, j)
                describe(units, at[0], at[1], at[2], at[3], out, start + j)
        else:
            extreme = _reach(units, axis, s, best, asked[0, row], goal, asked[1, row], side, work)
            for j in range(size):
                out[0, start + j] = lane(extreme, j)
        start += size
