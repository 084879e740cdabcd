"""The likelihood region of the two-parameter fit: that of a normal law for the logarithms."""

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.estimation.intervals.contract import Target
from mcstudy.estimation.intervals.profile.likelihood_region import OPEN
from mcstudy.estimation.likelihood.censored import Profile
from mcstudy.estimation.likelihood.evaluation import best_normal, logarithms
from mcstudy.kernels.section import QUANTILE, SCALE, SCORE
from mcstudy.sample import Sample


class KnownThresholdRegion:
    """The laws with a given threshold whose log-likelihood is within `drop` of the best one's."""

    def __init__(self, samples: Sample, threshold: float, drop: float) -> None:
        self._size = len(samples.low)
        self._logs = logarithms(samples, threshold)
        self._profile = Profile(self._logs.samples)
        _, _, highest_loglik = best_normal(self._logs.samples)
        self._cut_off = highest_loglik - drop

    def interval(self, parameter: Target) -> Floats:
        """Return the interval for "lam", "threshold", or the quantile of that probability."""
        if parameter == "threshold":
            return np.full((2, self._size), self._logs.threshold)
        if parameter == "lam":
            lams = np.sign(self._logs.gap) * self._limits(SCALE, 0.0)
            return self._for_every_sample(np.sort(lams, axis=0))
        log_quantiles = self._limits(QUANTILE, special.ndtri(parameter))
        return self._for_every_sample(self._logs.back(log_quantiles))

    def probability(self, value: float) -> Floats:
        """Return the interval for P(X ≤ value)."""
        scores = self._limits(SCORE, self._logs.forward(value)[:, 0])
        return special.ndtr(self._for_every_sample(scores))

    def _limits(self, goal: int, given: Floats | float) -> Floats:
        """Find both extremes of a goal of `kernels.section` at s = 0, where the law is normal."""
        rows = np.arange(self._cut_off.size)
        lower = self._profile.reach(rows, 0.0, self._cut_off, goal, given, -1.0)
        upper = self._profile.reach(rows, 0.0, self._cut_off, goal, given, 1.0)
        return np.array([lower, upper])

    def _for_every_sample(self, ends: Floats) -> Floats:
        """Add open intervals for the samples that have no fit, as the threshold lies inside."""
        all_ends = np.tile(OPEN, self._size)
        all_ends[:, self._logs.rows] = ends
        return all_ends
