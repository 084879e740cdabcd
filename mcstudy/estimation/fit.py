"""The result of fitting one sample."""

import html
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from mcstudy.distribution import ExtendedLognormal
from mcstudy.errors import InputError
from mcstudy.estimation import intervals, summary
from mcstudy.estimation.estimate import Estimate


class Fit(Estimate):
    """What `mcstudy.fit` found. Printing it gives a summary.

    Attributes
    ----------
    status : str
        ``found``, ``no_maximum`` (the method establishes that there is none), ``failed`` (it gave
        up) or ``error`` (it raised).
    lam, tau, mu, sigma, threshold, loglik : float
        The estimate; NaN unless the status is ``found``. The threshold is a lower bound for
        λ > 0, an upper one for λ < 0, and NaN for λ = 0.
    maxima : tuple
        Every local maximum with the same six fields, the highest first.
    n : int
    method : str
    message : str or None
        The reason for ``failed`` or ``error``.
    """

    @cached_property
    def _regions(self) -> dict[float, intervals.Region]:
        return {}

    @property
    def distribution(self) -> ExtendedLognormal:
        """The fitted distribution. Raises ValueError if there is no estimate."""
        self._require_estimate()
        return ExtendedLognormal(self.lam, self.mu, self.sigma)

    def interval(self, parameter: str | float, level: float = 0.95) -> tuple[float, float]:
        """Compute a profile-likelihood interval.

        Parameters
        ----------
        parameter
            ``"lam"``, ``"threshold"``, or a probability for the interval of that quantile.
        level
            The nominal coverage. Real coverage is lower in small samples.

        Returns
        -------
        low, high : float
            An open side, where the profile never falls far enough, is ``-inf`` or ``inf``.
        """
        check_probability("level", level)
        if parameter not in ("lam", "threshold"):
            check_probability('a parameter other than "lam" or "threshold"', parameter)
        self._require_estimate()
        if not self.seeks_prm:
            raise InputError(
                f"profile intervals surround the PRM, which {self.method} does not seek"
            )
        if level not in self._regions:
            basis = intervals.Basis(self.sample[None], np.array([self.lam]))
            self._regions[level] = intervals.Regions("profile", basis, level)
        low, high = self._regions[level].interval(parameter)[:, 0].tolist()
        return low, high

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values for strict JSON, with None for what is not finite."""
        return summary.as_dict(self)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _require_estimate(self) -> None:
        if not self.maxima:
            raise InputError(f"this fit has no estimate: its status is {self.status}")


def check_probability(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must be a probability between 0 and 1, not {value!r}")
