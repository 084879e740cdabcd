"""The tuples in which users get intervals."""

from typing import Any, NamedTuple, Self

from mcstudy.cautions import Caution


class Interval(tuple[float, float]):
    """A confidence interval: the pair ``(low, high)``, where ``value in interval`` tests a value.

    If `low` lies above `high`, the set is the two rays outside them. Only a threshold's can be.

    Attributes
    ----------
    low, high : float
        The ends. An open one is infinite.
    two_rays : bool
        Whether the set is what lies above `low` or below `high`.
    cautions : tuple of Caution
        What to know before you quote it.

    Examples
    --------
    >>> 140 in Interval((-71.5, 151.5))
    True
    >>> Interval((9.0, 2.0))
    (-inf, 2.0] or [9.0, inf)
    """

    cautions: tuple[Caution, ...]

    def __new__(cls, ends: tuple[float, float], cautions: tuple[Caution, ...] = ()) -> Self:
        interval = super().__new__(cls, ends)
        interval.cautions = cautions
        return interval

    @property
    def low(self) -> float:
        return self[0]

    @property
    def high(self) -> float:
        return self[1]

    @property
    def two_rays(self) -> bool:
        return self.low > self.high

    def __contains__(self, value: Any) -> bool:
        if self.two_rays:
            return bool(value >= self.low or value <= self.high)
        return bool(self.low <= value <= self.high)

    def __repr__(self) -> str:
        if self.two_rays:
            return f"(-inf, {self.high!r}] or [{self.low!r}, inf)"
        return super().__repr__()


class _ProbabilityFields(NamedTuple):
    estimate: float
    low: float
    high: float


class Probability(_ProbabilityFields):
    """An estimate of P(X ≤ value) with its interval: the triple ``(estimate, low, high)``.

    Attributes
    ----------
    estimate, low, high : float
        The estimate, and the ends of its interval.
    interval : Interval
        The two ends as an interval. ``value in probability`` tests it too.
    cautions : tuple of Caution
        Those of the interval.
    """

    cautions: tuple[Caution, ...] = ()

    @property
    def interval(self) -> Interval:
        return Interval((self.low, self.high), self.cautions)

    def __contains__(self, value: Any) -> bool:
        return value in self.interval
