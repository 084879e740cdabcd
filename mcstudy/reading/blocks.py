"""Tell a block of numbers, which is one sample printed in rows, from a table without a header."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.reading.cells import MOST_COLUMNS, Kind, is_consecutive, kind
from mcstudy.reading.grid import SPACES, Grid
from mcstudy.reading.numbers import to_numbers
from mcstudy.reading.request import ReadRequest
from mcstudy.reading.table import DataTable

# The delimiters of numbers that were laid out for the eye.
_PRINTED = (SPACES, "\t", "&", "|", ", ")


def is_block(grid: Grid, table: DataTable, used: list[int], request: ReadRequest) -> bool:
    """Whether the `used` columns of a table without a header can safely be pooled."""
    if any(map(_holds_labels, table.columns[:MOST_COLUMNS])):
        return False
    if request.wants_all:
        return True
    is_printed = (
        len(used) > 2
        and grid.delimiter is not None
        and (grid.delimiter in _PRINTED or _is_wrapped_list(grid.rows))
    )
    if not is_printed and grid.delimiter not in (*_PRINTED, None):
        return False

    pooled = DataTable([""], [table.pooled(used)], [line for line in table.lines for _ in used])
    numbers = to_numbers(pooled.columns[0], pooled, replace(request))  # a copy, to drop its notes
    block = numbers.values.reshape(-1, len(used))
    if not is_printed:
        # Anything else is a table, unless it runs in order from each row into the next.
        is_long = len(block) > 2 and block.size >= 10 and not numbers.bad.any()
        return is_long and not is_consecutive(table.columns[used[0]]) and _is_sorted(block)
    if numbers.bad.any():
        return True  # once pooled, the bad cell is refused

    top, second = grid.rows[:2]
    is_top_numbered = len(top) > 3 and is_consecutive(top) and not is_consecutive(second)
    if _is_sorted(block):
        return not (is_top_numbered and len(block) == 2)
    columns = [x[~np.isnan(x)] for x in block[:1000, :100].T if not np.isnan(x).all()]
    is_side_numbered = is_consecutive(table.columns[0]) and block[1, 0] > block[0, 0]
    if is_top_numbered or is_side_numbered or any(map(_has_equal_steps, columns)):
        return False
    return _is_sorted(block.T) or not _has_odd_column(columns)


def _holds_labels(cells: list[str]) -> bool:
    kinds = [kind(cell) for cell in cells[:100] if cell.strip()]
    return kinds.count(Kind.TEXT) + kinds.count(Kind.DATE) > max(1, len(kinds) / 2)


def _is_wrapped_list(rows: list[list[str]]) -> bool:
    """Whether lines break a long list: only the last is short, or only it ends in no delimiter."""
    *full, last = rows
    if last[-1].strip() and not any(row[-1].strip() for row in full):
        return True
    return len(set(map(len, full))) == 1 and len(last) < len(full[0])


def _has_equal_steps(column: Floats) -> bool:
    """Whether integers rise as row numbers and years do, and as only a few do by chance."""
    return len(column) > 3 and len(set(np.diff(column))) == 1 and not any(column % 1)


def _is_sorted(block: Floats) -> bool:
    steps = np.diff(block[~np.isnan(block)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _has_odd_column(columns: list[Floats]) -> bool:
    """Whether a column is unlike the others, more clearly than chance allows."""
    for left, right in pairwise(columns):
        if left.max() < right.min() or right.max() < left.min():
            # Two of the equally likely orders of their values keep two columns apart.
            left_size, right_size = min(len(left), 50), min(len(right), 50)
            orders = math.comb(left_size + right_size, left_size)
            if 2 * (len(columns) - 1) / orders < 0.02:
                return True
    for at, own in enumerate(columns):
        rest = np.concatenate(columns[:at] + columns[at + 1 :])
        if len(own) > 2 and set(own) == {0, 1} and rest.min() > 0 and np.median(rest) > 1:
            return True
        # A flag, a group or a count covers little of the others' range, or alone is whole.
        alike = np.sum((own.min() <= rest) & (rest <= own.max()))
        if not any(own % 1):
            alike = min(alike, np.sum(rest % 1 == 0))
        share = (alike + 1) / (len(rest) + 1)
        chance = len(columns) * len(own) * share ** (len(own) - 1)
        if chance < 1e-3:
            return True
    return False
