"""Giesbrecht and Kempthorne's estimator: each value stands for an interval of rounding."""

import numpy as np

from mcstudy.estimation.methods.contract import FIELDS, Candidates, Method, RoundingOptions
from mcstudy.recording import rounding
from mcstudy.sample import Sample

_MARGIN = 0.5  # only the highest maximum counts, so what lies this far below it needs no search


def _solve(samples: Sample, options: RoundingOptions) -> Candidates:
    from mcstudy.estimation.likelihood.censored import Profile
    from mcstudy.estimation.likelihood.complete import MAXIMA, Points

    rounded = rounding.always(samples, options.rounding)
    # The kernel adds a common unit itself, since a tiny one would be lost in x ± unit/2.
    profile = Profile(rounded._replace(resolution=np.zeros(len(samples.low))).intervals())
    rows, points, _ = profile.turning_points(MAXIMA, rounded.resolution, _MARGIN)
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
    rounding=rounding.always,
    cost=4000,
    failure="the grouped likelihood has no maximum: the values fill too few rounding intervals",
)
