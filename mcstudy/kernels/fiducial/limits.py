"""Fiducial limits for λ and quantiles are roots of a mixture over s of a pivot's distribution.

Given s, the pivot is λ/(sign·d) for λ, and sign·(y − ȳ)/d for the quantile whose logarithm is y.
Its distribution function can be almost a step in s, so panels are halved wherever that matters.
"""

import math
from typing import NamedTuple

from mcstudy.kernels import Fields, Indices, Values, Vector
from mcstudy.kernels.elementary import exponentials, log_near
from mcstudy.kernels.fiducial import DENSITY, FREEDOM, MEAN, OFFSET, ROOT_N, SD, Nodes, Panels
from mcstudy.kernels.fiducial.panels import SHARE, START, STOP, halves, integrate, positions
from mcstudy.kernels.fiducial.pivots import inverse_chi, noncentral, tabulated
from mcstudy.kernels.jit import inline, kernel, subroutine
from mcstudy.kernels.lanes import load, most, store, where

# A leaf is a panel's nodes, followed by these: |s|, e⁻ˢ, 1 − e⁻ˢ, sign/d, and its ends and sign.
_S, _DECAY, _RISE, _PER_D, _SPAN = range(6, 11)
LEAF_FIELDS = 11
MOST_LEAVES = 1000
_LARGEST = 709.0  # the logarithm of a limit that is still a float


class Question(NamedTuple):
    """A question names the parameter whose limits are sought, and the law of its pivot."""

    of_lam: bool  # or of a quantile
    table: Values | None  # of the pivot's distribution function; None for censored samples
    centre: float  # 1 for λ, and a quantile's normal score
    spread: float


@inline
def _prepare_leaf(leaf: Fields, start: float, stop: float) -> None:
    """Work out what a leaf's nodes have in common for every trial value."""
    sign, s = positions(start, stop)
    decay, fall = exponentials(-s)
    leaf[_SPAN, 0], leaf[_SPAN, 1], leaf[_SPAN, 2] = start, stop, sign
    store(leaf, _S, s)
    store(leaf, _DECAY, decay)
    store(leaf, _RISE, -fall)
    store(leaf, _PER_D, sign / (s * load(leaf, SD)))


@inline
def _pivot_below(pivot: Vector, leaf: Fields, question: Question, table: Values | None) -> Vector:
    """Return the pivot's distribution function at each node of a leaf."""
    if table is not None:  # decided when compiling, as the table is an argument
        return tabulated(pivot, table, question.centre, question.spread)
    freedom, root_n = most(load(leaf, FREEDOM), 0.5), most(load(leaf, ROOT_N), 0.1)
    if question.of_lam:
        return inverse_chi(pivot, freedom)
    return noncentral(pivot * root_n, (question.centre + load(leaf, OFFSET)) * root_n, freedom)


@inline
def _below(leaf: Fields, question: Question, value: float, anchor: float) -> Vector:
    """Return P(parameter ≤ value | s). A quantile's value is r − anchor, with anchor 0 or 1."""
    sign, s = leaf[_SPAN, 2], load(leaf, _S)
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
    below = _pivot_below(pivot, leaf, question, question.table)
    return 1.0 - below if question.of_lam and sign < 0.0 else below


@subroutine
def _make_leaves(live: Indices, panels: Panels, nodes: Nodes, least: float, leaves: Nodes) -> int:
    """Make a leaf of each panel that could hold more than `least`, and return their number."""
    count = 0
    for k in live:
        if panels[k, SHARE] > least:
            for field in range(nodes.shape[1]):
                store(leaves[count], field, load(nodes[k], field))
            store(leaves[count], DENSITY, load(nodes[k], DENSITY) * panels[k, SHARE])
            _prepare_leaf(leaves[count], panels[k, START], panels[k, STOP])
            count += 1
    return count


