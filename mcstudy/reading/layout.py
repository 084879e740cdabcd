"""Find the run of data in a grid and the header above it, by the rules in docs/data-files.md."""

import re
from collections.abc import Sequence
from itertools import pairwise

from mcstudy.reading.cells import (
    SUMMARY,
    Kind,
    Stored,
    filled,
    is_number,
    is_whole,
    kind,
    name_key,
)
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.shape import Shape, is_all_numbers, is_units
from mcstudy.reading.table import Grid, spread

_DEEPEST_HEADER = 200
_YEAR = re.compile(r"(19|20)\d\d")
_PROSE = re.compile(r"[^\W\d]{2}\S* +[^\W\d]{2}")


def asked_for(texts: Sequence[str], lines: Sequence[int], request: Request) -> list[int]:
    """The positions of the lines in --rows, and of the header above them if they have none."""

    def has_number(at: int) -> bool:
        return any(map(is_number, re.split(r'[\s,;|&"]+', texts[at])))

    kept = [at for at, line in enumerate(lines) if line in request.span]
    if not kept:
        raise request.refusal(f"there is nothing in --rows {request.rows}.")
    if request.header is not None or not has_number(kept[0]):
        return kept
    above = [at for at in range(kept[0]) if not has_number(at)]
    named = [at for at in above if name_key(request.column or "") in name_key(texts[at])]
    return (named or above)[-1:] + kept


def cut_to_run(grid: Grid, request: Request) -> list[str] | None:
    """Remove all but the data from the grid, and return the header if there is one."""
    rows, shape = grid.rows, Shape(grid)
    if not shape.numeric:
        example = f", only text such as {quoted(grid.text(-1))}" if rows else ""
        problem = f"there are no numbers{example}. Give one number per line, or a table."
        raise request.refusal(problem, grid.lines[-1] if rows else None)
    first = _first_sound_row(shape, request)
    if (named := _named_row(grid, first, request)) is None:
        heads, start = _header_and_start(shape, first, request)
    else:
        shape, heads, start = Shape(grid, named + 1), [named], named + 1
        while start < len(rows) and _is_more_header(shape, start, first):
            start += 1
    if start == len(rows):
        problem = "there are no values below the header. Try --no-header."
        raise request.refusal(problem, grid.lines[-1])
    end = _end(shape, start, bool(heads), request)

    above = [at for at in range(start) if at not in heads and filled(rows[at])]
    for what, others in (("heading", above), ("footer", range(end, len(rows)))):
        if named is None:
            _refuse_second_table(grid, others, range(start, end), request)
        if others:
            text = quoted(grid.text(others[0]))
            request.pass_over(f"the {what} {text}", [grid.lines[at] for at in others])
    stacked = zip(*(rows[at] for at in heads), strict=True)
    names = [" ".join(" ".join(parts).split()) for parts in stacked]
    grid.rows, grid.lines = rows[start:end], grid.lines[start:end]
    if not heads:
        return _commented_header(shape, request)
    if len(names) == 1 and re.search(r"\s[-+]?\d[\d.,]*$", names[0]):
        request.notes.append(f"Read {quoted(names[0])} as the header, not as a value.")
    return ["", *names] if shape.lacks_row_label(names, grid.rows[:50]) else names


def _first_sound_row(shape: Shape, request: Request) -> int:
    """The first row with the shape of the data, unless it only has that shape by chance."""
    rows = shape.grid.rows
    found = (at for at, row in enumerate(rows) if shape.is_sound(row) and not _is_aside(shape, at))
    first = next(found, None)
    if first is None:
        return next((at for at, row in enumerate(rows) if shape.is_data(row)), len(rows) - 1)
    sound = [at for at in range(first, len(rows))[:_DEEPEST_HEADER] if shape.is_sound(rows[at])]
    ruled = next((at for at in sound if shape.grid.follows(at, shape.grid.rules)), first)
    above = sound[: sound.index(ruled)]
    # Above a rule, scattered numbers are in the heading, and so is one row of column numbers.
    if above == [ruled - 1]:
        is_heading = request.header is not False and all(map(is_whole, filter(None, rows[first])))
    else:
        is_heading = ruled - 1 not in above and all(b > a + 1 for a, b in pairwise(above))
    return ruled if is_heading and _is_below_rule(shape.grid, ruled) else first


