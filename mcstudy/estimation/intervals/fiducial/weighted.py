"""Fiducial limits as quantiles of weighted points."""

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.estimation.intervals.contract import Target
from mcstudy.estimation.likelihood.fiducial.lattice import Lattice
from mcstudy.kernels.fiducial.quantiles import lowest


class Weighted:
    """The `Region` of the samples of one lattice."""

    def __init__(self, lattice: Lattice, tail: float, threshold: float | None = None) -> None:
        self._lattice, self._tail, self._threshold = lattice, tail, threshold

    def interval(self, parameter: Target) -> Floats:
        lattice = self._lattice
        if parameter == "lam":
            return self._limits(lattice.lam)
        if parameter == "threshold":
            return self._threshold_limits()
        if parameter == "mean":
            score = 0.5 * lattice.lam  # the mean's, as E exp(y) = exp(mean + λ²/2)
        elif parameter == "next":
            score = lattice.score
        else:
            score = special.ndtri(parameter)
        with np.errstate(all="ignore"):
            y = lattice.mean + lattice.lam * score
        if self._threshold is None:
            return self._limits(lattice.to_x(y))
        # All points share one map to x, and y has the smoother density.
        sign = np.sign(lattice.s)
        return lattice.to_x(sign * self._limits(sign * y).T[:, None])[:, 0].T

    def probability(self, value: float) -> Floats:
        return special.ndtr(self._limits(self._lattice.scores_of(value)))

    def _threshold_limits(self) -> Floats:
        lattice = self._lattice
        if self._threshold is not None:
            return np.full((2, len(lattice.s)), self._threshold)
        ends = (
            lattice.position(self._tail).min(axis=0),
            lattice.position(1 - self._tail).max(axis=0),
        )
        return lattice.threshold(np.array(ends))

    def _limits(self, values: Floats) -> Floats:
        """Find the outermost values that leave the tail outside them, under any of the weights."""
        size, is_smooth = len(values), self._threshold is not None
        values = np.ascontiguousarray(values).reshape(size, -1)
        weights = np.ascontiguousarray(self._lattice.weights).reshape(-1, *values.shape)
        ends = np.empty((2, len(weights), size))
        for side, signed in enumerate((values, -values)):
            for kind, weight in enumerate(weights):
                lowest(signed, weight, self._tail, is_smooth, ends[side, kind])
        outermost = ends.min(axis=1) * [[1], [-1]]
        return np.where(np.isnan(weights[0, :, 0]), np.nan, outermost)
