"""Fiducial intervals, which need no PRM. See docs/fiducial.md."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.cautions import Caution
from mcstudy.estimation.intervals.contract import Basis, Finding, Joined, Region, Target
from mcstudy.estimation.likelihood.evaluation import logarithms
from mcstudy.estimation.likelihood.fiducial import density, pivots
from mcstudy.estimation.likelihood.fiducial.mesh import Mesh
from mcstudy.estimation.likelihood.rounding import rounded, unit_of
from mcstudy.kernels.fiducial import FREEDOM, MEAN, OFFSET, ROOT_N, SD, limits
from mcstudy.kernels.lanes import WIDTH
from mcstudy.sample import Sample, extremes

_TOLERANCE = 1e-4  # of the mesh, as a share of the tail
_ANGLES = np.linspace(-0.5 * np.pi, 0.5 * np.pi, 5)
_MIDDLE = _ANGLES.size // 2


def region(basis: Basis, level: float) -> Region:
    samples, tail, n = basis.samples, 0.5 - 0.5 * level, basis.samples.low.shape[1]
    if basis.threshold is None:
        meshes = density.meshes(samples, basis.resolution, _TOLERANCE * tail)
        return Joined(len(basis.lam), [(rows, _Mixture(mesh, n, tail)) for rows, mesh in meshes])
    if samples.kinds()["exact"] == samples.n:
        return _Exact(samples, basis.threshold, tail)
    return _Mixture(density.at_threshold(samples, basis.threshold), n, tail, basis.threshold)


class _Mixture:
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


class _Exact:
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


OPEN_SIDE = Caution(
    "open_side",
    "An open side lies beyond the range of floating point: the data set no useful limit.",
    kind="fiducial",
)
_EXACT = Caution(
    "exact_limits", "These are exact, if the model and the threshold are right.", kind="fiducial"
)
_FEW_CLOSED = Caution(
    "poor_coverage",
    "Real coverage may be well off the nominal level. It is known only where at least 8 values, "
    "and 40 % of all, have two ends, with the rest censored on one side.",
    serious=True,
    kind="fiducial",
)
_CROWDED = Caution(
    "crowded_interval",
    "Several values share the interval beside the threshold, so the limits for the threshold and "
    "the quantiles near it are rough. They depend on where the edges of that interval happen to "
    "fall.",
    serious=True,
    kind="fiducial",
)


def cautions(basis: Basis, target: Target | None) -> Iterator[Finding]:
    """Flag the samples whose intervals cover poorly, as docs/coverage.md has measured."""
    samples, is_free = basis.samples, basis.threshold is None
    if is_free:
        samples = rounded(samples, unit_of(samples, basis.resolution))
    low, high, count = samples.low, samples.high, samples.count
    n, is_closed = count.sum(axis=1), np.isfinite(high - low)
    is_complete = count.sum(axis=1, where=low == high) == n
    yield _EXACT, is_complete & (not is_free)

    few = count.sum(axis=1, where=is_closed) < np.maximum(8, 0.4 * n)
    left, right = (count.sum(axis=1, where=np.isinf(end)) > 0 for end in (low, high))
    yield _FEW_CLOSED, ~is_complete & (few | (left & right))

    a, b = extremes(samples)
    beside = np.where(basis.lam[:, None] > 0, high == a[:, None], low == b[:, None])
    crowd = count.sum(axis=1, where=beside & is_closed & (low < high))
    yield _CROWDED, (crowd > 1) & (abs(basis.lam) > 1) & is_free
