"""Profile-likelihood intervals around a local maximum, for many samples at once.

All three kinds come from the profile curve. Its minima are known, and it is monotone between
stationary points, so the first minimum below the cut-off brackets an end; if there is none, the
profile climbs into the singularity first and that side is open. An open end is ±inf.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from mcstudy.distribution import from_normal
from mcstudy.estimation.contract import Floats, Rows
from mcstudy.estimation.intervals import Basis
from mcstudy.estimation.stationary import MAXIMA, MINIMA, Points, profile_at, stationary_points

_SIDES = np.array([[-1.0], [1.0]])
# Where a quantile's envelope is first tried: closer together at the ends, where it turns fastest.
_NODES = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 17))
_PAST_THE_VALLEY = np.array([0.5, 1, 2, 4, 8, 16])


class Region:
    """The likelihood region around the local maximum nearest to `lam`, for each sample.

    Intervals have the shape (2, samples): the lower ends, then the upper ones.
    """

    def __init__(self, basis: Basis, level: float) -> None:
        x, lam = basis.samples.low, basis.lam
        self._x, self._n, self._rows = x, x.shape[1], np.arange(len(x))
        rows, fields, _ = stationary_points(x, MAXIMA)
        peaks = Points(*fields)
        order = np.lexsort((np.abs(peaks.lam - lam[rows]), rows))
        having, first = np.unique(rows[order], return_index=True)
        # Should the estimate be no true maximum, its intervals come out open on both sides.
        self._known = np.isin(self._rows, having)
        self._peak, self._cut = np.zeros(len(x)), np.full(len(x), -np.inf)
        self._peak[having] = peaks.s[order[first]]
        self._cut[having] = peaks.loglik[order[first]] - special.ndtri(0.5 + level / 2) ** 2 / 2

        rows, fields, _ = stationary_points(x, MINIMA)
        valleys = Points(*fields)
        side, distance = (valleys.s > self._peak[rows]) * 1, np.abs(valleys.s - self._peak[rows])
        deep = valleys.loglik < self._cut[rows]
        nearest, farthest = np.full((2, len(x)), np.inf), np.zeros((2, len(x)))
        np.minimum.at(nearest, (side[deep], rows[deep]), distance[deep])
        np.maximum.at(farthest, (side, rows), distance)
        self._closed = np.isfinite(nearest)
        self._valley = self._peak + _SIDES * np.where(self._closed, nearest, farthest)

    def interval(self, parameter: str | float) -> Floats:
        """The interval for "lam", "threshold", or the quantile of that probability."""
        if parameter == "lam":
            return self._lam()
        return self._threshold() if parameter == "threshold" else self._quantile(float(parameter))

    def _lam(self) -> Floats:
        """The interval for λ. It may contain 0, since the family is continuous there."""
        ends = self._ends(lambda points: points.along_lam(self._n)[2])
        lam = profile_at(self._x, self._rows, ends).along_lam(self._n)[0]
        return np.where(self._closed, lam, _SIDES * np.inf)

    def _threshold(self) -> Floats:
        """The interval for the threshold. It is open where it reaches the normal limit."""
        ends = self._span
        threshold = profile_at(self._x, self._rows, ends).threshold
        return np.where(self._closed & (ends * self._peak > 0), threshold, _SIDES * np.inf)

    def _quantile(self, probability: float) -> Floats:
        """The interval for a quantile: its extremes over the region."""
        z = float(special.ndtri(probability))
        ends = np.full((2, len(self._x)), np.inf)
        rows = self._rows[self._known]
        for index, side in enumerate((-1.0, 1.0)):
            ends[index, rows] = self._extreme(rows, z, side)
        return _SIDES * ends

    @cached_property
    def _span(self) -> Floats:
        return self._ends(lambda points: points.loglik)

    def _ends(self, height: Callable[[Points], Floats]) -> Floats:
        """Where the profile meets the cut-off; on an open side, the last minimum."""
        side, rows = np.nonzero(self._closed)
        peak, valley, ends = self._peak[rows], self._valley[side, rows], self._valley.copy()
        if rows.size:
            root = elementwise.find_root(
                lambda s, rows: height(profile_at(self._x, rows, s)) - self._cut[rows.astype(int)],
                (np.minimum(peak, valley), np.maximum(peak, valley)),
                args=(rows,),
                tolerances={"xatol": 1e-11, "xrtol": 1e-11},
            )
            # A cut-off within rounding of the peak leaves no bracket, and no interval to speak of.
            ends[side, rows] = np.where(root.success, root.x, peak)
        return ends

    def _envelope(self, s: Floats, rows: Rows, z: float, side: float) -> Floats:
        """`side` times the most extreme quantile in the region, for the threshold at s."""
        at = profile_at(self._x, rows, s)
        slack = np.clip((at.loglik - self._cut[rows.astype(int)]) / self._n, 0, 12)
        return side * from_normal(side * _reach(slack, side * z), at.lam, at.mu, at.sigma)

    def _extreme(self, rows: Rows, z: float, side: float) -> Floats:
        """`side` times one end of a quantile's interval."""
        low, high = self._span[:, rows]
        s = low[:, None] + (high - low)[:, None] * _NODES
        value = self._envelope(s, rows[:, None], z, side)
        best, each = value.argmax(axis=1), np.arange(rows.size)
        extreme = value[each, best]
        # At a closed end the envelope turns inward at once, so a point just inside beats the end.
        bracket = s[each, np.clip(best + np.arange(-1, 2)[:, None], 0, _NODES.size - 1)]
        bracket[1] += 1e-12 * (high - low) * ((best == 0) * 1.0 - (best == _NODES.size - 1))

        # Still climbing at an open end: follow it towards the singularity, to its first turn.
        for end, (edge, inner) in enumerate(((0, 1), (_NODES.size - 1, -2))):
            out = np.flatnonzero((best == edge) & ~self._closed[end, rows])
            onward = s[out, edge, None] + _SIDES[end] * _PAST_THE_VALLEY
            path = np.hstack([s[out][:, [inner, edge]], onward])
            falls = np.diff(self._envelope(path, rows[out, None], z, side), axis=1)[:, 1:] < 0
            turn = falls.argmax(axis=1) + np.arange(3)[:, None]
            bracket[:, out] = np.sort(path[np.arange(out.size), turn], axis=0)
            extreme[out[~falls.any(axis=1)]] = np.inf

        todo = np.isfinite(extreme)
        if todo.any():
            top = elementwise.find_minimum(
                lambda s, rows: -self._envelope(s, rows, z, side),
                tuple(bracket[:, todo]),
                args=(rows[todo],),
                tolerances={"xatol": 1e-6, "xrtol": 1e-7},
            )
            extreme[todo] = np.fmax(extreme[todo], -top.f_x)
        return extreme


region = Region


def _reach(slack: Floats, z: float) -> Floats:
    """The largest m + z·d over normal laws N(m, d²) that lose `slack` a value against N(0, 1).

    At the optimum t = m/d has d² = 1/(1 − u), with u = t·(z + t), and the loss is
    (t² − u − ln(1 − u))/2. That is convex in t, so Newton's method closes in from above.
    """
    steep = -np.expm1(-2 * slack - 1)
    t = np.minimum(np.sqrt(2 * slack), (np.sqrt(z * z + 4 * steep) - z) / 2)
    moving = t > 1e-8
    for _ in range(100):
        u = t * (z + t)
        with np.errstate(all="ignore"):
            step = (t * t - u - np.log1p(-u) - 2 * slack) / (2 * t + (z + 2 * t) * u / (1 - u))
        t = np.where(moving, t - step, t)
        moving &= step > 1e-7 * t * (1 - u)
        if not moving.any():
            break
    return (t + z) / np.sqrt(1 - t * (z + t))
