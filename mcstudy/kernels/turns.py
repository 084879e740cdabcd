"""Search the profile of a censored sample for its turning points. See docs/censored.md.

The nodes wait on a stack, the leftmost on top. The cell between the last node taken and the next
is cut by a vector of new nodes for as long as it holds a turning point or may hide one.
"""

import math

import numpy as np

from mcstudy.kernels import Flags, Indices, Packed, Table, Values
from mcstudy.kernels.censored import (
    FARTHEST,
    NEAREST,
    Units,
    axis_at,
    describe,
    maximise,
    pad_of,
    units_of,
)
from mcstudy.kernels.distinct import HIGH, LOW
from mcstudy.kernels.jit import inline, kernel, spliced
from mcstudy.kernels.lanes import (
    WIDTH,
    any_lane,
    fill,
    lane,
    least,
    least_across,
    load,
    store,
    where,
)

# The rows of the stack. MEAN and LAM are those of y/s + (s < 0), which is smooth through s = 0.
# PARENT is the width of the cell that was last cut to the node's left.
S, VALUE, SLOPE, MEAN, LAM, PARENT = range(6)
STACK_SHAPE = (6, 4096)

_HALF_GRID = np.append(2.2 * np.sinh(0.18 * np.arange(1, 21)), [80.0, 200.0, FARTHEST])
_GRID = np.concatenate([_HALF_GRID[::-1], [NEAREST, NEAREST], -_HALF_GRID])
# How far before an edge its nodes lie. The last is just past it.
_APPROACH = np.array([0.4, 0.15, 0.04, 6e-3, 4e-4, 1e-5, 1e-8, -1e-14])
_MOST_EDGES, _EDGE_BUDGET = 64, 1 << 15  # on each side: edges, and edges times bounds
# New nodes from right to left: as shares of a cell, or of the way from a guess to the cell's ends.
_EVEN = np.arange(WIDTH, 0.0, -1) / (WIDTH + 1)
_AROUND = np.concatenate([0.5 / 4.0 ** np.arange(8), -0.5 / 4.0 ** np.arange(7, -1, -1)])