def _is_aside(shape: Shape, at: int) -> bool:
    """Whether a row is a remark such as "Samples:,10" or "Pump test, 2024"."""
    rows = shape.grid.rows
    row, label = rows[at], rows[at][0].strip()
    if kind(label) is not Kind.TEXT:
        return False
    if at and len(shape.used) > 1 and shape.is_header(at - 1) and not shape.is_data(rows[at - 1]):
        return rows[at - 1][0].rstrip().endswith(":")
    is_title = " " in label and " " not in rows[-1][0].strip() and _YEAR.fullmatch(row[-1].strip())
    is_partial = 0 not in shape.used or len(filled(row)) < len(shape.used)
    return bool(label.endswith((":", "=")) or is_title or is_partial)


def _is_below_rule(grid: Grid, at: int) -> bool:
    """Whether a rule lies above this row, and is not just one of those between all rows."""
    return grid.follows(at, grid.rules) and not grid.follows(at + 1, grid.rules)


def _named_row(grid: Grid, first: int, request: Request) -> int | None:
    """The row with the name given to --column: the nearest above the data, or else within."""
    wanted = name_key(request.column or "")
    if request.header is False or request.wants_all or not wanted or is_number(wanted):
        return None
    for at in [*reversed(range(first)), *range(first, len(grid.rows) - 1)[:_DEEPEST_HEADER]]:
        row = grid.rows[at]
        if any(name_key(row[each]) == wanted for each in filled(row)):
            return at
        if at >= first and is_number(row[0]):
            break
    return None


def _is_more_header(shape: Shape, at: int, first: int) -> bool:
    """Whether a row below the names gives units, or lies above the rule below them."""
    row = shape.grid.rows[at]
    if is_units(row) or (at < first and _is_below_rule(shape.grid, first)):
        return True
    has_values = shape.is_data(row) or Kind.DATE in shape.kinds(row, shape.typed)
    is_words = not has_values and not shape.is_empty(row)
    return is_words and len(shape.typed) > 1 and len(row) == len(shape.grid.rows[at - 1])


def _header_and_start(shape: Shape, first: int, request: Request) -> tuple[list[int], int]:
    """Go up from the first sound row, through bad and missing values, to the header."""
    grid, rows = shape.grid, shape.grid.rows
    start = top = first
    while top and not _is_below_rule(grid, top):
        if shape.is_data(rows[top - 1]) and not _is_remark(grid, top - 1, top):
            start = top - 1
        elif not shape.is_empty(rows[top - 1]):
            break
        top -= 1
    last = top - 1
    while last > 0 and is_units(rows[last]) and shape.is_header(last - 1):
        last -= 1
    head = last
    while head > 0 and _is_stacked(shape, head - 1):
        head -= 1
    is_ruled = _is_below_rule(grid, top)
    if top and shape.is_header(head) and (is_ruled or not shape.is_data(rows[head])):
        if request.header is False:
            return [], top if is_ruled else head
        if is_ruled and len(shape.used) == 1:
            return [last], top
        # Under one column of numbers, a second row of words may as well be a bad value.
        is_joined = head == last or is_ruled or len(shape.typed) > 1
        return (list(range(head, last + 1)), top) if is_joined else ([head], head + 1)
    if not is_ruled:
        start = next((at for at in range(start) if is_all_numbers(rows[at])), start)
    if request.header or (request.header is None and _is_numeric_header(shape, start, request)):
        return [start], start + 1
    return [], start


def _is_remark(grid: Grid, at: int, below_gap: int) -> bool:
    """Whether a row is a sentence that a blank line sets apart, though it has a number."""
    return grid.follows(below_gap, grid.blanks, grid.rules) and bool(_PROSE.search(grid.text(at)))


def _is_stacked(shape: Shape, at: int) -> bool:
    """Whether a row is as good a header as the one below it, rather than a title."""
    grid = shape.grid
    row, below = grid.rows[at : at + 2]
    if grid.lines[at] + 1 != grid.lines[at + 1] or len(row) != len(below):
        return False
    if not set(filled(row)) >= set(filled(below)) or row[0].strip().endswith(":"):
        return False
    if len(shape.used) == 1:
        text = "".join(row).strip()
        return kind(text) is not Kind.DATE and not re.search(r"\S\s+[^\s(\[]|:", text)
    is_sentence = any(x.startswith(" ") for x in row) and not any(x.startswith(" ") for x in below)
    return not is_sentence and not any(map(is_number, row[:1000]))


