"""Find the run of data in a grid and the header above it, by the rules in docs/data-files.md."""

import re
from itertools import islice

from mcstudy.reading import cells
from mcstudy.reading.cells import Kind, filled, is_number, is_whole, kind, name_key, spread
from mcstudy.reading.grid import Grid, Shape
from mcstudy.reading.request import Request, quoted

_DEEPEST_HEADER = 200
_YEAR = re.compile(r"(19|20)\d\d")
_STATISTIC = re.compile(r"(?i)\s*(min|max|range|skew(ness)?)[\s.:=]*")
_UNITS = re.compile(r"(\s*(\(\D[^\t]*\)|\[\D[^\t]*\]))+\s*")


def asked_for(texts: dict[int, str], request: Request) -> list[int]:
    """The lines in --rows, led by the nearest line of words if they have no header of their own."""
    kept = [line for line in texts if line in request.span]
    if not kept:
        raise request.refusal(f"there is nothing in --rows {request.rows}.")
    upper = ((line, re.split(r'[\s,;|&"]+', texts[line])) for line in texts if line <= kept[0])
    words = [line for line, parts in upper if not any(map(is_number, parts))]
    name = name_key(request.column or request.count or request.low or request.by or "")
    named = [x for x in words if name in name_key(texts[x]) and re.search(r"\w", texts[x])]
    return kept if request.header is not None or kept[0] in words else (named or words)[-1:] + kept


def cut_to_run(grid: Grid, request: Request) -> list[str] | None:
    """Remove all but the data from the grid, and return the header if there is one."""
    rows, lines, shape = grid.rows, grid.lines, Shape(grid)
    if not shape.numeric:
        example = f", only text such as {quoted(grid.text(-1))}" if rows else ""
        raise request.refusal(f"there are no numbers{example}. Give one per line, or a table.")
    first = _first_sound_row(shape)
    heads, start = _header_and_start(shape, first, request)
    if (named := _named_row(shape, first, request)) is not None:
        if named not in heads:
            start = named + 1 + any(_UNITS.fullmatch("".join(x)) for x in rows[named + 1 :][:1])
        shape, heads = Shape(grid, start), [named]
    elif not heads and _is_numeric_header(shape, start, request):
        heads, start = [start], start + 1
    if start == len(rows):
        raise request.refusal("there are no values below the header. Try --no-header.", lines[-1])
    end = _end(shape, start, request)
    if end > start + 1 and shape.has_name(rows[start][:1]) and request.header is not False:
        advice = f"If it is not, give --rows {lines[start + 1]}:{lines[end - 1]}."
        request.doubt(f"{quoted(grid.text(start))} was read as data. {advice}")

    above = [at for at in range(start) if at not in heads and filled(rows[at])]
    for what, others in (("heading", above), ("footer", range(end, len(rows)))):
        passed = {lines[at]: [rows[at][x] for x in filled(rows[at])] for at in others}
        table = [line for line, row in passed.items() if 2 * sum(map(is_number, row)) > len(row)]
        if named is None and len(table) >= max(3, min((end - start) / 2, 10)):
            a, b = sorted([(table[0], table[-1]), (lines[start], lines[end - 1])])
            choice = f"--rows {a[0]}:{a[1]} or --rows {b[0]}:{b[1]}"
            raise request.refusal(f"there are two tables. Choose one with {choice}.")
        if others:
            request.pass_over(f"the {what} {quoted(grid.text(others[0]))}", list(passed))
    is_ruled = any(map(grid.is_below_rule, heads))
    grid.rows, grid.lines = rows[start:end], lines[start:end]
    if not heads:
        names = [name.strip() for name in grid.opening_comment]
        is_asked_for = name_key(request.column or "") in map(name_key, filter(None, names))
        fits = len(names) == shape.width and not any(map(is_number, names))
        is_likely = is_asked_for or min(shape.width, end - start) > 1
        return names if fits and is_likely and request.header is None else None
    names = [" ".join(" ".join(x).split()) for x in zip(*(rows[at] for at in heads), strict=True)]
    may_be_data = len(names) == 1 and (is_ruled or re.search(r"\s[-+]?\d[\d.,]*$", names[0]))
    if may_be_data or (all(map(is_number, names)) and not request.header):
        request.notes.append(f"Read {quoted(' '.join(names))} as the header, not as a value.")
    return ["", *names] if shape.lacks_row_label(names, grid.rows[:50]) else names


