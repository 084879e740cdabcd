"""The highest value of a quantity over a likelihood region.

At each threshold, the laws above the cut-off give the quantity a highest value. The curve of those
values along the profile is its *envelope*. A lower limit is found from the negated quantity.
"""

from collections.abc import Callable

import numpy as np

from mcstudy.arrays import Flags, Floats, Indices
from mcstudy.estimation.intervals.profile.search import find_maxima

# Takes rows of a batch, a side (−1 or +1) for each, and a row of positions s for each. It returns
# the envelope of the side times the quantity, at those positions.
Envelope = Callable[[Indices, Floats, Floats], Floats]

_PAST_THE_VALLEY = np.array([0.5, 1, 2, 4, 8, 16])  # distances in s
_NEIGHBOURS = np.array([[-1], [0], [1]])


def cosine_spacing(count: int) -> Floats:
    """Spread points over [0, 1], closest together at the ends, where an envelope turns fastest."""
    return 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, count))


def highest_values(
    envelope: Envelope, rows: Indices, sides: Floats, grid: Floats, goes_on: Flags
) -> Floats:
    """Find the highest value of each envelope on a grid, and refine it between its neighbours.

    `rows` and `sides` name the envelopes, and `grid` has a row of positions for each. `goes_on`
    tells, in the shape (2, envelopes), whether the region goes on past the first and past the last
    of them. An envelope that is highest at such an end is followed to its first turn, and is
    infinite if it has none.
    """
    values = envelope(rows, sides, grid)
    best = values.argmax(axis=1)
    s, heights = _around(best, grid, values)

    last = grid.shape[1] - 1
    for is_open, direction, end in ((goes_on[0], -1, 0), (goes_on[1], 1, last)):
        inner = end - direction
        rising = is_open & (best == end) & (values[:, end] > values[:, inner])
        if rising.any():
            onward = grid[rising, end, None] + direction * _PAST_THE_VALLEY
            path = np.hstack([grid[rising][:, [inner, end]], onward])
            along_path = envelope(rows[rising], sides[rising], path)
            s[:, rising], heights[:, rising] = _first_turn(path, along_path)

    def at_one_position(which: Indices, s: Floats) -> Floats:
        return envelope(rows[which], sides[which], s[:, None])[:, 0]

    return find_maxima(at_one_position, s, heights)


def _first_turn(path: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Bracket the first maximum along each path, which starts uphill. With none, it is infinite."""
    falls_after = values[:, 2:] < values[:, 1:-1]
    s, heights = _around(falls_after.argmax(axis=1) + 1, path, values)
    heights[1, ~falls_after.any(axis=1)] = np.inf
    return s, heights


def _around(column: Indices, s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Pick one column of each row with its neighbours, in the shape (3, rows)."""
    columns = np.minimum(np.maximum(column + _NEIGHBOURS, 0), s.shape[1] - 1)
    rows = np.arange(column.size)
    return s[rows, columns], values[rows, columns]
