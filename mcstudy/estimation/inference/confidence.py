"""One fit's intervals: which kind it can have, and the cautions on them."""

import math
from collections.abc import Iterator

from mcstudy.arrays import Floats
from mcstudy.cautions import Caution
from mcstudy.errors import InputError
from mcstudy.estimation import intervals, methods
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.inference.interval import Interval, Probability
from mcstudy.estimation.inference.questions import (
    NEEDS_NO_PRM,
    check_target,
    choose_kind,
    limits,
    one_side,
    two_sided_level,
)
from mcstudy.estimation.intervals.contract import Region, Target
from mcstudy.validation import check_number

_TWO_RAYS = "The data allow a threshold on either side, or none (λ = 0)."


def interval(fit: Estimate, target: Target, level: float, kind: str | None, side: str) -> Interval:
    """Compute `Fit.interval`, and raise no warning."""
    check_target(target)
    kind = kind_for(fit, kind, target)
    region = _region(fit, kind, level, side)
    ends = _checked(fit, kind, limits(region, fit.basis.samples, target, level, side))
    return Interval(ends, tuple(_cautions(fit, kind, target, ends, side)))


def probability(
    fit: Estimate, value: float, level: float, kind: str | None, side: str
) -> Probability:
    """Compute `Fit.probability`, and raise no warning."""
    check_number("the value", value)
    kind = kind_for(fit, kind)
    both = _region(fit, kind, level, side).probability(float(value))
    ends = _checked(fit, kind, one_side(both, level, side, (0.0, 1.0)))
    source = fit if fit.maxima else fit.by(intervals.KINDS[kind].method)
    estimate = float(source.distribution.cdf(value))
    result = Probability(estimate, *ends)
    # Its limits are those of the quantile that lies at the value.
    result.cautions = tuple(kind_cautions(fit, kind, estimate))
    return result


def kind_for(fit: Estimate, kind: str | None, target: Target | None = None) -> str:
    """Name the kind of interval that is meant, and refuse one that this fit cannot have."""
    kind = choose_kind(fit.procedure, kind, target)
    if intervals.KINDS[kind].method is None and not fit.maxima:
        raise InputError(f"this fit has no estimate: its status is {fit.status}; {NEEDS_NO_PRM}")
    return kind


def kind_cautions(fit: Estimate, kind: str, target: Target | None) -> Iterator[Caution]:
    """List what the data alone say of a kind's intervals, for one target or for any."""
    source = fit.by(intervals.KINDS[kind].method)
    for caution, applies in intervals.module(kind).cautions(source.basis, target):
        if applies[0]:
            yield caution


def _region(fit: Estimate, kind: str, level: float, side: str) -> Region:
    level = two_sided_level(level, side)
    if (kind, level) not in fit.regions:
        fit.regions[kind, level] = intervals.Regions(kind, fit.basis, level)
    return fit.regions[kind, level]


def _checked(fit: Estimate, kind: str, ends: Floats) -> tuple[float, float]:
    low, high = ends[:, 0].tolist()
    if math.isnan(low):
        reason = methods.BUILT_IN[intervals.KINDS[kind].method or fit.method].failure
        raise InputError(f"this sample has no {kind} intervals: {reason}")
    return low, high


def _cautions(
    fit: Estimate, kind: str, target: Target, ends: tuple[float, float], side: str
) -> Iterator[Caution]:
    asked = {"both": ends, "lower": ends[:1], "upper": ends[1:]}[side]
    if any(map(math.isinf, asked)):
        yield intervals.module(kind).OPEN_SIDE
    yield from kind_cautions(fit, kind, target)
    if ends[0] > ends[1]:
        yield Caution("two_rays", _TWO_RAYS, kind=kind)
