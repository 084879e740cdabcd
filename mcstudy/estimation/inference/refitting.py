"""Quick estimators for the test of fit, which fits a thousand samples or more.

Each takes a batch without counts, and returns the rows λ, μ and σ, with NaN where it has none.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.estimation import methods
from mcstudy.estimation.methods import fiducial as fiducial_method
from mcstudy.estimation.methods.batches import Outcomes, apply
from mcstudy.estimation.methods.contract import Method, Status
from mcstudy.sample import Sample

Refit = Callable[[Sample], Floats]

_ROUGH = 0.03  # the mesh's tolerance. The estimate still errs by far less than its standard error.
_PLATEAU = np.sinh(np.linspace(-3.2, 3.2, 16))  # values of s, as far as μ and σ keep their digits


def _fit(method: Method, samples: Sample) -> Outcomes:
    return apply(method, method.options(), samples)


def _law(fits: Outcomes) -> Floats:
    return np.array([fits.field(name) for name in ("lam", "mu", "sigma")])


def two_parameter(threshold: float) -> Refit:
    """Make the estimator for a known threshold."""
    method = methods.resolve(methods.DEFAULT, threshold)
    return lambda samples: _law(_fit(method, samples))


def fiducial(samples: Sample) -> Floats:
    """Give the fiducial estimate, on a rough mesh for censored samples."""
    rough = fiducial_method.solver(_ROUGH)
    return _law(_fit(dataclasses.replace(fiducial_method.METHOD, solve_censored=rough), samples))


def fiducial_of_spread(samples: Sample) -> Floats:
    """Give the fiducial estimate once the units that share an interval are spread evenly in it."""
    is_closed = np.isfinite(samples.high - samples.low)
    order = np.argsort(np.where(is_closed, samples.low, np.inf), axis=1)
    low, high, is_closed = (
        np.take_along_axis(array, order, axis=1) for array in (samples.low, samples.high, is_closed)
    )
    begins_run = np.ones(low.shape, bool)
    begins_run[:, 1:] = (low[:, 1:] != low[:, :-1]) | (high[:, 1:] != high[:, :-1])
    run, starts = begins_run.cumsum() - 1, np.flatnonzero(begins_run)
    rank, size = np.arange(low.size) - starts[run], np.bincount(run)[run]
    with np.errstate(invalid="ignore"):
        x = low + ((rank + 0.5) / size).reshape(low.shape) * (high - low)
    return fiducial(Sample.of(np.where(is_closed, x, low), np.where(is_closed, x, high)))


def highest_likelihood(samples: Sample) -> Floats:
    """Give the highest maximum for intervals, or else a high point where the likelihood levels."""
    from mcstudy.estimation.likelihood.censored import Profile

    fits = _fit(methods.BUILT_IN["grouped"], samples)
    law, rows = _law(fits), np.flatnonzero(fits.status == Status.failed)
    if rows.size:
        profile, each = Profile(samples[rows]), np.arange(rows.size)
        at = profile.at(each[:, None], _PLATEAU)
        best = np.where(np.isfinite(at.sigma), at.loglik, -np.inf).argmax(axis=1)
        found = np.array([at.lam, at.mu, at.sigma])[:, each, best]
        law[:, rows] = np.where(np.isfinite(found[2]) & (profile.distinct >= 3), found, np.nan)
    return law
