"""Tell one sample printed over several columns from a table of several variables."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mcstudy.reading.cells import Kind, is_counter, is_whole, kind
from mcstudy.reading.delimiters import COMMA_AND_SPACE
from mcstudy.reading.numbers import to_numbers
from mcstudy.reading.request import Request
from mcstudy.reading.table import SPACES, Grid, Table
from mcstudy.sample import Floats

_PRINTED = (SPACES, "\t", "&", "|", COMMA_AND_SPACE)


def cells(grid: Grid) -> tuple[list[str], list[int]]:
    """Every cell of a block and its line, without the padding around the rows."""

    def indent(row: list[str]) -> int:
        return next((at for at, cell in enumerate(row) if cell.strip()), 0)

    margin = min(map(indent, grid.rows))
    rows = [row[margin : len(row) - indent(row[::-1])] for row in grid.rows]
    lines = [line for row, line in zip(rows, grid.lines, strict=True) for _ in row]
    return [cell for row in rows for cell in row], lines


def has_labels(table: Table) -> bool:
    """Whether a column is mostly words or dates, as none is in a block."""
    kinds = ([kind(x) for x in cells[:100] if x.strip()] for cells in table.columns[:1000])
    return any(x.count(Kind.TEXT) + x.count(Kind.DATE) > max(1, len(x) / 2) for x in kinds)


def is_one_sample(grid: Grid, table: Table, used: list[int], request: Request) -> bool:
    """Whether these columns, which have no header, can safely be pooled."""
    if request.wants_table or has_labels(table):
        return False
    if request.column is not None:
        return request.wants_all
    is_printed = len(used) > 2 and (grid.delimiter in _PRINTED or _is_wrapped(grid))
    if not is_printed and grid.delimiter not in (*_PRINTED, None):
        return False
    lines = [line for line in table.lines for _ in used]
    numbers = to_numbers(table.pooled(used), lines, replace(request), commas_likely=False)
    block = numbers.values.reshape(-1, len(used))
    if not is_printed:
        # Anything else is a table, unless it runs in order from each row into the next.
        is_long = len(block) > 2 and block.size >= 10 and not numbers.bad.any()
        return is_long and not is_counter(table.columns[used[0]]) and _is_sorted(block)
    if numbers.bad.any():
        return True  # so that the bad cell is refused
    top, below = grid.rows[:2]
    is_listing = len(top) > 3 and is_counter(top) and not is_counter(below)
    if _is_sorted(block):
        return not (len(block) == 2 and is_listing)
    if is_listing or any(_is_sequence(table.columns[at], at) for at in used):
        return False
    return _is_sorted(block.T) or not _has_odd_column(block)


def _is_wrapped(grid: Grid) -> bool:
    """Whether the lines break a long list: only the last is short, or only it ends bare."""
    *full, last = grid.rows
    is_bare = all(not row[-1].strip() for row in full) and bool(last[-1].strip())
    is_short = len(set(map(len, full))) == 1 and len(last) < len(full[0])
    return grid.delimiter is not None and (is_bare or is_short)


def _is_sorted(block: Floats) -> bool:
    steps = np.diff(block[~np.isnan(block)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_sequence(cells: list[str], at: int) -> bool:
    """Whether a column holds row numbers, years or other integers in equal steps."""
    cells = [cell for cell in cells if cell.strip()]
    if len(cells) < 2 or not all(map(is_whole, cells)):
        return False
    steps = {b - a for a, b in pairwise(map(int, cells))}
    # A few integers are evenly spaced by chance.
    return len(steps) == 1 and (len(cells) > 3 or (at == 0 and steps == {1}))


def _has_odd_column(block: Floats) -> bool:
    """Whether a column is unlike the others, more clearly than chance allows."""
    columns = [x[~np.isnan(x)] for x in block[:1000, :100].T if not np.isnan(x).all()]
    for a, b in pairwise(columns):
        orders = math.comb(min(len(a), 50) + min(len(b), 50), min(len(a), 50))
        if (a.max() < b.min() or b.max() < a.min()) and 2 * (len(columns) - 1) / orders < 0.02:
            return True
    for at, own in enumerate(columns if len(columns) > 1 else ()):
        rest = np.concatenate(columns[:at] + columns[at + 1 :])
        # A flag, a group or a count covers little of the others' range, or alone is whole.
        inside = (np.sum((own.min() <= rest) & (rest <= own.max())) + 1) / (len(rest) + 1)
        whole = (np.sum(rest % 1 == 0) + 1) / (len(rest) + 1) if np.all(own % 1 == 0) else 1
        is_flag = len(own) > 2 and set(own) == {0, 1} and rest.min() > 0 and np.median(rest) > 1
        if is_flag or len(columns) * len(own) * min(inside, whole) ** (len(own) - 1) < 1e-3:
            return True
    return False
