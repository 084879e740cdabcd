"""The limits of a batch with their cautions, kept for the fits that each take a row of them."""

from mcstudy.arrays import Floats
from mcstudy.estimation import intervals
from mcstudy.estimation.inference import checks, questions
from mcstudy.estimation.intervals.contract import Basis, FlaggedCaution, Target


class BatchLimits:
    """The limits of one kind, level and side, in the shape (2, samples). Each is computed once."""

    def __init__(self, kind: str, basis: Basis, level: float, side: str) -> None:
        self._kind, self._basis, self._level, self._side = kind, basis, level, side
        self._region = intervals.Regions(kind, basis, questions.two_sided_level(level, side))
        self._by_target: dict[Target, tuple[Floats, list[FlaggedCaution]]] = {}
        self._by_value: dict[float, Floats] = {}

    def of_target(self, target: Target) -> tuple[Floats, list[FlaggedCaution]]:
        """Give the limits for a target, and the cautions on them."""
        if target not in self._by_target:
            basis, side = self._basis, self._side
            both = self._region.interval(target)
            ends = questions.sided(both, basis.samples, target, self._level, side)
            found = list(checks.of_limits(self._kind, basis, target, ends, side))
            self._by_target[target] = ends, found
        return self._by_target[target]

    def of_probability(self, value: float) -> Floats:
        """Give the limits for P(X ≤ value)."""
        if value not in self._by_value:
            both = self._region.probability(value)
            self._by_value[value] = questions.one_side(both, self._level, self._side, (0.0, 1.0))
        return self._by_value[value]
