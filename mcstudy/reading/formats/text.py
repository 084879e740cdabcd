"""Any other text: a column, a row, a block or a delimited table."""

import csv
import re
from collections import Counter
from itertools import pairwise

from mcstudy.reading import limits
from mcstudy.reading.cells import SHEET_ERROR, is_number
from mcstudy.reading.delimiters import COMMA_AND_SPACE, STARTS_AS_NUMBER, find_delimiter, split
from mcstudy.reading.layout import asked_for
from mcstudy.reading.request import Request
from mcstudy.reading.source import File
from mcstudy.reading.table import SPACES, Grid, Table, spread
from mcstudy.reading.tabulating import tabulate

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE)
# Spreadsheet errors, and "#" as the name or the start of a row number, are cells.
_COMMENT = re.compile(rf"\s*(?!{SHEET_ERROR}|#N[AV]\b|[#%][,;\t])(?:#+|%+|//)")
_END_COMMENT = re.compile(r"(?<=\d)\s+# +[^\W\d][^\t]*$")
_RULE = re.compile(
    r"```\w*\s*$|[\s|+:]*[-=_─]{3}[-=_─\s|+:]+$|\s*\\(?:hline|(?:top|mid|bottom)rule)\s*$"
)


def read(file: File, request: Request) -> Table:
    text, grid = file.text, Grid()
    lines, numbers, declared, opening = _content(text, grid, request)
    if request.rows:
        kept = asked_for(lines, numbers, request)
        lines, numbers = [lines[at] for at in kept], [numbers[at] for at in kept]
    try:
        top = _past_heading(lines, numbers, grid.rules)
        delimiter = declared or find_delimiter(lines[top:], numbers[top:], request)
        grid.delimiter = delimiter
        if delimiter == "&":
            lines = [re.sub(r"\$|\\\\\s*(?:\\hline\s*)?$", "", line) for line in lines]
        if delimiter is not None:
            limits.check_cells(_most_cells(text, delimiter), request)
        if '"' in text and delimiter not in (None, SPACES, COMMA_AND_SPACE):
            rows, numbers = _quoted_rows(lines, numbers, str(delimiter), request)
        else:
            rows = [split(line, delimiter) for line in lines]
        grid.opening_comment = split(opening, delimiter) if opening else []
    except csv.Error as error:
        raise request.refusal(f"this is not valid CSV ({error}). Check its quotes.") from None
    if delimiter == SPACES:
        _rejoin_words(rows, lines)
    grid.quoted_labels = bool(lines) and lines[-1].startswith('"')
    for row, number in zip(rows, numbers, strict=True):
        # A lone "" is how pandas writes a missing value.
        if len(row) == 1 or "".join(row).strip():
            grid.rows.append(row)
            grid.lines.append(number)
        else:
            grid.blanks.add(number)
    return tabulate(grid, request)


def _content(
    text: str, grid: Grid, request: Request
) -> tuple[list[str], list[int], str | None, str]:
    """The lines with cells, their numbers, a declared delimiter and the comment above them."""
    lines: list[str] = []
    numbers: list[int] = []
    comments: list[int] = []
    declared, opening = None, ""
    for number, line in enumerate(text.split("\n"), 1):
        if not line[:1].isdigit():
            if not line.strip():
                grid.blanks.add(number)
                continue
            if comment := _COMMENT.match(line):
                comments.append(number)
                opening = opening if lines else line[comment.end() :]
                continue
            if _RULE.match(line):
                grid.rules.add(number)
                continue
            if not lines and (declaration := _DECLARATION.match(line)):
                declared = declaration[1]
                continue
        if "#" in line and '"' not in line and (comment := _END_COMMENT.search(line)):
            comments.append(number)
            line = line[: comment.start()]
        lines.append(line)
        numbers.append(number)
    request.pass_over("comments" if len(comments) > 1 else "a comment", comments)
    return lines, numbers, declared, opening


def _past_heading(lines: list[str], numbers: list[int], rules: set[int]) -> int:
    """The line above the rule that most lines of numbers lie below; prose is a poor witness."""
    found = [at for at, line in enumerate(lines[:400]) if STARTS_AS_NUMBER.match(line)]
    ruled = (at for at in found[: len(found) // 2] if numbers[at] - 1 in rules)
    return max(next(ruled, 0) - 1, 0)


def _most_cells(text: str, delimiter: str) -> int:
    if delimiter != SPACES:
        return text.count(delimiter)
    # In pieces, so that counting does not build the list that the limit guards against.
    edges = range(0, len(text) + 2**20, 2**20)
    return sum(len(text[start:end].split()) - 1 for start, end in pairwise(edges))


def _quoted_rows(
    lines: list[str], numbers: list[int], delimiter: str, request: Request
) -> tuple[list[list[str]], list[int]]:
    """Split lines where a quoted cell may go on over several."""
    reader = csv.reader((x + "\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
    rows, starts, start = [], [], 0
    for row in reader:
        if reader.line_num > start + 1:
            inside = [part for cell in row for part in cell.split("\n")[1:]]
            if any(is_number(x) for part in inside for x in part.split(delimiter)):
                raise request.refusal(
                    "a quote opens here and swallows the values below. Close or remove it.",
                    numbers[start],
                )
        rows.append(row)
        starts.append(numbers[start])
        start = reader.line_num
    return rows, starts


def _rejoin_words(rows: list[list[str]], lines: list[str]) -> None:
    """In a table aligned with runs of spaces, keep "New York" or "Flow rate" as one cell."""
    widths = Counter(len(row) for row in spread(rows) if any(map(is_number, row[:50])))
    width = min(widths, key=lambda each: (-widths[each], each), default=0)
    for at, row in enumerate(rows):
        if len(row) > width > 1:
            cells = re.split(r"\s{2,}", lines[at].strip())
            phrases = [cell.split() for cell in cells if " " in cell]
            if len(cells) == width and not any(is_number(words[0]) for words in phrases):
                rows[at] = cells
