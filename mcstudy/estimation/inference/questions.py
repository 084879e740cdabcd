"""What the target, kind, level and side of an interval mean, for one sample or for a batch."""

import math

import numpy as np

from mcstudy.arrays import Flags, Floats
from mcstudy.errors import InputError
from mcstudy.estimation import intervals
from mcstudy.estimation.intervals.contract import Target
from mcstudy.estimation.methods.contract import Method
from mcstudy.sample import Sample, extremes
from mcstudy.validation import check_probability

SIDES = ("both", "lower", "upper")
NEEDS_NO_PRM = f'kind="{intervals.RECOMMENDED}" needs no PRM'

_NAMED_TARGETS = ("lam", "threshold", "mean", "next")
_TARGETS_OF_ONE_KIND = ("mean", "next")  # only the recommended kind has intervals for these


def check_target(target: Target) -> None:
    """Refuse anything but the name of a target or the probability of a quantile."""
    if not (isinstance(target, str) and target in _NAMED_TARGETS):
        check_probability('a parameter other than "lam", "threshold", "mean" or "next"', target)


def check_kind(kind: str) -> None:
    """Refuse anything but the name of a kind of interval."""
    if kind not in list(intervals.KINDS):
        raise InputError(f"kind must be {' or '.join(map(repr, intervals.KINDS))}, not {kind!r}")


def choose_kind(method: Method, kind: str | None, target: Target | None = None) -> str:
    """Name the kind of interval that is meant, and refuse one that the method never has."""
    has_one_kind = target in _TARGETS_OF_ONE_KIND
    if kind is None:
        kind = intervals.RECOMMENDED if has_one_kind else method.interval
    if kind is None:
        raise InputError(
            f"{method.name} does not seek the PRM, and has no intervals; {NEEDS_NO_PRM}"
        )
    check_kind(kind)
    if has_one_kind and kind != intervals.RECOMMENDED:
        raise InputError(f'{target!r} has no {kind} interval; use kind="{intervals.RECOMMENDED}"')
    if intervals.KINDS[kind].needs_prm and not method.seeks_prm:
        raise InputError(f"{kind} intervals surround the PRM, which {method.name} does not seek")
    return kind


def two_sided_level(level: float, side: str) -> float:
    """Give the level of the equal-tailed interval whose ends are the limits that are asked for."""
    check_probability("level", level)
    if side not in SIDES:
        raise InputError(f"side must be one of {', '.join(SIDES)}, not {side!r}")
    if side == "both":
        return level
    # One limit is an end of the interval that has twice its chance of a miss.
    return max(abs(2 * level - 1), 1e-9)


def sided(ends: Floats, samples: Sample, target: Target, level: float, side: str) -> Floats:
    """Give a batch's limits for a target, from its intervals at the `two_sided_level`."""
    kept = one_side(ends, level, side, (-math.inf, math.inf))
    if side != "both" and target == "threshold" and level > 0.5:
        # From a limit on one side of the data, the set runs on through infinity to the other.
        least, most = extremes(samples)
        two_rays = ends[0] > ends[1]
        return np.where(two_rays, one_side(ends, level, side, (most, least)), kept)
    return kept


def one_side(
    ends: Floats, level: float, side: str, whole: tuple[float, float] | tuple[Floats, Floats]
) -> Floats:
    """Keep only the ends that were asked for; `whole` gives the others. NaN stays at both ends."""
    if side == "both":
        return ends
    limit = ends[0] if (side == "lower") == (level >= 0.5) else ends[1]
    if side == "lower":
        return np.array([limit, np.where(np.isnan(limit), np.nan, whole[1])])
    return np.array([np.where(np.isnan(limit), np.nan, whole[0]), limit])


def threshold_misses(ends: Floats, side: Floats, true_side: float, true: float) -> Flags:
    """Tell whether the true threshold comes before each set, and whether after.

    The order is that of 1/(min − threshold): the upper bounds (side −1), the normal law (0), then
    the lower bounds (1). Two rays run from the first to the last; an interval is on one `side`.
    """
    low, high = ends
    first, last = np.where(low > high, [[-1], [1]], side)
    before = np.where(true_side == first, true < low, true_side < first)
    after = np.where(true_side == last, true > high, true_side > last)
    return np.array([before, after])
