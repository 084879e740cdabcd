"""Land's exact limits for θ, the logarithm of the mean of eʸ, from a normal sample y.

Write sinh q = (ȳ − θ)·√(n/(n − 1))/d. Given v = Σ(y − θ)², q has a density proportional to
sech(q)ⁿ⁻¹·exp(−κ·tanh q), with κ = √(nv)/2. A limit puts the observed q at a quantile of that law.
"""

import functools
import math

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.estimation.intervals.fiducial.roots import increasing_roots, interpolated

_FARTHEST = 200.0  # of q; a limit has left the range of a float long before


def limits(n: int, sd: Floats, tail: float) -> Floats:
    """Give the lower and the upper limits for θ − ȳ, for samples of n with these deviations."""
    q = [interpolated(_observed, np.log(sd), n, share) for share in (1 - tail, tail)]
    return -sd * math.sqrt(1 - 1 / n) * np.sinh(q)


def _observed(log_sd: Floats, n: int, share: float) -> Floats:
    """Find the q that has this share of its own law below it."""
    sd, error = np.exp(log_sd), 1 / math.sqrt(n - 1)
    guess = np.arcsinh(special.ndtri(share) * error * np.hypot(1, sd / math.sqrt(2)) - sd / 2)
    goal = special.logit(share)
    return increasing_roots(lambda q: _log_odds(q, sd, n) - goal, guess, error, _FARTHEST)


def _log_odds(q: Floats, sd: Floats, n: int) -> Floats:
    """Give the logarithm of the probability below q over that above it."""
    freedom = n - 1
    mode = -0.5 * np.arcsinh(sd * math.sqrt(n / freedom) * np.cosh(q))
    reach = 9 / math.sqrt(freedom) + 30 / freedom  # the tails fall at least like e^(−freedom·|q|)
    cut = q - mode
    below = _log_mass(np.minimum(cut, 0) - reach, cut, mode, freedom)
    above = _log_mass(cut, np.maximum(cut, 0) + reach, mode, freedom)
    return np.clip(below - above, -100, 100)


def _log_mass(start: Floats, stop: Floats, mode: Floats, freedom: int) -> Floats:
    """Integrate between two distances from the mode, with nodes that crowd towards the mode."""
    width = 1 / math.sqrt(freedom)
    start, stop = np.arcsinh(start / width), np.arcsinh(stop / width)
    nodes, weights = _legendre_rule()
    u = start[:, None] + (stop - start)[:, None] * 0.5 * (nodes + 1)
    log_density = _log_density(width * np.sinh(u), mode[:, None], freedom)
    top = log_density.max(axis=1)
    terms = np.exp(log_density - top[:, None]) * np.cosh(u) * weights
    return top + np.log(terms.sum(axis=1) * (stop - start))


@functools.cache
def _legendre_rule() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(96)


def _log_density(distance: Floats, mode: Floats, freedom: int) -> Floats:
    """Give the log-density against that at the mode, where κ·sech² = −freedom·tanh."""
    rising, falling = special.expit(2 * mode), special.expit(-2 * mode)
    # cosh(q)/cosh(mode), and that less 1, which keeps the digits that a large n needs.
    ratio = rising * np.exp(distance) + falling * np.exp(-distance)
    excess = rising * np.expm1(distance) + falling * np.expm1(-distance)
    log_ratio = np.where(abs(excess) < 0.5, np.log1p(np.maximum(excess, -0.5)), np.log(ratio))
    return freedom * (np.tanh(mode) * np.sinh(distance) / ratio - log_ratio)
