"""Profile-likelihood intervals around a local maximum, for many samples at once.

All of them come from the profile curve. Its minima are known, and it is monotone between
stationary points, so the first minimum below the cut-off brackets an end; if there is none, the
profile climbs into the singularity first and that side is open. An open end is ±inf.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from mcstudy.arrays import Floats, Indices
from mcstudy.cautions import Caution
from mcstudy.distribution import from_normal
from mcstudy.estimation.intervals.contract import Basis, Finding, Target
from mcstudy.estimation.likelihood import censored
from mcstudy.estimation.likelihood.complete import (
    MAXIMA,
    MINIMA,
    Points,
    profile_at,
    stationary_points,
)
from mcstudy.estimation.likelihood.evaluation import best_normal, logarithms
from mcstudy.kernels.censored import FARTHEST
from mcstudy.kernels.section import LAM, QUANTILE, SCALE, SCORE
from mcstudy.sample import Sample

_SIDES = np.array([[-1.0], [1.0]])
# Where a quantile's envelope is first tried: closer together at the ends, where it turns fastest.
_NODES = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 17))
_PAST_THE_VALLEY = np.array([0.5, 1, 2, 4, 8, 16])
_BEFORE_AN_EDGE = np.array([0, 1e-4, 0.003, 0.015, 0.04, 0.08, 0.15, 0.3])
_EDGE_BUDGET = 1 << 15  # edges times bounds

# For positions s, their samples and a side: the side times the region's extreme at each threshold.
Envelope = Callable[[Floats, Indices, float], Floats]


def region(basis: Basis, level: float) -> "Region | KnownThreshold":
    drop = special.ndtri(0.5 + level / 2) ** 2 / 2
    if basis.threshold is not None:
        return KnownThreshold(basis.samples, basis.threshold, drop)
    return (Region if basis.samples.plain else CensoredRegion)(basis, drop)


class Region:
    """The likelihood region around the local maximum nearest to `lam`, for complete samples.

    Intervals have the shape (2, samples): the lower ends, then the upper ones.
    """

    def __init__(self, basis: Basis, drop: float) -> None:
        self._samples, x, lam = basis.samples, basis.samples.low, basis.lam
        self._x, self._n, self._rows = x, x.shape[1], np.arange(len(x))
        rows, peaks = self._turning_points(MAXIMA)
        order = np.lexsort((np.abs(peaks.lam - lam[rows]), rows))
        having, first = np.unique(rows[order], return_index=True)
        # Should the estimate be no true maximum, its intervals come out open on both sides.
        self._known = np.isin(self._rows, having)
        self._peak, self._cut = np.zeros(len(x)), np.full(len(x), -np.inf)
        self._peak[having] = peaks.s[order[first]]
        self._cut[having] = peaks.loglik[order[first]] - drop

        rows, valleys = self._turning_points(MINIMA)
        side, distance = (valleys.s > self._peak[rows]) * 1, np.abs(valleys.s - self._peak[rows])
        deep = valleys.loglik < self._cut[rows]
        nearest, farthest = np.full((2, len(x)), np.inf), np.zeros((2, len(x)))
        np.minimum.at(nearest, (side[deep], rows[deep]), distance[deep])
        np.maximum.at(farthest, (side, rows), distance)
        self._closed = np.isfinite(nearest)
        self._valley = self._peak + _SIDES * np.where(self._closed, nearest, farthest)
        self._singular = ~self._closed

    def interval(self, parameter: str | float) -> Floats:
        """The interval for "lam", "threshold", or the quantile of that probability."""
        if parameter == "lam":
            return self._lam()
        if parameter == "threshold":
            return self._threshold()
        return self._extremes(partial(self._quantile, float(special.ndtri(parameter))))

    def probability(self, value: float) -> Floats:
        """The interval for P(X ≤ value)."""
        return special.ndtr(self._extremes(partial(self._reach, SCORE, value)))

    @cached_property
    def _profile(self) -> censored.Profile:
        return censored.Profile(self._samples)

    def _turning_points(self, direction: float) -> tuple[Indices, Points]:
        rows, fields, _ = stationary_points(self._x, direction)
        return rows, Points(*fields)

    def _at(self, rows: Indices, s: Floats) -> Points:
        return profile_at(self._x, rows, s)

    def _lam(self) -> Floats:
        """The interval for λ. It may contain 0, since the family is continuous there."""
        ends = self._ends(lambda points: points.along_lam(self._n)[2])
        lam = self._at(self._rows, ends).along_lam(self._n)[0]
        return np.where(self._closed, lam, _SIDES * np.inf)

    def _threshold(self) -> Floats:
        """The interval for the threshold. It is open where it reaches the normal limit."""
        ends = self._span
        threshold = self._at(self._rows, ends).threshold
        return np.where(self._closed & (ends * self._peak > 0), threshold, _SIDES * np.inf)

    def _extremes(self, envelope: Envelope) -> Floats:
        """The interval for a quantity: its extremes over the region."""
        ends = np.full((2, len(self._x)), np.inf)
        rows = self._rows[self._known]
        for index, side in enumerate((-1.0, 1.0)):
            ends[index, rows] = self._extreme(rows, envelope, side)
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
                lambda s, rows: height(self._at(rows, s)) - self._cut[rows.astype(int)],
                (np.minimum(peak, valley), np.maximum(peak, valley)),
                args=(rows,),
                tolerances={"xatol": 1e-11, "xrtol": 1e-11},
            )
            # A cut-off within rounding of the peak leaves no bracket, and no interval to speak of.
            ends[side, rows] = np.where(root.success, root.x, peak)
        return ends

    def _reach(self, goal: int, given: float, s: Floats, rows: Indices, side: float) -> Floats:
        """The `Envelope` of a goal of `kernels.section`. A threshold that fails adds nothing."""
        return np.fmax(side * self._profile.reach(rows, s, self._cut, goal, given, side), -np.inf)

    def _quantile(self, z: float, s: Floats, rows: Indices, side: float) -> Floats:
        """The `Envelope` of the quantile with the normal score z."""
        at = self._at(rows, s)
        slack = np.clip((at.loglik - self._cut[rows.astype(int)]) / self._n, 0, 12)
        return side * from_normal(
            side * _highest_quantile(slack, side * z), at.lam, at.mu, at.sigma
        )

    def _nodes(self, low: Floats, high: Floats) -> Floats:
        return low[:, None] + (high - low)[:, None] * _NODES

    def _extreme(self, rows: Indices, envelope: Envelope, side: float) -> Floats:
        """`side` times one end of an interval."""
        low, high = self._span[:, rows]
        s = self._nodes(low, high)
        value, last = envelope(s, rows[:, None], side), s.shape[1] - 1
        best, each = value.argmax(axis=1), np.arange(rows.size)
        extreme = value[each, best]
        # At a closed end the envelope turns inward at once, so a point just inside beats the end.
        bracket = s[each, np.clip(best + np.arange(-1, 2)[:, None], 0, last)]
        bracket[1] += 1e-12 * (high - low) * ((best == 0) * 1.0 - (best == last))

        # Still climbing at an open end: follow it towards the singularity, to its first turn.
        for end, (edge, inner) in enumerate(((0, 1), (last, -2))):
            climbing = (best == edge) & (value[:, edge] > value[:, inner])
            out = np.flatnonzero(climbing & self._singular[end, rows])
            onward = s[out, edge, None] + _SIDES[end] * _PAST_THE_VALLEY
            path = np.hstack([s[out][:, [inner, edge]], onward])
            heights = envelope(path, rows[out, None], side)
            falls = heights[:, 2:] < heights[:, 1:-1]
            turn = falls.argmax(axis=1) + np.arange(3)[:, None]
            bracket[:, out] = np.sort(path[np.arange(out.size), turn], axis=0)
            extreme[out[~falls.any(axis=1)]] = np.inf

        todo = np.isfinite(extreme)
        if todo.any():
            top = elementwise.find_minimum(
                lambda s, rows: -envelope(s, rows, side),
                tuple(bracket[:, todo]),
                args=(rows[todo],),
                tolerances={"xatol": 1e-6, "xrtol": 1e-7},
            )
            extreme[todo] = np.fmax(extreme[todo], -top.f_x)
        return extreme


class CensoredRegion(Region):
    """The same for censored samples, whose profile may level off instead of climbing again."""

    def __init__(self, basis: Basis, drop: float) -> None:
        super().__init__(basis, drop)
        self._singular &= abs(self._valley) < FARTHEST - 1

    def _turning_points(self, direction: float) -> tuple[Indices, Points]:
        rows, fields, _ = self._profile.turning_points(direction)
        if direction == MINIMA:  # The profile's end counts as one, unless it is a singularity.
            ends = self._at(self._rows[:, None], FARTHEST * _SIDES.T)
            counts = ~self._profile.unbounded().T | (ends.loglik < self._cut[:, None])
            rows = np.append(rows, counts.nonzero()[0])
            fields = np.hstack([fields, np.array(ends)[:, counts]])
        return rows, Points(*fields)

    def _at(self, rows: Indices, s: Floats) -> Points:
        return self._profile.at(rows, s)

    def _lam(self) -> Floats:
        return np.where(
            self._closed, self._extremes(partial(self._reach, LAM, 0.0)), _SIDES * np.inf
        )

    def _quantile(self, z: float, s: Floats, rows: Indices, side: float) -> Floats:
        return self._reach(QUANTILE, z, s, rows, side)

    def _extreme(self, rows: Indices, envelope: Envelope, side: float) -> Floats:
        """The envelope can also have a cusp at each edge, or a narrow peak just before it."""
        owners, s = self._profile.edges()
        low, high = self._span[:, owners]
        inside = np.flatnonzero((low < s) & (s < high) & self._known[owners])
        # Each costs a fit, so a large sample has only some of them tried.
        every = 1 + self._profile.distinct[owners[inside]] ** 2 // _EDGE_BUDGET
        inside = inside[np.arange(inside.size) % every == 0]
        owners, s = owners[inside, None], s[inside, None]
        s = np.clip(s - np.clip(s, -1, 1) * _BEFORE_AN_EDGE, low[inside, None], high[inside, None])
        extreme = np.full(self._rows.size, -np.inf)
        extreme[rows] = super()._extreme(rows, envelope, side)
        np.maximum.at(extreme, owners[:, 0], envelope(s, owners, side).max(axis=1))
        return extreme[rows]

    def _nodes(self, low: Floats, high: Floats) -> Floats:
        """Two vectors of them, spread like the search's grid, since a span can be very long."""
        low, high = np.arcsinh([low, high])[..., None]
        return np.sinh(low + (high - low) * (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 32))))


