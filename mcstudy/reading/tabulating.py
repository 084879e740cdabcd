"""Turn a grid into a table: of named columns, or of one where a row or a block is the sample."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.reading.cells import Kind, filled, is_counter, is_number, kind, name_key, plain, spread
from mcstudy.reading.grid import SPACES, Grid
from mcstudy.reading.layout import cut_to_run
from mcstudy.reading.numbers import proven_mark, to_numbers
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.table import Table, from_rows

_PRINTED = (SPACES, "\t", "&", "|", ", ")


def tabulate(grid: Grid, request: Request) -> Table:
    header = cut_to_run(grid, request)
    table, top = from_rows(header or [], grid.rows, grid.lines, request), grid.rows[0]
    used = [at for at, cells in enumerate(table.columns) if any(map(str.strip, cells))]
    label = top[used[0]].strip().rstrip(":=") if used[1:] and request.header is not False else ""
    label = label if kind(label) is Kind.TEXT else ""
    is_open = request.column is None or request.wants_all
    is_row = len(grid.rows) == 1 and (is_open or name_key(request.column or "") == name_key(label))
    # A title may happen to have as many words as the block below it has columns.
    is_title = {"", "all"}.isdisjoint(map(name_key, header or [])) and grid.delimiter == SPACES
    may_pool = (header is None or (is_title and request.wants_all)) and not request.wants_table
    if may_pool and is_row:
        table = _pooled(grid, label)
        request.notes += [f"Read {label!r} as the name of the row."] if label else []
    elif may_pool and is_open and used[1:] and _is_block(grid, table, used, request):
        advice = "" if request.wants_all else " If it is a table, choose a --column."
        request.notes.append(f"Read the block of {len(grid.rows)} rows as one sample.{advice}")
        table = _pooled(grid, "")
    elif grid.delimiter is not None:
        _check_rows(grid, header, table, request)
    if len(used) == 1:
        blanks = (line for line, gap in grid.gaps.items() if gap == "blank")
        table.blanks = sum(grid.lines[0] < line < grid.lines[-1] for line in blanks)
    marks = {proven_mark([plain(cell)]) for row in spread(grid.rows) for cell in row[:100]}
    table.commas_likely = "comma" in marks or (grid.delimiter == ";" and "point" not in marks)
    return table


def _pooled(grid: Grid, label: str) -> Table:
    """Every cell in one column, without the label and the padding around the rows."""
    margin = min((filled(row) or [0])[0] for row in grid.rows) + bool(label)
    rows = [row[margin : len(row) - (filled(row[::-1]) or [0])[0]] for row in grid.rows]
    lines = [line for row, line in zip(rows, grid.lines, strict=True) for _ in row]
    return Table([label], [[cell for row in rows for cell in row]], lines, values=0)


def _is_block(grid: Grid, table: Table, used: list[int], request: Request) -> bool:
    """Whether these columns, which have no header, can safely be pooled."""
    kinds = ([kind(x) for x in cells[:100] if x.strip()] for cells in table.columns[:1000])
    has_labels = any(x.count(Kind.TEXT) + x.count(Kind.DATE) > max(1, len(x) / 2) for x in kinds)
    if has_labels or request.wants_all:
        return not has_labels
    # Where lines break a long list, only the last is short, or only it ends bare.
    *full, last = grid.rows
    is_bare = not any(row[-1].strip() for row in full) and last[-1].strip()
    is_wrapped = is_bare or (len(set(map(len, full))) == 1 and len(last) < len(full[0]))
    is_printed = len(used) > 2 and grid.delimiter and (grid.delimiter in _PRINTED or is_wrapped)
    if not is_printed and grid.delimiter not in (*_PRINTED, None):
        return False
    flat = Table([""], [table.pooled(used)], [line for line in table.lines for _ in used])
    values, _, bad, _ = to_numbers(flat.columns[0], flat, replace(request))
    block = values.reshape(-1, len(used))
    if not is_printed:
        # Anything else is a table, unless it runs in order from each row into the next.
        is_long = len(block) > 2 and block.size >= 10 and not bad.any()
        return is_long and not is_counter(table.columns[used[0]]) and _is_sorted(block)
    is_listing = len(full[0]) > 3 and is_counter(full[0]) and not is_counter(grid.rows[1])
    if bad.any() or _is_sorted(block):  # once pooled, the bad cell is refused
        return bool(bad.any()) or not (is_listing and len(block) == 2)
    columns = [x[~np.isnan(x)] for x in block[:1000, :100].T if not np.isnan(x).all()]
    # Row numbers and years rise in equal steps, as only a few integers do by chance.
    is_even = any(len(x) > 3 and len(set(np.diff(x))) == 1 and not any(x % 1) for x in columns)
    if is_listing or is_even or (is_counter(table.columns[0]) and block[1, 0] > block[0, 0]):
        return False
    return _is_sorted(block.T) or not _has_odd_column(columns)


def _is_sorted(block: Floats) -> bool:
    steps = np.diff(block[~np.isnan(block)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _has_odd_column(columns: list[Floats]) -> bool:
    """Whether a column is unlike the others, more clearly than chance allows."""
    for a, b in pairwise(columns):
        orders = math.comb(min(len(a), 50) + min(len(b), 50), min(len(a), 50))
        if (a.max() < b.min() or b.max() < a.min()) and 2 * (len(columns) - 1) / orders < 0.02:
            return True
    for at, own in enumerate(columns):
        rest = np.concatenate(columns[:at] + columns[at + 1 :])
        # A flag, a group or a count covers little of the others' range, or alone is whole.
        inside, whole = (own.min() <= rest) & (rest <= own.max()), (rest % 1 == 0) | any(own % 1)
        share = (min(inside.sum(), whole.sum()) + 1) / (len(rest) + 1)
        is_flag = len(own) > 2 and set(own) == {0, 1} and rest.min() > 0 and np.median(rest) > 1
        if is_flag or len(columns) * len(own) * share ** (len(own) - 1) < 1e-3:
            return True
    return False


def _check_rows(grid: Grid, header: list[str] | None, table: Table, request: Request) -> None:
    """Refuse a row whose cells may have slipped into other columns, or belong together."""
    usual, is_spaced = Counter(map(len, grid.rows)).most_common(1)[0][0], grid.delimiter == SPACES
    width = len(header) if header else usual
    for at, row in ((at, row) for at, row in enumerate(grid.rows) if len(row) != width):
        # A delimiter at the end of the line is harmless, unless a comma split a number.
        is_split = grid.delimiter == "," and len(row) > max(usual, width) > 2 and row[width - 1]
        is_text = len(row) == 1 and kind(row[0]) not in (Kind.NUMBER, Kind.DATE, Kind.MISSING)
        if is_split or is_text or is_spaced or filled(row[width:]):
            fix = "Write NA for no value" if len(row) < width else "Quote a cell that is split"
            pool = " If all are one sample, give --column all." * (is_spaced and not request.column)
            raise request.refusal(
                f"{quoted(grid.text(at))} has {len(row)} cell{'s' * (len(row) > 1)}, not {width}. "
                f"{fix}, or put # before a line of text.{table.way_out(at, row[0]) or pool}",
                grid.lines[at],
            )
    # In "12.5 mg" and "- 12.5", the other word may change the value.
    row, found = grid.rows[0], [at for at, cell in enumerate(grid.rows[0]) if is_number(cell)]
    is_free = is_spaced and not (header or request.column or request.wants_table)
    if is_free and len(found) == 1 and (row[found[0] + 1 :] or plain(row[found[0] - 1]) in "-~"):
        advice = f"Remove the text, or give --column {found[0] + 1} if it is a column of its own."
        raise request.refusal(f"{quoted(grid.text(0))} is not a number. {advice}", grid.lines[0])
