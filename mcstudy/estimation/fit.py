"""The result of fitting one sample."""

import html
import math
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcstudy.distribution import ExtendedLognormal
from mcstudy.errors import InputError
from mcstudy.estimation.contract import FIELDS, Floats, Method
from mcstudy.estimation.samples import as_floats

if TYPE_CHECKING:
    from mcstudy.estimation.intervals import Region


class Maximum(NamedTuple):
    """One local maximum."""

    lam: float
    tau: float
    mu: float
    sigma: float
    threshold: float
    loglik: float


_NOTHING = Maximum._make([math.nan] * len(FIELDS))


class Fit:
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

    def __init__(
        self,
        x: Floats,
        method: Method,
        status: str,
        maxima: tuple[Maximum, ...] = (),
        message: str | None = None,
    ) -> None:
        # Intervals come later, by when the caller may have changed the array.
        self._x, self._seeks_prm = x.copy(), method.seeks_prm
        self._regions: dict[float, Region] = {}
        self.n, self.method, self.status = x.size, method.name, status
        self.maxima, self.message = maxima, message
        self.lam, self.tau, self.mu, self.sigma, self.threshold, self.loglik = (
            maxima[0] if maxima else _NOTHING
        )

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
        from mcstudy.estimation.intervals import Region

        check_probability("level", level)
        if parameter not in ("lam", "threshold"):
            check_probability('a parameter other than "lam" or "threshold"', parameter)
        self._require_estimate()
        if not self._seeks_prm:
            raise InputError(
                f"profile intervals surround the PRM, which {self.method} does not seek"
            )
        if level not in self._regions:
            self._regions[level] = Region(as_floats(self._x[None]), np.array([self.lam]), level)
        low, high = self._regions[level].interval(parameter)[:, 0].tolist()
        return low, high

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values for strict JSON, with None for what is not finite."""
        from mcstudy.estimation.summary import as_dict

        return as_dict(self)

    def __repr__(self) -> str:
        from mcstudy.estimation.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _require_estimate(self) -> None:
        if not self.maxima:
            raise InputError(f"this fit has no estimate: its status is {self.status}")


def check_probability(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must be a probability between 0 and 1, not {value!r}")