def _is_numeric_header(shape: Shape, at: int, request: Request) -> bool:
    """Recognise the column numbers of pandas, and refuse other numbers that may be a header."""
    grid = shape.grid
    row, below = [x.strip() for x in grid.rows[at]], spread(grid.rows[at + 1 :])
    counting = [str(position) for position in range(len(row))]
    if below and row[1:] and row == ["", *counting[:-1]] and all(x[0].strip() for x in below):
        return True
    numbers = [cell for cell in row if is_number(cell)]
    if row == counting and not shape.spaced:
        # pandas writes all of a column as integers or none of it.
        firsts = [x[0] for x in below if is_number(x[0]) and not isinstance(x[0], Stored)]
        is_doubtful = len({is_whole(cell.lstrip("-")) for cell in firsts}) < 2
    elif numbers and all(map(_YEAR.fullmatch, numbers)) and not shape.has_name(row):
        others = (cell.strip() for each in below for cell in each[:1000] if is_number(cell))
        is_doubtful = not any(re.match(r"(?!\d[.,]\d{3}$)\d[,. ]?\d{3}(?!\d)", x) for x in others)
    else:
        is_doubtful = bool(numbers) and shape.has_name(row)
    if below and is_doubtful:
        raise request.refusal(
            f"{quoted(' '.join(row))} may be data or a header. "
            "Give --header to read it as the header, or --no-header to read it as data.",
            grid.lines[at],
        )
    return False


def _commented_header(shape: Shape, request: Request) -> list[str] | None:
    names = [name.strip() for name in shape.grid.opening_comment]
    if request.header is False or len(names) != shape.width or any(map(is_number, names)):
        return None
    is_asked_for = name_key(request.column or "") in map(name_key, filter(None, names))
    return names if is_asked_for or (shape.width > 1 and len(shape.grid.rows) > 1) else None


def _end(shape: Shape, start: int, has_header: bool, request: Request) -> int:
    """Below the last sound row, the first row of another shape that follows a gap."""
    grid, rows = shape.grid, shape.grid.rows

    def is_summary(at: int) -> bool:
        return rows[at][0] != rows[start][0] and bool(SUMMARY.fullmatch(rows[at][0]))

    def is_sound(at: int) -> bool:
        is_in_block = not has_header and is_all_numbers(rows[at])
        return (shape.is_sound(rows[at]) or is_in_block) and not is_summary(at)

    last = next(filter(is_sound, reversed(range(start, len(rows)))), start)
    for at in range(last + 1, len(rows)):
        is_other = is_summary(at) or (shape.has_name(rows[at]) and not is_number(rows[at][0]))
        if not grid.follows(at, grid.blanks, grid.rules):
            if is_other and at == last + 1 and shape.is_data(rows[at]):
                request.doubt(
                    f"{quoted(grid.text(at))} on {request.place([grid.lines[at]])} was read as "
                    f"data. If it is not, give --rows {grid.lines[start]}:{grid.lines[last]}."
                )
        elif is_other or not shape.is_data(rows[at]) or _is_remark(grid, at, at):
            return at
    return len(rows)


def _refuse_second_table(grid: Grid, others: Sequence[int], run: range, request: Request) -> None:
    """Do not pass over so many rows of numbers that they may be the data."""
    kinds = ([kind(cell) for cell in grid.rows[at][:1000]] for at in others)
    pairs = zip(others, kinds, strict=True)
    found = [at for at, row in pairs if row.count(Kind.NUMBER) > row.count(Kind.TEXT)]
    if len(found) >= max(3, min(len(run) / 2, 10)):
        a, b = sorted((grid.lines[each[0]], grid.lines[each[-1]]) for each in (found, run))
        raise request.refusal(
            f"there are two tables. Choose one with --rows {a[0]}:{a[1]} or --rows {b[0]}:{b[1]}."
        )
