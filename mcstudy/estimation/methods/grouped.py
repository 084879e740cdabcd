"""Giesbrecht and Kempthorne's estimator: each value stands for an interval of rounding."""

import numpy as np
from pydantic import Field

from mcstudy.estimation.contract import FIELDS, Candidates, Floats, Method, Options
from mcstudy.sample import Sample

_MARGIN = 0.5  # only the highest maximum counts, so what lies this far below it needs no search


class GroupedOptions(Options):
    resolution: float | None = Field(None, gt=0)  # None: each sample's smallest gap


def _solve(samples: Sample, options: GroupedOptions) -> Candidates:
    from mcstudy.estimation.censored import Points, Profile

    profile, width = Profile(samples), options.resolution or smallest_gap(samples)
    rows, points, _ = profile.turning_points(1.0, width, _MARGIN)
    at = Points(*points)
    order = np.lexsort((-at.lam, -at.loglik.round(9), rows))  # of mirror images, λ > 0
    best = order[np.unique(rows[order], return_index=True)[1]]
    best = best[profile.distinct[rows[best]] >= 3]
    return Candidates(rows[best], points[: len(FIELDS), best])


def smallest_gap(samples: Sample) -> Floats:
    """Between distinct exact values; in a sample without two, between any values or bounds."""
    if samples.plain:
        return _gap(samples.low)
    low, high = np.where(samples.count > 0, [samples.low, samples.high], np.nan)
    gap = _gap(np.where(low == high, low, np.nan))
    few = np.isinf(gap)
    gap[few] = _gap(np.hstack([low[few], high[few]]))
    return gap


def _gap(x: Floats) -> Floats:
    with np.errstate(all="ignore"):
        gaps = np.diff(np.sort(x, axis=1), axis=1)
    return gaps.min(axis=1, where=gaps > 0, initial=np.inf)


METHOD = Method(
    "grouped",
    _solve,
    GroupedOptions,
    solve_censored=_solve,
    cost=4000,
    failure="the grouped likelihood has no maximum: the values fill too few rounding intervals",
)
