"""Find where the data start, and which row above them is the header."""

import re
from collections import Counter
from dataclasses import dataclass

from mcstudy.reading.cells import (
    VALUES,
    Kind,
    Stored,
    is_counter,
    is_number,
    is_whole,
    kind,
    name_key,
)
from mcstudy.reading.grid import SPACES, Grid, spread
from mcstudy.reading.request import Request, quoted

_DEEPEST_HEADER = 100
_YEAR = re.compile(r"(19|20)\d\d")
_UNIT = re.compile(r"\s*(\(\D.*\)|\[\D.*\])?\s*")


@dataclass
class _Shape:
    """What the rows with numbers look like."""

    width: int
    used: list[int]
    numeric: list[int]


def take_heading(grid: Grid, request: Request) -> list[str] | None:
    """Remove the rows above the data from the grid, and return the header if there is one."""
    shape = _shape(grid)
    if shape is None:
        text = f", only text such as {quoted(' '.join(grid.rows[-1]))}" if grid.rows else ""
        problem = f"there are no numbers{text}. Give one number per line, or a table."
        raise request.refusal(problem, max(grid.lines, default=None))
    header_at = _named_row(grid, request)
    if header_at is None:
        header_at, start = _locate(grid, shape, request)
    else:
        start = header_at + 1
    titles = [
        at for at in range(start if header_at is None else header_at) if _filled(grid.rows[at])
    ]
    if header_at is not None and start < len(grid.rows) and _is_units(grid.rows[start]):
        titles.append(start)
        start += 1
    for at in titles[:5]:
        text = quoted((grid.delimiter or " ").join(filter(None, grid.rows[at])))
        request.notes.append(f"Passed over the heading {text} on {request.unit} {grid.lines[at]}.")
    request.note_passed_over("more headings", [grid.lines[at] for at in titles[5:]])

    header = None if header_at is None else grid.rows[header_at]
    above = grid.lines[start - 1] if start else None
    del grid.rows[:start], grid.lines[:start]
    if not grid.rows:
        raise request.refusal("there are no values below the header. Try --no-header.", above)
    if header is None:
        return _commented_header(grid, shape, request)
    names = [" ".join(name.split()) for name in header]
    if len(names) == 1 and re.search(r"\s[-+]?\d[\d.,]*$", names[0]):
        request.notes.append(f"Read {quoted(names[0])} as the header, not as a value.")
    return ["", *names] if _lacks_row_label(header, grid.rows, grid) else names


def _filled(row: list[str]) -> list[int]:
    return [at for at, cell in enumerate(row[:1000]) if cell.strip()]


def _shape(grid: Grid) -> _Shape | None:
    def with_values(rows: list[list[str]]) -> list[tuple[int, list[Kind], list[str]]]:
        kinds = ((len(row), [kind(cell) for cell in row[:1000]], row) for row in rows)
        return [each for each in kinds if any(what in VALUES for what in each[1])]

    rows = with_values(spread(grid.rows)) or with_values(grid.rows)
    if not rows:
        return None
    # Where some rows are numbers alone, the wordy ones are titles with a number in them.
    pure = [row for row in rows if Kind.TEXT not in row[1]]
    if pure and (2 * len(pure) >= len(rows) or rows[-1] is pure[-1]) and grid.delimiter == SPACES:
        rows = pure
    widths = Counter(width for width, _, _ in rows)
    values = Counter(at for _, kinds, _ in rows for at, x in enumerate(kinds) if x in VALUES)
    words = Counter(at for _, kinds, _ in rows for at, x in enumerate(kinds) if x is Kind.TEXT)
    numeric = sorted(at for at in values if values[at] >= words[at]) or sorted(values)
    filled = Counter(at for _, _, row in rows for at in _filled(row))
    used = sorted({at for at in filled if 2 * filled[at] > len(rows)} | set(numeric))
    return _Shape(max(widths, key=lambda width: (widths[width], width)), used, numeric)


