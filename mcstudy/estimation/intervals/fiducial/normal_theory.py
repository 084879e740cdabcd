"""The exact limits for a complete sample whose threshold is known."""

import math

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.estimation.likelihood.evaluation import logarithms
from mcstudy.estimation.likelihood.fiducial import pivots
from mcstudy.sample import Sample


class NormalTheory:
    """One complete sample with a known threshold, whose logarithms are a normal sample."""

    def __init__(self, sample: Sample, threshold: float, tail: float) -> None:
        self._logs, self._n, self._tails = logarithms(sample, threshold), sample.n, (tail, 1 - tail)
        held = sample.count > 0
        y, count = self._logs.samples.low[held], sample.count[held]
        self._mean = np.average(y, weights=count)
        self._sd = math.sqrt(count @ (y - self._mean) ** 2 / (self._n - 1))

    def interval(self, parameter: str | float) -> Floats:
        if parameter == "threshold":
            return np.full((2, 1), self._logs.threshold)
        z = None if parameter == "lam" else special.ndtri(parameter)
        ends = self._sd * np.array([[pivots.quantile(self._n, z, tail)] for tail in self._tails])
        if z is None:
            return np.sort(np.sign(self._logs.gap) * ends, axis=0)
        return self._logs.back(self._mean + ends)

    def probability(self, value: float) -> Floats:
        pivot = (self._logs.forward(value).item() - self._mean) / self._sd
        scores = [
            pivots.score(lambda z: pivots.below(self._n, z, pivot), tail, 1e-12)
            for tail in self._tails[::-1]
        ]
        return special.ndtr(scores)[:, None]