@spliced
def _first_nodes(units: Units, s: Values) -> int:
    """The grid, and nodes that close in on each *edge*, where the threshold passes a bound."""
    top = _GRID.size
    for i in range(top):
        s[i] = _GRID[i]
    for sign in (1.0, -1.0):
        passed = 0.0
        for _ in range(min(max(_EDGE_BUDGET // (units.end - units.middle + 1), 2), _MOST_EDGES)):
            nearest = math.inf
            for i in range(units.middle, units.end):
                pad = pad_of(units.table, i, units.half)
                if sign > 0.0:
                    distance = (units.a - units.table[LOW, i]) + (units.a_pad + pad)
                else:
                    distance = (units.table[HIGH, i] - units.b) + (pad - units.b_pad)
                nearest = distance if passed < distance < nearest else nearest
            if nearest == math.inf:
                break
            passed, edge = nearest, min(math.log1p(units.extent / nearest), FARTHEST)
            for before in _APPROACH:
                node = sign * max(edge - before * (min(edge, 1.0) if before > 0 else edge), NEAREST)
                at = top
                while at and s[at - 1] < node:
                    s[at] = s[at - 1]
                    at -= 1
                s[at], top = node, top + 1
    while top % WIDTH:
        s[top], top = s[top - 1], top + 1
    return top


@inline
def _node(stack: Table, i: int) -> tuple[float, ...]:
    return stack[S, i], stack[VALUE, i], stack[SLOPE, i], stack[MEAN, i], stack[LAM, i]


@spliced
def _search(
    units: Units,
    direction: float,
    margin: float,
    stack: Table,
    work: Packed,
    out: Table,
    count: int,
) -> tuple[int, bool]:
    top, waiting, sure = 0, _first_nodes(units, stack[S]), True
    left = right = (0.0, 0.0, 0.0, math.nan, math.nan)
    width, highest = math.inf, -math.inf
    while waiting or top:
        if waiting:  # 1. Evaluate new nodes, starting from the line between the cell's ends.
            s = load(stack[S, top:], 0)
            s = where(abs(s) < NEAREST, NEAREST, s)
            share = (s - left[S]) / width
            mean = (left[MEAN] + share * (right[MEAN] - left[MEAN])) * s - least(s, 0.0)
            lam = (left[LAM] + share * (right[LAM] - left[LAM])) * s
            best = maximise(units, axis_at(units, s), s, mean, lam, 1e-4, work)
            sure &= not any_lane(~(best.value == best.value))
            for field, values in enumerate(
                (
                    s,
                    best.value,
                    best.slope,
                    (best.mean + least(s, 0.0)) / s,
                    best.lam / s,
                    fill(s, width),
                )
            ):
                store(stack[field, top:], 0, values)
            highest = max(highest, -lane(least_across(least(-best.value, math.inf)), 0))
            top, waiting = top + WIDTH, waiting - WIDTH
            continue
        # 2. Pass over nodes without a clear slope, and over cells that hide nothing.
        right = _node(stack, top - 1)
        if right[SLOPE] == 0.0 or left[SLOPE] == 0.0 or right[S] <= left[S]:
            left, top = right if left[SLOPE] == 0.0 else left, top - 1
            continue
        width, g0, g1 = right[S] - left[S], direction * left[SLOPE], direction * right[SLOPE]
        # The slope of the cubic through both nodes is g0·(1 − t) + g1·t + bulge·t·(1 − t).
        bulge = 6.0 * (direction * (right[VALUE] - left[VALUE]) / width - 0.5 * (g0 + g1))
        if abs(bulge) * width < 1e-12 * (100.0 + abs(left[VALUE])):
            bulge = 0.0
        turns = g0 > 0.0 > g1
        if max(left[VALUE], right[VALUE]) + width * min(abs(g0), abs(g1)) < highest - margin:
            turns = cut = False
        elif turns:
            cut = width > 1e-5 * min(abs(left[S]) + 1e-3, 1.0) or (g0 - g1) * width > 1e-10
        elif g0 * g1 > 0.0:
            cut = 3.0 * abs(bulge) > abs(g0 + g1) + 2.0 * math.sqrt(g0 * g1)
        else:
            cut = 2.0 * abs(bulge) > g1 - g0
        # 3. Cut the cell, unless the last cut gained nothing or there is no room.
        if (
            cut
            and 1e-14 * abs(left[S]) < width < 0.75 * stack[PARENT, top - 1]
            and top + WIDTH <= stack.shape[1]
        ):
            stack[PARENT, top - 1], waiting = width, WIDTH
            shares = load(_EVEN, 0)
            if turns:
                linear = g1 - g0 + bulge
                root = 2.0 * g0 / (math.sqrt(linear * linear + 4.0 * bulge * g0) - linear)
                root = root if 0.02 < root < 0.98 else 0.02 if root < 0.5 else 0.98
                shares = load(_AROUND, 0)
                shares = root + shares * where(shares > 0.0, 1.0 - root, fill(shares, root))
            store(stack[S, top:], 0, left[S] + width * shares)
            continue
        # 4. Record the turn. If its cell is still wide, the slope is lost in rounding: a plateau.
        if turns and (direction < 0.0 or width < 0.01 * (1.0 + abs(left[S]))):
            if count < out.shape[1]:
                t = g0 / (g0 - g1)
                at = left[S] + t * width
                at = (
                    NEAREST if abs(at) < min(width, 1e-9) and left[S] <= NEAREST <= right[S] else at
                )
                describe(
                    units,
                    at,
                    (left[MEAN] + t * (right[MEAN] - left[MEAN])) * at - min(at, 0.0),
                    (left[LAM] + t * (right[LAM] - left[LAM])) * at,
                    left[VALUE]
                    + t
                    * (
                        right[VALUE]
                        - left[VALUE]
                        + 0.5 * width * (1 - t) * (left[SLOPE] - right[SLOPE])
                    ),
                    out,
                    count,
                )
            count += 1
        left, top = right, top - 1
    return count, sure


@kernel
def search(
    table: Table,
    marks: Indices,
    halves: Values,
    direction: float,
    margin: float,
    stack: Table,
    work: Packed,
    out: Table,
    rows: Indices,
    sure: Flags,
) -> int:
    """Describe the maxima (`direction` +1) or minima (−1) of each sample in a column of `out`.

    `rows` gets the sample of each. Their number is returned, also if there is no room for all.
    Parts of the profile that lie `margin` or more below its highest node are not searched.
    """
    count = 0
    for row in range(sure.size):
        units, first = units_of(table, marks, row, halves[row]), count
        sure[row] = 0.0 < units.extent < math.inf
        if sure[row]:
            count, sure[row] = _search(units, direction, margin, stack, work, out, count)
        for column in range(first, min(count, rows.size)):
            rows[column] = row
    return count
