"""Hosking's L-moment estimator. His generalised normal (k, ξ, α) is (−λ, μ, σ)."""

import numpy as np

from mcstudy.estimation.methods.contract import Candidates, Method, Options, estimates_in
from mcstudy.sample import Sample


def _solve(samples: Sample, _: Options) -> Candidates:
    from mcstudy.kernels.lanes import WIDTH
    from mcstudy.kernels.lmoments import estimate

    out = np.empty((4, len(samples.low)))
    estimate(np.sort(samples.low, axis=1), np.empty(WIDTH), out)
    return estimates_in(out)


METHOD = Method(
    "lmoments",
    _solve,
    cost=30,
    failure="the sample's L-skewness is 0.95 or more in size, beyond Hosking's approximation; "
    "the grouped method has no such limit",
)
