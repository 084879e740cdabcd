"""What a method found in one sample."""

import dataclasses
import math
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mcstudy.distribution import ExtendedLognormal, with_threshold
from mcstudy.errors import InputError
from mcstudy.estimation import methods
from mcstudy.estimation.intervals.contract import Basis, Region
from mcstudy.estimation.methods.batches import solve
from mcstudy.estimation.methods.contract import FIELDS, Method, Options
from mcstudy.sample import Sample, extremes


class Maximum(NamedTuple):
    """One local maximum of the likelihood, or another method's estimate."""

    lam: float
    tau: float
    mu: float
    sigma: float
    threshold: float
    loglik: float


_NOTHING = Maximum._make([math.nan] * len(FIELDS))


class Estimate:
    """The data of a `Fit`, whose docstring describes the public attributes."""

    def __init__(
        self,
        sample: Sample,
        method: Method,
        status: str,
        maxima: tuple[Maximum, ...] = (),
        message: str | None = None,
        resolution: float | None = None,
    ) -> None:
        self.sample = sample
        self.n = sample.n
        self.method = method.name
        self.procedure = method
        self.status = status
        self.maxima = maxima
        self.message = message
        self.resolution = resolution
        best = maxima[0] if maxima else _NOTHING
        self.lam, self.tau, self.mu, self.sigma, self.threshold, self.loglik = best

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the method's functions, which are not called again and may not pickle."""
        gone: dict[str, Any] = dict.fromkeys(("solve", "solve_censored", "solve_known", "profile"))
        return vars(self) | {"procedure": dataclasses.replace(self.procedure, **gone)}

    @classmethod
    def of(cls, method: Method, options: Options, x: Sample) -> Self:
        """Fit a batch of one valid sample."""
        [(_, found)] = solve(method, options, x)
        maxima = sorted(map(Maximum._make, found.points.T.tolist()), key=lambda m: -m.loglik)
        if maxima:
            status, message = "found", None
        elif found.errors:
            status, message = "error", found.errors[0]
        elif found.failed.size or not method.decides:
            status, message = "failed", method.failure
        else:
            status, message = "no_maximum", None
        return cls(x[0], method, status, tuple(maxima), message, vars(options).get("resolution"))

    @property
    def distribution(self) -> ExtendedLognormal:
        """The fitted `ExtendedLognormal`. Without an estimate, this raises ValueError."""
        if not self.maxima:
            raise InputError(f"this fit has no estimate: its status is {self.status}")
        return with_threshold(ExtendedLognormal(self.lam, self.mu, self.sigma), self.threshold)

    def by(self, name: str | None, resolution: float | None = None) -> Self:
        """Fit the same data by another method.

        Parameters
        ----------
        name : str
            The method, as `mcstudy.fit` takes it. A fit with a known threshold has one method
            only, and returns itself.
        resolution : float, optional
            The unit of rounding. By default it is this fit's, if the method takes one.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import mcstudy
        >>> mcstudy.fit([1, 2, 3, 4, 7]).by("lmoments").method
        'lmoments'
        """
        is_same = name == self.method and resolution in (None, self.resolution)
        if name is None or is_same or self.procedure.threshold is not None:
            return self
        method = methods.resolve(name)
        if resolution is None and "resolution" in method.options.model_fields:
            resolution = self.resolution
        options = {} if resolution is None else {"resolution": resolution}
        return self.of(method, methods.checked_options(method, options), self.sample[None])

    @property
    def basis(self) -> Basis:
        """What this fit's intervals are computed from."""
        known = self.procedure.threshold
        return Basis(self.sample[None], np.array([self.lam]), known, self.resolution)

    @cached_property
    def regions(self) -> dict[tuple[str, float], Region]:
        """The regions that its intervals have needed so far, by kind and level."""
        return {}

    @property
    def nearest_gap(self) -> float:
        """The distance from the threshold to the data: the scale on which the threshold matters."""
        return min(abs(float(end) - self.threshold) for end in extremes(self.sample))
