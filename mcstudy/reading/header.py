"""Find where the data of a grid start, and the header above them."""

import re
from itertools import islice

from mcstudy.reading.cells import (
    MOST_COLUMNS,
    Kind,
    StoredNumber,
    filled,
    is_consecutive,
    is_number,
    is_whole,
    kind,
    name_key,
    subsample,
)
from mcstudy.reading.grid import Shape
from mcstudy.reading.request import ReadRequest, quoted

_DEEPEST_HEADER = 200
_YEAR = re.compile(r"(19|20)\d\d")
_THOUSANDS = re.compile(r"(?!\d[.,]\d{3}$)\d[,. ]?\d{3}(?!\d)")
_UNITS = re.compile(r"(\s*(\(\D[^\t]*\)|\[\D[^\t]*\]))+\s*")


def is_units(row: list[str]) -> bool:
    """Whether a row holds only units in brackets, such as "(h) (kN)"."""
    return bool(_UNITS.fullmatch("".join(row)))


def first_clear_row(shape: Shape) -> int:
    """Return the first row that is clearly data, or the one below a rule that opens the data."""
    grid, rows = shape.grid, shape.grid.rows
    every = range(len(rows))
    clear = (at for at in every if shape.is_clearly_data(rows[at]) and not _is_metadata(shape, at))
    found = list(islice(clear, _DEEPEST_HEADER))
    if not found:
        found = [at for at in every if shape.is_data(rows[at])] or [every[-1]]
    ruled = next((at for at in found if "rule" in grid.gaps_above(at)), found[0])
    # A rule that only parts two rows of data opens nothing.
    above = rows[ruled - 1]
    has_header = found[0] == ruled - 1 or shape.has_name(above) or not shape.is_data(above)
    return ruled if has_header and grid.is_below_rule(ruled) else found[0]


def _is_metadata(shape: Shape, at: int) -> bool:
    """Whether a row with a number is like "1 = failed", "Samples:,10" or "Pump test, 2024"."""
    rows = shape.grid.rows
    row, label = rows[at], rows[at][0].strip()
    if kind(label) is not Kind.TEXT:
        return shape.has_name(row)
    if at and len(shape.used) > 1 and shape.is_header(at - 1) and not shape.is_data(rows[at - 1]):
        return rows[at - 1][0].rstrip().endswith(":")
    is_title = " " in label and " " not in rows[-1][0].strip() and _YEAR.fullmatch(row[-1].strip())
    data_have_labels = 0 in shape.used and 0 not in shape.wordless
    is_short = len(filled(row)) < len(shape.used)
    return label.endswith((":", "=")) or bool(is_title) or not data_have_labels or is_short


def header_and_start(shape: Shape, first: int, request: ReadRequest) -> tuple[list[int], int]:
    """Go up from the first clear row, and return the rows of the header and the first of data."""
    grid, rows = shape.grid, shape.grid.rows
    start, top = _top_of_run(shape, first)
    is_ruled = grid.is_below_rule(top)
    last = top - 1
    while last > 0 and is_units(rows[last]) and shape.is_header(last - 1):
        last -= 1
    head = last
    while head > 0 and _continues_header(shape, head - 1):
        head -= 1

    is_data = not is_ruled and shape.is_data(rows[head])
    if is_data and head < last:
        return [], head
    if top == 0 or is_data or not shape.is_header(head):
        if is_ruled:
            return [], start
        return [], next((at for at in range(start) if _has_only_numbers(rows[at])), start)
    if request.header is False:
        return [], top if is_ruled else head
    if head == last or is_ruled:
        # Above a lone column, all but the last line is a title.
        return list(range(head if len(shape.used) > 1 else last, last + 1)), top
    if _is_second_row_of_names(shape, rows[last]):
        return list(range(head, last + 1)), top
    return [head], head + 1


def _top_of_run(shape: Shape, first: int) -> tuple[int, int]:
    """Go up through bad and missing values. Return the top row with a value, and the very top."""
    grid = shape.grid
    start = top = first
    while top > 0 and not grid.is_below_rule(top):
        above = grid.rows[top - 1]
        if shape.is_data(above) and not is_remark(shape, top - 1, gap=top):
            start = top - 1
        elif not shape.is_empty(above):
            break
        top -= 1
    return start, top


def _has_only_numbers(row: list[str]) -> bool:
    return {kind(cell) for cell in row if cell} == {Kind.NUMBER}


