"""Giesbrecht and Kempthorne's estimator: each value stands for an interval of rounding."""

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.estimation.likelihood.rounding import smallest_gap
from mcstudy.estimation.methods.contract import FIELDS, Candidates, Method, RoundingOptions
from mcstudy.sample import Sample

_MARGIN = 0.5  # only the highest maximum counts, so what lies this far below it needs no search


def _unit(samples: Sample, resolution: float | None) -> Floats:
    return np.full(len(samples.low), resolution) if resolution else smallest_gap(samples)


def _solve(samples: Sample, options: RoundingOptions) -> Candidates:
    from mcstudy.estimation.likelihood.censored import Profile
    from mcstudy.estimation.likelihood.complete import MAXIMA, Points

    profile, width = Profile(samples), _unit(samples, options.resolution)
    rows, points, _ = profile.turning_points(MAXIMA, width, _MARGIN)
    at = Points(*points)
    order = np.lexsort((-at.lam, -at.loglik.round(9), rows))  # of mirror images, λ > 0
    best = order[np.unique(rows[order], return_index=True)[1]]
    best = best[profile.distinct[rows[best]] >= 3]
    return Candidates(rows[best], points[: len(FIELDS), best])


METHOD = Method(
    "grouped",
    _solve,
    RoundingOptions,
    solve_censored=_solve,
    rounding=_unit,
    cost=4000,
    failure="the grouped likelihood has no maximum: the values fill too few rounding intervals",
)
