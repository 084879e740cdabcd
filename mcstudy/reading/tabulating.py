"""Turn a grid into a table: of named columns, or of one where a row or a block is the sample."""

from collections import Counter

from mcstudy.reading import blocks
from mcstudy.reading.cells import WITH_COMMA, WITH_POINT, Kind, filled, kind, name_key, plain
from mcstudy.reading.layout import cut_to_run
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.table import SPACES, Grid, Table, spread


def tabulate(grid: Grid, request: Request) -> Table:
    header = cut_to_run(grid, request)
    table = _one_row(grid, header, request) or _several_rows(grid, header, request)
    cells = [plain(cell) for row in spread(grid.rows) for cell in row[:100]]
    marks = {(bool(WITH_POINT.fullmatch(x)), bool(WITH_COMMA.fullmatch(x))) for x in cells}
    table.commas_likely = (False, True) in marks or (
        grid.delimiter == ";" and (True, False) not in marks
    )
    return table


def _one_row(grid: Grid, header: list[str] | None, request: Request) -> Table | None:
    if header is not None or len(grid.rows) > 1 or request.wants_table:
        return None
    (cells, lines), name = blocks.cells(grid), ""
    if len(cells) > 1 and kind(cells[0]) is Kind.TEXT and request.header is not False:
        name, cells, lines = cells[0].strip().rstrip(":="), cells[1:], lines[1:]
    if request.column and not request.wants_all and name_key(request.column) != name_key(name):
        return None
    if name:
        request.notes.append(f"Read {name!r} as the name of the row.")
    return Table([name], [cells], lines, values=0)


def _several_rows(grid: Grid, header: list[str] | None, request: Request) -> Table:
    table = Table.of(header or [], grid.rows, grid.lines, request)
    used = [at for at, cells in enumerate(table.columns) if any(map(str.strip, cells))]
    # A title may happen to have as many words as the block below it has columns.
    is_title = request.wants_all and grid.delimiter == SPACES and all(header or [])
    is_nameless = header is None or (is_title and "all" not in map(name_key, header))
    if is_nameless and len(used) > 1 and blocks.is_one_sample(grid, table, used, request):
        advice = "" if request.wants_all else " If it is a table, choose a --column."
        request.notes.append(f"Read the block of {len(grid.rows)} rows as one sample.{advice}")
        cells, lines = blocks.cells(grid)
        return Table([""], [cells], lines, values=0)
    if grid.delimiter is not None:
        _check_alignment(grid, header, table, request)
    if header is None and grid.delimiter == SPACES and not (request.column or request.wants_table):
        _refuse_qualifiers(grid, request)
    if len(used) == 1:
        table.blanks = sum(grid.lines[0] < line < grid.lines[-1] for line in grid.blanks)
    return table


def _check_alignment(grid: Grid, header: list[str] | None, table: Table, request: Request) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    widths = Counter(map(len, grid.rows))
    usual = widths.most_common(1)[0][0]
    width = len(header) if header else usual
    for at, row in enumerate(grid.rows if set(widths) != {width} else ()):
        if len(row) > width:
            # A delimiter at the end of the line is harmless, unless a comma split a number.
            is_split = grid.delimiter == "," and len(row) > usual and row[width - 1].strip()
            wrong = bool(filled(row[width:]) or (is_split and width > 2))
            fix = "Quote any cell that holds the delimiter"
        else:
            is_text = len(row) == 1 and kind(row[0]) not in (Kind.NUMBER, Kind.DATE, Kind.MISSING)
            wrong = len(row) < width and (grid.delimiter == SPACES or is_text)
            fix = "Write NA for a missing value"
        if wrong:
            other = "the header has" if header else "the other lines have"
            fix += ", or put # before a line of text."
            if not (request.column or blocks.has_labels(table)) and grid.delimiter == SPACES:
                fix += " If all the numbers are one sample, give --column all."
            raise request.refusal(
                f"{quoted(str(grid.delimiter).join(row))} has {len(row)} cell{'s' * (len(row) > 1)}"
                f" where {other} {width}. {fix}{table.way_out(at, row[0])}",
                grid.lines[at],
            )


def _refuse_qualifiers(grid: Grid, request: Request) -> None:
    """Refuse "12.5 mg" and "- 12.5", where the other word may change the value."""
    for row, line in spread(list(zip(grid.rows, grid.lines, strict=True))):
        found = [at for at, cell in enumerate(row) if kind(cell) is Kind.NUMBER]
        at = found[0] if len(found) == 1 else None
        if at is not None and (row[at + 1 :] or (at and plain(row[at - 1]) in "-~")):
            raise request.refusal(
                f"{quoted(' '.join(row))} is not a number. Remove the text, or give "
                f"--column {at + 1} if it is a column of its own.",
                line,
            )