def _is_second_row_of_names(shape: Shape, row: list[str]) -> bool:
    """Whether words below a header fill several columns, as a row of bad values would not."""
    if len(shape.wordless) <= 1:
        return False
    cells = (row[at] for at in filled(row) if at in shape.wordless)
    return all(kind(cell) is Kind.TEXT for cell in cells) or is_consecutive(row[1:])


def is_remark(shape: Shape, at: int, gap: int) -> bool:
    """Whether a row with a number is a sentence, set apart by a gap above the row `gap`."""
    row, text = shape.grid.rows[at], shape.grid.text(at)
    if not shape.grid.gaps_above(gap) or shape.is_clearly_data(row):
        return False
    is_one_long_cell = len(filled(row)) == 1 and len(text.split()) > 2
    is_prose = bool(re.search(r"[^\W\d]{3}", text)) and 2 * sum(map(is_number, row)) <= len(row)
    return is_prose and (len(row) != shape.width or is_one_long_cell)


def _continues_header(shape: Shape, at: int) -> bool:
    """Whether a row is as good a header as the one below it, rather than a title."""
    row, below = shape.grid.rows[at : at + 2]
    is_alike = len(row) == len(below) and set(filled(row)) >= set(filled(below))
    is_adjacent = shape.grid.lines[at] + 1 == shape.grid.lines[at + 1]
    if not is_alike or not is_adjacent or row[0].strip().endswith(":"):
        return False
    if len(shape.used) == 1:
        text = "".join(row).strip()
        is_phrase = re.search(r"\S\s+[^\s(\[]|:", text)
        return kind(text) is not Kind.DATE and not is_phrase
    is_sentence = _has_space_after_delimiter(row) and not _has_space_after_delimiter(below)
    return not is_sentence and not any(map(is_number, row[:MOST_COLUMNS]))


def _has_space_after_delimiter(row: list[str]) -> bool:
    return any(cell.startswith(" ") for cell in row)


def row_with_column_name(shape: Shape, first: int, request: ReadRequest) -> int | None:
    """Return the row with the name given to --column: the nearest above the data, or one within."""
    rows, wanted = shape.grid.rows, name_key(request.column or "")
    if request.header is False or request.wants_all or not wanted or is_number(wanted):
        return None
    # Rows without numbers come first.
    above = sorted(range(first), key=lambda at: (any(map(is_number, rows[at])), -at))
    within = range(first, len(rows) - 1)[:_DEEPEST_HEADER]
    for at in [*above, *within]:
        if any(name_key(rows[at][column]) == wanted for column in filled(rows[at])):
            return at
        if at >= first and is_number(rows[at][0]):
            break
    return None


def is_numeric_header(shape: Shape, at: int, request: ReadRequest) -> bool:
    """Recognise the column numbers of pandas, and refuse other numbers that may be a header."""
    row = [cell.strip() for cell in shape.grid.rows[at]]
    below = subsample(shape.grid.rows[at + 1 :])
    if request.header is not None or not below:
        return bool(request.header)
    from_zero = [str(number) for number in range(len(row))]
    if len(row) > 1 and row == ["", *from_zero[:-1]] and all(each[0].strip() for each in below):
        return True

    numbers = [cell for cell in row if is_number(cell)]
    is_labelled = bool(numbers) and shape.has_name(row[:1]) and len(row) == shape.width
    is_ambiguous = is_labelled and all(map(is_whole, numbers))
    if row == from_zero and not shape.spaced:
        # pandas writes all of a column as integers or none of it.
        firsts = (each[0] for each in below if not isinstance(each[0], StoredNumber))
        is_ambiguous = len({is_whole(cell.lstrip("-")) for cell in firsts if is_number(cell)}) < 2
    elif numbers and all(map(_YEAR.fullmatch, numbers)):
        values = (cell.strip() for each in below for cell in each[:MOST_COLUMNS] if is_number(cell))
        is_ambiguous = is_ambiguous or not any(map(_THOUSANDS.match, values))
    if is_ambiguous:
        line = shape.grid.lines[at]
        either = f"{request.option('header', True)} or {request.option('header', False)}"
        raise request.refusal(
            f"{quoted(' '.join(row))} may be a header or data. Give {either}."
            f"{request.longest_run_advice(line)}",
            line,
        )
    return False
