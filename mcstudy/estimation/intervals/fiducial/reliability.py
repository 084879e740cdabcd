"""The cautions on fiducial intervals."""

from collections.abc import Iterator

import numpy as np

from mcstudy.cautions import Caution
from mcstudy.estimation.intervals.contract import Basis, Finding, Target
from mcstudy.recording.rounding import as_stated, where_extreme_tied
from mcstudy.sample import extremes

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
    samples = (where_extreme_tied if is_free else as_stated)(samples, basis.rounding).intervals()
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
