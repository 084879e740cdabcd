"""What a method found in one sample."""

import math
from typing import NamedTuple

from mcstudy.estimation.contract import FIELDS, Method
from mcstudy.sample import Sample


class Maximum(NamedTuple):
    lam: float
    tau: float
    mu: float
    sigma: float
    threshold: float
    loglik: float


_NOTHING = Maximum._make([math.nan] * len(FIELDS))


class Estimate:
    """The data of a `Fit`, which describes the public attributes."""

    def __init__(
        self,
        sample: Sample,
        method: Method,
        status: str,
        maxima: tuple[Maximum, ...] = (),
        message: str | None = None,
    ) -> None:
        self.sample, self.n, self.status = sample, sample.n, status
        self.method, self.seeks_prm = method.name, method.seeks_prm
        self.maxima, self.message = maxima, message
        self.lam, self.tau, self.mu, self.sigma, self.threshold, self.loglik = (
            maxima[0] if maxima else _NOTHING
        )
