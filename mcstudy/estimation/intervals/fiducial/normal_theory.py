"""The exact limits for complete samples whose threshold is known."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from mcstudy.arrays import Flags, Floats
from mcstudy.estimation.intervals.contract import Target
from mcstudy.estimation.intervals.fiducial import land
from mcstudy.estimation.intervals.fiducial.roots import increasing_roots, interpolated
from mcstudy.estimation.likelihood.evaluation import logarithms, total
from mcstudy.estimation.likelihood.fiducial import pivots
from mcstudy.sample import Sample

# Φ underflows at about half of this, so the kink where a score is cut off here does no harm.
_FARTHEST_SCORE = 70.0


class NormalTheory:
    """The `Region` of complete samples with a known threshold, whose logarithms are normal."""

    def __init__(self, samples: Sample, threshold: float, tail: float) -> None:
        self._size, self._tail = len(samples.low), tail
        self._logs = logarithms(samples, threshold)
        y = self._logs.samples
        self._n = y.count.sum(axis=1)
        self._mean = total(y, y.low) / self._n
        deviations = np.where(y.count > 0, y.low - self._mean[:, None], 0.0)
        unit = np.abs(deviations).max(axis=1)  # keeps the squares in range
        self._sd = unit * np.sqrt(total(y, (deviations / unit[:, None]) ** 2) / (self._n - 1))

    def interval(self, parameter: Target) -> Floats:
        ends = np.full((2, self._n.size), self._logs.threshold)
        if parameter == "threshold":
            return self._by_sample(ends)
        tails = self._tail, 1 - self._tail
        target = parameter if isinstance(parameter, str) else special.ndtri(parameter)
        for n, rows in self._sizes():
            sd = self._sd[rows]
            if target == "mean":
                ends[:, rows] = land.limits(n, sd, self._tail)
            else:
                ends[:, rows] = np.outer([pivots.quantile(n, target, p) for p in tails], sd)
        if target in ("lam", "mean"):  # these are of ln|x − threshold|, which may fall as x rises
            ends = np.where(self._logs.gap > 0, ends, -ends[::-1])
        return self._by_sample(ends if target == "lam" else self._logs.back(self._mean + ends))

    def probability(self, value: float) -> Floats:
        pivot = (self._logs.forward(value)[:, 0] - self._mean) / self._sd
        position = np.arcsinh(np.clip(pivot, -1e100, 1e100))
        scores = np.empty((2, pivot.size))
        for n, rows in self._sizes():
            scores[0, rows] = -interpolated(_upper_score, -position[rows], n, self._tail)
            scores[1, rows] = interpolated(_upper_score, position[rows], n, self._tail)
        return self._by_sample(special.ndtr(scores))

    def _sizes(self) -> Iterator[tuple[int, Flags]]:
        """Yield each number of units, with the rows that have it. Counts can make them differ."""
        for n in np.unique(self._n):
            yield int(n), self._n == n

    def _by_sample(self, ends: Floats) -> Floats:
        """Add NaN for the samples that lie on both sides of the threshold."""
        whole = np.full((2, self._size), np.nan)
        whole[:, self._logs.rows] = ends
        return whole


def _upper_score(position: Floats, n: int, tail: float) -> Floats:
    """Give the upper limit for the normal score of the value whose pivot is sinh(position)."""
    pivot, goal = np.sinh(position), special.ndtri(tail)
    error = np.hypot(1 / math.sqrt(n), pivot / math.sqrt(2 * n))

    def excess(z: Floats) -> Floats:
        return goal - special.ndtri(np.clip(pivots.below(n, z, pivot), 1e-300, 1 - 1e-16))

    return increasing_roots(excess, pivot - goal * error, np.minimum(error, 1), _FARTHEST_SCORE)