def _first_sound_row(shape: Shape) -> int:
    """The first row with the shape of the data; but a rule opens them, unless it parts two rows."""
    grid, rows, every = shape.grid, shape.grid.rows, range(len(shape.grid.rows))
    sound = (at for at in every if shape.is_sound(rows[at]) and not _is_aside(shape, at))
    faulty = (at for at in every if shape.is_data(rows[at]))
    found = list(islice(sound, _DEEPEST_HEADER)) or list(faulty) or [every[-1]]
    ruled = next((at for at in found if "rule" in grid.gaps_above(at)), found[0])
    above = rows[ruled - 1]
    is_header = found[0] == ruled - 1 or shape.has_name(above) or not shape.is_data(above)
    return ruled if is_header and grid.is_below_rule(ruled) else found[0]


def _is_aside(shape: Shape, at: int) -> bool:
    """Whether a row is a remark such as "1 = failed", "Samples:,10" or "Pump test, 2024"."""
    rows = shape.grid.rows
    row, label = rows[at], rows[at][0].strip()
    if kind(label) is not Kind.TEXT:
        return shape.has_name(row)
    if at and len(shape.used) > 1 and shape.is_header(at - 1) and not shape.is_data(rows[at - 1]):
        return rows[at - 1][0].rstrip().endswith(":")
    is_title = " " in label and " " not in rows[-1][0].strip() and _YEAR.fullmatch(row[-1].strip())
    is_unlike = 0 in shape.typed or 0 not in shape.used or len(filled(row)) < len(shape.used)
    return bool(label.endswith((":", "=")) or is_title or is_unlike)


def _header_and_start(shape: Shape, first: int, request: Request) -> tuple[list[int], int]:
    """Go up from the first sound row, through bad and missing values, to the header."""
    grid, rows = shape.grid, shape.grid.rows
    start = top = first
    while top and not grid.is_below_rule(top):
        if shape.is_data(rows[top - 1]) and not _is_remark(shape, top - 1, gap=top):
            start = top - 1
        elif not shape.is_empty(rows[top - 1]):
            break
        top -= 1
    is_ruled, last = grid.is_below_rule(top), top - 1
    while last > 0 and _UNITS.fullmatch("".join(rows[last])) and shape.is_header(last - 1):
        last -= 1
    head = last
    while head > 0 and _is_stacked(shape, head - 1):
        head -= 1
    if head < last and shape.is_data(rows[head]) and not is_ruled:
        return [], head
    if not top or not shape.is_header(head) or (shape.is_data(rows[head]) and not is_ruled):
        bare = (at for at in range(start) if {kind(x) for x in rows[at] if x} == {Kind.NUMBER})
        return [], start if is_ruled else next(bare, start)
    if request.header is False:
        return [], top if is_ruled else head
    if head == last or is_ruled:
        return list(range(head if len(shape.used) > 1 else last, last + 1)), top
    # A second row of words may be a row of bad values, unless they fill several columns.
    is_names = (kind(rows[last][at]) is Kind.TEXT for at in shape.typed & {*filled(rows[last])})
    is_joined = len(shape.typed) > 1 and (all(is_names) or cells.is_counter(rows[last][1:]))
    return (list(range(head, last + 1)), top) if is_joined else ([head], head + 1)


def _is_remark(shape: Shape, at: int, gap: int) -> bool:
    """Whether a row is a sentence that a gap sets apart, though it has a number."""
    row, text = shape.grid.rows[at], shape.grid.text(at)
    is_other = len(row) != shape.width or (len(filled(row)) == 1 and len(text.split()) > 2)
    is_prose = re.search(r"[^\W\d]{3}", text) and 2 * sum(map(is_number, row)) <= len(row)
    return bool(is_other and is_prose and shape.grid.gaps_above(gap)) and not shape.is_sound(row)


