"""One fit's intervals: which kind it can have, one side or both, and the cautions on them."""

import math
from collections.abc import Iterator

from mcstudy.arrays import Floats
from mcstudy.cautions import Caution
from mcstudy.errors import InputError
from mcstudy.estimation import intervals, methods
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.inference.interval import Interval, Probability
from mcstudy.estimation.intervals.contract import Region, Target
from mcstudy.sample import extremes
from mcstudy.validation import check_number, check_probability

SIDES = ("both", "lower", "upper")
_WHOLE_LINE = (-math.inf, math.inf)
_TWO_RAYS = "The data allow a threshold on either side, or none (λ = 0)."


def interval(fit: Estimate, target: Target, level: float, kind: str | None, side: str) -> Interval:
    """Compute `Fit.interval`, and raise no warning."""
    if target not in ("lam", "threshold"):
        check_probability('a parameter other than "lam" or "threshold"', target)
    kind = kind_for(fit, kind)
    ends = _checked(fit, kind, _region(fit, kind, level, side).interval(target))
    whole = _WHOLE_LINE
    if target == "threshold" and ends[0] > ends[1] and level > 0.5:
        # From a limit on one side of the data, the set runs on through infinity to the other.
        least, most = map(float, extremes(fit.sample))
        whole = (most, least)
    ends = _one_side(ends, level, side, whole)
    return Interval(ends, tuple(_cautions(fit, kind, target, ends, side)))


def probability(
    fit: Estimate, value: float, level: float, kind: str | None, side: str
) -> Probability:
    """Compute `Fit.probability`, and raise no warning."""
    check_number("the value", value)
    kind = kind_for(fit, kind)
    ends = _checked(fit, kind, _region(fit, kind, level, side).probability(float(value)))
    source = fit if fit.maxima else fit.by(intervals.KINDS[kind].method)
    estimate = float(source.distribution.cdf(value))
    result = Probability(estimate, *_one_side(ends, level, side, (0.0, 1.0)))
    # Its limits are those of the quantile that lies at the value.
    result.cautions = tuple(kind_cautions(fit, kind, estimate))
    return result


def kind_for(fit: Estimate, kind: str | None) -> str:
    """Name the kind of interval that is meant, and refuse one that this fit cannot have."""
    advice = f'kind="{intervals.RECOMMENDED}" needs no PRM'
    if kind is None:
        kind = fit.procedure.interval
    if kind is None:
        raise InputError(f"{fit.method} does not seek the PRM, and has no intervals; {advice}")
    if kind not in list(intervals.KINDS):
        raise InputError(f"kind must be {' or '.join(map(repr, intervals.KINDS))}, not {kind!r}")
    surrounds_prm = intervals.KINDS[kind].method is None
    if surrounds_prm and not fit.maxima:
        raise InputError(f"this fit has no estimate: its status is {fit.status}; {advice}")
    if surrounds_prm and not fit.procedure.seeks_prm:
        raise InputError(f"{kind} intervals surround the PRM, which {fit.method} does not seek")
    return kind


def kind_cautions(fit: Estimate, kind: str, target: Target | None) -> Iterator[Caution]:
    """List what the data alone say of a kind's intervals, for one target or for any."""
    source = fit.by(intervals.KINDS[kind].method)
    for caution, applies in intervals.module(kind).cautions(source.basis, target):
        if applies[0]:
            yield caution


def _region(fit: Estimate, kind: str, level: float, side: str) -> Region:
    check_probability("level", level)
    if side not in SIDES:
        raise InputError(f"side must be one of {', '.join(SIDES)}, not {side!r}")
    if side != "both":  # One limit is an end of the interval that has twice its chance of a miss.
        level = max(abs(2 * level - 1), 1e-9)
    if (kind, level) not in fit.regions:
        fit.regions[kind, level] = intervals.Regions(kind, fit.basis, level)
    return fit.regions[kind, level]


def _checked(fit: Estimate, kind: str, ends: Floats) -> tuple[float, float]:
    low, high = ends[:, 0].tolist()
    if math.isnan(low):
        reason = methods.BUILT_IN[intervals.KINDS[kind].method or fit.method].failure
        raise InputError(f"this sample has no {kind} intervals: {reason}")
    return low, high


def _one_side(
    ends: tuple[float, float], level: float, side: str, whole: tuple[float, float]
) -> tuple[float, float]:
    """Keep only the end that was asked for; `whole` gives the other."""
    if side == "both":
        return ends
    limit = ends[0] if (side == "lower") == (level >= 0.5) else ends[1]
    return (limit, whole[1]) if side == "lower" else (whole[0], limit)


def _cautions(
    fit: Estimate, kind: str, target: Target, ends: tuple[float, float], side: str
) -> Iterator[Caution]:
    limits = {"both": ends, "lower": ends[:1], "upper": ends[1:]}[side]
    if any(map(math.isinf, limits)):
        yield intervals.module(kind).OPEN_SIDE
    yield from kind_cautions(fit, kind, target)
    if ends[0] > ends[1]:
        yield Caution("two_rays", _TWO_RAYS, kind=kind)