class KnownThreshold:
    """The region of the two-parameter fit, which is that of a normal law for the logarithms."""

    def __init__(self, samples: Sample, threshold: float, drop: float) -> None:
        self._size, self._logs = len(samples.low), logarithms(samples, threshold)
        self._profile = censored.Profile(self._logs.samples)
        self._cut = best_normal(self._logs.samples)[2] - drop

    def interval(self, parameter: str | float) -> Floats:
        if parameter == "threshold":
            return np.full((2, self._size), self._logs.threshold)
        if parameter == "lam":
            return self._spread(np.sort(np.sign(self._logs.gap) * self._reach(SCALE, 0.0), axis=0))
        return self._spread(self._logs.back(self._reach(QUANTILE, special.ndtri(parameter))))

    def probability(self, value: float) -> Floats:
        return special.ndtr(self._spread(self._reach(SCORE, self._logs.forward(value)[:, 0])))

    def _reach(self, goal: int, given: Floats | float) -> Floats:
        rows = np.arange(self._cut.size)
        return np.array(
            [self._profile.reach(rows, 0.0, self._cut, goal, given, side) for side in (-1.0, 1.0)]
        )

    def _spread(self, ends: Floats) -> Floats:
        """A sample with the threshold inside it has no fit, and so is open on both sides."""
        every = np.tile(_SIDES * np.inf, self._size)
        every[:, self._logs.rows] = ends
        return every


def _highest_quantile(slack: Floats, z: float) -> Floats:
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


OPEN_SIDE = Caution(
    "open_side",
    "On an open side the profile never falls far enough before it reaches the singularity or the "
    "normal limit, so the data set no limit there.",
    kind="profile",
)
_SMALL_SAMPLE = Caution(
    "small_sample",
    "In a sample this small, the real coverage of profile intervals can be well below the nominal "
    "level.",
    kind="profile",
)


def cautions(basis: Basis, target: Target | None) -> Iterator[Finding]:
    """Flag the samples whose intervals cover too little, as docs/coverage.md has measured."""
    yield _SMALL_SAMPLE, basis.samples.count.sum(axis=1) <= 20
