"""The result of fitting one sample."""

import html
import math
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcstudy.arrays import as_floats
from mcstudy.distribution import ExtendedLognormal, with_threshold
from mcstudy.errors import InputError
from mcstudy.estimation import intervals, methods
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.presentation import summary
from mcstudy.sample import extremes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mcstudy.estimation.inference.goodness import Goodness

SIDES = ("both", "lower", "upper")


class Probability(NamedTuple):
    estimate: float
    low: float
    high: float


class TwoRays(tuple[float, float]):
    """A threshold's set as (low, high) with low > high: what lies above low or below high."""

    def __contains__(self, value: Any) -> bool:
        return value >= self[0] or value <= self[1]

    def __repr__(self) -> str:
        return f"(-inf, {self[1]!r}] or [{self[0]!r}, inf)"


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
    sample : Sample
    n : int
    method : str
    message : str or None
        The reason for ``failed`` or ``error``.
    """

    @property
    def distribution(self) -> ExtendedLognormal:
        """The fitted distribution. Raises ValueError if there is no estimate."""
        self._require_estimate()
        return with_threshold(ExtendedLognormal(self.lam, self.mu, self.sigma), self.threshold)

    def interval(
        self,
        parameter: str | float,
        level: float = 0.95,
        *,
        kind: str | None = None,
        side: str = "both",
    ) -> tuple[float, float]:
        """Compute a confidence interval.

        Parameters
        ----------
        parameter
            ``"lam"``, ``"threshold"``, or a probability for the interval of that quantile.
        level
            The nominal coverage.
        kind
            ``"fiducial"`` works on any fit, and keeps close to its level. ``"profile"`` needs a
            PRM, and covers less in small samples. The default is the method's own.
        side
            ``"lower"`` or ``"upper"`` for one limit, such as a tolerance limit. The other end is
            then infinite.

        Returns
        -------
        low, high : float
            An open side is ``-inf`` or ``inf``. If the data allow a threshold on either side of
            them, `low` lies above `high`, and the set is the two rays outside. It prints as such,
            and ``value in interval`` tests it.
        """
        if parameter not in ("lam", "threshold"):
            check_probability('a parameter other than "lam" or "threshold"', parameter)
        ends = self._ends("interval", parameter, level, kind, side)
        if parameter != "threshold" or ends[0] <= ends[1]:
            return _one_side(ends, level, side, (-math.inf, math.inf))
        # From a limit on one side of the data, the set runs on through infinity to the other.
        least, most = map(float, extremes(self.sample))
        whole = (most, least) if level > 0.5 else (-math.inf, math.inf)
        low, high = _one_side(ends, level, side, whole)
        return TwoRays((low, high)) if low > high else (low, high)

    def probability(
        self, value: float, level: float = 0.95, *, kind: str | None = None, side: str = "both"
    ) -> Probability:
        """Estimate P(X ≤ value), with an interval. The other arguments are those of `interval`.

        Returns
        -------
        estimate, low, high : float
            The estimate is this fit's, or the fiducial one if this fit has none.
        """
        check_number("the value", value)
        ends = self._ends("probability", float(value), level, kind, side)
        source = self if self.maxima else self.by(self._kind(kind).method)
        return Probability(
            float(source.distribution.cdf(value)), *_one_side(ends, level, side, (0.0, 1.0))
        )

    def goodness(self) -> "Goodness":
        """Test whether the data are lognormal, with or without a PRM.

        Returns
        -------
        statistic, p_value : float
            Anderson and Darling's A² at the fiducial estimate, and the share of samples simulated
            from that estimate which fit as badly. The same data always give the same p-value.

        Raises
        ------
        ValueError
            If there is no test, as for censoring that cannot be simulated.
        """
        from mcstudy.estimation.inference.goodness import goodness

        return goodness(self)

    def plot(self, return_periods: ArrayLike = (), level: float = 0.95) -> "Figure":
        """Draw the profile likelihood, the fitted law over the data, and a probability plot.

        A fit without an estimate shows the fiducial one.

        Parameters
        ----------
        return_periods
            The probability plot reaches to these, marks them, and gains an axis of return periods.
        level
            Of the fiducial band, which holds for each quantile on its own.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from mcstudy.estimation.presentation.plot.figure import fit_figure

        check_probability("level", level)
        periods = as_floats(return_periods).ravel().tolist()
        for period in periods:
            if not 1 < period < 1e15:
                raise InputError(f"a return period must be between 1 and 1e15, not {period:g}")
        return fit_figure([self], return_periods=periods, level=level)

    def by(self, name: str | None, resolution: float | None = None) -> "Fit":
        """The same data fitted by that built-in method, unless the threshold is known."""
        if name in (None, self.method) or self.procedure.threshold is not None:
            return self
        method = methods.BUILT_IN[str(name)]
        options = method.options.model_validate({"resolution": resolution or self.resolution})
        return Fit.of(method, options, self.sample[None])

    def _kind(self, kind: str | None) -> intervals.Kind:
        return intervals.KINDS[self._name(kind)]

    def _name(self, kind: str | None) -> str:
        """The kind of interval that is meant, if this fit can have it."""
        names = " or ".join(map(repr, intervals.KINDS))
        universal = next(name for name, other in intervals.KINDS.items() if other.method)
        advice = f'kind="{universal}" works on any fit'
        if (kind := self.procedure.interval if kind is None else kind) is None:
            raise InputError(f"{self.method} does not seek the PRM, and has no intervals; {advice}")
        if kind not in list(intervals.KINDS):
            raise InputError(f"kind must be {names}, not {kind!r}")
        if not intervals.KINDS[kind].method:
            self._require_estimate(f"; {advice}")
            if not self.procedure.seeks_prm:
                raise InputError(
                    f"{kind} intervals surround the PRM, which {self.method} does not seek"
                )
        return kind

    def _ends(
        self,
        question: str,
        argument: str | float,
        level: float,
        kind: str | None,
        side: str,
    ) -> tuple[float, float]:
        check_probability("level", level)
        if side not in SIDES:
            raise InputError(f"side must be one of {', '.join(SIDES)}, not {side!r}")
        # One limit is an end of the interval that has twice its chance of a miss.
        key = self._name(kind), level if side == "both" else max(abs(2 * level - 1), 1e-9)
        if key not in self._regions:
            lam, known = np.array([self.lam]), self.procedure.threshold
            basis = intervals.Basis(self.sample[None], lam, known, self.resolution)
            self._regions[key] = intervals.Regions(key[0], basis, key[1])
        low, high = getattr(self._regions[key], question)(argument)[:, 0].tolist()
        if low != low:
            reason = methods.BUILT_IN[self._kind(kind).method or self.method].failure
            raise InputError(f"this sample has no {key[0]} intervals: {reason}")
        return low, high

    @cached_property
    def _regions(self) -> dict[tuple[str, float], intervals.Region]:
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values for strict JSON, with None for what is not finite."""
        return summary.as_dict(self)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _require_estimate(self, advice: str = "") -> None:
        if not self.maxima:
            raise InputError(f"this fit has no estimate: its status is {self.status}{advice}")


def _one_side(
    ends: tuple[float, float], level: float, side: str, whole: tuple[float, float]
) -> tuple[float, float]:
    """The interval with only the end that was asked for; `whole` gives the other."""
    if side == "both":
        return ends
    limit = ends[0] if (side == "lower") == (level >= 0.5) else ends[1]
    return (limit, whole[1]) if side == "lower" else (whole[0], limit)


def check_probability(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must be a probability between 0 and 1, not {value!r}")


def check_number(name: str, value: Any) -> None:
    if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}")
