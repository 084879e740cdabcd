"""Estimates and Monte Carlo standard errors from tallies. None assumes that errors are normal."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.study.measures.tallies import Histogram, Moments, Share

Z = 1.959963984540054  # for 95 % intervals


class Measured(NamedTuple):
    estimate: float
    mcse: float
    ci_low: float
    ci_high: float
    size: int


def _symmetric(estimate: float, mcse: float, size: int, floor: float = -math.inf) -> Measured:
    return Measured(estimate, mcse, max(estimate - Z * mcse, floor), estimate + Z * mcse, size)


def _unknown(size: int, estimate: float = math.nan) -> Measured:
    return Measured(estimate, math.nan, math.nan, math.nan, size)


def rate(share: Share) -> Measured:
    """Estimate a proportion with Wilson's interval, which has a width even at 0 and 1."""
    n = share.count
    if not n:
        return _unknown(0)
    p = share.hits / n
    centre = (share.hits + Z * Z / 2) / (n + Z * Z)
    half = Z * math.sqrt(n * p * (1 - p) + Z * Z / 4) / (n + Z * Z)
    low = 0.0 if p == 0 else centre - half
    high = 1.0 if p == 1 else centre + half
    return Measured(p, math.sqrt(p * (1 - p) / n), low, high, n)


def mean(values: Moments) -> Measured:
    n = values.count
    if n < 2:
        return _unknown(n, values.mean if n else math.nan)
    return _symmetric(values.mean, math.sqrt(values.m2 / (n - 1) / n), n)


def relative_mean(values: Moments, unit: float) -> Measured:
    """Estimate the mean divided by `unit`, which is unknown if that is 0."""
    estimate, mcse, _, _, n = mean(values)
    return _symmetric(estimate / unit, mcse / abs(unit), n) if unit else _unknown(n)


def empirical_se(errors: Moments) -> Measured:
    """Estimate the standard deviation. The delta method takes its error from the fourth moment."""
    n = errors.count
    if n < 2:
        return _unknown(n)
    variance = errors.m2 / (n - 1)
    spread = (errors.m4 / n - variance * variance * (n - 3) / (n - 1)) / n
    return _root(variance, spread, n)


def rmse(errors: Moments) -> Measured:
    n, bias = errors.count, errors.mean
    if n < 2:
        return _unknown(n, abs(bias) if n else math.nan)
    m2, m3, m4 = errors.m2 / n, errors.m3 / n, errors.m4 / n
    mse = m2 + bias * bias
    variance_of_mse = (m4 - m2 * m2 + 4 * bias * (m3 + bias * m2)) / (n - 1)
    return _root(mse, variance_of_mse, n)


def _root(square: float, variance: float, size: int) -> Measured:
    """Take the square root of an estimate with this variance, by the delta method."""
    root = math.sqrt(square)
    mcse = math.sqrt(max(variance, 0)) / (2 * root) if root else 0.0
    return _symmetric(root, mcse, size, floor=0.0)


def median(values: Floats) -> Measured:
    return _median(values.size, lambda ranks: np.partition(values, ranks)[ranks])


def binned_median(values: Histogram) -> Measured:
    return _median(values.count, values.at)


def _median(n: int, at: Callable[[list[int]], Floats]) -> Measured:
    """Estimate the median, with the distribution-free interval between two order statistics."""
    if not n:
        return _unknown(0)
    k = math.floor((n + 1 - Z * math.sqrt(n)) / 2)
    outer = max(k, 1)
    low, below, above, high = at([outer - 1, (n - 1) // 2, n // 2, n - outer]).tolist()
    if k < 1:
        return _unknown(n, (below + above) / 2)
    # Ranks near the middle have the standard deviation √n/2.
    mcse = (high - low) / (n + 1 - 2 * k) * math.sqrt(n) / 2
    return Measured((below + above) / 2, mcse, low, high, n)
