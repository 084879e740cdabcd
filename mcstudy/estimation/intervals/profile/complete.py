"""The likelihood region of complete samples, whose logarithms at each threshold are normal."""

import numpy as np

from mcstudy.arrays import Floats, Indices
from mcstudy.distribution import from_normal
from mcstudy.estimation.intervals.profile.envelope import cosine_spacing
from mcstudy.estimation.intervals.profile.likelihood_region import LikelihoodRegion
from mcstudy.estimation.likelihood.complete import Points, profile_at, stationary_points
from mcstudy.kernels.normal_region import highest_quantiles

_GRID = cosine_spacing(17)
_MOST_SLACK = 12.0  # per value; towards the singularity it grows without bound


class CompleteRegion(LikelihoodRegion):
    """The region of a plain batch, where λ and the quantiles need no search at a threshold."""

    def _turning_points(self, direction: float) -> tuple[Indices, Points]:
        rows, fields, _ = stationary_points(self._samples.low, direction)
        return rows, Points(*fields)

    def _at(self, rows: Indices, s: Floats) -> Points:
        return profile_at(self._samples.low, rows, s)

    def _lam_limits(self) -> Floats:
        # The paper's profile in λ runs along the same curve, with the same stationary points.
        n = self._samples.low.shape[1]
        crossings = self._crossings(lambda points: points.along_lam(n)[2])
        return self._at(self._rows, crossings).along_lam(n)[0]

    def _quantile_envelope(self, z: float, rows: Indices, sides: Floats, s: Floats) -> Floats:
        # Flat arrays of one shape are much the quickest to pass around.
        rows, sides = rows.repeat(s.shape[1]), sides.repeat(s.shape[1])
        best = self._at(rows, s.ravel())
        slack = (best.loglik - self._cut_off[rows]) / self._samples.low.shape[1]
        scores = np.empty(s.size)
        highest_quantiles(slack.clip(0, _MOST_SLACK), sides * z, scores)
        quantiles = from_normal(sides * scores, best.lam, best.mu, best.sigma)
        return (sides * quantiles).reshape(s.shape)

    def _grid(self, low: Floats, high: Floats) -> Floats:
        return low[:, None] + (high - low)[:, None] * _GRID
