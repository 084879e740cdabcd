"""Quantiles of weighted points, without sorting them. The points number a power of two."""

import math

from mcstudy.kernels import Packed, Samples, Values
from mcstudy.kernels.fiducial.panels import total
from mcstudy.kernels.jit import inline, kernel, subroutine
from mcstudy.kernels.lanes import WIDTH, convert, fill, least, load, most, where


@subroutine
def _search(values: Packed, weights: Packed, tail: float) -> float:
    """Find the least value up to which the weights add up to more than `tail`.

    Each value that is still possible is tried, in a scattered order: about 2·ln(points) in all.
    """
    stride = int(0.618 * values.size) | 1
    too_low, enough = math.nan, math.inf
    for k in range(values.size):
        trial = values[(k * stride) & (values.size - 1)]
        if trial <= too_low or not trial < enough:
            continue
        below = fill(values, 0.0)
        for vector in range(values.size // WIDTH):
            weight = convert(below, load(weights, vector))
            below += where(load(values, vector) <= trial, weight, 0.0)
        too_low, enough = (too_low, trial) if total(below) > tail else (trial, enough)
    return enough


@inline
def _smoothed(values: Packed, weights: Packed, tail: float, rough: float) -> float:
    """Take a step of Newton's method on a smoothed distribution function.

    An even lattice sums a smooth function far better than a step. The smoothing kernel,
    105/64·(1 − u²)²·(1 − 3u²), has no second moment, and so next to no bias.
    """
    width = _search(values, weights, tail + min(tail, 0.1)) - rough
    below = slope = fill(values, 0.0)
    for vector in range(values.size // WIDTH):
        weight = convert(below, load(weights, vector))
        u = least(most((rough - load(values, vector)) / width, -1.0), 1.0)
        square = u * u
        odd = u * (105.0 - square * (175.0 - square * (147.0 - 45.0 * square)))
        below += weight * (0.5 + odd / 64.0)
        slope += weight * (15.0 / 16.0) * (1.0 - square) * (1.0 - square)
    step = (tail - total(below)) / total(slope)
    return rough + width * step if abs(step) < 1.0 and width < math.inf else rough


@kernel
def lowest(values: Samples, weights: Samples, tail: float, smooth: bool, out: Values) -> None:
    """Find each row's quantile. Ask for `smooth` only where the values' density is smooth."""
    for row in range(values.shape[0]):
        out[row] = _search(values[row], weights[row], tail)
        if smooth:
            out[row] = _smoothed(values[row], weights[row], tail, out[row])
