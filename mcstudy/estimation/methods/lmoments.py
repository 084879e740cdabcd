"""Hosking's L-moment estimator. His generalised normal (k, ξ, α) is (−λ, μ, σ)."""

import numpy as np

from mcstudy.distribution import log_density
from mcstudy.estimation.contract import Candidates, Floats, Method, Options, points_from


def _solve(x: Floats, _: Options) -> Candidates:
    from mcstudy.kernels.lmoments import estimate

    out = np.empty((3, len(x)))
    estimate(np.sort(x, axis=1), out)
    rows = np.flatnonzero(np.isfinite(out).all(axis=0))
    lam, mu, sigma = out[:, rows]
    loglik = log_density(x[rows], lam[:, None], mu[:, None], sigma[:, None]).sum(axis=1)
    return Candidates(rows, points_from(lam, mu, sigma, loglik))


METHOD = Method(
    "lmoments",
    _solve,
    cost=30,
    failure="the sample's L-skewness is 0.95 or more in size, beyond Hosking's approximation; "
    "the grouped method has no such limit",
)
