"""Likelihoods written plainly and handed to SciPy's general optimisers."""

import numpy as np
from scipy import optimize, special

PENALTY = 1e10


def _scores(x, lam, mu, sigma):
    with np.errstate(all="ignore"):
        return np.log1p(np.maximum(lam * (x - mu) / sigma, -1)) / lam


def loglik(x, lam, mu, sigma):
    z = _scores(x, lam, mu, sigma)
    if not np.isfinite(z).all():
        return -PENALTY
    return float(np.sum(-z * z / 2 - lam * z - np.log(sigma * np.sqrt(2 * np.pi))))


def grouped_loglik(x, width, lam, mu, sigma):
    low, high = _scores(x - width / 2, lam, mu, sigma), _scores(x + width / 2, lam, mu, sigma)
    mass = np.where(
        low > 0, special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low)
    )
    return float(np.log(mass).sum()) if (mass > 0).all() else -PENALTY


def climb(function, start):
    """The value and place of the maximum that Nelder and Mead's method reaches from `start`."""
    options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 4000}
    result = optimize.minimize(
        lambda p: -function(*p), start, method="Nelder-Mead", options=options
    )
    return -result.fun, result.x


def grouped_fit(x, width, gaps=(-3.0, -1e-4, 1e-4, 3.0)):
    """The log-likelihood and (λ, μ, σ) from the best of several starts.

    Each start puts the threshold that many standard deviations below (or above) the data. The
    search is over the logarithm of that gap, the meanlog and the log of the sdlog, as it stalls
    near the singularity in (λ, μ, σ).
    """
    results = []
    for gap in gaps:
        sign = np.sign(gap)
        edge = np.min(sign * x) + width / 2

        def parameters(log_gap, meanlog, log_sdlog, sign=sign, edge=edge):
            median = edge - np.exp(log_gap) + np.exp(meanlog)
            return sign * np.exp(log_sdlog), sign * median, np.exp(meanlog + log_sdlog)

        distance = abs(gap) * x.std() + width
        y = np.log(sign * x - edge + distance)
        start = np.log(distance), y.mean(), np.log(y.std())
        value, best = climb(lambda *p, f=parameters: grouped_loglik(x, width, *f(*p)), start)
        results.append((value, parameters(*best)))
    return max(results)
