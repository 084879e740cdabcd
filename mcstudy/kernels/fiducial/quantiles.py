"""Quantiles of weighted points, without sorting them."""

import math

from mcstudy.kernels import Samples, Values
from mcstudy.kernels.fiducial import Nodes
from mcstudy.kernels.jit import kernel
from mcstudy.kernels.lanes import WIDTH, convert, fill, lane, load, sum_across, where


@kernel
def lowest(values: Samples, sign: float, weights: Nodes, tail: float, out: Values) -> None:
    """Find each row's least sign·value up to which one of its weights adds up to more than `tail`.

    `weights` has the shape (kinds, samples, points), and the points number a power of two. Each
    value that is still possible is tried in a scattered order, which tries about 2·ln(points).
    """
    points = values.shape[1]
    stride = int(0.618 * points) | 1
    for row in range(values.shape[0]):
        too_low, enough = -math.inf, math.inf
        for k in range(-1, points):
            trial = sign * values[row, (k * stride) & (points - 1)] if k >= 0 else -math.inf
            if k >= 0 and not too_low < trial < enough:
                continue
            is_enough = False
            for kind in range(weights.shape[0]):
                total = fill(values, 0.0)
                for vector in range(points // WIDTH):
                    weight = convert(total, load(weights[kind, row], vector))
                    total += where(sign * load(values[row], vector) <= trial, weight, 0.0)
                is_enough |= lane(sum_across(total), 0) > tail
            too_low, enough = (too_low, trial) if is_enough else (trial, enough)
        out[row] = enough
