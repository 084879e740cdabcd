"""Anderson and Darling's statistic, for exact values and for any censoring.

Under the fitted law, a unit's probability transform is uniform between F(low) and F(high). With G
the average of those distribution functions, the statistic is n·∫ (G(u) − u)²/(u·(1 − u)) du.
"""

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.distribution import to_normal
from mcstudy.sample import Sample

_NARROW = 1e-8  # a narrower transform is a step of G, since its slope would cost the sums digits
_EDGE = 1e-15  # how near to 0 and 1 the integral goes


def statistics(samples: Sample, law: Floats) -> Floats:
    """Compute it for each sample of a batch, given the rows λ, μ and σ of their laws."""
    from scipy.special import ndtr

    if samples.plain:
        z = to_normal(np.sort(samples.low, axis=1), *law[..., None])
        return _of_exact(ndtr(z), ndtr(-z))
    from mcstudy.estimation.likelihood.distinct import collapse

    distinct = collapse(samples).as_batch()
    low, high = (ndtr(to_normal(end, *law[..., None])) for end in (distinct.low, distinct.high))
    return _of_intervals(low, high, distinct.count)


def _of_exact(below: Floats, above: Floats) -> Floats:
    """Use the usual sum, given F and 1 − F at the sorted values."""
    n = below.shape[1]
    logs = np.log(np.maximum(below * above[:, ::-1], 1e-300))
    return -n - np.sum(logs * np.arange(1, 2 * n, 2), axis=1) / n


def _of_intervals(low: Floats, high: Floats, count: Floats) -> Floats:
    """Integrate piece by piece, as G is linear between the ends of the transforms."""
    n = count.sum(axis=1, keepdims=True)
    is_step = high - low < _NARROW
    slope = np.where(is_step, 0.0, count / n / np.maximum(high - low, _NARROW))
    step = np.where(is_step, count / n, 0.0)

    zero = np.zeros_like(n)
    knots = np.hstack([zero, low, high, zero + 1]).clip(_EDGE, 1 - _EDGE)
    order = np.argsort(knots, axis=1, kind="stable")
    knots = np.take_along_axis(knots, order, axis=1)
    changes = np.hstack([zero, slope, -slope, zero]), np.hstack([zero, step, 0 * step, zero])
    slope, step = (np.take_along_axis(change, order, axis=1)[:, :-1] for change in changes)
    slope = slope.cumsum(axis=1)

    # On the piece from u to u + width, G(u) − u = a + b·u.
    u, width = knots[:, :-1], np.diff(knots, axis=1)
    at_start = np.cumsum(step + slope * width, axis=1) - slope * width
    a, b = at_start - slope * u, slope - 1
    pieces = a**2 * np.log1p(width / u) - (a + b) ** 2 * np.log1p(-width / (1 - u)) - b**2 * width
    return n[:, 0] * pieces.sum(axis=1).clip(0)
