"""What a method found in one sample."""

import dataclasses
import math
from typing import Any, NamedTuple, Self

from mcstudy.estimation.methods.batches import solve
from mcstudy.estimation.methods.contract import FIELDS, Method, Options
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
        resolution: float | None = None,
    ) -> None:
        self.sample, self.n, self.status = sample, sample.n, status
        self.method, self.procedure, self.resolution = method.name, method, resolution
        self.maxima, self.message = maxima, message
        self.lam, self.tau, self.mu, self.sigma, self.threshold, self.loglik = (
            maxima[0] if maxima else _NOTHING
        )

    def __getstate__(self) -> dict[str, Any]:
        """Without the method's functions, which are not called again and may not pickle."""
        gone: dict[str, Any] = dict.fromkeys(("solve", "solve_censored", "solve_known", "profile"))
        return vars(self) | {"procedure": dataclasses.replace(self.procedure, **gone)}

    @classmethod
    def of(cls, method: Method, options: Options, x: Sample) -> Self:
        """Fit a batch of one valid sample."""
        [(_, found)] = solve(method, options, x)
        maxima = sorted(map(Maximum._make, found.points.T.tolist()), key=lambda m: -m.loglik)
        status, message = "found" if maxima else "no_maximum", None
        if found.errors and not maxima:
            status, message = "error", found.errors[0]
        elif not maxima and (found.failed.size or not method.decides):
            status, message = "failed", method.failure
        return cls(x[0], method, status, tuple(maxima), message, vars(options).get("resolution"))
