"""Take the sample out of a grid or a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcstudy.reading import blocks, selection, summaries
from mcstudy.reading.cells import WITH_COMMA, WITH_POINT, Kind, kind, name_key, plain
from mcstudy.reading.grid import SPACES, Grid, Table, spread
from mcstudy.reading.heading import take_heading
from mcstudy.reading.numbers import to_numbers
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.tabulating import check_alignment, tabulate
from mcstudy.sample import Floats


@dataclass(frozen=True)
class Column:
    """One sample as read from a file."""

    values: Floats  # the finite numbers, in the order of the file
    name: str | None  # the header of the column, if it has one
    skipped: int  # the number of empty and NA cells
    notes: tuple[str, ...]  # sentences on what the reader decided or passed over


def from_grid(grid: Grid, request: Request) -> Column:
    header = take_heading(grid, request)
    request.commas_likely = _commas_likely(grid)
    is_open = request.column is None or request.wants_all
    if header is None and len(grid.rows) == 1:
        label = name_key(grid.rows[0][0]).rstrip(":=")
        if is_open or (kind(label) is Kind.TEXT and label == name_key(request.column or "")):
            return _from_row(grid, request)
    table = tabulate(grid, header, request)

    # A title may happen to have as many words as the block below it has columns.
    is_title = all(name and name_key(name) != "all" for name in header or [])
    is_titled = request.wants_all and grid.delimiter == SPACES and is_title
    if (header is None or is_titled) and is_open and not blocks.has_labels(table):
        filled = [at for at, cells in enumerate(table.columns) if "".join(cells).strip()]
        if len(filled) > 1 and (
            request.wants_all or blocks.is_one_sample(grid, table, filled, request)
        ):
            request.notes.append(f"Read the block of {len(grid.rows)} rows as one sample.")
            return _column(*blocks.block_cells(grid), None, request)

    positions = selection.choose(table, request)
    check_alignment(grid, header, request)
    if header is None and grid.delimiter == SPACES and request.column is None:
        _refuse_qualifiers(grid, positions[0], request)
    column = from_columns(table, positions, request)
    # In a lone column, a blank line between values is an empty cell.
    if sum(bool("".join(cells).strip()) for cells in table.columns) == 1:
        blanks = sum(grid.lines[0] < line < grid.lines[-1] for line in grid.blank_lines)
        return replace(column, skipped=column.skipped + blanks)
    return column


def _refuse_qualifiers(grid: Grid, position: int, request: Request) -> None:
    """Refuse "12.5 mg" and "- 12.5", where the other word may change the value."""
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if len(row) > position + 1 or (position and plain(row[position - 1]) in "-~"):
            raise request.refusal(
                f"{quoted(' '.join(row))} is not a number. Remove the text, or give "
                f"--column {position + 1} if it is a column of its own.",
                line,
            )


def from_columns(table: Table, positions: list[int], request: Request) -> Column:
    summaries.refuse_summary_rows(table, positions, request)
    if len(positions) > 1:
        request.notes.append(f"Read {len(positions)} columns as one sample.")
        return _column(*blocks.pooled(table, positions), None, request)
    (at,) = positions
    return _column(table.columns[at], table.lines, table.names[at] or None, request)


def _from_row(grid: Grid, request: Request) -> Column:
    cells, lines = blocks.block_cells(grid)
    name = None
    if len(cells) > 1 and kind(cells[0]) is Kind.TEXT and request.header is not False:
        name = cells[0].strip().rstrip(":=")
        request.notes.append(f"Read {name!r} as the name of the row.")
        del cells[0], lines[0]
    return _column(cells, lines, name, request)


def _commas_likely(grid: Grid) -> bool:
    """Whether some cell has a decimal comma, or there are semicolons and no decimal point."""
    cells = [plain(cell) for row in spread(grid.rows) for cell in row[:100]]
    readings = {(bool(WITH_POINT.fullmatch(x)), bool(WITH_COMMA.fullmatch(x))) for x in cells}
    return (False, True) in readings or (grid.delimiter == ";" and (True, False) not in readings)


def _column(
    cells: Sequence[str], lines: Sequence[int], name: str | None, request: Request
) -> Column:
    numbers = to_numbers(cells, lines, request)
    values = numbers[~np.isnan(numbers)]
    if not len(values):
        raise request.refusal("every cell of the sample is empty or NA. Choose another --column.")
    summaries.note_unlabelled_total(values, request)
    return Column(values, name, len(numbers) - len(values), tuple(request.notes))