@subroutine
def _tail(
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
        rough = error > tolerance and error > 1e-6 * probability
        if not rough or count == MOST_LEAVES:
            probability, k = probability + mass, k + 1
            continue
        for field in range(fields):
            lower, higher = halves(leaf[field])
            share = 0.5 if field == DENSITY else 1.0
            store(leaf, field, lower * share)
            store(leaves[count], field, higher * share)
        start, stop = leaf[_SPAN, 0], leaf[_SPAN, 1]
        step = 0.5 * (stop - start)
        for half in range(2):
            target = leaves[count] if half else leaf
            _prepare_leaf(target, start + half * step, stop - step + half * step)
        count += 1
    return probability, count


@kernel
def solve(
    live: Indices,
    starts: Indices,
    panels: Panels,
    nodes: Nodes,
    question: Question,
    tail: float,
    frames: Fields,
    leaves: Nodes,
    ends: Fields,
) -> None:
    """Find the values that leave `tail` below them and above them, by the secant method.

    `frames` has the rows anchor and unit. The search runs in ξ = asinh(value/unit), and `ends`
    brings a guess of ξ for each end. It gets the values, or ±inf beyond the range of a float.
    """
    goal = math.sqrt(-2.0 * math.log(tail))  # on this scale, a normal tail is almost a line
    finest = 2e-4 * tail * (1.01 - 2.0 * tail)
    fields = nodes.shape[1]
    for row in range(starts.size - 1):
        anchor = frames[0, row]
        log_half_unit = math.log(0.5 * frames[1, row])
        largest_xi = _LARGEST - log_half_unit
        first_slope = max(2.0 * goal - 2.0, 0.5) / max(ends[1, row] - ends[0, row], 1e-12)
        for end in range(2):
            own = live[starts[row] : starts[row + 1]]
            count = _make_leaves(own, panels, nodes, 1e-3 * finest, leaves)
            upper, outward = float(end), 2.0 * end - 1.0
            low, high = -math.inf, math.inf
            xi, slope = min(max(ends[end, row], -largest_xi), largest_xi), first_slope
            last = last_miss = 0.0
            for iteration in range(200):
                value = math.exp(log_half_unit + xi) - math.exp(log_half_unit - xi)
                tolerance = finest / max(1.0, 0.3 * abs(xi))
                p, count = _tail(leaves, count, fields, question, value, anchor, upper, tolerance)
                p = min(max(p, 1e-300), 1.0)
                miss = outward * (math.sqrt(-2.0 * math.log(p)) - goal)
                low, high = (low, xi) if miss > 0.0 else (xi, high)
                if iteration:  # on a plateau, the steps grow fourfold until there is a bracket
                    slope = (miss - last_miss) / (xi - last)
                    if high - low == math.inf:
                        slope = max(slope, 0.25 * abs(miss / (xi - last)))
                step = -miss / slope
                close = abs(miss) < 5.0 * finest / tail and abs(step) < 3e-3
                converged = abs(miss) < 1e-9 or high - low < 1e-13 * abs(xi)
                out_of_range = low >= largest_xi or high <= -largest_xi
                if converged or out_of_range:
                    break
                stalled = iteration > 3 and abs(miss) > 0.5 * abs(last_miss)
                last, last_miss = xi, miss
                if high - low < math.inf and (stalled or not low < xi + step < high):
                    xi = 0.5 * (low + high)
                else:
                    xi = min(max(xi + step, -largest_xi), largest_xi)
                    if iteration and close:
                        break
            value = math.exp(log_half_unit + xi) - math.exp(log_half_unit - xi)
            ends[end, row] = value if abs(xi) < largest_xi else xi * math.inf


@kernel
def tail_below(
    live: Indices,
    panels: Panels,
    nodes: Nodes,
    question: Question,
    value: float,
    anchor: float,
    tolerance: float,
    leaves: Nodes,
) -> float:
    """One sample's probability that the parameter is at most `value`."""
    count = _make_leaves(live, panels, nodes, 1e-3 * tolerance, leaves)
    return _tail(leaves, count, nodes.shape[1], question, value, anchor, 0.0, tolerance)[0]
