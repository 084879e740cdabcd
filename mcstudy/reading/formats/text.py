"""Any other text: a column, a row, a block or a delimited table."""

import csv
import re
from collections import Counter

from mcstudy.reading.cells import SHEET_ERROR, is_number, subsample
from mcstudy.reading.delimiters import find_delimiter, split
from mcstudy.reading.grid import RDB_WIDTHS, SPACES, Grid
from mcstudy.reading.layout import delimited_comments, lines_in_span
from mcstudy.reading.request import SIZE_LIMITS, ReadRequest
from mcstudy.reading.source import File
from mcstudy.reading.table import DataTable
from mcstudy.reading.tabulating import tabulate

_NO_ROW = re.compile(
    r"(?P<blank>\s*$)"
    # Spreadsheet errors, and "#" as the name or the start of a row number, are cells.
    rf"|(?P<comment>\s*(?!{SHEET_ERROR}|#N[AV]\b|[#%][,;\t])(?:#+|%+|//))"
    r"|(?P<rule>(?:```\w*|[\s|+:]*[-=_─]{3}[-=_─\s|+:]+|\s*\\(?:hline|(?:top|mid|bottom)rule)"
    rf"|{RDB_WIDTHS})\s*$)"
    r'|"?(?i:sep)=(?P<delimiter>.)"?[,;\t ]*$'
)
_LATEX_MARKUP = re.compile(r"\$|\\\\\s*(?:\\hline\s*)?$")
_END_COMMENT = re.compile(r"(?<=\d)\s+# +[^\W\d][^\t]*$")


def read(file: File, request: ReadRequest) -> DataTable:
    """Read any text, by finding its delimiter and then its layout."""
    grid = Grid()
    lines, opening_comment = _sort_lines(file.text, grid, request)
    if request.rows:
        lines = {number: lines[number] for number in lines_in_span(lines, request)}
    request.texts = lines
    try:
        grid.delimiter = grid.delimiter or find_delimiter(lines, grid.gaps, request)
        _check_size(file.text, grid.delimiter, request)
        _fill_grid(grid, lines, request)
        if opening_comment:
            grid.opening_comment = split(opening_comment, grid.delimiter)
    except csv.Error as error:
        raise request.refusal(f"this is not valid CSV ({error}). Check its quotes.") from None
    return tabulate(grid, request)


def _sort_lines(text: str, grid: Grid, request: ReadRequest) -> tuple[dict[int, str], str]:
    """Return the lines that are rows, by number, and the last comment above them.

    Blank lines, rules and a declared delimiter are entered in the grid.
    """
    lines: dict[int, str] = {}
    comments, opening_comment = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        is_plain_row = line[:1].isalnum() and line[-1].isdigit()  # this test only saves time
        match = None if is_plain_row else _NO_ROW.match(line)
        if match is None:
            if "#" in line and '"' not in line and (comment := _END_COMMENT.search(line)):
                line = line[: comment.start()]
                comments.append(number)
            lines[number] = line
        elif match["comment"]:
            comments.append(number)
            if not lines:
                opening_comment = line[match.end() :]
        else:
            grid.gaps[number] = str(match.lastgroup)
            grid.delimiter = match["delimiter"] or grid.delimiter
    for number in delimited_comments(lines):
        comments.append(number)
        del lines[number]
    request.pass_over("comments" if len(comments) > 1 else "a comment", sorted(comments))
    return lines, opening_comment


def _check_size(text: str, delimiter: str | None, request: ReadRequest) -> None:
    """Count the cells before they take memory, if there are enough delimiters for too many."""
    if delimiter and sum(map(text.count, delimiter)) >= SIZE_LIMITS["cells"]:
        cells = re.finditer(f"[^{re.escape(delimiter)}]+", text)
        request.check_size(sum(1 for _ in cells))


def _fill_grid(grid: Grid, lines: dict[int, str], request: ReadRequest) -> None:
    """Split the lines into the grid's rows."""
    grid.quoted_labels = next(reversed(lines.values()), "").startswith('"')
    if grid.delimiter == "&":
        lines = {number: _LATEX_MARKUP.sub("", line) for number, line in lines.items()}
    if grid.delimiter in (None, SPACES, ", ") or not any('"' in line for line in lines.values()):
        rows = {number: split(line, grid.delimiter) for number, line in lines.items()}
    else:
        rows = _split_quoted(lines, str(grid.delimiter), request)
    if grid.delimiter == SPACES:
        _join_phrases(rows, lines)
    for number, row in rows.items():
        if len(row) == 1 or "".join(row).strip():  # pandas writes a lone missing value as ""
            grid.rows.append(row)
            grid.lines.append(number)
        else:
            grid.gaps[number] = "blank"


def _split_quoted(
    lines: dict[int, str], delimiter: str, request: ReadRequest
) -> dict[int, list[str]]:
    """Split CSV in which a quoted cell may go on over several lines. A row has its first line."""
    numbers = list(lines)
    ended = (line + "\n" for line in lines.values())
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    rows, start = {}, 0
    for row in reader:
        continued = (part for cell in row if "\n" in cell for part in cell.split("\n")[1:])
        if any(is_number(cell) for part in continued for cell in part.split(delimiter)):
            problem = "a quote opens here and swallows the values below. Close or remove it."
            raise request.refusal(problem, numbers[start])
        rows[numbers[start]] = row
        start = reader.line_num
    return rows


def _join_phrases(rows: dict[int, list[str]], lines: dict[int, str]) -> None:
    """In a table aligned with runs of spaces, make one cell of "New York" or "Flow rate"."""
    with_numbers = (row for row in subsample(list(rows.values())) if any(map(is_number, row[:50])))
    widths = Counter(map(len, with_numbers))
    width = min(widths, key=lambda each: (-widths[each], each), default=0)
    for number, row in rows.items():
        if not len(row) > width > 1:
            continue
        cells = re.split(r"\s{2,}", lines[number].strip())
        joins_a_number = any(is_number(cell.split()[0]) for cell in cells if " " in cell)
        if len(cells) == width and not joins_a_number:
            rows[number] = cells
        elif len(row) == width + 1 and row[0].endswith(":") and not any(map(is_number, row)):
            rows[number] = row[1:]  # "Data: y x"
