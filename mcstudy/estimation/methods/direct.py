"""Every local maximum, as the roots of one scalar function. See docs/direct.md."""

import numpy as np

from mcstudy.distribution import LOG_ROOT_TWO_PI
from mcstudy.estimation.contract import FIELDS, Candidates, Floats, Method, Options
from mcstudy.sample import Sample


def _solve(samples: Sample, _: Options) -> Candidates:
    from mcstudy.estimation.stationary import MAXIMA, stationary_points

    rows, points, undecided = stationary_points(samples.low, MAXIMA)
    return Candidates(rows, points[: len(FIELDS)], failed=undecided)


def _profile(x: Floats, _: Options) -> Floats:
    from mcstudy.estimation.stationary import MAXIMA, profile_at, stationary_points

    # Go well past the threshold's approach to the nearest gap, and past every maximum.
    distinct = np.unique(x)
    gaps = np.diff(distinct)[[-1, 0]]
    left, right = np.log(distinct[-1] - distinct[0]) - np.log(gaps) + 12
    peaks = stationary_points(x, MAXIMA)[1][len(FIELDS)]
    left, right = max(left, -1.3 * peaks.min(initial=0)), max(right, 1.3 * peaks.max(initial=0))
    s = np.sinh(np.linspace(-np.arcsinh(left), np.arcsinh(right), 301))
    lam, tau, loglik = profile_at(x, np.zeros(1, np.intp), np.union1d(s, peaks)).along_lam(
        x.shape[1]
    )
    return np.array([lam, tau, loglik + x.shape[1] * LOG_ROOT_TWO_PI])


METHOD = Method(
    "direct",
    _solve,
    decides=True,
    seeks_prm=True,
    interval="profile",
    profile=_profile,
    cost=45,
    paper_tables=("III", "IV"),
    failure="the gaps between the values span more than double precision can hold",
)