def _is_stacked(shape: Shape, at: int) -> bool:
    """Whether a row is as good a header as the one below it, rather than a title."""
    (row, below), lines = shape.grid.rows[at : at + 2], shape.grid.lines
    is_alike = len(row) == len(below) and set(filled(row)) >= set(filled(below))
    if not is_alike or lines[at] + 1 != lines[at + 1] or row[0].strip().endswith(":"):
        return False
    if len(shape.used) == 1:
        text = "".join(row).strip()
        return kind(text) is not Kind.DATE and not re.search(r"\S\s+[^\s(\[]|:", text)
    is_sentence = any(x.startswith(" ") for x in row) and not any(x.startswith(" ") for x in below)
    return not is_sentence and not any(map(is_number, row[:1000]))


def _named_row(shape: Shape, first: int, request: Request) -> int | None:
    """The row with the name given to --column: the nearest above the data, or else within."""
    rows, wanted = shape.grid.rows, name_key(request.column or "")
    if request.header is False or request.wants_all or not wanted or is_number(wanted):
        return None
    above = sorted(range(first), key=lambda at: (any(map(is_number, rows[at])), -at))
    for at in [*above, *range(first, len(rows) - 1)[:_DEEPEST_HEADER]]:
        if any(name_key(rows[at][each]) == wanted for each in filled(rows[at])):
            return at
        if at >= first and is_number(rows[at][0]):
            break
    return None


def _is_numeric_header(shape: Shape, at: int, request: Request) -> bool:
    """Recognise the column numbers of pandas, and refuse other numbers that may be a header."""
    row, below = [x.strip() for x in shape.grid.rows[at]], spread(shape.grid.rows[at + 1 :])
    if request.header is not None or not below:
        return bool(request.header)
    counting, numbers = list(map(str, range(len(row)))), list(filter(is_number, row))
    if row[1:] and row == ["", *counting[:-1]] and all(each[0].strip() for each in below):
        return True
    is_named = bool(numbers) and shape.has_name(row[:1]) and len(row) == shape.width
    is_doubtful = is_named and all(map(is_whole, numbers))
    if row == counting and not shape.spaced:
        # pandas writes all of a column as integers or none of it.
        firsts = [x[0] for x in below if is_number(x[0]) and not isinstance(x[0], cells.Stored)]
        is_doubtful = len({is_whole(cell.lstrip("-")) for cell in firsts}) < 2
    elif numbers and all(map(_YEAR.fullmatch, numbers)):
        others = (cell.strip() for each in below for cell in each[:1000] if is_number(cell))
        is_doubtful |= not any(re.match(r"(?!\d[.,]\d{3}$)\d[,. ]?\d{3}(?!\d)", x) for x in others)
    if is_doubtful:
        problem = f"{quoted(' '.join(row))} may be a header or data. Give --header or --no-header."
        raise request.refusal(problem, shape.grid.lines[at])
    return False


def _end(shape: Shape, start: int, request: Request) -> int:
    """Below the last sound row, the first row of another shape that follows a gap."""
    grid, rows = shape.grid, shape.grid.rows

    def is_labelled(row: list[str]) -> bool:
        is_summary = cells.SUMMARY.fullmatch(row[0]) or _STATISTIC.fullmatch(row[0])
        return bool(is_summary and row[0] != rows[start][0]) or shape.has_name(row[:1])

    upwards = (at for at in reversed(range(start, len(rows))) if not is_labelled(rows[at]))
    last = next((at for at in upwards if shape.is_sound(rows[at])), start)
    for at in range(last + 1, len(rows)):
        is_other = is_labelled(rows[at]) or not shape.is_data(rows[at])
        if grid.gaps_above(at) and (is_other or _is_remark(shape, at, gap=at)):
            return at
        if is_other and at == last + 1 and shape.is_sound(rows[at]):
            advice = f"If it is not, give --rows {grid.lines[start]}:{grid.lines[last]}."
            request.doubt(f"{quoted(grid.text(at))} was read as data. {advice}")
    return len(rows)
