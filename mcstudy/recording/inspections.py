"""The intervals in which values are seen, between their units' limits."""

from dataclasses import dataclass

import numpy as np

from mcstudy.arrays import Flags, Floats
from mcstudy.sample import Sample, extremes

_WIDE = 1 / 8  # of a sample's range: a value in so wide an interval cannot pass for a point
_MOST_OVERLAPPING = 500  # distinct intervals; of more, some stand for all


@dataclass(frozen=True)
class Grid:
    """Intervals of one width, end to end. One of them has its middle at `origin`."""

    origin: float
    width: float

    def around(self, x: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            steps = np.rint((x - self.origin) / self.width)
            low, high = (steps - 0.5) * self.width, (steps + 0.5) * self.width
        return self.origin + low, self.origin + high


@dataclass(frozen=True, eq=False)
class Schedule:
    """Inspections of all units at the same times, in order."""

    times: Floats

    def around(self, x: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        edges = np.concatenate([[-np.inf], self.times, [np.inf]])
        index = self.times.searchsorted(x)
        return edges[index], edges[index + 1]


@dataclass(frozen=True, eq=False)
class Overlapping:
    """Intervals that follow no common schedule, perhaps among exact values.

    A new value takes one of the observed intervals that hold it, with the chance that values in
    that interval had of being recorded so. If it takes none, it stays exact where some values are.
    """

    low: Floats
    high: Floats
    bounds: Schedule  # all their ends
    chances: Floats  # for each stretch between bounds, cumulated over the intervals
    has_exact: bool

    def around(self, x: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        assert rng is not None
        stretch, size = self.bounds.times.searchsorted(x), self.low.size
        # Adding each stretch's number to its chances lets one search serve them all.
        ladder = (self.chances + np.arange(len(self.chances))[:, None]).ravel()
        taken = ladder.searchsorted(stretch + rng.random(x.shape), "right") - stretch * size
        low, high = (x, x) if self.has_exact else self.bounds.around(x, rng)
        is_taken, taken = taken < size, taken.clip(max=size - 1)
        return np.where(is_taken, self.low[taken], low), np.where(is_taken, self.high[taken], high)


Inspections = Grid | Schedule | Overlapping


def inspections_of(sample: Sample) -> Inspections | None:
    """Infer the inspections of one sample from its units with two ends. None if all are exact."""
    closed = sample[np.isfinite(sample.high - sample.low)]
    is_exact = closed.low == closed.high
    if is_exact.all():
        return None
    pairs, index = np.unique((closed.low + 1j * closed.high)[~is_exact], return_inverse=True)
    low, high, width = pairs.real, pairs.imag, float(np.max(pairs.imag - pairs.real))
    if not is_exact.any():
        steps = np.append(low - low[0], high - low) / width
        if np.abs(steps - np.rint(steps)).max() < 1e-3 and np.all(high - low > width / 2):
            return Grid(float(low[0]) + width / 2, width)
        if np.all(high[:-1] - low[1:] < 1e-3 * (high - low)[1:]):
            return Schedule(np.union1d(low, high))
    count = np.bincount(index, closed.count[~is_exact]).astype(float)
    return _overlapping(low, high, count, closed[is_exact])


def _overlapping(low: Floats, high: Floats, count: Floats, exact: Sample) -> Overlapping:
    some = np.unique(np.linspace(0, low.size - 1, _MOST_OVERLAPPING).round().astype(np.intp))
    low, high, count = low[some], high[some], count[some] * (count.sum() / count[some].sum())
    # How many values lie in each interval, if each unit is spread evenly over its own.
    shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    inside = (shared.clip(0) / (high - low)) @ count
    order = np.argsort(exact.low)
    values, exact_below = exact.low[order], np.append(0.0, exact.count[order].cumsum())
    inside += (
        exact_below[values.searchsorted(high, "right")] - exact_below[values.searchsorted(low)]
    )

    bounds = np.union1d(low, high)
    starts = np.append(-np.inf, bounds)[:, None]
    chances = np.cumsum(((low <= starts) & (starts < high)) * (count / inside), axis=1)
    # They may add up to more than 1; and to less, only if the rest can be exact.
    total = np.maximum(chances[:, -1:], 1.0 if values.size else 1e-300)
    return Overlapping(low, high, Schedule(bounds), chances / total, values.size > 0)


def is_inspected(samples: Sample) -> Flags:
    """Flag the samples that are known by inspections alone.

    They have no exact value, some unit with an open end, and no intervals or some wide one.
    """
    if samples.high is samples.low:
        return np.zeros(samples.low.shape[:-1], bool)
    held, (least, most) = samples.count > 0, extremes(samples)
    with np.errstate(all="ignore"):
        width = samples.high - samples.low
        widest = width.max(axis=-1, where=held & (width < np.inf), initial=0)
        is_coarse = (widest == 0) | (widest > _WIDE * (most - least))
    has_open_end = np.any(held & (width == np.inf), axis=-1)
    return ~np.any(held & (width == 0), axis=-1) & has_open_end & is_coarse
