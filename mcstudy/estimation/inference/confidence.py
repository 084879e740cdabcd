"""One fit's intervals: which kind it can have, and the cautions on them."""

import math

from mcstudy.arrays import Floats
from mcstudy.errors import InputError
from mcstudy.estimation import intervals, methods
from mcstudy.estimation.inference.cautions import with_advice
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.inference.interval import Interval, Probability
from mcstudy.estimation.inference.limits import BatchLimits
from mcstudy.estimation.inference.questions import (
    NEEDS_NO_PRM,
    check_target,
    choose_kind,
    two_sided_level,
)
from mcstudy.estimation.intervals.contract import Target
from mcstudy.validation import check_number


def interval(fit: Estimate, target: Target, level: float, kind: str | None, side: str) -> Interval:
    """Compute `Fit.interval`, and raise no warning."""
    check_target(target)
    kind = kind_for(fit, kind, target)
    limits, row = _limits(fit, kind, level, side)
    ends, found = limits.of_target(target)
    own = _checked(fit, kind, ends[:, row])
    return Interval(own, tuple(with_advice(fit, each) for each, applies in found if applies[row]))


def probability(
    fit: Estimate, value: float, level: float, kind: str | None, side: str
) -> Probability:
    """Compute `Fit.probability`, and raise no warning."""
    check_number("the value", value)
    kind = kind_for(fit, kind)
    limits, row = _limits(fit, kind, level, side)
    ends = _checked(fit, kind, limits.of_probability(float(value))[:, row])
    source = fit if fit.maxima else fit.by(intervals.KINDS[kind].method)
    estimate = float(source.distribution.cdf(value))
    result = Probability(estimate, *ends)
    # Its limits are those of the quantile that lies at the value.
    found = intervals.module(kind).cautions(fit.basis, estimate)
    result.cautions = tuple(caution for caution, applies in found if applies[0])
    return result


def kind_for(fit: Estimate, kind: str | None, target: Target | None = None) -> str:
    """Name the kind of interval that is meant, and refuse one that this fit cannot have."""
    kind = choose_kind(fit.procedure, kind, target)
    if intervals.KINDS[kind].needs_prm and not fit.maxima:
        raise InputError(f"this fit has no estimate: its status is {fit.status}; {NEEDS_NO_PRM}")
    return kind


def _limits(fit: Estimate, kind: str, level: float, side: str) -> tuple[BatchLimits, int]:
    two_sided_level(level, side)  # refuses what could not be a key
    if (kind, level, side) not in fit.limits:
        fit.limits[kind, level, side] = BatchLimits(kind, fit.basis, level, side), 0
    return fit.limits[kind, level, side]


def _checked(fit: Estimate, kind: str, ends: Floats) -> tuple[float, float]:
    low, high = ends.tolist()
    if math.isnan(low):
        reason = methods.BUILT_IN[intervals.KINDS[kind].method or fit.method].failure
        raise InputError(f"this sample has no {kind} intervals: {reason}")
    return low, high
