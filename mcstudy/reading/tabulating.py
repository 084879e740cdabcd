"""Line the rows of data up into columns."""

from collections import Counter

from mcstudy.reading import limits
from mcstudy.reading.cells import Kind, kind
from mcstudy.reading.grid import SPACES, Grid, Table
from mcstudy.reading.request import Request, quoted


def tabulate(grid: Grid, header: list[str] | None, request: Request) -> Table:
    names = header or []
    width = max(len(names), max(map(len, grid.rows)))
    limits.check_cells(width * len(grid.rows), request)
    columns = [[row[at] if at < len(row) else "" for row in grid.rows] for at in range(width)]
    return Table(names + [""] * (width - len(names)), columns, grid.lines)


def check_alignment(grid: Grid, header: list[str] | None, request: Request) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    if grid.delimiter is None:
        return
    widths = Counter(map(len, grid.rows))
    usual = widths.most_common(1)[0][0]
    width = len(header) if header else usual
    if set(widths) == {width}:
        return
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if len(row) > width:
            # A delimiter at the end of the line is harmless, unless a comma split a number.
            is_split = grid.delimiter == "," and len(row) > usual and row[width - 1].strip()
            wrong = bool("".join(row[width:]).strip() or (is_split and width > 2))
            fix = "Quote any cell that holds the delimiter, or put # before a line of text."
        else:
            is_text = len(row) == 1 and kind(row[0]) not in (Kind.NUMBER, Kind.DATE, Kind.MISSING)
            wrong = len(row) < width and (grid.delimiter == SPACES or is_text)
            fix = "Write NA for a missing value, or put # before a line of text."
        if wrong:
            other = "the header has" if header else "the other lines have"
            cells = f"{len(row)} cell{'s' if len(row) > 1 else ''}"
            text = quoted(grid.delimiter.join(row))
            raise request.refusal(f"{text} has {cells} where {other} {width}. {fix}", line)
