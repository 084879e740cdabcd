"""Values that stand for an interval of rounding."""

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.sample import Sample, extremes


def unit_of(samples: Sample, resolution: float | None) -> Floats:
    """`resolution` if given; else the smallest gap where an extreme is tied, and 0 elsewhere."""
    if resolution is not None:
        return np.full(len(samples.low), resolution)
    exact = samples.count * (samples.low == samples.high)
    tied = [
        np.sum(exact, axis=1, where=samples.low == end[:, None]) > 1 for end in extremes(samples)
    ]
    unit, rows = np.zeros(len(samples.low)), np.logical_or(*tied)
    unit[rows] = smallest_gap(samples[rows])
    return unit


def rounded(samples: Sample, unit: Floats) -> Sample:
    """The batch with each exact value as an interval of its sample's `unit`."""
    if not unit.any():
        return samples
    half = 0.5 * unit[:, None] * (samples.low == samples.high)
    count = samples.count if samples.counted else None
    return Sample.of(samples.low - half, samples.high + half, count)


def smallest_gap(samples: Sample) -> Floats:
    """Between distinct exact values; in a sample without two, between any values or bounds."""
    if samples.plain:
        return _gap(samples.low)
    low, high = np.where(samples.count > 0, [samples.low, samples.high], np.nan)
    gap = _gap(np.where(low == high, low, np.nan))
    few = np.isinf(gap)
    gap[few] = _gap(np.hstack([low[few], high[few]]))
    return gap


def _gap(x: Floats) -> Floats:
    with np.errstate(all="ignore"):
        gaps = np.diff(np.sort(x, axis=1), axis=1)
    return gaps.min(axis=1, where=gaps > 0, initial=np.inf)
