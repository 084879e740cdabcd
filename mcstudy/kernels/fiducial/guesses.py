"""Guess a target's limits as its extremes on a circle in two normal scores: of s and of the pivot.

The lanes hold points of that circle, and its centre.
"""

import numpy as np
from numba import types

from mcstudy.kernels import Fields, Vector
from mcstudy.kernels.elementary import exponentials
from mcstudy.kernels.fiducial import MEAN, POSITION, SD
from mcstudy.kernels.fiducial.pivots import Question, shape_of
from mcstudy.kernels.jit import inline
from mcstudy.kernels.lanes import (
    WIDTH,
    fill,
    lane,
    least,
    least_across,
    load,
    look_up,
    most,
    sqrt,
    store,
    where,
)
from mcstudy.kernels.tracing import formula, kind_of

_ANGLES = np.linspace(-0.5 * np.pi, 0.5 * np.pi, 5)
SCORES = np.sin(_ANGLES)  # of s, in radii
MIDDLE = SCORES.size // 2
# For each lane, which score of s it has, and the pivot's score. The first lane is the centre.
_PLACE, _ACROSS = np.full(WIDTH, float(MIDDLE)), np.zeros(WIDTH)
_PLACE[1:11] = np.tile(np.arange(SCORES.size), 2)
_ACROSS[1:11] = np.outer([-1.0, 1.0], np.cos(_ANGLES)).ravel()


@formula
def _values(points: Fields, question: Question, radius: float, anchor: float) -> Vector:
    """Return the target at each point, as λ or as r − anchor."""
    position, spread = load(points, POSITION), load(points, SD)
    s, sign = most(abs(position), 1e-30), where(position < 0.0, fill(points, -1.0), 1.0)
    freedom, root_n, offset = shape_of(points, question)
    # The pivot is (centre + E/√n)/W + skew/W², with E and ln W taken to be normal.
    if kind_of(question.rule) == types.none:
        centre, skew = question.centre + where(question.of_lam, fill(s, 0.0), offset), 0.0
    else:
        centre, skew = offset, 0.5 * position * spread
    of_e = where(question.of_lam, fill(s, 0.0), question.noise + 1.0 / (root_n * root_n))
    of_w, slope = 0.5 / freedom, centre + 2.0 * skew  # two variances, and the slope in −ln W
    score = radius * load(_ACROSS, 0) / sqrt(of_e + slope * slope * of_w)
    per_w = exponentials((score * slope + 2.0 / 3.0) * of_w)[0]
    pivot = (centre + score * of_e + skew * per_w) * per_w
    y = s * (load(points, MEAN) + sign * spread * pivot)
    r = exponentials(least(y, 600.0))[1] / exponentials(least(s, 600.0))[1]
    value = where(position < 0.0, (1.0 - anchor) - r, r - anchor)
    return where(question.of_lam, position * spread * pivot, value)


@inline
def guess(
    places: Fields, question: Question, radius: float, anchor: float, points: Fields
) -> tuple[float, float, float]:
    """Return the target's least, central and greatest value.

    `places` has one sample's fields at the `SCORES`, and `points` is room for a vector of each.
    """
    fields = places.shape[1]
    for field in range(fields):
        store(points, field, look_up(places, load(_PLACE, 0) * fields, field))
    values = _values(points, question, radius, anchor)
    return lane(least_across(values), 0), lane(values, 0), -lane(least_across(-values), 0)
