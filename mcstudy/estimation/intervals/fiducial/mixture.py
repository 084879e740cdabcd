"""Fiducial limits as a mixture, over the threshold, of the limits of normal theory."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.estimation.likelihood.fiducial import pivots
from mcstudy.estimation.likelihood.fiducial.mesh import Mesh
from mcstudy.kernels.fiducial import FREEDOM, MEAN, OFFSET, ROOT_N, SD, limits
from mcstudy.kernels.lanes import WIDTH

_ANGLES = np.linspace(-0.5 * np.pi, 0.5 * np.pi, 5)
_MIDDLE = _ANGLES.size // 2


class Mixture:
    """The `Region` of the samples of one mesh."""

    def __init__(self, mesh: Mesh, n: int, tail: float, threshold: float | None = None) -> None:
        self._mesh, self._tail, self._threshold = mesh, tail, threshold
        self._n = n if mesh.is_complete else None
        self._radius = max(-special.ndtri(tail), 0.3)

    def interval(self, parameter: str | float) -> Floats:
        mesh, tails = self._mesh, (self._tail, 1 - self._tail)
        if parameter == "threshold":
            if self._threshold is not None:
                return np.full((2, mesh.low.size), self._threshold)
            return mesh.threshold(np.array([mesh.locate(tail)[0] for tail in tails]))
        asked = pivots.question(self._n, None if parameter == "lam" else special.ndtri(parameter))
        # Quantiles are measured from the extreme that the threshold is likelier to be near.
        anchor = (self._circle[0, _MIDDLE] < 0) * 1.0
        with np.errstate(all="ignore"):
            guesses = self._guesses(asked, anchor)
            low, middle, high = np.abs(guesses)
            unit = np.clip(np.maximum(middle, np.minimum(low, high)), 1e-290, 1)
            ends = np.arcsinh(guesses[::2] / unit)
            limits.solve(*mesh[2:], asked, self._tail, np.array([anchor, unit]), _leaves(), ends)
            if parameter == "lam":
                return ends
            return np.where(anchor, mesh.high, mesh.low) + ends * (mesh.high - mesh.low)

    def probability(self, value: float) -> Floats:
        return np.array([self._probability(row, value) for row in range(self._mesh.low.size)]).T

    def _probability(self, row: int, value: float) -> list[float]:
        """P(X ≤ value) is above p just where the p-quantile is below the value."""
        mesh, leaves = self._mesh, _leaves()
        low, high = mesh.low[row], mesh.high[row]
        own, anchor = mesh.live[mesh.starts[row] : mesh.starts[row + 1]], high - value < value - low
        where = (value - (high if anchor else low)) / (high - low), float(anchor)

        def below(z: float) -> float:
            asked, tolerance = pivots.question(self._n, z), 1e-5 * self._tail
            return limits.tail_below(own, *mesh[4:], asked, *where, tolerance, leaves)

        if math.isnan(self._circle[0, 0, row]):
            return [math.nan, math.nan]
        return [special.ndtr(pivots.score(below, p, 1e-7)) for p in (1 - self._tail, self._tail)]

    @cached_property
    def _circle(self) -> Floats:
        """The nodes' fields at five normal scores of s."""
        scores = self._radius * np.sin(_ANGLES)
        return np.stack([self._mesh.locate(p) for p in special.ndtr(scores)], axis=1)

    def _guesses(self, asked: limits.Question, anchor: Floats) -> Floats:
        """The parameter's least, middle and greatest value on a circle in two normal scores."""
        at, n = self._circle, self._n
        freedom, root_n, offset = (n - 1, n**0.5, 0) if n else at[[FREEDOM, ROOT_N, OFFSET]]
        # The pivot (centre + E/√n)/W at the other score, with E and ln W as if they were normal.
        score = self._radius * np.cos(_ANGLES)[:, None] * np.array([-1.0, 0.0, 1.0])[:, None, None]
        centre, by_e = (1.0, 0.0) if asked.of_lam else (asked.centre + offset, 1 / root_n)
        by_w = 1 / np.sqrt(2 * np.maximum(freedom, 0.5))
        score = score / np.hypot(by_e, centre * by_w)
        pivot = (centre + score * by_e**2) * np.exp((score * centre + 2 / 3) * by_w**2)
        s, sign = np.maximum(np.abs(at[0]), 1e-30), np.where(at[0] < 0, -1.0, 1.0)
        if asked.of_lam:
            values = at[0] * at[SD] * pivot
        else:
            y = s * (at[MEAN] + sign * at[SD] * pivot)
            r = np.expm1(np.minimum(y, 600)) / np.expm1(np.minimum(s, 600))
            values = ((sign < 0) - anchor) + sign * r
        return np.array([values.min(axis=(0, 1)), values[1, _MIDDLE], values.max(axis=(0, 1))])


def _leaves() -> Floats:
    return np.empty((limits.MOST_LEAVES, limits.LEAF_FIELDS, WIDTH))
