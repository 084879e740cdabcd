"""The statistics of the test of fit. Each takes a batch, and a column of laws."""

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.distribution import ExtendedLognormal, to_normal
from mcstudy.sample import Sample

_NARROW = 1e-8  # a narrower transform is a step of G, since its slope would cost the sums digits
_MOST_GROUPS = 10  # of inspection times
_EDGE = 1e-15  # how near to 0 and 1 the integral goes


def deviance(samples: Sample, law: ExtendedLognormal) -> Floats:
    """Compute the binomial deviance of units that were each inspected once, alike in all samples.

    It compares the failures at each time with their expected number. Many times are pooled.
    """
    from scipy.special import rel_entr

    has_failed = samples.high < np.inf
    times = np.where(has_failed, samples.high, samples.low)[0]
    _, group, sizes = np.unique(times, return_inverse=True, return_counts=True)
    if sizes.size > _MOST_GROUPS:
        group = ((sizes.cumsum() - sizes) * _MOST_GROUPS // times.size)[group]
    members = (group[:, None] == np.unique(group)).astype(float)
    failed = rel_entr(has_failed @ members, law.cdf(times) @ members)
    survived = rel_entr(~has_failed @ members, law.sf(times) @ members)
    return 2 * np.sum(failed + survived, axis=1).clip(0)


def anderson_darling(samples: Sample, law: ExtendedLognormal) -> Floats:
    """Compute A², for exact values and for any censoring.

    Under the fitted law, a unit's probability transform is uniform between F(low) and F(high). With
    G the average of those distribution functions, A² = n·∫ (G(u) − u)²/(u·(1 − u)) du.
    """
    from scipy.special import ndtr

    if samples.plain:
        z = to_normal(np.sort(samples.low, axis=1), law.lam, law.mu, law.sigma)
        return _of_exact(ndtr(z), ndtr(-z))
    from mcstudy.estimation.likelihood.distinct import collapse

    distinct = collapse(samples).as_batch()
    return _of_intervals(law.cdf(distinct.low), law.cdf(distinct.high), distinct.count)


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
