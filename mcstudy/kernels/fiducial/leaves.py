"""A leaf is a working copy of a panel, which can be halved without reading the data again.

The probability that a target lies below a value, given s, can be almost a step in s. So leaves are
halved, by interpolation, wherever that matters.
"""

import math

from mcstudy.kernels import Fields, Indices, Values, Vector
from mcstudy.kernels.elementary import exponentials, log_near
from mcstudy.kernels.fiducial import DENSITY, MEAN, SD, Nodes, Panels
from mcstudy.kernels.fiducial.mean import mean_below
from mcstudy.kernels.fiducial.panels import MASS, SHARE, START, STOP, halve, integrate, positions
from mcstudy.kernels.fiducial.pivots import Question, inverse_chi, noncentral, shape_of, tabulated
from mcstudy.kernels.jit import inline, subroutine
from mcstudy.kernels.lanes import load, sqrt, store, where

# A leaf has a panel's fields, followed by these: |s|, e⁻ˢ, 1 − e⁻ˢ, sign/d, and its span.
_S, _DECAY, _RISE, _PER_D, _SPAN = range(6, 11)
_START, _STOP, _SIGN = range(3)  # the lanes of the span
LEAF_FIELDS = 11
MOST_LEAVES = 1000


@subroutine
def _prepare(leaf: Fields, start: float, stop: float) -> None:
    """Work out what a leaf's nodes have in common for every trial value."""
    sign, s = positions(start, stop)
    decay, fall = exponentials(-s)
    leaf[_SPAN, _START], leaf[_SPAN, _STOP], leaf[_SPAN, _SIGN] = start, stop, sign
    store(leaf, _S, s)
    store(leaf, _DECAY, decay)
    store(leaf, _RISE, -fall)
    store(leaf, _PER_D, sign / (s * load(leaf, SD)))


@subroutine
def make_leaves(live: Indices, panels: Panels, nodes: Nodes, least: float, leaves: Nodes) -> int:
    """Make a leaf of each panel that holds more than `least`, and return their number."""
    count = 0
    for k in live:
        if panels[k, MASS] * panels[k, SHARE] > least:
            for field in range(nodes.shape[1]):
                store(leaves[count], field, load(nodes[k], field))
            store(leaves[count], DENSITY, load(nodes[k], DENSITY) * panels[k, SHARE])
            _prepare(leaves[count], panels[k, START], panels[k, STOP])
            count += 1
    return count


@inline
def _split(leaf: Fields, other: Fields, fields: int) -> None:
    """Keep the lower half of a leaf in its place, and put the upper half in `other`."""
    store(leaf, DENSITY, 0.5 * load(leaf, DENSITY))
    halve(leaf, leaf, other, fields)
    start, stop = leaf[_SPAN, _START], leaf[_SPAN, _STOP]
    _prepare(leaf, start, 0.5 * (start + stop))
    _prepare(other, 0.5 * (start + stop), stop)


@inline
def _pivot_below(
    pivot: Vector, leaf: Fields, question: Question, table: Values | None, rule: Fields | None
) -> Vector:
    """Return the pivot's distribution function at each node of a leaf.

    The table and the rule are arguments so that the tests on them are decided when compiling.
    """
    if rule is not None:
        d = load(leaf, _S) * load(leaf, SD)
        return mean_below(pivot, leaf[_SPAN, _SIGN], d, shape_of(leaf, question), question)
    if table is not None:
        return tabulated(pivot, table, question.centre, question.spread)
    freedom, root_n, offset = shape_of(leaf, question)
    if question.of_lam:
        return inverse_chi(pivot, freedom)
    root_n = root_n / sqrt(1.0 + question.noise * root_n * root_n)
    return noncentral(pivot * root_n, (question.centre + offset) * root_n, freedom)


@inline
def _below(leaf: Fields, question: Question, value: float, anchor: float) -> Vector:
    """Return P(target ≤ value | s). A value of x is given as r − anchor, with anchor 0 or 1.

    The pivot is λ/(sign·d) for λ, and sign·(y − ȳ)/d for the value whose logarithm is y.
    """
    sign, s = leaf[_SPAN, _SIGN], load(leaf, _S)
    if question.of_lam:
        pivot = value * load(leaf, _PER_D)
    else:
        r, rest = value + anchor, (1.0 - anchor) - value
        r, rest = (r, rest) if sign > 0.0 else (rest, r)
        g = load(leaf, _DECAY) + r * load(leaf, _RISE)  # (1 + c·r)/eˢ
        ln = -s  # at r = 0, where g may underflow
        if r != 0.0:
            ln = where(g > 0.0, log_near(g, -rest * load(leaf, _RISE)), -math.inf)
        pivot = (ln + s * (1.0 - load(leaf, MEAN))) * load(leaf, _PER_D)
    below = _pivot_below(pivot, leaf, question, question.table, question.rule)
    return 1.0 - below if question.of_lam and sign < 0.0 else below


@subroutine
def tail_of(
    leaves: Nodes,
    count: int,
    fields: int,
    question: Question,
    value: float,
    anchor: float,
    upper: float,
    tolerance: float,
) -> tuple[float, int]:
    """Return the probability below `value` (above, if `upper` is 1) and the new leaf count."""
    probability, k = 0.0, 0
    while k < count:
        leaf = leaves[k]
        part = abs(upper - _below(leaf, question, value, anchor)) * load(leaf, DENSITY)
        mass, error = integrate(part)
        # Far from the root, a rough answer says as much.
        if error > tolerance and error > 1e-6 * probability and count < MOST_LEAVES:
            _split(leaf, leaves[count], fields)
            count += 1
        else:
            probability += mass
            k += 1
    return probability, count