def _named_row(grid: Grid, request: Request) -> int | None:
    """The row that holds the name given with --column."""
    if request.column is None or request.header is False or request.wants_all:
        return None
    if len(grid.rows) == 1 or not request.column.strip() or is_number(request.column):
        return None
    wanted, found = name_key(request.column), None
    for at, row in enumerate(grid.rows[:_DEEPEST_HEADER]):
        filled = [row[position] for position in _filled(row)]
        if found is not None and _has_number(row):
            break
        # A title may be the name too, so the last match above the numbers counts.
        if any(name_key(cell) == wanted for cell in filled):
            found = at
        elif filled and kind(filled[0]) in VALUES:
            break
    return found


def _has_number(row: list[str]) -> bool:
    return any(map(is_number, row[:1000]))


def _locate(grid: Grid, shape: _Shape, request: Request) -> tuple[int | None, int]:
    """The position of the header, if any, and that of the first row of data."""
    rows = grid.rows
    start = next((at for at in range(len(rows)) if _is_data(at, grid, shape)), len(rows) - 1)
    start = _past_preamble(grid, shape, start)
    while start > 1 and _is_units(rows[start - 1]) and _fits(start - 2, grid, shape):
        start -= 1
    if start and _fits(start - 1, grid, shape):
        # Of two rows that both look like the header, the second is a row of bad values.
        while start > 1 and _is_rival(start - 2, grid, shape):
            start -= 1
        return (None, start - 1) if request.header is False else (start - 1, start)
    if request.header or (request.header is None and _is_numeric_header(start, grid, request)):
        return start, start + 1
    return None, start


def _is_data(row_at: int, grid: Grid, shape: _Shape) -> bool:
    """Whether a row has a value, even a bad or missing one, where the numbers are."""
    row = grid.rows[row_at]
    kinds = [kind(cell) for cell in row[:1000]]
    if grid.delimiter == SPACES and kinds[0] is Kind.TEXT:
        words, numbers = kinds.count(Kind.TEXT), kinds.count(Kind.NUMBER)
        if (0 in shape.numeric or len(row) > shape.width + 1) and words >= numbers:
            # "Table 1" is a title, but "x 12.3" has a value in it.
            return words == 1 and numbers == 1 and not is_whole(row[-1])
    if Kind.NUMBER not in kinds and any(
        kinds[at] is Kind.TEXT for at in shape.numeric if at < len(kinds)
    ):
        # "ND" beside other words is a name, but "<0.09" never is.
        return any(x is Kind.CENSORED and not y.isalpha() for x, y in zip(kinds, row, strict=False))
    own = [(kinds[at], row[at]) for at in shape.numeric if at < len(kinds)]
    if any(what in VALUES or what is Kind.DATE for what, _ in own):
        return True
    if any(what is Kind.TEXT for what, _ in own):
        return False
    # Only missing values are left: NA is data, and so is an empty cell below the header.
    is_below_header = row_at > 0 and _fits(row_at - 1, grid, shape)
    return any(cell.strip() for _, cell in own) or (
        is_below_header and len(row) >= min(shape.width, 2)
    )


def _past_preamble(grid: Grid, shape: _Shape, start: int) -> int:
    """Step over rows such as "Samples:,10" or a date, if a header follows them."""
    is_below_header = start and _fits(start - 1, grid, shape) and len(shape.used) > 1
    if is_below_header and not grid.rows[start - 1][0].rstrip().endswith(":"):
        return start
    last = grid.rows[-1][0].strip()
    for at in range(start, min(len(grid.rows) - 1, _DEEPEST_HEADER)):
        row = grid.rows[at]
        if not _is_data(at, grid, shape):
            if _fits(at, grid, shape) and _is_data(at + 1, grid, shape):
                return at + 1
            continue
        label = row[0].strip()
        # CSV writers quote the blank row between a title and a lone column.
        if at and not _filled(row) and " " in grid.rows[at - 1][0].strip():
            continue
        is_alone = kind(label) is Kind.DATE and len(_filled(row)) == 1 and at < 3
        unlike_data = (
            0 in shape.numeric
            or 0 not in shape.used
            or label.endswith((":", "="))
            or (" " in label and " " not in last and _YEAR.fullmatch(row[-1].strip()))
            or len(_filled(row)) < len(shape.used)
        )
        if not is_alone and not (kind(label) is Kind.TEXT and unlike_data):
            break
    return start


