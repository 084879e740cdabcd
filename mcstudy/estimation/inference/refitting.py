"""Quick estimators for the test of fit, which fits a thousand samples or more.

Each takes a batch without counts, and returns a column of laws, with NaN where it has none.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.distribution import ExtendedLognormal, with_threshold
from mcstudy.estimation import methods
from mcstudy.estimation.likelihood.screening import usable_rows
from mcstudy.estimation.methods import fiducial as fiducial_method
from mcstudy.estimation.methods.batches import apply
from mcstudy.estimation.methods.contract import Method
from mcstudy.recording.rounding import UNSTATED
from mcstudy.sample import Sample

Refit = Callable[[Sample], ExtendedLognormal]

_ROUGH = 0.03  # the mesh's tolerance. The estimate still errs by far less than its standard error.
_FARTHEST = 3.6  # asinh of the largest |s| at which the threshold surely differs from the data
_OFFSETS = np.linspace(-1, 1, 16)


def _fit(method: Method, samples: Sample) -> ExtendedLognormal:
    fits = apply(method, method.options(), samples)
    return _laws(*map(fits.field, ("lam", "mu", "sigma", "threshold")))


def _laws(lam: Floats, mu: Floats, sigma: Floats, threshold: Floats) -> ExtendedLognormal:
    is_usable = np.isfinite([lam, mu, sigma]).all(axis=0) & (sigma > 0)
    parameters = np.where(is_usable, [lam, mu, sigma, threshold], np.nan)[..., None]
    return with_threshold(ExtendedLognormal(*parameters[:3]), parameters[3])


def two_parameter(threshold: float) -> Refit:
    """Make the estimator for a known threshold."""
    method = methods.resolve(methods.DEFAULT, threshold)
    return lambda samples: _fit(method, samples)


def fiducial(samples: Sample) -> ExtendedLognormal:
    """Give the fiducial estimate: in full for a lone sample, and on a rough mesh for a batch."""
    method = fiducial_method.METHOD
    if len(samples.low) > 1:
        rough = fiducial_method.solver(_ROUGH)
        method = dataclasses.replace(method, solve=rough, solve_censored=rough)
    return _fit(method, samples)


def fiducial_of_spread(samples: Sample) -> ExtendedLognormal:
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


def highest_likelihood(samples: Sample) -> ExtendedLognormal:
    """Give the best law for samples of intervals, whose likelihood is bounded but may level off.

    Each round tries 16 thresholds around the best so far. That passes over the narrow peaks beside
    single bounds, which would fit chance.
    """
    from mcstudy.estimation.likelihood.censored import Profile

    law = np.full((4, len(samples.low)), np.nan)
    usable = usable_rows(samples, None, UNSTATED)
    if not usable.size:
        return _laws(*law)
    profile, rows = Profile(samples[usable]), np.arange(usable.size)
    centre, reach = np.zeros(rows.size), _FARTHEST
    while reach > 0.2 / math.sqrt(samples.low.shape[1]):
        trials = (centre[:, None] + reach * _OFFSETS).clip(-_FARTHEST, _FARTHEST)
        at = profile.at(rows[:, None], np.sinh(trials))
        best = np.where(np.isfinite(at.sigma), at.loglik, -np.inf).argmax(axis=1)
        centre, reach = trials[rows, best], reach / 8
    found = np.array([at.lam, at.mu, at.sigma, at.threshold])[:, rows, best]
    law[:, usable] = np.where(profile.distinct >= 3, found, np.nan)
    return _laws(*law)
