"""Tell one sample printed over several columns from a table of several variables."""

import math
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from mcstudy.reading.cells import Kind, is_counter, kind, whole_steps
from mcstudy.reading.delimiters import COMMA_AND_SPACE
from mcstudy.reading.grid import SPACES, Grid, Table
from mcstudy.reading.numbers import to_numbers
from mcstudy.reading.request import Request

_PRINTED = (SPACES, "\t", "&", "|", COMMA_AND_SPACE)


def pooled(table: Table, positions: list[int]) -> tuple[list[str], list[int]]:
    """The cells of these columns row by row, and the line of each."""
    cells = list(chain.from_iterable(zip(*(table.columns[at] for at in positions), strict=True)))
    return cells, [line for line in table.lines for _ in positions]


def block_cells(grid: Grid) -> tuple[list[str], list[int]]:
    """Every cell of a block and its line, without the padding around the rows."""
    margin = min(_indent(row) for row in grid.rows)
    cells: list[str] = []
    lines: list[int] = []
    for row, line in zip(grid.rows, grid.lines, strict=True):
        part = row[margin : len(row) - _indent(row[::-1])]
        cells += part
        lines += [line] * len(part)
    return cells, lines


def has_labels(table: Table) -> bool:
    """Whether a column is mostly words or dates, as none is in a block."""
    for cells in table.columns[:1000]:
        kinds = [kind(cell) for cell in cells[:100] if cell.strip()]
        labels = kinds.count(Kind.TEXT) + kinds.count(Kind.DATE)
        if labels > 1 and 2 * labels > len(kinds):
            return True
    return False


def is_one_sample(grid: Grid, table: Table, positions: list[int], request: Request) -> bool:
    """Whether these columns, which have no header, can safely be pooled."""
    first = [cell for cell in table.columns[positions[0]] if cell.strip()]
    trial = replace(request, notes=[], commas_likely=False)
    is_wrapped = grid.delimiter is not None and _is_wrapped(grid)
    if len(positions) > 2 and (grid.delimiter in _PRINTED or is_wrapped):
        values = to_numbers(*pooled(table, positions), trial)
        block = values.reshape(-1, len(positions))
        if _is_sorted(block):
            return not (len(block) == 2 and _is_listing_in_rows(grid))
        if any(_is_sequence(table, at) for at in positions) or _is_listing_in_rows(grid):
            return False
        return _is_sorted(block.T) or not _has_own_scale(block)
    # Anything else is a table, unless it runs in order from each row into the next.
    if len(first) < 3 or is_counter(first):
        return False
    cells, lines = pooled(table, positions)
    if any(kind(cell) not in (Kind.NUMBER, Kind.MISSING) for cell in cells[:10_000]):
        return False
    values = to_numbers(cells, lines, trial)
    return grid.delimiter in (*_PRINTED, None) and len(values) >= 10 and _is_sorted(values)


def _indent(row: list[str]) -> int:
    return next((at for at, cell in enumerate(row) if cell.strip()), 0)


def _is_wrapped(grid: Grid) -> bool:
    """Whether the lines break a long list: only the last is short, or only it ends bare."""
    *full, last = grid.rows
    if all(not row[-1].strip() for row in full) and last[-1].strip():
        return True
    return len({len(row) for row in full}) == 1 and len(last) < len(full[0])


def _is_sorted(block: NDArray[np.float64]) -> bool:
    steps = np.diff(block[~np.isnan(block)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_sequence(table: Table, at: int) -> bool:
    """Whether a column holds row numbers, years or other integers in equal steps."""
    cells = [cell for cell in table.columns[at] if cell.strip()]
    steps = whole_steps(cells)
    # A few integers are evenly spaced by chance.
    return len(steps) == 1 and (len(cells) > 3 or (at == 0 and steps == {1}))


def _is_listing_in_rows(grid: Grid) -> bool:
    """Whether the first row numbers the columns, as years above their values do."""
    top, below = grid.rows[:2]
    return len(top) > 3 and is_counter(top) and not is_counter(below)


def _has_own_scale(block: NDArray[np.float64]) -> bool:
    """Whether a column lies apart from its neighbour more clearly than chance allows."""
    columns = [column[~np.isnan(column)] for column in block.T[:1000]]
    for a, b in pairwise(column for column in columns if len(column)):
        if a.max() < b.min() or b.max() < a.min():
            orders = math.comb(min(len(a), 50) + min(len(b), 50), min(len(a), 50))
            if 2 * (len(columns) - 1) / orders < 0.02:
                return True
    return False
