"""Give the distribution function of the mean's pivot, given s.

With D = d/W, the mean has y = ȳ + D·(offset + E/√n) + D²/2. That has no closed form, so one of W
and E is integrated out by a rule: the one in which the other's probability changes more gently.
"""

from typing import NamedTuple

from mcstudy.kernels import Fields, Values, Vector
from mcstudy.kernels.elementary import exponentials
from mcstudy.kernels.fiducial.pivots import Question, Shape, inverse_chi, tabulated
from mcstudy.kernels.jit import inline, subroutine
from mcstudy.kernels.lanes import any_lane, fill, fma, least, most, sqrt
from mcstudy.kernels.normal import cdf

_NEGLIGIBLE = -23.0  # the logarithm of W's density, against that at its mode
# Where W moves the mean this many times as much as E does, in variance, the rule in E takes over.
_CROSSOVER = 2.0


class _Event(NamedTuple):
    """This is the event D·(offset + E/√n) + D²/2 ≤ d·pivot."""

    pivot: Vector
    d: Vector
    offset: Vector
    root_n: Vector
    freedom: Vector


@inline
def _over_w(event: _Event, sharpness: Vector) -> Vector:
    """Average Φ(√n·(pivot·W − offset − d/2W)) by the trapezoid rule in ln W, from the top down."""
    pivot, d, offset, root_n, freedom = event
    shift = offset * root_n
    step = 1.0 / sqrt(1.8 * freedom * (1.0 + sharpness) + shift * shift + 14.0)
    log_w = 6.8 / (sqrt(2.0 * freedom) + 2.0)
    w, ratio = exponentials(log_w)[0], exponentials(-step)[0]
    probability = mass = fill(d, 0.0)
    while True:
        log_weight = freedom * (log_w - 0.5 * (w - 1.0) * (w + 1.0))
        weight = exponentials(most(log_weight, 4.0 * _NEGLIGIBLE))[0]
        probability = fma(weight, cdf(root_n * (pivot * w - 0.5 * d / w) - shift), probability)
        mass += weight
        if not any_lane((log_w > 0.0) | (log_weight > _NEGLIGIBLE)):
            return probability / mass
        log_w, w = log_w - step, w * ratio


@inline
def _over_e(event: _Event, question: Question, table: Values | None) -> Vector:
    """Average P(D ≤ the quadratic's positive root) by Gauss–Hermite's rule in E, for pivot > 0."""
    pivot, d, offset, root_n, freedom = event
    rule: Fields = question.rule
    twice, per_root_n, per_d = 2.0 * most(pivot, 0.0) * d, 1.0 / root_n, 1.0 / d
    probability = fill(d, 0.0)
    for k in range(rule.shape[1]):
        linear = fma(per_root_n, rule[0, k], offset)
        root = (sqrt(fma(linear, linear, twice)) - linear) * per_d
        if table is not None:
            below = tabulated(root, table, question.centre, question.spread)
        else:
            below = inverse_chi(root, freedom)
        probability = fma(below, rule[1, k], probability)
    return probability


@subroutine
def mean_below(pivot: Vector, sign: float, d: Vector, shape: Shape, question: Question) -> Vector:
    """Return P((offset + E/√n)/W + sign·d/2W² ≤ pivot)."""
    pivot = least(most(sign * pivot, -1e100), 1e100)
    event = _Event(pivot, d, sign * shape.offset, shape.root_n, shape.freedom)
    sharpness = most(pivot * d, 0.0) * shape.root_n * shape.root_n / shape.freedom
    # The change is gradual, as a step between two rules would look like detail to be resolved.
    share = least(most(sharpness - _CROSSOVER, 0.0), 1.0)
    below = fill(d, 0.0)
    if any_lane(share < 1.0):
        below += (1.0 - share) * _over_w(event, least(sharpness, _CROSSOVER + 1.0))
    if any_lane(share > 0.0):
        below += share * _over_e(event, question, question.table)
    return below if sign > 0.0 else 1.0 - below
