"""An estimate that needs no PRM: the threshold's fiducial median, and normal theory given it."""

import functools
from collections.abc import Callable

import numpy as np

from mcstudy.distribution import LOG_ROOT_TWO_PI
from mcstudy.estimation.likelihood.evaluation import log_likelihood
from mcstudy.estimation.methods import known_threshold
from mcstudy.estimation.methods.contract import Candidates, Method, RoundingOptions, estimates_in
from mcstudy.recording.rounding import where_extreme_tied
from mcstudy.sample import Sample

_TOLERANCE = 1e-4  # of a panel's error estimate, which is some thousand times the real error


def solver(tolerance: float) -> Callable[[Sample, RoundingOptions], Candidates]:
    """Make the function that fits a batch on meshes of that tolerance."""
    return functools.partial(_solve, tolerance=tolerance)


def _solve(samples: Sample, options: RoundingOptions, tolerance: float = _TOLERANCE) -> Candidates:
    from mcstudy.estimation.likelihood.fiducial.density import meshes

    n, table = samples.low.shape[1], np.full((5, len(samples.low)), np.nan)
    for rows, mesh in meshes(samples, options.rounding, tolerance):
        at = mesh.locate(0.5)
        lam, mu, sigma = mesh.law(at)
        with np.errstate(all="ignore"):
            if mesh.is_complete:  # the scores have the sum 0, and their squares the sum n − 1
                loglik = -n * (np.log(sigma) + LOG_ROOT_TWO_PI) - 0.5 * (n - 1)
            else:
                part = where_extreme_tied(samples[rows], options.rounding).intervals()
                loglik = log_likelihood(part, lam, mu, sigma)
        table[:, rows] = lam, mu, sigma, loglik, mesh.threshold(at[0])
    return estimates_in(table)


METHOD = Method(
    "fiducial",
    _solve,
    RoundingOptions,
    solve_censored=_solve,
    solve_known=known_threshold.solve,
    rounding=where_extreme_tied,
    interval="fiducial",
    cost=250,
    failure="there are too few distinct values for three parameters (one must lie between the "
    "extremes, and an exact extreme needs two others with no open end), or their gaps span more "
    "than double precision can hold",
)