def _fits(at: int, grid: Grid, shape: _Shape) -> bool:
    """Whether a row of words has the shape of a header for the data."""
    row = grid.rows[at]
    named = _filled(row)
    if _lacks_row_label(row, grid.rows[at + 1 : at + 50], grid):
        return True
    if grid.delimiter == SPACES:
        return len(row) == shape.width
    if len(named) > 1:
        return len(row) >= shape.width or len(grid.rows) > at + 2
    return bool(named) and named[0] in shape.numeric and shape.used[1:] in ([], named)


def _is_rival(at: int, grid: Grid, shape: _Shape) -> bool:
    """Whether a row is as good a header as the one below it, rather than a title."""
    row, below = grid.rows[at], grid.rows[at + 1]
    if grid.lines[at] + 1 != grid.lines[at + 1] or _filled(row) != _filled(below):
        return False
    if len(shape.used) == 1:
        return not _is_data(at, grid, shape) and not re.search(
            r"\S\s+[^\s(\[]|:", "".join(row).strip()
        )
    is_sentence = any(x.startswith(" ") for x in row) and not any(x.startswith(" ") for x in below)
    return not is_sentence and not _has_number(row) and not row[0].strip().endswith(":")


def _is_units(row: list[str]) -> bool:
    return bool(_filled(row)) and all(_UNIT.fullmatch(cell) for cell in row)


def _lacks_row_label(header: list[str], rows: list[list[str]], grid: Grid) -> bool:
    """Whether the header is one cell short, as above the row names of R's write.table."""
    if grid.delimiter is None or not rows or any(len(x) != len(header) + 1 for x in rows[:50]):
        return False
    if not any(row[-1].strip() for row in rows[:50]):
        return False
    labels = [row[0] for row in rows[:50]]
    is_numbered = labels[0].strip() in ("0", "1") and is_counter(labels)
    # With commas, the extra cell is as likely the rest of a number such as 1,5.
    return grid.quoted_labels or (is_numbered and grid.delimiter != ",")


def _is_numeric_header(at: int, grid: Grid, request: Request) -> bool:
    """Recognise the column numbers of pandas, and refuse numbers that may be a header."""
    row, below = [x.strip() for x in grid.rows[at]], spread(grid.rows[at + 1 :])
    if not below:
        return False
    counting = [str(position) for position in range(len(row))]
    if len(row) > 1 and row == ["", *counting[:-1]] and all(each[0].strip() for each in below):
        return True
    numbers = [cell for cell in row if is_number(cell)]
    others = [cell for each in below for cell in each[:1000] if is_number(cell)]
    if row == counting and grid.delimiter != SPACES:
        # pandas writes all of a column as integers or none of it.
        firsts = [x[0] for x in below if is_number(x[0]) and not isinstance(x[0], Stored)]
        if len({is_whole(cell.lstrip("-")) for cell in firsts}) > 1:
            return False
        what = "the header that pandas writes for unnamed columns"
    elif numbers and all(map(_YEAR.fullmatch, numbers)):
        thousands = [x for x in others if re.match(r"\s*\d[,. ]?\d{3}(?!\d)", x)]
        if not all(re.fullmatch(r"\d[.,]\d{3}", x.strip()) for x in thousands):
            return False
        what = "a header that names a year"
    else:
        return False
    raise request.refusal(
        f"{quoted(' '.join(row))} may be data or {what}. "
        "Give --header to read it as the header, or --no-header to read it as data.",
        grid.lines[at],
    )


def _commented_header(grid: Grid, shape: _Shape, request: Request) -> list[str] | None:
    names = [name.strip() for name in grid.opening_comment]
    if request.header is False or len(names) != shape.width or _has_number(names):
        return None
    is_asked_for = name_key(request.column or "\n") in map(name_key, filter(None, names))
    return names if is_asked_for or (shape.width > 1 and len(grid.rows) > 1) else None
